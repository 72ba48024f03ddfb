"""Prices and returns as users send them, and their cleaning."""

from dataclasses import replace
from datetime import date
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from cppi.errors import InvalidInput
from cppi.quant.base import Adjustment, Floats, Integers, Notice, Number, Repair, Spec
from cppi.quant.series.calendar import (
    Frequency,
    IsoDate,
    day_before_first_return,
    infer_frequency,
    to_date,
    to_days,
    usual_step,
)
from cppi.quant.series.checks import check_history, check_unit
from cppi.quant.series.history import History, Kind
from cppi.quant.series.repairs import Repairable, check_applies, joined, kept, price_factors, return_factors

Compounding = Literal["simple", "log"]
Unit = Literal["fraction", "percent"]
Dates = Annotated[list[IsoDate], Field(fail_fast=True)]
Prices = Annotated[list[Number | None], Field(fail_fast=True)]
Returns = Annotated[list[Number], Field(fail_fast=True)]

# Two downloads of one close differ in their last digits.
SAME_VALUE = 1e-6
_ENOUGH_DATES_TO_INFER = 10


class Windowed(Spec):
    start: IsoDate | None = None
    """The first date to use."""
    end: IsoDate | None = None
    """The last date to use."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"`start` ({self.start}) is after `end` ({self.end})")
        return self

    def window(self, days: Integers | None) -> slice:
        """The part of these ascending days between `start` and `end`."""
        if self.start is None and self.end is None:
            return slice(None)
        if days is None:
            raise InvalidInput("dates_needed", "`start` and `end` select by date, but the series has no `dates`.")
        first = np.searchsorted(days, (self.start or date.min).toordinal())
        last = np.searchsorted(days, (self.end or date.max).toordinal(), side="right")
        if first == last and len(days):
            raise InvalidInput(
                "too_little_history",
                f"No observation lies between `start` and `end`: the series runs from {to_date(days[0])} "
                f"to {to_date(days[-1])}.",
            )
        return slice(int(first), int(last))


class Observed(Repairable, Windowed):
    dates: Dates | None = None
    """One for each value, in any order. A return is dated by the end of its period."""
    frequency: Frequency | None = None
    """Inferred from the dates if left out."""

    def _days(self, values: Floats, field: str) -> Integers | None:
        days = None if self.dates is None else to_days(self.dates)
        if days is not None and len(days) != len(values):
            raise InvalidInput(
                "length_mismatch", f"There are {len(days)} dates and {len(values)} {field}. Give one date for each."
            )
        return days

    def _in_order(
        self, days: Integers | None, values: Floats, field: str
    ) -> tuple[Integers | None, Floats, list[Notice]]:
        """Sorted by date, without excluded dates, nulls or repeats, and cut to the window."""
        notices = []
        if repair := self.repair:
            notices = check_applies(repair, days)
            assert days is not None
            days, values = days[wanted := kept(repair, days)], values[wanted]
        if days is not None and not (days[1:] > days[:-1]).all():
            order = np.lexsort((values, days))
            days, values = _without_repeats(days[order], values[order])
        window = self.window(days)
        days, values = (None if days is None else days[window]), values[window]
        missing = np.isnan(values)
        if missing.any():
            first = f"position {missing.argmax()}" if days is None else to_date(days[missing.argmax()])
            message = f"{missing.sum()} null {field} were skipped, the first at {first}."
            notices.append(Notice(code="missing_prices", message=message))
            days, values = (None if days is None else days[~missing]), values[~missing]
        if not len(values):
            raise InvalidInput("too_little_history", f"The series has no {field}. Send at least two observations.")
        return days, values, notices

    def _frequency(self, days: Integers | None) -> Frequency | None:
        if days is None:
            return self.frequency
        found = infer_frequency(days)
        if self.frequency not in (None, found) and len(days) >= _ENOUGH_DATES_TO_INFER:
            raise InvalidInput(
                "frequency_mismatch",
                f"`frequency` is {self.frequency}, but the dates are usually {usual_step(days):g} days apart. "
                "Leave it out; `rebalance` sets how often the fund trades.",
            )
        return self.frequency or found

    def _position(self, field: str, index: int) -> str:
        dated = self.dates is not None and index < len(self.dates)
        return f"`{field}[{index}]`" + (f" ({self.dates[index]})" if self.dates and dated else "")


def _without_repeats(days: Integers, values: Floats) -> tuple[Integers, Floats]:
    repeats = np.flatnonzero(days[1:] == days[:-1]) + 1
    with np.errstate(over="ignore"):
        clashes = repeats[np.abs(values[repeats] - values[repeats - 1]) > SAME_VALUE * np.abs(values[repeats])]
    if len(clashes):
        at = clashes[0]
        raise InvalidInput(
            "conflicting_dates",
            f"{to_date(days[at])} appears with two values, {values[at - 1]:.10g} and {values[at]:.10g}. Keep one.",
        )
    return np.delete(days, repeats), np.delete(values, repeats)


def _in_range(values: Floats, positive: bool = False) -> Floats:
    if not np.isfinite(values).all() or (positive and values.min() <= 0):
        raise InvalidInput("impossible_move", "`adjustments` take a value beyond the range of numbers. Check them.")
    return values


def checked(history: History, made: Repair | None, kind: Kind) -> History:
    """With its warnings. A repair that they offer includes the one already `made`, since it will replace it."""
    notices = (
        notice.model_copy(update={"repair": joined(made, notice.repair)}) if made and notice.repair else notice
        for notice in check_history(history, kind)
    )
    return replace(history, notices=(*history.notices, *notices))


class PriceSeries(Observed):
    """Closing prices or index levels."""

    prices: Prices
    """Above 0. A null, as on a holiday, is skipped."""

    def __len__(self) -> int:
        return len(self.prices)

    def cleaned(self) -> tuple[Integers | None, Floats, list[Notice]]:
        """Days, prices and warnings."""
        prices = np.array(self.prices, dtype=np.float64)
        days, repair, invalid = self._days(prices, "prices"), self.repair, prices <= 0
        if repair and days is not None:
            invalid &= kept(repair, days)
        if invalid.any():
            at = int(invalid.argmax())
            raise InvalidInput(
                "invalid_price",
                f"{self._position('prices', at)} is {prices[at]:g}, but a price must be above 0. "
                "Send null for a day without a price, and returns as `returns`.",
            )
        days, prices, notices = self._in_order(days, prices, "prices")
        if self.adjustments and days is not None:
            with np.errstate(over="ignore", under="ignore"):
                prices = _in_range(prices * price_factors(self.adjustments, days), positive=True)
        return days, prices, notices

    def history(self) -> History:
        days, prices, notices = self.cleaned()
        logs = np.log(prices)
        return checked(
            History(logs[1:] - logs[:-1], days, self._frequency(days), tuple(notices)), self.repair, "prices"
        )


class ReturnSeries(Observed):
    """Returns from one observation to the next."""

    returns: Returns
    compounding: Compounding = "simple"
    unit: Unit | None = None
    """Fractions if left out; returns that look like percentages are then refused."""

    def __len__(self) -> int:
        return len(self.returns)

    def cleaned(self) -> tuple[Integers | None, Floats, list[Notice]]:
        """Days, returns in their own unit, and warnings."""
        given = np.array(self.returns, dtype=np.float64)
        days = self._days(given, "returns")
        if self.adjustments and days is not None and len(days):
            given = self._adjusted(self.adjustments, days, given)
        days, returns, notices = self._in_order(days, given, "returns")
        notices += check_unit(returns / self._scale, self.unit)
        if self.compounding == "simple" and returns.min() <= -self._scale:
            at = int((given == returns.min()).argmax())
            raise InvalidInput(
                "invalid_return",
                f"{self._position('returns', at)} is {given[at]:g}, a loss of everything or more. "
                'Correct it, or set `compounding` to "log" if these are log returns.',
            )
        return days, returns, notices

    def history(self) -> History:
        days, returns, notices = self.cleaned()
        fractions = returns / self._scale
        frequency = self._frequency(days)
        if days is not None:
            days = np.concatenate(([day_before_first_return(days, frequency)], days))
        log_returns = fractions if self.compounding == "log" else np.log1p(fractions)
        return checked(History(log_returns, days, frequency, tuple(notices)), self.repair, "returns")

    def _adjusted(self, adjustments: list[Adjustment], days: Integers, returns: Floats) -> Floats:
        """As if the prices behind them were adjusted: only a return that spans an adjustment's date changes."""
        ordered = np.unique(days)
        edges = np.concatenate(
            ([day_before_first_return(ordered, self.frequency or infer_frequency(ordered))], ordered)
        )
        factors = return_factors(adjustments, edges)[np.searchsorted(ordered, days)]
        if self.compounding == "log":
            return returns + self._scale * np.log(factors)
        with np.errstate(over="ignore"):
            return _in_range(np.where(factors == 1, returns, (self._scale + returns) * factors - self._scale))

    @property
    def _scale(self) -> float:
        return 100.0 if self.unit == "percent" else 1.0
