"""The multiplier for the next period, and a portfolio's trade."""

import math

from cppi.operations.fund.recording import Evidence, NewDecision, is_recorded, record
from cppi.quant.allocation.gap import NextLoss, gap_probability
from cppi.quant.allocation.portfolio import Portfolio
from cppi.quant.allocation.rules import ShortfallRule, ValisRule
from cppi.quant.base import Notice, distinct
from cppi.quant.strategies.limits import unbounded_if_none
from cppi.quant.strategies.step import ON_CUSHION, WHILE_CUSHIONED
from cppi.quant.strategies.strategy import valis_weight
from cppi.runtime.context import Context, default_context
from cppi.runtime.fitting import Fitted, fit_periods
from cppi.runtime.idempotency import Write, store_once
from cppi.runtime.series_sources import Sources
from cppi.schemas.multiplier import Allocation, MultiplierRequest, MultiplierResponse


def multiplier(request: MultiplierRequest, context: Context | None = None) -> MultiplierResponse:
    """The largest multiplier whose gap risk is within alpha, and with a portfolio the trade to make.

    If the portfolio has an `id`, the answer is given only once it is recorded.
    """
    context = context or default_context()
    sources = Sources(context)

    def fit() -> Fitted:
        return fit_periods(
            sources.periods(request.series, request.rebalance, request.week_ends), request.model, context
        )

    def decide() -> Write[MultiplierResponse]:
        fitted = fit()
        decision = NewDecision.of(request, answer(request, fitted), Evidence.of(request.series, fitted, sources))
        return lambda connection: record(context.database, connection, [decision])[0]

    if not is_recorded(request):
        return answer(request, fit())
    return store_once(context, MultiplierResponse, ("multiplier", request), decide)


def answer(request: MultiplierRequest, fitted: Fitted) -> MultiplierResponse:
    """The response, once the request's series is fitted."""
    interest = fitted.periods.interest(request.rate)
    probability = request.rule.period_alpha(request.alpha)
    figures = fitted.entry.figures(probability)
    if isinstance(request.rule, ShortfallRule):
        loss, bounds = figures.shortfall, figures.shortfall_bounds
    else:
        loss, bounds = figures.quantile, figures.quantile_bounds

    def capped(at_loss: float) -> float | None:
        allowed = min(_allowed(request, at_loss, interest), unbounded_if_none(request.max_multiplier))
        return allowed if math.isfinite(allowed) else None

    notices = fitted.notices(probability) + _rule_notices(request, loss, interest)
    if bounds and capped(bounds[0]) is None and capped(loss) is not None:
        notices.append(Notice(code="no_bound", message="The data allow a tail so thin that the interval has no top."))
    allocation = None
    if request.portfolio is not None:
        allocation = _allocate(request, request.portfolio, fitted, loss, interest)
        notices += request.portfolio.notices(request.rate) + _allocation_notices(allocation, probability)
    return MultiplierResponse(
        multiplier=capped(loss),
        interval=None if bounds is None else (capped(bounds[1]), capped(bounds[0])),
        loss_quantile=figures.quantile,
        expected_shortfall=figures.shortfall,
        volatility=fitted.entry.fit.sigma,
        alpha=request.alpha,
        period_alpha=probability,
        rebalance=fitted.periods.rebalance,
        as_of=fitted.periods.as_of,
        observations=fitted.entry.fit.observations,
        model=fitted.summary,
        allocation=allocation,
        warnings=distinct(notices),
    )


def _allowed(request: MultiplierRequest, loss: float, interest: float) -> float:
    if not isinstance(request.rule, ValisRule):
        return float(request.rule.multiplier(loss, interest))
    assert request.portfolio is not None
    value = request.portfolio.value
    cushion = value - request.portfolio.floor_today(request.rate)
    return value * float(valis_weight(loss, request.rule.horizon)) / cushion if cushion > 0 else 0.0


def _rule_notices(request: MultiplierRequest, loss: float, interest: float) -> list[Notice]:
    rule = request.rule
    if isinstance(rule, ValisRule):
        if valis_weight(loss, rule.horizon) > 0:
            return []
        return [Notice(code="no_exposure", message="The value at risk over `horizon` is the whole value.")]
    if rule.keep_cushion >= 1 + interest:
        message = "No exposure can keep that much of the cushion. `keep_cushion` is a share: 0.75 is 75%."
        return [Notice(code="no_exposure", message=message)]
    if loss + interest <= 0:
        message = "At this alpha even the bad case beats cash, so the rule sets no bound. Lower `alpha`."
        return [Notice(code="no_bound", message=message)]
    return []


def _allocate(
    request: MultiplierRequest, portfolio: Portfolio, fitted: Fitted, loss: float, interest: float
) -> Allocation | None:
    if isinstance(request.rule, ValisRule):
        rule, signal = WHILE_CUSHIONED, valis_weight(loss, request.rule.horizon)
    else:
        rule, signal = ON_CUSHION, _allowed(request, loss, interest)
    decision = portfolio.decide(rule, signal, request.rate, request.max_multiplier)
    if math.isinf(decision.exposure):
        return None
    floor = portfolio.floor_today(request.rate)
    cushion = portfolio.value - floor
    return Allocation(
        floor=floor,
        cushion=cushion,
        exposure=decision.exposure,
        safe=portfolio.value - decision.exposure,
        trade=decision.exposure - portfolio.exposure,
        binding=decision.binding,
        gap_probability=gap_probability(NextLoss(fitted.entry.fit), cushion, decision.exposure, interest),
    )


def _allocation_notices(allocation: Allocation | None, probability: float) -> list[Notice]:
    if allocation is None:
        message = "Nothing bounds the exposure, so there is no allocation. Set `max_exposure` or `max_multiplier`."
        return [Notice(code="no_bound", message=message)]
    if allocation.exposure > 0 and allocation.gap_probability > probability * (1 + 1e-6):
        message = (
            f"This exposure breaks the floor in the next period with probability {allocation.gap_probability:.3g}, "
            f"above the {probability:.3g} asked for."
        )
        return [Notice(code="floor_not_protected", message=message)]
    return []
