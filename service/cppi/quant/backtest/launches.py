"""Each strategy started afresh on many dates, for one term each: a rolling-window backtest."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated

import numpy as np
from pydantic import Field

from cppi.errors import InvalidInput
from cppi.quant.backtest.signals import ModelSignals
from cppi.quant.backtest.timeline import Timeline
from cppi.quant.backtest.trading import StrategyBacktest
from cppi.quant.base import Count, Notice, Result, Spec

PeriodCount = Annotated[Count, Field(ge=1, le=10**9)]
_PROBABILITIES = [0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99]


class LaunchPlan(Spec):
    periods: PeriodCount
    """The term of each launch."""
    every: PeriodCount = 13
    """The periods from one launch to the next."""

    def starts(self, timeline: Timeline) -> range:
        """The launches' first periods, counted along the timeline."""
        if self.periods > len(timeline):
            before = f", after the {timeline.first} that precede the first forecast" if timeline.first else ""
            raise InvalidInput(
                "too_little_history",
                f"A launch lasts {self.periods} periods, but only {len(timeline)} are traded{before}. "
                "Lower `launches.periods`, or send a longer history.",
                loc=["launches", "periods"],
            )
        return range(0, len(timeline) - self.periods + 1, self.every)

    def notices(self, timeline: Timeline) -> list[Notice]:
        count, separate = len(self.starts(timeline)), len(timeline) // self.periods
        if count == 1 or self.every >= self.periods:
            return []
        message = (
            f"The {count} launches overlap, so they are not independent: the history holds only {separate} separate "
            f"{'term' if separate == 1 else 'terms'} of {self.periods} periods. One crash counts in many launches."
        )
        return [Notice(code="overlapping_launches", message=message)]


class LaunchSummary(Result):
    """Of the final values."""

    mean: float
    median: float
    probabilities: list[float]
    quantiles: list[float]
    """The final value undercut by each of those shares of the launches."""
    breach_share: float
    cash_lock_share: float


class Launches(Result):
    """Aligned lists. Each entry is what a backtest of that launch's own dates gives."""

    count: int
    start_dates: list[date] | None
    """Null without dates, as is `end_dates`."""
    end_dates: list[date] | None
    final_value: list[float]
    breached: list[bool]
    cash_locked: list[bool]
    summary: LaunchSummary


@dataclass(frozen=True)
class LaunchTable:
    """One strategy's launches, as they are run."""

    plan: LaunchPlan
    whole: StrategyBacktest
    signals: ModelSignals | None
    rows: list[tuple[float, bool, bool]]

    def add(self, term: Timeline) -> None:
        start, backtest = term.first - self.whole.timeline.first, replace(self.whole, timeline=term)
        try:
            backtest.check_term()
            path = backtest.run(self.signals and self.signals.part(start, len(term)))
        except InvalidInput as error:
            detail = f"In the launch {self.whole.timeline.when(start)}: {error.detail}"
            raise InvalidInput(error.code, detail, errors=error.errors) from None
        self.rows.append((max(path.values[-1], 0.0), bool(path.shortfalls.any()), path.cash_locked))

    def notices(self) -> list[Notice]:
        """260 weeks are 4.99 years of actual days, so a coupon due at 5 is not paid."""
        timeline, periods = self.whole.timeline, self.plan.periods
        ends = (timeline.times[periods:] - timeline.times[:-periods])[:: self.plan.every]
        shortest, meant = float(ends.min()), periods * (timeline.periods.years or 0.0)
        if not any(flow.count(meant) > flow.count(shortest) for flow in self.whole.strategy.cash_flows):
            return []
        message = (
            f"{periods} periods last as little as {shortest:.4g} years of actual days, not {meant:.4g}, so a launch "
            "can end just before its last cash flow. To include that, add a period to `launches.periods`."
        )
        return [Notice(code="last_flow_missed", message=message)]

    def result(self) -> Launches:
        values, breached, locked = (np.array(column) for column in zip(*self.rows, strict=True))
        dates, count = self.whole.timeline.dates, len(values)
        return Launches(
            count=count,
            start_dates=dates and dates[:: self.plan.every][:count],
            end_dates=dates and dates[self.plan.periods :: self.plan.every],
            final_value=values.tolist(),
            breached=breached.tolist(),
            cash_locked=locked.tolist(),
            summary=LaunchSummary(
                mean=values.mean(),
                median=np.median(values),
                probabilities=_PROBABILITIES,
                quantiles=np.quantile(values, _PROBABILITIES).tolist(),
                breach_share=breached.mean(),
                cash_lock_share=locked.mean(),
            ),
        )
