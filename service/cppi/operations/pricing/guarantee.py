"""The value of a guarantee, with its Greeks and scenarios."""

from functools import partial

from cppi.errors import InvalidInput
from cppi.operations.pricing.budget import budget_of
from cppi.operations.pricing.contracts import contract_of
from cppi.operations.pricing.implied import explicit_market, explicit_request
from cppi.operations.pricing.model_risk import ModelRisk
from cppi.operations.pricing.quote import quote
from cppi.operations.pricing.solving import plan_solution
from cppi.quant.base import Notice
from cppi.quant.engines.fee_value import fee_value
from cppi.quant.engines.greeks import Variants
from cppi.quant.engines.selection import plan_valuation
from cppi.quant.markets.implied import ImpliedMarket
from cppi.quant.options.models import MODELS
from cppi.quant.work import Work
from cppi.runtime.calibrations import Calibrator
from cppi.runtime.context import Context, default_context
from cppi.runtime.fail_on import accepted, check_warnings
from cppi.schemas.guarantee import GuaranteeRequest, GuaranteeResponse

# Of the limit on work, when the other models are priced too.
_OWN_SHARE = 0.4


def guarantee(request: GuaranteeRequest, context: Context | None = None) -> GuaranteeResponse:
    """What the guarantee is worth to its holder today, in the notional's currency."""
    context = context or default_context()
    return plan_guarantee(request, context).complete(context.progress)


def plan_guarantee(request: GuaranteeRequest, context: Context) -> Work[GuaranteeResponse]:
    return _plan(request, context).then(partial(accepted, request, context))


def _plan(request: GuaranteeRequest, context: Context) -> Work[GuaranteeResponse]:
    if request.solve:
        # A trial's warnings are not the answer's.
        trials = explicit_request(request, request.years, context)[0].model_copy(update={"fail_on": ()})
        return plan_solution(request, trials, context, _plan)
    if isinstance(request.market, ImpliedMarket):
        return _plan_implied(request, request.market, context)
    return _plan_explicit(request, context, [])


def _plan_explicit(
    request: GuaranteeRequest, context: Context, earlier: list[Notice], share: float = 1.0
) -> Work[GuaranteeResponse]:
    """Within this share of the limit on work."""
    contract, notices = contract_of(request, context)
    check_warnings(earlier + notices, request.fail_on, context.settings)
    variants, engine = Variants([contract]), request.engine
    if request.greeks:
        variants.add_greeks(engine)
    for scenario in request.scenarios:
        variants.add_scenario(scenario)
    budget = budget_of(context, (1 - share) * context.core_seconds)
    work = plan_valuation(variants.contracts, engine, budget, variants.tolerances(engine))
    return work.then(
        lambda found: quote(request, variants, earlier + notices, found, fee_value(contract, engine, budget))
    )


def _plan_implied(request: GuaranteeRequest, spec: ImpliedMarket, context: Context) -> Work[GuaranteeResponse]:
    """Exactly as if the calibration's `market`, and its `curve` if need be, had been pasted into the request."""
    calibrator = Calibrator.of(spec.surface, context)
    explicit, notices = explicit_request(request, request.years, context, calibrator)
    found = calibrator.calibrated(spec.model, {})
    own = _plan_explicit(explicit, context, notices, _OWN_SHARE if request.model_risk else 1.0)
    if not request.model_risk:
        return own
    plans, errors, refusals = {spec.model: own}, {spec.model: found.rmse}, []
    for model in (each for each in MODELS if each != spec.model):
        try:
            found = calibrator.calibrated(model, {})
            errors[model] = found.rmse
            value_only: dict[str, object] = {
                "market": explicit_market(spec, model, found),
                "greeks": False,
                "scenarios": [],
                "fail_on": (),
                "engine": request.engine.model_copy(update={"greek_tolerance": None}),
            }
            share = (1 - _OWN_SHARE) / (len(MODELS) - 1)
            plans[model] = _plan_explicit(explicit.model_copy(update=value_only), context, [], share)
        except InvalidInput as error:
            if error.code == "too_much_work":
                raise
            refusals.append(Notice(code="model_not_priced", message=f"There is no value under {model}: {error.detail}"))
    return ModelRisk(plans, errors, refusals)
