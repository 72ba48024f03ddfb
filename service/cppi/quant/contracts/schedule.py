"""A contract's rebalancing dates."""

import math
from typing import Literal

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.base import Floats

MOST_STEPS = 100_000


def schedule(years: float, per_year: float | Literal["continuous"], parts: int) -> Floats:
    """The lengths of the rebalancing periods. The last is shorter if the years are not a whole number of them."""
    if per_year == "continuous":
        return np.full(parts, years / parts)
    periods = years * per_year
    if periods > MOST_STEPS:
        raise InvalidInput(
            "too_much_work",
            f"The contract has {periods:.4g} rebalancing dates, and the limit is {MOST_STEPS}, also for /jobs. "
            "Lower `rebalances_per_year`.",
        )
    whole = round(periods)
    is_whole = whole > 0 and abs(periods - whole) < 1e-6 * whole
    if parts > 1 and not (is_whole and whole % parts == 0):
        raise InvalidInput(
            "dates_misaligned",
            f"The guarantee's {parts} periods do not end on rebalancing dates: there are {periods:.6g} of those. "
            "Make `years` × `rebalances_per_year` a multiple of `periods`.",
            loc=("guarantee", "periods"),
        )
    if is_whole:
        return np.full(whole, years / whole)
    return np.append(np.full(math.floor(periods), 1 / per_year), years - math.floor(periods) / per_year)
