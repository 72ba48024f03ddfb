"""Markets whose week does not end on the day that the request assumes."""

from typing import get_args

import numpy as np

from cppi.quant.base import Notice
from cppi.quant.series.calendar import Weekday
from cppi.quant.series.periods import Periods

_FEWEST_DAYS = 10
_MOST_DAYS = 1_500
_SUNDAY = 6


def trading_week(periods: Periods, week_ends: Weekday) -> list[Notice]:
    """A warning if weeks end on Sunday, in the midst of trading. Another `week_ends` was chosen on purpose."""
    days = periods.history.days
    if days is None or (periods.history.frequency, periods.rebalance, week_ends) != ("daily", "weekly", "sunday"):
        return []
    # A long history is judged by a stretch at each end, since some markets have moved their weekend.
    ends = days[1:] if len(days) <= _MOST_DAYS else np.concatenate((days[: _MOST_DAYS // 2], days[-_MOST_DAYS // 2 :]))
    sunday, *others = np.bincount(ends % 7, minlength=7).tolist()
    counts = [*others, sunday]
    if len(days) < _FEWEST_DAYS or sunday < max(counts) / 4:
        return []
    closed = [day for day in range(_SUNDAY) if counts[day] < sunday / 10]
    if not closed or closed[0] == 0:
        return []
    last = get_args(Weekday)[closed[0] - 1]
    message = (
        f"The market trades on Sundays and its week ends on {last.title()}, but weeks are closed on Sunday. "
        f'Set `week_ends` to "{last}". If it does not trade on Sundays, the dates are a day early, as in UTC.'
    )
    return [Notice(code="trading_week", message=message)]
