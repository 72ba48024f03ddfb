"""The value of a guarantee, with its Greeks and scenarios."""

from dataclasses import replace
from functools import partial

import numpy as np

from cppi.errors import InvalidInput
from cppi.operations.pricing.markets import budget_of, open_market
from cppi.operations.pricing.quote import quote
from cppi.quant.allocation.rules import QuantileRule
from cppi.quant.base import Notice
from cppi.quant.contracts.contract import Contract
from cppi.quant.contracts.deal import Opened, open_deal, schedule
from cppi.quant.contracts.guarantees import Periodic
from cppi.quant.engines.greeks import Variants
from cppi.quant.engines.valuation import plan_valuation
from cppi.quant.markets.fitted import FittedProcess
from cppi.quant.rates.base import Vasicek, rate_model
from cppi.quant.strategies.step import Position
from cppi.quant.work import Work
from cppi.runtime.context import Context, default_context
from cppi.schemas.guarantee import GuaranteeRequest, GuaranteeResponse


def guarantee(request: GuaranteeRequest, context: Context | None = None) -> GuaranteeResponse:
    """What the guarantee is worth to its holder today, in the notional's currency."""
    context = context or default_context()
    return plan_guarantee(request, context).complete(context.progress)


def plan_guarantee(request: GuaranteeRequest, context: Context) -> Work[GuaranteeResponse]:
    opened = open_contract(request, context)
    variants = Variants([opened.contract])
    if request.greeks:
        variants.add_greeks(request.engine)
    for scenario in request.scenarios:
        variants.add_scenario(scenario)
    work = plan_valuation(variants.contracts, request.engine, budget_of(context))
    return work.then(partial(quote, request, variants, opened.notices))


def open_contract(request: GuaranteeRequest, context: Context) -> Opened:
    venue, rates = open_market(request.market, request.rebalances_per_year, context), rate_model(request.rate)
    years = schedule(
        request.years, venue.per_year, request.guarantee.periods if isinstance(request.guarantee, Periodic) else 1
    )
    notices = [*venue.notices, *rates.notices(request.years), *request.strategy.notices(), *_unused_rule(request)]
    market = venue.market
    if isinstance(market, FittedProcess) and abs(years[-1] * float(venue.per_year) - 1) > 1e-5:
        market = replace(market, last_share=float(years[-1]) * float(venue.per_year))
    _check_combination(request, float(np.ptp(years)) > 0)
    contract = Contract(
        years=years,
        market=market,
        rates=rates,
        strategy=request.strategy,
        guarantee=request.guarantee,
        start=Position(1.0, 0.0, 1.0),
        floor=0.0,
        continuous=venue.per_year == "continuous",
        rule=request.rule if _is_dynamic(request) else QuantileRule(),
        alpha=request.alpha,
    )
    opened = open_deal(contract, request.notional, request.state)
    return Opened(opened.contract, notices + opened.notices)


def _is_dynamic(request: GuaranteeRequest) -> bool:
    return getattr(request.strategy, "multiplier", None) == "dynamic"


def _unused_rule(request: GuaranteeRequest) -> list[Notice]:
    unused = [] if request.rule == QuantileRule() else ["`rule`"]
    if request.alpha != GuaranteeRequest.model_fields["alpha"].default and request.strategy.type != "valis":
        unused.append("`alpha`")
    message = f"Only a dynamic multiplier uses {' and '.join(unused)}, and this strategy has none."
    return [Notice(code="unused_field", message=message)] if unused and not _is_dynamic(request) else []


def _check_combination(request: GuaranteeRequest, has_short_period: bool) -> None:
    market, rate = request.market, request.rate
    pathwise = market.type == "fbm" and market.obstacle
    continuous = request.rebalances_per_year == "continuous"
    if pathwise and isinstance(rate, Vasicek) and rate.correlation:
        fault = "A rate's `correlation` has no meaning under the `pathwise` convention. Set it to 0."
    elif pathwise and has_short_period:
        fault = "The `pathwise` convention needs equal periods: make `years` × `rebalances_per_year` a whole number."
    elif continuous and request.strategy.needs_forecasts:
        fault = "A strategy that forecasts the next period needs periods. Give `rebalances_per_year` as a number."
    elif abs(rate_model(rate).log_discounts(np.array([request.years]))[0]) > 100:
        fault = "At this `rate`, the bond's price over these `years` is beyond all reason. Check its `volatility`."
    else:
        return
    raise InvalidInput("unsupported_terms", fault)
