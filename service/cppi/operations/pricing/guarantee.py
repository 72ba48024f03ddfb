"""The value of a guarantee, with its Greeks and scenarios."""

from functools import partial

from cppi.errors import InvalidInput
from cppi.operations.pricing.budget import budget_of
from cppi.operations.pricing.implied import explicit_market, surface_notices
from cppi.operations.pricing.markets import resolve_market
from cppi.operations.pricing.model_risk import ModelRisk
from cppi.operations.pricing.quote import quote
from cppi.quant.allocation.rules import QuantileRule
from cppi.quant.base import Notice
from cppi.quant.contracts.contract import Contract
from cppi.quant.contracts.schedule import schedule
from cppi.quant.contracts.term_sheet import TermSheet
from cppi.quant.engines.greeks import Variants
from cppi.quant.engines.selection import plan_valuation
from cppi.quant.markets.implied import ImpliedMarket
from cppi.quant.options.models import MODELS
from cppi.quant.rates.registry import rate_model
from cppi.quant.work import Work
from cppi.runtime.calibrations import Calibrator
from cppi.runtime.context import Context, default_context
from cppi.schemas.guarantee import GuaranteeRequest, GuaranteeResponse

# Of the limit on work, when the other models are priced too.
_OWN_SHARE = 0.4


def guarantee(request: GuaranteeRequest, context: Context | None = None) -> GuaranteeResponse:
    """What the guarantee is worth to its holder today, in the notional's currency."""
    context = context or default_context()
    return plan_guarantee(request, context).complete(context.progress)


def plan_guarantee(request: GuaranteeRequest, context: Context) -> Work[GuaranteeResponse]:
    if isinstance(request.market, ImpliedMarket):
        return _plan_implied(request, request.market, context)
    return _plan_explicit(request, context, [])


def _plan_explicit(
    request: GuaranteeRequest, context: Context, earlier: list[Notice], share: float = 1.0
) -> Work[GuaranteeResponse]:
    """Within this share of the limit on work."""
    contract, notices = contract_of(request, context)
    variants = Variants([contract])
    if request.greeks:
        variants.add_greeks(request.engine)
    for scenario in request.scenarios:
        variants.add_scenario(scenario)
    work = plan_valuation(variants.contracts, request.engine, budget_of(context, (1 - share) * context.core_seconds))
    return work.then(partial(quote, request, variants, earlier + notices))


def _plan_implied(request: GuaranteeRequest, spec: ImpliedMarket, context: Context) -> Work[GuaranteeResponse]:
    """Exactly as if the calibration's `market`, and its `curve` if need be, had been pasted into the request."""
    calibrator = Calibrator.of(spec.surface, context)
    rate = calibrator.surface.carry.curve if request.takes_surface_rate else request.rate
    found = calibrator.calibrated(spec.model, {})
    explicit = request.model_copy(update={"market": explicit_market(spec, spec.model, found), "rate": rate})
    notices = surface_notices(spec, calibrator.surface, request.years) + found.notices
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
            }
            share = (1 - _OWN_SHARE) / (len(MODELS) - 1)
            plans[model] = _plan_explicit(explicit.model_copy(update=value_only), context, [], share)
        except InvalidInput as error:
            if error.code == "too_much_work":
                raise
            refusals.append(Notice(code="model_not_priced", message=f"There is no value under {model}: {error.detail}"))
    return ModelRisk(plans, errors, refusals)


def contract_of(request: GuaranteeRequest, context: Context) -> tuple[Contract, list[Notice]]:
    resolved = resolve_market(request.market, request.rebalances_per_year, context)
    sheet = TermSheet(
        notional=request.notional,
        years=schedule(request.years, resolved.per_year, request.guarantee.parts),
        continuous=resolved.per_year == "continuous",
        strategy=request.strategy,
        guarantee=request.guarantee,
        rates=rate_model(request.rate),
        state=request.state,
        rule=request.rule if _is_dynamic(request) else QuantileRule(),
        alpha=request.alpha,
    )
    contract = sheet.contract(resolved.market, resolved.dividend_yield)
    notices = [*resolved.notices, *sheet.rates.notices(request.years), *request.strategy.notices()]
    return contract, notices + _unused_rule(request) + sheet.notices()


def _is_dynamic(request: GuaranteeRequest) -> bool:
    return getattr(request.strategy, "multiplier", None) == "dynamic"


def _unused_rule(request: GuaranteeRequest) -> list[Notice]:
    unused = [] if request.rule == QuantileRule() else ["`rule`"]
    if request.alpha != GuaranteeRequest.model_fields["alpha"].default and request.strategy.type != "valis":
        unused.append("`alpha`")
    message = f"Only a dynamic multiplier uses {' and '.join(unused)}, and this strategy has none."
    return [Notice(code="unused_field", message=message)] if unused and not _is_dynamic(request) else []
