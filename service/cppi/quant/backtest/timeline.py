"""The periods over which a backtest trades: their lengths, their interest and the two safe assets."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Integers
from cppi.quant.rates.history import RateHistory
from cppi.quant.series.calendar import DAYS_PER_YEAR, to_dates
from cppi.quant.series.periods import Periods


@dataclass(frozen=True)
class Timeline:
    """The periods from `first` on. An array by date has one entry more than one by period, and starts at the open."""

    periods: Periods
    first: int
    rate: float | RateHistory

    def __len__(self) -> int:
        return len(self.periods) - self.first

    @property
    def log_returns(self) -> Floats:
        return self.periods.log_returns[self.first :]

    @cached_property
    def days(self) -> Integers | None:
        days = self.periods.days
        return None if days is None else days[self.first :]

    @cached_property
    def dates(self) -> list[date] | None:
        return None if self.days is None else to_dates(self.days)

    @cached_property
    def years(self) -> Floats:
        """The length of each period; all 0 where neither dates nor a frequency tell it."""
        if self.days is None:
            return np.full(len(self), self.periods.years or 0.0)
        return np.diff(self.days) / DAYS_PER_YEAR

    @cached_property
    def years_left(self) -> Floats:
        """On each date."""
        return np.append(np.cumsum(self.years[::-1])[::-1], 0.0)

    @cached_property
    def rates(self) -> Floats:
        """The annual rate known on each date."""
        if not isinstance(self.rate, RateHistory):
            if self.rate:
                self.periods.years_for("A non-zero `rate`")
            return np.full(len(self) + 1, float(self.rate))
        if self.days is None:
            detail = "A rate history is matched by date, but the series has no `dates`. Add them, or send one rate."
            raise InvalidInput("dates_needed", detail, loc=["rate"])
        return self.rate.known_on(self.days)

    def planned_interest(self) -> Floats:
        """Each period's simple interest as a live call takes it: for a period of the standard length."""
        return np.expm1(self.rates[:-1] * (self.periods.years or 0.0))

    def log_cash(self) -> Floats:
        """The log value on each date of 1 put on deposit at the open."""
        return np.append(0.0, np.cumsum(self.rates[:-1] * self.years))

    def log_bond(self) -> Floats:
        """The log price on each date of 1 due at the end."""
        return -self.rates * self.years_left

    def when(self, index: int) -> str:
        """Words for date `index`."""
        return f"at entry {index} of the path" if self.dates is None else f"on {self.dates[index]}"
