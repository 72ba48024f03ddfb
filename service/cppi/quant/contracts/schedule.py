"""A contract's rebalancing dates."""

import math
from typing import Literal

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.base import Floats

MOST_STEPS = 100_000


def schedule(years: float, per_year: float | Literal["continuous"], parts: int, wait: float = 0.0) -> Floats:
    """The lengths of the rebalancing periods. The last is shorter if the years are not a whole number of them.

    A `wait` for the first rebalancing date is a period of its own.
    """
    if wait:
        _check_wait(wait, per_year, parts)
        return np.append(wait, schedule(years - wait, per_year, parts)) if wait < years - 1e-6 else np.array([years])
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


def _check_wait(wait: float, per_year: float | Literal["continuous"], parts: int) -> None:
    loc = ("state", "next_rebalance")
    if per_year == "continuous" or parts > 1:
        detail = (
            "`next_rebalance` has no meaning under continuous rebalancing, or where today starts a guarantee period."
        )
        raise InvalidInput("unsupported_terms", detail, loc=loc)
    # Calendar months and holidays make some waits a little longer than a period.
    if wait > 1 / per_year + 5 / 365:
        raise InvalidInput(
            "suspect_unit",
            f"`next_rebalance` is {wait:g}, but dates are {1 / per_year:.4g} apart. It is in years: a day is 0.0027.",
            loc=loc,
        )
