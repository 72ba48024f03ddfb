"""The periods over which a backtest trades: their lengths, their interest and the two safe assets."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Integers
from cppi.quant.rates.history import RateHistory
from cppi.quant.series.calendar import DAYS_PER_YEAR, to_date, to_dates
from cppi.quant.series.periods import Periods

_CELLS_AT_ONCE = 1_000_000


class SafeAsset(NamedTuple):
    price: Floats
    """On each date, from 1."""
    log_growth: Floats
    """The risky asset's log return over this one's, in each period."""
    growth: Floats


@dataclass(frozen=True)
class Timeline:
    """A run of periods. An array by date has one entry more than one by period, and starts at the open."""

    periods: Periods
    first: int
    days: Integers | None
    rates: Floats
    """The annual rate known on each date."""

    @classmethod
    def of(cls, periods: Periods, first: int, rate: float | RateHistory) -> Self:
        """From `first` to the end."""
        days = None if periods.days is None else periods.days[first:]
        if not isinstance(rate, RateHistory):
            if rate:
                periods.years_for("A non-zero `rate`")
            return cls(periods, first, days, np.full(len(periods) - first + 1, float(rate)))
        if days is None:
            detail = "A rate history is matched by date, but the series has no `dates`. Add them, or send one rate."
            raise InvalidInput("dates_needed", detail, loc=["rate"])
        return cls(periods, first, days, rate.known_on(days))

    def part(self, start: int, length: int) -> "Timeline":
        """So many periods, from this one of its own."""
        dates = slice(start, start + length + 1)
        return Timeline(
            self.periods, self.first + start, None if self.days is None else self.days[dates], self.rates[dates]
        )

    def __len__(self) -> int:
        return len(self.rates) - 1

    @property
    def log_returns(self) -> Floats:
        return self.periods.log_returns[self.first : self.first + len(self)]

    @cached_property
    def dates(self) -> list[date] | None:
        return None if self.days is None else to_dates(self.days)

    @cached_property
    def years(self) -> Floats:
        """The length of each period; all 0 where neither dates nor a frequency tell it."""
        if self.days is None:
            return np.full(len(self), self.periods.years or 0.0)
        return (self.days[1:] - self.days[:-1]) / DAYS_PER_YEAR

    @cached_property
    def times(self) -> Floats:
        """The years from the open to each date."""
        if self.days is None:
            return np.arange(len(self) + 1, dtype=np.float64) * (self.periods.years or 0.0)
        return (self.days - self.days[0]) / DAYS_PER_YEAR

    @cached_property
    def years_left(self) -> Floats:
        """On each date."""
        return np.append(np.cumsum(self.years[::-1])[::-1], 0.0)

    @property
    def rate_moves(self) -> bool:
        return bool((self.rates != self.rates[0]).any())

    def planned_interest(self) -> Floats:
        """Each period's simple interest as a live call takes it: for a period of the standard length."""
        return np.expm1(self.rates[:-1] * (self.periods.years or 0.0))

    @cached_property
    def log_bond(self) -> Floats:
        """The log price on each date of 1 due at the end."""
        return -self.rates * self.years_left

    @cached_property
    def cash(self) -> SafeAsset:
        return self._safe_asset(np.concatenate(((0.0,), np.cumsum(self.rates[:-1] * self.years))))

    @cached_property
    def bond(self) -> SafeAsset:
        return self._safe_asset(self.log_bond)

    def worth_of_later(self, amounts: Floats) -> Floats:
        """On each date, the amounts of later dates, discounted at the rate known on that date."""
        due, worth = np.flatnonzero(amounts), np.zeros(len(amounts))
        rows = max(_CELLS_AT_ONCE // max(len(due), 1), 1)
        for first in range(0, len(amounts), rows):
            waits = self.times[due] - self.times[first : first + rows, None]
            discounts = np.exp(-self.rates[first : first + rows, None] * np.maximum(waits, 0.0))
            worth[first : first + rows] = (discounts * (waits > 0)) @ amounts[due]
        return worth

    def when(self, index: int) -> str:
        """Words for date `index`."""
        return f"at entry {index} of the path" if self.days is None else f"on {to_date(self.days[index])}"

    def _safe_asset(self, logs: Floats) -> SafeAsset:
        log_growth = self.log_returns - (logs[1:] - logs[:-1])
        return SafeAsset(np.exp(logs - logs[0]), log_growth, np.exp(log_growth))
