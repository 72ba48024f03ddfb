"""Dates, frequencies, and the week or month that a date falls in. Days are proleptic ordinals."""

from datetime import date
from typing import Any, Literal, get_args

import numpy as np

from cppi.quant.base import Integers
from cppi.quant.base import IsoDate as IsoDate

Frequency = Literal["daily", "weekly", "monthly"]
Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]

PERIODS_PER_YEAR: dict[Frequency, int] = {"daily": 252, "weekly": 52, "monthly": 12}
DAYS_PER_YEAR = 365
_USUAL_STEP_IN_DAYS: dict[Frequency, tuple[float, float]] = {"daily": (1, 4.5), "weekly": (5, 10), "monthly": (25, 35)}
_NUMPY_EPOCH = date(1970, 1, 1).toordinal()


def to_days(dates: list[date]) -> Integers:
    return np.fromiter(map(date.toordinal, dates), np.int64, len(dates))


def to_date(day: int | np.integer[Any]) -> date:
    return date.fromordinal(max(int(day), 1))


def to_dates(days: Integers) -> list[date]:
    return list(map(date.fromordinal, np.maximum(days, 1).tolist()))


def middle(values: Any) -> float:
    """The upper median, at a fifth of the cost of `np.median`."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def usual_step(days: Integers) -> float:
    """The lower median of the days between observations: a closure lengthens a step, and nothing shortens one."""
    return -middle(days[:-1] - days[1:])


def infer_frequency(days: Integers) -> Frequency | None:
    if len(days) < 2:
        return None
    step = usual_step(days)
    return next((name for name, (low, high) in _USUAL_STEP_IN_DAYS.items() if low <= step <= high), None)


def period_numbers(days: Integers, frequency: Frequency, week_ends: Weekday) -> Integers:
    """A number for each day, equal within a day, week or month and rising between them."""
    if frequency == "weekly":
        # Day 1 is a Monday.
        return (days - 2 - get_args(Weekday).index(week_ends)) // 7
    if frequency == "monthly":
        return (days - _NUMPY_EPOCH).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    return days


def weekday_after(day: int, direction: int = 1) -> int:
    """The nearest later Monday to Friday, or with direction −1 the nearest earlier one."""
    day += direction
    while (day - 1) % 7 >= 5:
        day += direction
    return day


def day_before_first_return(days: Integers, frequency: Frequency | None) -> int:
    """Where the first of these dated returns presumably began."""
    first = int(days[0])
    if frequency == "daily" or (frequency is None and len(days) < 2):
        return weekday_after(first, -1)
    if frequency == "monthly":
        return first - max(to_date(first).day, 30)
    return first - (7 if frequency == "weekly" else round(usual_step(days)))
