"""The loss that followed a forecast made on a given day."""

from calendar import monthrange
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from cppi.quant.series.calendar import Weekday, period_numbers, to_date
from cppi.quant.series.periods import Periods, losses_of

_RECENT_OBSERVATIONS = 60
_SHORTEST_MONTH = 28


class Followed(NamedTuple):
    end: date
    loss: float
    """Simple, and positive when the price fell."""
    spans_gap: bool
    starts_midway: bool
    """Whether the forecast was made inside a calendar week or month."""


class FollowingPeriods:
    """After a period's close comes the next period, as in a backtest. From any other day it is a week or a month."""

    def __init__(self, periods: Periods, week_ends: Weekday) -> None:
        assert periods.history.days is not None
        self._history, self._days, self._gaps = periods.history, periods.history.days, periods.history.gaps()
        self._rebalance, self._week_ends = periods.rebalance, week_ends
        self._numbers = period_numbers(self._days, periods.rebalance or "daily", week_ends)
        counts = np.bincount(self._days[-_RECENT_OBSERVATIONS:] % 7, minlength=7)
        self._trades_on = counts > counts.max() / 4

    def after(self, as_of: date) -> Followed | Literal["pending", "absent"]:
        """`absent` if the history has nothing to measure from: no observation of that period, up to that day."""
        days, day = self._days, as_of.toordinal()
        if day >= days[-1]:
            return "pending"
        first = int(np.searchsorted(days, day, "right")) - 1
        if first < 0 or self._numbers[first] != self._number(day):
            return "absent"
        midway = bool(self._numbers[first + 1] == self._numbers[first])
        if midway and self._history.frequency != self._rebalance:
            limit = self._whole_periods_on(as_of, int(days[first + 1]))
        elif (following := int(np.searchsorted(self._numbers, self._numbers[first], "right"))) < len(days):
            limit = self._last_day_of_period(int(days[following]))
        else:
            return "pending"
        if not self._reaches(limit):
            return "pending"
        last = int(np.searchsorted(days, limit, "right")) - 1
        loss = losses_of(self._history.log_returns[first:last].sum(keepdims=True), "simple").item()
        return Followed(to_date(days[last]), loss, bool(self._gaps[first:last].any()), midway)

    def _number(self, day: int) -> int:
        return int(period_numbers(np.array([day]), self._rebalance or "daily", self._week_ends)[0])

    def _last_day_of_period(self, day: int) -> int:
        numbers = period_numbers(np.arange(day, day + 31), self._rebalance or "daily", self._week_ends)
        return day + int(np.count_nonzero(numbers == numbers[0])) - 1

    def _whole_periods_on(self, start: date, next_observed: int) -> int:
        """The same day of the next week or month; of a later one if the market was closed until then."""
        if self._rebalance == "weekly":
            return next_observed + (start.toordinal() - next_observed) % 7
        # The next observation lies in the month of `start`, so one month on is always beyond it.
        year, month = start.year + start.month // 12, start.month % 12 + 1
        if year > date.max.year:
            return start.toordinal() + 31
        return date(year, month, min(start.day, monthrange(year, month)[1])).toordinal()

    def _reaches(self, limit: int) -> bool:
        """Whether no observation is still to come by that day, judging by the weekdays that have lately had one."""
        days = self._days
        if self._history.frequency == "monthly" and days[-1] - days[-2] >= _SHORTEST_MONTH:
            # Monthly data may be dated on any day of the month.
            limit = min(limit, int(days[-1]))
        return not self._trades_on[np.arange(days[-1] + 1, limit + 1) % 7].any()
