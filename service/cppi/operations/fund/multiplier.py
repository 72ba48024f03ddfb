"""The multiplier for the next period, and a portfolio's trade: resolve the series, fit, forecast, allocate, record."""

from cppi.operations.fund.recording import DecisionInputs, NewDecision, is_recorded, record_once
from cppi.operations.fund.staleness import previous_decisions, warned_if_stale
from cppi.quant.allocation.forecast import LossForecast
from cppi.quant.allocation.multiplier import MultiplierEstimate, estimate_multiplier
from cppi.quant.allocation.trade import Allocation, allocate
from cppi.quant.base import Notice, distinct
from cppi.runtime.context import Context, default_context
from cppi.runtime.data_through import check_data_through
from cppi.runtime.fail_on import accepted
from cppi.runtime.fitting import Fitted, extrapolated_alpha, fit_periods
from cppi.runtime.idempotency import IdempotentCall
from cppi.runtime.series_sources import Sources
from cppi.schemas.multiplier import MultiplierQuestion, MultiplierRequest, MultiplierResponse


def multiplier(request: MultiplierRequest, context: Context | None = None) -> MultiplierResponse:
    """The largest multiplier whose gap risk is within alpha, and with a portfolio the trade to make.

    If the portfolio has an `id`, the answer is given only once it is recorded.
    """
    context = context or default_context()
    call = IdempotentCall(context, MultiplierResponse, ("multiplier", request)) if is_recorded(request) else None
    if call and (first := call.first_answer()):
        return first

    sources = Sources(context)
    periods = sources.periods(request.series, request.rebalance, request.week_ends)
    check_data_through(periods, request.data_through)
    fitted = fit_periods(periods, request.model, context)
    response = warned_if_stale(request, answer(request, fitted), periods, previous_decisions([request], context))
    accepted(request, context, response)
    if call is None:
        return response
    decision = NewDecision.of(request, response, DecisionInputs.of(request.series, fitted, sources))
    return record_once(context, call, decision)


def answer(request: MultiplierRequest, fitted: Fitted) -> MultiplierResponse:
    """The forecast and the allocation alone, for a batch and a replay, which come by their fits in other ways."""
    return _allocate(request, fitted, forecast_of(request, fitted))


def forecast_of(request: MultiplierQuestion, fitted: Fitted) -> LossForecast:
    return fitted.entry.forecast(request.rule.period_alpha(request.alpha))


def _allocate(request: MultiplierRequest, fitted: Fitted, forecast: LossForecast) -> MultiplierResponse:
    rule, portfolio, rate, cap = request.rule, request.portfolio, request.rate, request.max_multiplier
    interest = fitted.periods.interest(rate)
    standing = portfolio.standing(rate, fitted.periods.years) if portfolio else None
    estimate = estimate_multiplier(forecast, rule, standing, interest=interest, max_multiplier=cap)
    if standing is None:
        return respond(request, fitted, forecast, estimate, None, [])
    allocation, notices = allocate(forecast, rule, standing, interest=interest, max_multiplier=cap)
    return respond(request, fitted, forecast, estimate, allocation, notices)


def respond(
    request: MultiplierQuestion,
    fitted: Fitted,
    forecast: LossForecast,
    estimate: MultiplierEstimate,
    allocation: Allocation | None,
    notices: list[Notice],
) -> MultiplierResponse:
    """`notices` are those about the allocation."""
    extrapolated = extrapolated_alpha(forecast.probability, forecast.fit.observations)
    return MultiplierResponse(
        multiplier=estimate.value,
        interval=estimate.interval,
        loss_quantile=forecast.quantile,
        expected_shortfall=forecast.shortfall,
        volatility=forecast.fit.sigma,
        alpha=request.alpha,
        period_alpha=forecast.probability,
        rebalance=fitted.periods.rebalance,
        as_of=fitted.periods.as_of,
        observations=forecast.fit.observations,
        model=fitted.summary,
        allocation=allocation,
        warnings=distinct(fitted.notices(forecast.probability) + estimate.notices + extrapolated + notices),
    )
