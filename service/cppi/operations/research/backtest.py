"""Walk-forward forecasts, their coverage, and strategies side by side."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.backtest.coverage import Coverage, assess
from cppi.quant.backtest.forecaster import Forecaster, RiskForecasts
from cppi.quant.backtest.performance import Performance, measure
from cppi.quant.backtest.timeline import Timeline
from cppi.quant.backtest.trading import ModelSignals, StrategyBacktest
from cppi.quant.backtest.walk_forward import Forecasts, WalkForward
from cppi.quant.base import Notice, distinct
from cppi.quant.models.presets import model_of, name_of
from cppi.quant.rates.history import RateHistory
from cppi.quant.series.calendar import to_date
from cppi.quant.series.periods import Periods, losses_of, resample
from cppi.quant.series.trading_week import trading_week
from cppi.quant.strategies.strategy import Strategy
from cppi.quant.work import Finished, Work
from cppi.runtime.context import REFERENCE_CORES, Context, default_context
from cppi.runtime.fail_on import accepted, check_warnings
from cppi.runtime.fitting import extrapolated_alpha, load_history
from cppi.schemas.backtest import BacktestRequest, BacktestResponse, FailedRefit, ForecastTable

# Periods times strategies: an answer of about 70 MB.
_MOST_PATH_POINTS = 1_000_000
_MODEL_FIELDS = ("alpha", "rule", "min_history", "window", "refit_every")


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
        return Finished(accepted(request, context, _respond(request, periods, None)))
    forecaster = Forecaster(periods, model_of(request.model), request.rule, request.alpha, request.window)
    walk = WalkForward(forecaster, request.min_history, request.refit_every)
    # One fit runs on one core.
    seconds = max(walk.seconds.sum(), REFERENCE_CORES * walk.seconds.max())
    context.check_work(seconds, "raise `refit_every`, set a `window`, or send a shorter history")
    _strategy_backtests(request, Timeline(periods, request.min_history, request.rate))
    return walk.then(partial(_respond, request, periods)).then(partial(accepted, request, context))


def _respond(request: BacktestRequest, periods: Periods, forecasts: Forecasts | None) -> BacktestResponse:
    timeline = Timeline(periods, forecasts.first if forecasts else 0, request.rate)
    backtests, notices = _strategy_backtests(request, timeline), _data_notices(timeline)
    model_signals = table = coverage = None
    if forecasts is None:
        notices += _unused_field_notices(request)
    else:
        model_signals = _model_signals(request, timeline, forecasts.figures)
        table, coverage = _table(timeline, model_signals), _coverage(request, timeline, forecasts.figures)
        notices += forecasts.notices + _rule_notices(model_signals) + coverage.warnings
        notices += extrapolated_alpha(request.rule.period_alpha(request.alpha), request.window or len(periods))
    performances: list[Performance] = []
    for index, (name, strategy) in enumerate(backtests.items()):
        with _naming_strategy(index, name):
            path = strategy.run(model_signals)
        performances.append(measure(name, strategy, path))
        notices += [_about(name, notice) for notice in strategy.notices(path, model_signals)] + performances[
            -1
        ].notices()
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
        warnings=distinct(notices),
    )


def _strategy_backtests(request: BacktestRequest, timeline: Timeline) -> dict[str, StrategyBacktest]:
    """The strategies by name, once they and the rate are known to fit this timeline."""
    if (len(timeline.rates) - 1) * len(request.strategies) > _MOST_PATH_POINTS:
        raise InvalidInput(
            "answer_too_large",
            f"{len(request.strategies)} strategies over {len(timeline)} periods make more than {_MOST_PATH_POINTS:,} "
            "points of paths. Send fewer strategies at a time.",
        )
    backtests: dict[str, StrategyBacktest] = {}
    for index, strategy in enumerate(request.strategies):
        name = strategy.name or _default_name(strategy)
        while name in backtests:
            name += f" #{index + 1}"
        backtests[name] = StrategyBacktest(strategy, timeline, request.initial_value)
        with _naming_strategy(index, name):
            backtests[name].check(has_model=request.model is not None)
    return backtests


def _default_name(strategy: Strategy) -> str:
    size = getattr(strategy, "multiplier", getattr(strategy, "weight", ""))
    return f"{strategy.type} {size if isinstance(size, str) else format(size, 'g')}".strip()


@contextmanager
def _naming_strategy(index: int, name: str) -> Iterator[None]:
    try:
        yield
    except InvalidInput as error:
        raise InvalidInput(error.code, f"Strategy {name!r}: {error.detail}", loc=["strategies", index]) from None


def _about(name: str, notice: Notice) -> Notice:
    return Notice(code=notice.code, message=f"Strategy {name!r}: {notice.message}")


def _model_signals(request: BacktestRequest, timeline: Timeline, figures: RiskForecasts) -> ModelSignals:
    return ModelSignals(figures, request.rule.multiplier(request.rule.loss(figures), timeline.planned_interest()))


def _table(timeline: Timeline, model_signals: ModelSignals) -> ForecastTable:
    return ForecastTable(
        dates=timeline.dates and timeline.dates[1:],
        loss=losses_of(timeline.log_returns, "simple").tolist(),
        loss_quantile=model_signals.figures.quantile.tolist(),
        expected_shortfall=model_signals.figures.shortfall.tolist(),
        volatility=model_signals.figures.sigma.tolist(),
        multiplier=[bound if math.isfinite(bound) else None for bound in model_signals.multipliers.tolist()],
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


def _data_notices(timeline: Timeline) -> list[Notice]:
    # The series' own wording speaks of a forecast beyond the data, which a backtest does not make.
    cut_short = Notice(code="partial_period", message="The data end inside a period, which is counted as a whole one.")
    notices = [cut_short if notice.code == cut_short.code else notice for notice in timeline.periods.notices]
    if isinstance(timeline.rate, RateHistory) and timeline.days is not None:
        notices += timeline.rate.notices(int(timeline.days[-1]))
    return notices


def _rule_notices(model_signals: ModelSignals) -> list[Notice]:
    notices = []
    if unbounded := np.count_nonzero(np.isinf(model_signals.multipliers)):
        message = f"In {unbounded} periods even the bad case beats cash, so the multiplier is null. Lower `alpha`."
        notices.append(Notice(code="no_bound", message=message))
    if idle := np.count_nonzero(model_signals.multipliers == 0):
        message = f"In {idle} periods no exposure can keep that much of the cushion. `keep_cushion` is a share of it."
        notices.append(Notice(code="no_exposure", message=message))
    return notices


def _unused_field_notices(request: BacktestRequest) -> list[Notice]:
    unused = [name for name in _MODEL_FIELDS if getattr(request, name) != BacktestRequest.model_fields[name].default]
    message = (
        f"With no model, nothing depends on `{'`, `'.join(unused)}`. Strategies trade from the first observation, "
        "which the series' `start` selects."
    )
    return [Notice(code="unused_field", message=message)] if unused else []
