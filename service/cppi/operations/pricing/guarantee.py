"""The value of a guarantee, with its Greeks and scenarios."""

from functools import partial

from cppi.operations.pricing.budget import budget_of
from cppi.operations.pricing.markets import resolve_market
from cppi.operations.pricing.quote import quote
from cppi.quant.allocation.rules import QuantileRule
from cppi.quant.base import Notice
from cppi.quant.contracts.contract import Contract
from cppi.quant.contracts.schedule import schedule
from cppi.quant.contracts.term_sheet import TermSheet
from cppi.quant.engines.greeks import Variants
from cppi.quant.engines.selection import plan_valuation
from cppi.quant.rates.registry import rate_model
from cppi.quant.work import Work
from cppi.runtime.context import Context, default_context
from cppi.runtime.fail_on import accepted, check_warnings
from cppi.schemas.guarantee import GuaranteeRequest, GuaranteeResponse


def guarantee(request: GuaranteeRequest, context: Context | None = None) -> GuaranteeResponse:
    """What the guarantee is worth to its holder today, in the notional's currency."""
    context = context or default_context()
    return plan_guarantee(request, context).complete(context.progress)


def plan_guarantee(request: GuaranteeRequest, context: Context) -> Work[GuaranteeResponse]:
    contract, notices = contract_of(request, context)
    check_warnings(notices, request.fail_on, context.settings)
    variants = Variants([contract])
    if request.greeks:
        variants.add_greeks(request.engine)
    for scenario in request.scenarios:
        variants.add_scenario(scenario)
    work = plan_valuation(variants.contracts, request.engine, budget_of(context))
    return work.then(partial(quote, request, variants, notices)).then(partial(accepted, request, context))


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
