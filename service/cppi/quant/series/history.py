"""A cleaned series: log returns from one observation to the next, oldest first."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cppi.quant.base import Flags, Floats, Integers, Notice
from cppi.quant.series.calendar import Frequency, to_date, usual_step

Kind = Literal["prices", "returns"]

# Long enough for any exchange's holiday closure.
GAP_DAYS = 21


@dataclass(frozen=True)
class History:
    log_returns: Floats
    days: Integers | None
    """One more than the returns: return i runs from day i to day i + 1."""
    frequency: Frequency | None
    notices: tuple[Notice, ...] = ()

    def gaps(self) -> Flags:
        """Which returns span a hole in the data."""
        if self.days is None or len(self.days) < 3:
            return np.zeros(len(self.log_returns), dtype=np.bool_)
        return self.days[1:] - self.days[:-1] > usual_step(self.days) + GAP_DAYS

    def place_of(self, index: int) -> str:
        """Words that let the user find return `index` in the data."""
        return f"at return {index} (counting from 0)" if self.days is None else f"on {to_date(self.days[index + 1])}"
