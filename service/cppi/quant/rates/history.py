"""An interest rate as it was known on each day."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Integers, Notice, Spec
from cppi.quant.series.calendar import DAYS_PER_YEAR, to_date, to_days
from cppi.quant.series.observations import Dates
from cppi.quant.units import Rate


class RateHistory(Spec):
    """Each rate holds from its date until the next one."""

    type: Literal["history"] = "history"
    dates: Dates
    """The day on which each rate became known, in any order."""
    rates: Annotated[list[Rate | None], Field(fail_fast=True)]
    """Annual, continuously compounded. A null, as on a holiday, is skipped."""

    @model_validator(mode="after")
    def _check_rates(self) -> Self:
        if len(self.dates) != len(self.rates):
            raise ValueError(f"There are {len(self.dates)} dates and {len(self.rates)} rates. Give one date for each")
        days, rates = self._in_order()
        if not len(days):
            raise ValueError("The history has no rate. Give at least one")
        clashes = np.flatnonzero((days[1:] == days[:-1]) & (rates[1:] != rates[:-1]))
        if len(clashes):
            raise ValueError(f"{to_date(days[clashes[0]])} appears with two different rates. Keep one")
        return self

    def known_on(self, days: Integers) -> Floats:
        """The last rate dated on or before each of these ascending days."""
        dated, rates = self._in_order()
        if days[0] < dated[0]:
            raise InvalidInput(
                "rate_unknown",
                f"The backtest starts on {to_date(days[0])}, but the first rate is dated {to_date(dated[0])}. "
                "Add an earlier rate, or give the series a later `start`.",
                loc=["rate", "dates"],
            )
        return rates[np.searchsorted(dated, days, side="right") - 1]

    def notices(self, last_day: int) -> list[Notice]:
        latest = int(self._in_order()[0][-1])
        if last_day - latest <= DAYS_PER_YEAR:
            return []
        message = f"The last rate is dated {to_date(latest)}, and is carried forward to {to_date(last_day)}."
        return [Notice(code="stale_rate", message=message)]

    def _in_order(self) -> tuple[Integers, Floats]:
        days, rates = to_days(self.dates), np.array(self.rates, dtype=np.float64)
        given = np.flatnonzero(~np.isnan(rates))
        order = given[np.argsort(days[given])]
        return days[order], rates[order]
