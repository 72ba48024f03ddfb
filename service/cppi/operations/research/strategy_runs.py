"""A backtest's strategies, side by side on one set of forecasts: over the whole history, and launch by launch."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.allocation.rules import QuantileRule, ShortfallRule
from cppi.quant.backtest.forecaster import TailReading
from cppi.quant.backtest.launches import LaunchTable
from cppi.quant.backtest.performance import Performance, measure
from cppi.quant.backtest.signals import ModelSignals
from cppi.quant.backtest.strategies import default_name
from cppi.quant.backtest.timeline import Timeline
from cppi.quant.backtest.trading import StrategyBacktest
from cppi.quant.backtest.walk_forward import Forecasts
from cppi.quant.base import Floats, Notice
from cppi.quant.strategies.strategy import BaseStrategy
from cppi.quant.threads import Progress
from cppi.schemas.backtest import BacktestRequest

# Periods times strategies: an answer of about 90 MB.
_MOST_PATH_POINTS = 1_000_000


def wanted_readings(request: BacktestRequest) -> tuple[TailReading, ...]:
    """What the strategies read from the fits."""
    return tuple(TailReading.of(*_rule_and_alpha(request, strategy)) for strategy in request.strategies)


def rule_notices(multipliers: Floats) -> list[Notice]:
    notices = []
    if unbounded := np.count_nonzero(np.isinf(multipliers)):
        message = f"In {unbounded} periods even the bad case beats cash, so the multiplier is null. Lower `alpha`."
        notices.append(Notice(code="no_bound", message=message))
    if idle := np.count_nonzero(multipliers == 0):
        message = f"In {idle} periods no exposure can keep that much of the cushion. `keep_cushion` is a share of it."
        notices.append(Notice(code="no_exposure", message=message))
    return notices


class StrategyRuns:
    def __init__(self, request: BacktestRequest, timeline: Timeline) -> None:
        """Makes the checks that are quick whatever the request."""
        if len(timeline) * len(request.strategies) > _MOST_PATH_POINTS:
            raise InvalidInput(
                "answer_too_large",
                f"{len(request.strategies)} strategies over {len(timeline)} periods make more than "
                f"{_MOST_PATH_POINTS:,} points of paths. Send fewer strategies at a time.",
            )
        self._request, self._timeline, self._plan = request, timeline, request.launches
        self._starts = self._plan.starts(timeline) if self._plan else range(0)
        self._backtests = [StrategyBacktest(each, timeline, request.initial_value) for each in request.strategies]
        self._names: list[str] = []
        for index, backtest in enumerate(self._backtests):
            name = backtest.strategy.name or default_name(backtest.strategy)
            while name in self._names:
                name += f" #{index + 1}"
            self._names.append(name)
            with self._naming(index):
                backtest.check(has_model=request.model is not None)

    def seconds(self) -> float:
        """A rough cost on one core."""
        wholes = sum(backtest.seconds() for backtest in self._backtests)
        if self._plan is None:
            return wholes
        term = self._timeline.part(self._starts[-1], self._plan.periods)
        return wholes + len(self._starts) * sum(replace(each, timeline=term).seconds() for each in self._backtests)

    def check_terms(self) -> None:
        """Refuse floors and schedules that do not fit: the first launch's if there are launches, being the product."""
        term = self._timeline.part(0, self._plan.periods) if self._plan else None
        for index, backtest in enumerate(self._backtests):
            with self._naming(index):
                (backtest if term is None else replace(backtest, timeline=term)).check_term()

    def run(self, forecasts: Forecasts | None, progress: Progress) -> tuple[list[Performance], list[Notice]]:
        self.check_terms()
        signals = [self._signals(each.strategy, forecasts) if forecasts else None for each in self._backtests]
        performances, notices = [], []
        for index, (name, backtest, own) in enumerate(zip(self._names, self._backtests, signals, strict=True)):
            with self._naming(index):
                path = backtest.run(own)
            performances.append(measure(name, backtest, path))
            found = backtest.notices(path, own)
            if own and (getattr(backtest.strategy, "rule", None) or _has_own_alpha(backtest.strategy)):
                found += rule_notices(own.multipliers)
            notices += _about(name, found) + performances[-1].notices()
        if self._plan is None:
            return performances, notices
        tables = [LaunchTable(self._plan, *pair, []) for pair in zip(self._backtests, signals, strict=True)]
        for done, start in enumerate(self._starts):
            progress(done / len(self._starts))
            term = self._timeline.part(start, self._plan.periods)
            for index, table in enumerate(tables):
                with self._naming(index):
                    table.add(term)
        for name, table in zip(self._names, tables, strict=True):
            notices += _about(name, table.notices())
        launched = [
            performance.model_copy(update={"launches": table.result()})
            for performance, table in zip(performances, tables, strict=True)
        ]
        return launched, notices + self._plan.notices(self._timeline)

    def _signals(self, strategy: BaseStrategy, forecasts: Forecasts) -> ModelSignals:
        rule, alpha = _rule_and_alpha(self._request, strategy)
        losses = forecasts.losses[TailReading.of(rule, alpha)]
        return ModelSignals(forecasts.figures.sigma, losses, rule.multiplier(losses, self._timeline.planned_interest()))

    @contextmanager
    def _naming(self, index: int) -> Iterator[None]:
        try:
            yield
        except InvalidInput as error:
            within = error.errors[0]["loc"] if error.errors else []
            detail = f"Strategy {self._names[index]!r}: {error.detail}"
            raise InvalidInput(error.code, detail, loc=["strategies", index, *within]) from None


def _about(name: str, notices: list[Notice]) -> list[Notice]:
    return [Notice(code=notice.code, message=f"Strategy {name!r}: {notice.message}") for notice in notices]


def _has_own_alpha(strategy: BaseStrategy) -> bool:
    return getattr(strategy, "alpha", None) is not None and not strategy.ignores_cushion_size


def _rule_and_alpha(request: BacktestRequest, strategy: BaseStrategy) -> tuple[QuantileRule | ShortfallRule, float]:
    """VALIS reads the plain quantile, whatever the request's rule."""
    rule = QuantileRule() if strategy.ignores_cushion_size else getattr(strategy, "rule", None) or request.rule
    return rule, getattr(strategy, "alpha", None) or request.alpha
