"""Walk-forward forecasts, their coverage, and strategies side by side."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from cppi.errors import InvalidInput
from cppi.operations.research.strategy_runs import StrategyRuns, rule_notices, wanted_readings
from cppi.quant.backtest.coverage import Coverage, assess
from cppi.quant.backtest.forecaster import Forecaster, RiskForecasts
from cppi.quant.backtest.timeline import Timeline
from cppi.quant.backtest.walk_forward import Forecasts, WalkForward
from cppi.quant.base import Floats, Notice, distinct
from cppi.quant.models.presets import model_of, name_of
from cppi.quant.rates.history import RateHistory
from cppi.quant.series.calendar import to_date
from cppi.quant.series.periods import Periods, losses_of, resample
from cppi.quant.series.trading_week import trading_week
from cppi.quant.threads import Progress
from cppi.quant.work import Finished, Work
from cppi.runtime.context import REFERENCE_CORES, Context, default_context
from cppi.runtime.fail_on import accepted, check_warnings
from cppi.runtime.fitting import extrapolated_alpha, load_history
from cppi.schemas.backtest import BacktestRequest, BacktestResponse, FailedRefit, ForecastTable

_MODEL_FIELDS = ("alpha", "rule", "min_history", "window", "refit_every")
_FEWER_FITS = "raise `refit_every`, set a `window`, or send a shorter history"
_FEWER_RUNS = "raise `launches.every`, or send fewer strategies"


def backtest(request: BacktestRequest, context: Context | None = None) -> BacktestResponse:
    """What the model would have forecast before each period, how that held, and what each strategy earned."""
    context = context or default_context()
    return plan_backtest(request, context).complete(context.progress)


def plan_backtest(request: BacktestRequest, context: Context) -> Work[BacktestResponse]:
    """Checks the request and its size, and fits nothing yet."""
    history = load_history(request.series, context)
    periods = resample(history, request.rebalance, request.week_ends, keep_first_part=request.model is None)
    periods = replace(periods, notices=(*periods.notices, *trading_week(periods, request.week_ends)))
    check_warnings(periods.notices, request.fail_on, context.settings)
    if request.model is None:
        if not len(periods):
            raise InvalidInput("too_little_history", "The series has no period to trade. Send at least two prices.")
        runs = StrategyRuns(request, Timeline.of(periods, 0, request.rate))
        context.check_work(REFERENCE_CORES * runs.seconds(), _FEWER_RUNS)
        return Finished(accepted(request, context, _respond(request, periods, context.progress, None)))
    model, wanted = model_of(request.model), wanted_readings(request)
    forecaster = Forecaster(periods, model, request.rule, request.alpha, request.window, wanted)
    walk = WalkForward(forecaster, request.min_history, request.refit_every)
    runs = StrategyRuns(request, Timeline.of(periods, request.min_history, request.rate))
    # One fit runs on one core, and so do the strategies.
    fitting, trading = max(walk.seconds.sum(), REFERENCE_CORES * walk.seconds.max()), REFERENCE_CORES * runs.seconds()
    context.check_work(fitting + trading, _FEWER_FITS if fitting > trading else _FEWER_RUNS)
    runs.check_terms()
    respond = partial(_respond, request, periods, lambda share: context.progress(0.99 + share / 100))
    return walk.then(respond).then(partial(accepted, request, context))


def _respond(
    request: BacktestRequest, periods: Periods, progress: Progress, forecasts: Forecasts | None
) -> BacktestResponse:
    timeline = Timeline.of(periods, forecasts.first if forecasts else 0, request.rate)
    notices, table, coverage = _data_notices(request, timeline), None, None
    if forecasts is None:
        notices += _unused_field_notices(request)
    else:
        multipliers = request.rule.multiplier(request.rule.loss(forecasts.figures), timeline.planned_interest())
        table, coverage = (
            _table(timeline, forecasts.figures, multipliers),
            _coverage(request, timeline, forecasts.figures),
        )
        notices += forecasts.notices + rule_notices(multipliers) + coverage.warnings
        notices += extrapolated_alpha(request.rule.period_alpha(request.alpha), request.window or len(periods))
    performances, about_strategies = StrategyRuns(request, timeline).run(forecasts, progress)
    days = periods.days
    return BacktestResponse(
        model=None if request.model is None else name_of(request.model),
        rebalance=periods.rebalance,
        first_period=timeline.first,
        periods=len(timeline),
        refits=forecasts.refits if forecasts else 0,
        failed_refits=[
            FailedRefit(period=period, as_of=None if days is None else to_date(days[period]), code=code)
            for period, code, _ in (forecasts.failures if forecasts else ())
        ],
        forecasts=table,
        coverage=coverage,
        strategies=performances,
        warnings=distinct(notices + about_strategies),
    )


def _table(timeline: Timeline, figures: RiskForecasts, multipliers: Floats) -> ForecastTable:
    return ForecastTable(
        dates=timeline.dates and timeline.dates[1:],
        loss=losses_of(timeline.log_returns, "simple").tolist(),
        loss_quantile=figures.quantile.tolist(),
        expected_shortfall=figures.shortfall.tolist(),
        volatility=figures.sigma.tolist(),
        multiplier=[bound if math.isfinite(bound) else None for bound in multipliers.tolist()],
    )


def _coverage(request: BacktestRequest, timeline: Timeline, figures: RiskForecasts) -> Coverage:
    losses = losses_of(timeline.log_returns, "simple")
    found = assess(losses, figures.quantile, request.rule.period_alpha(request.alpha), figures.shortfall)
    across_gaps = np.count_nonzero((losses > figures.quantile) & timeline.periods.gaps[timeline.first :])
    if not across_gaps:
        return found
    message = (
        f"{across_gaps} of the {found.breaches} breaches are moves across a gap in the data. "
        "They are counted, although each forecast was for one period."
    )
    return found.model_copy(update={"warnings": [*found.warnings, Notice(code="breach_across_gap", message=message)]})


def _data_notices(request: BacktestRequest, timeline: Timeline) -> list[Notice]:
    # The series' own wording speaks of a forecast beyond the data, which a backtest does not make.
    cut_short = Notice(code="partial_period", message="The data end inside a period, which is counted as a whole one.")
    notices = [cut_short if notice.code == cut_short.code else notice for notice in timeline.periods.notices]
    if isinstance(request.rate, RateHistory) and timeline.days is not None:
        notices += request.rate.notices(int(timeline.days[-1]))
    return notices


def _unused_field_notices(request: BacktestRequest) -> list[Notice]:
    unused = [name for name in _MODEL_FIELDS if getattr(request, name) != BacktestRequest.model_fields[name].default]
    message = (
        f"With no model, nothing depends on `{'`, `'.join(unused)}`. Strategies trade from the first observation, "
        "which the series' `start` selects."
    )
    return [Notice(code="unused_field", message=message)] if unused else []
