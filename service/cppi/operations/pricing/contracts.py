"""From a request's terms to the contract that the engines price."""

from cppi.operations.pricing.markets import ResolvedMarket, resolve_market
from cppi.quant.allocation.rules import QuantileRule
from cppi.quant.base import Notice
from cppi.quant.contracts.contract import Contract
from cppi.quant.contracts.exits import by_year
from cppi.quant.contracts.guarantees import Guarantee
from cppi.quant.contracts.schedule import schedule
from cppi.quant.contracts.state import State
from cppi.quant.contracts.term_sheet import TermSheet
from cppi.quant.rates.registry import rate_model
from cppi.runtime.context import Context
from cppi.schemas.guarantee import GuaranteeRequest, PricingRequest


def contract_of(request: GuaranteeRequest, context: Context) -> tuple[Contract, list[Notice]]:
    resolved = resolve_market(request.market, request.rebalances_per_year, context)
    sheet = term_sheet(request, resolved, request.notional, request.years, request.guarantee, request.state)
    contract = sheet.contract(resolved.market, resolved.dividend_yield)
    return contract, request_notices(request, resolved, request.years) + sheet.notices(contract)


def term_sheet(
    request: PricingRequest,
    resolved: ResolvedMarket,
    notional: float,
    years: float,
    guarantee: Guarantee,
    state: State | None,
) -> TermSheet:
    per_year = resolved.per_year
    return TermSheet(
        notional=notional,
        years=schedule(years, per_year, guarantee.parts, state.next_rebalance if state else 0.0),
        continuous=per_year == "continuous",
        strategy=request.strategy,
        guarantee=guarantee,
        rates=rate_model(request.rate),
        state=state,
        rule=request.rule if _is_dynamic(request) else QuantileRule(),
        alpha=request.alpha,
        per_year=0.0 if per_year == "continuous" else per_year,
        exits=by_year(request.exits),
    )


def request_notices(request: PricingRequest, resolved: ResolvedMarket, years: float) -> list[Notice]:
    about_rate = rate_model(request.rate).notices(years)
    return [*resolved.notices, *about_rate, *request.strategy.notices(), *_unused_rule(request)]


def _is_dynamic(request: PricingRequest) -> bool:
    return getattr(request.strategy, "multiplier", None) == "dynamic"


def _unused_rule(request: PricingRequest) -> list[Notice]:
    unused = [] if request.rule == QuantileRule() else ["`rule`"]
    if request.alpha != PricingRequest.model_fields["alpha"].default and request.strategy.type != "valis":
        unused.append("`alpha`")
    message = f"Only a dynamic multiplier uses {' and '.join(unused)}, and this strategy has none."
    return [Notice(code="unused_field", message=message)] if unused and not _is_dynamic(request) else []
