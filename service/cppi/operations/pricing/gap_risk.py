"""The risk that a portfolio breaks its floor, in the next period and over a horizon."""

import numpy as np

from cppi.errors import InvalidInput
from cppi.operations.pricing.horizon import plan_horizon
from cppi.operations.pricing.implied import explicit_gap_request
from cppi.operations.pricing.markets import fitted_market, resolve_market
from cppi.quant.allocation.decision import decide_today
from cppi.quant.allocation.gap import NextLoss, PeriodLoss, next_gap
from cppi.quant.allocation.portfolio import Portfolio, portfolio_notices
from cppi.quant.allocation.standing import Standing
from cppi.quant.base import Notice, distinct
from cppi.quant.contracts.contract import Contract
from cppi.quant.contracts.guarantees import FloorBreach
from cppi.quant.contracts.next_period import next_loss
from cppi.quant.markets.base import Market
from cppi.quant.rates.flat import FlatRate
from cppi.quant.strategies.step import ON_CUSHION
from cppi.quant.work import Finished, Work
from cppi.runtime.context import Context, default_context
from cppi.runtime.data_through import check_data_through
from cppi.runtime.fail_on import accepted
from cppi.runtime.fitting import Fitted, fit_periods
from cppi.runtime.series_sources import Sources
from cppi.schemas.gap_risk import GapRiskRequest, GapRiskResponse

_UNIT_CUSHION = Portfolio(value=1, floor=0, max_exposure=None)
_TIMELESS = ("triggers", "cash_lock")
_YIELD_IN_DRIFT = Notice(
    code="unused_field", message="`drift` is taken to be net of `dividend_yield`, which is not subtracted again."
)


def gap_risk(request: GapRiskRequest, context: Context | None = None) -> GapRiskResponse:
    """The chance and the size of a breach. For one period it is the exact inverse of `multiplier`."""
    context = context or default_context()
    return plan_gap_risk(request, context).complete(context.progress)


def plan_gap_risk(request: GapRiskRequest, context: Context) -> Work[GapRiskResponse]:
    request, implied = explicit_gap_request(request, context)
    looks_further = request.periods > 1 or request.outcomes
    contract, law, fitted, notices = _contract_and_law(request, looks_further, context)
    portfolio = request.portfolio or _UNIT_CUSHION
    interest = float(contract.known_rates.interest[0, 0]) if contract else _interest(request, fitted)
    period = fitted.periods.years if fitted else float(contract.years[0]) if contract else None
    standing = portfolio.standing(request.rate, period)
    exposure, cushion = _exposure(request, standing, contract, fitted, interest), standing.cushion.item()
    gap = next_gap(law, standing.gap_cushion.item(), exposure, interest)
    if fitted is not None:
        notices = fitted.notices(max(gap.probability, 1e-300) if exposure else 0.5) + notices
    response = GapRiskResponse(
        gap_probability=gap.probability,
        breach_loss=gap.breach_loss,
        expected_shortfall=gap.expected_shortfall,
        cushion=cushion,
        exposure=exposure,
        rebalance=fitted.periods.rebalance if fitted else None,
        as_of=fitted.periods.as_of if fitted else None,
        model=fitted.summary if fitted else None,
        warnings=distinct([*implied, *notices, *portfolio_notices(standing), *gap.notices]),
    )
    accepted(request, context, response)
    if contract is None or not looks_further:
        return Finished(response)
    return plan_horizon(request, contract, context).then(
        lambda found: accepted(
            request,
            context,
            response.model_copy(update={"horizon": found[0], "warnings": distinct(response.warnings + found[1])}),
        )
    )


def _contract_and_law(
    request: GapRiskRequest, looks_further: bool, context: Context
) -> tuple[Contract | None, PeriodLoss, Fitted | None, list[Notice]]:
    """The contract, unless one period of a series is all that is asked for, and the law of the next loss."""
    if request.market is not None:
        resolved = resolve_market(request.market, request.rebalances_per_year, context)
        if resolved.fitted is not None:
            check_data_through(resolved.fitted.periods, request.data_through)
        drift = -resolved.dividend_yield if request.market.drift is None else request.market.drift - request.rate
        contract = _contract(request, 1 / float(resolved.per_year), resolved.market, drift)
        unused = [_YIELD_IN_DRIFT] if request.market.dividend_yield and request.market.drift is not None else []
        return contract, next_loss(contract), resolved.fitted, resolved.notices + unused
    assert request.series is not None
    periods = Sources(context).periods(request.series, request.rebalance, request.week_ends)
    check_data_through(periods, request.data_through)
    fitted = fit_periods(periods, request.model, context)
    law = NextLoss(fitted.entry.fit)
    if not looks_further:
        return None, law, fitted, []
    # Without a rate or a term that counts time, the length of a period changes nothing.
    terms = request.portfolio.product_terms() if request.portfolio else []
    timed = ["A non-zero `rate`"] * bool(request.rate) + [f"`{name}`" for name in terms if name not in _TIMELESS]
    years = fitted.periods.years_for(timed[0]) if timed else 1 / 252
    market = fitted_market(fitted, years, 1.0, risk_neutral=False)
    return _contract(request, years, market, -request.rate), law, fitted, market.notices()


def _interest(request: GapRiskRequest, fitted: Fitted | None) -> float:
    assert fitted is not None
    return fitted.periods.interest(request.rate)


def _contract(request: GapRiskRequest, years: float, market: Market, drift: float) -> Contract:
    """On a value of 1."""
    if request.periods * years > 400:
        raise InvalidInput("too_much_work", "The horizon is over 400 years. Lower `periods`.", loc=["periods"])
    portfolio = request.portfolio or _UNIT_CUSHION
    course = portfolio.course(
        request.multiplier, request.max_multiplier, rate=request.rate, period=years, periods=request.periods
    )
    return Contract(
        years=np.full(request.periods, years),
        market=market,
        rates=FlatRate(rate=request.rate),
        strategy=course.strategy,
        guarantee=FloorBreach(),
        start=course.start,
        floor=course.floor,
        laid_out=course.schedule,
        rule=request.rule,
        alpha=request.alpha,
        drift=drift,
    )


def _exposure(
    request: GapRiskRequest, standing: Standing, contract: Contract | None, fitted: Fitted | None, interest: float
) -> float:
    if request.multiplier is None:
        # This refuses the terms that govern trades, of which there are none.
        (request.portfolio or _UNIT_CUSHION).strategy(None, None)
        return standing.columns.exposure.item()
    if request.multiplier != "dynamic":
        multiplier = request.multiplier
    elif request.market is not None and contract is not None:
        multiplier = float(contract.known_signals[0])
    else:
        assert fitted is not None
        fit = fitted.entry.fit
        loss = request.rule.losses(fit.law, np.array([fit.sigma]), request.alpha)[0]
        multiplier = float(request.rule.multiplier(loss, interest))
    exposure = decide_today(standing, ON_CUSHION, multiplier, request.max_multiplier).exposure.item()
    if np.isinf(exposure):
        raise InvalidInput(
            "no_bound", "The rule sets no bound on the multiplier. Lower `alpha`, or set `max_multiplier`."
        )
    return exposure
