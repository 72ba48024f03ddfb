"""A term sheet's events, laid on the rebalancing dates."""

from typing import NamedTuple

import numpy as np

from cppi.quant.base import Floats, Integers

# In years. A time that is a date but for rounding falls on that date.
SLACK = 1e-6


class Schedule(NamedTuple):
    """Each array has a row for each date, today's and the last included, or none if the term sheet has no event.

    Amounts are money on their own date. Matrices have one column, or one for each path.
    """

    coupons: Floats = np.empty(0)
    withdrawals: Floats = np.empty(0)
    contributions: Floats = np.empty(0)
    guaranteed: Floats = np.empty(0)
    """The part of the contributions that is added to the guarantee."""
    lock_ins: Floats = np.empty(0)
    """The share of value that is locked in; 0 on other dates."""
    discounts: Floats = np.empty((0, 1))
    """What 1 more of guarantee adds to the floor: 1 for a floor that grows with cash, else the discount to the end."""
    coupons_to_come: Floats = np.empty((0, 1))
    """The worth of the coupons of later dates."""
    per_year: float = 0.0
    """The rebalancing periods in a year, by which a `volatility_cap` annualises."""
    rides: bool = False
    """Whether today lies between two dates, so that the exposure held goes through the first period untraded."""

    @property
    def coupon_reserve(self) -> float:
        """The part of today's floor that is kept for coupons, today's own included."""
        return float(self.coupons[0] + self.coupons_to_come[0, 0]) if len(self.coupons) else 0.0

    def up_to(self, steps: int) -> "Schedule":
        """For the first so many periods alone."""
        return Schedule._make(field[: steps + 1] if isinstance(field, np.ndarray) else field for field in self)


def dates_at(times: Floats, event_times: Floats, rides: bool) -> Integers:
    """For each event, the first rebalancing date at or after its time."""
    return np.clip(np.searchsorted(times, event_times - SLACK), int(rides), len(times) - 1)


def worth_of_later(amounts: Floats, log_discounts: Floats) -> Floats:
    """On each date, the worth of the amounts of later dates, given ln P(0, t) of known rates."""
    with np.errstate(divide="ignore", over="ignore"):
        later = np.logaddexp.accumulate((np.log(amounts) + log_discounts)[:0:-1])[::-1]
        return np.append(np.exp(later - log_discounts[:-1]), 0.0)
