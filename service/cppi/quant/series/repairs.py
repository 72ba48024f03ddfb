"""Leaving out dates and undoing splits, on request."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from cppi.errors import InvalidInput
from cppi.quant.base import Adjustment, Flags, Floats, Integers, IsoDate, Notice, Repair, Spec, unless_given
from cppi.quant.series.calendar import to_date, to_days

_MOST_ADJUSTMENTS = 1_000
_LARGEST_LOG_FACTOR = 600


def _once_each(adjustments: list[Adjustment]) -> list[Adjustment]:
    if len({(each.date, each.member) for each in adjustments}) < len(adjustments):
        raise ValueError("A date is adjusted twice. Give it one factor; a warning's `repair` replaces the whole list")
    if np.abs(np.log([each.factor for each in adjustments])).sum() > _LARGEST_LOG_FACTOR:
        raise ValueError("The factors together are too large to apply")
    return adjustments


Excluded = Annotated[list[IsoDate], Field(max_length=20_000, fail_fast=True)]
Adjustments = Annotated[
    list[Adjustment], Field(max_length=_MOST_ADJUSTMENTS, fail_fast=True), AfterValidator(_once_each)
]


class Repairable(Spec):
    exclude: Excluded | None = unless_given()
    """Dates to leave out. The next price spans the move; a return is dropped."""
    adjustments: Adjustments | None = unless_given()
    """Each multiplies all prices before its date by its factor."""

    def repair_fields(self) -> dict[str, Any]:
        """Those that were given."""
        return {name: value for name in Repairable.model_fields if (value := getattr(self, name))}

    @property
    def repair(self) -> Repair | None:
        if not (self.exclude or self.adjustments):
            return None
        return Repair.model_construct(exclude=tuple(self.exclude or ()), adjustments=tuple(self.adjustments or ()))


def check_applies(repair: Repair, days: Integers | None, members: int = 0) -> list[Notice]:
    """Refuse a repair that cannot be made, and warn of one that changes nothing. `days` are all that the series has."""
    if days is None:
        field = "exclude" if repair.exclude else "adjustments"
        raise InvalidInput("dates_needed", f"`{field}` goes by date, but the series has no `dates`.")
    if any(each.member is not None and each.member >= members for each in repair.adjustments):
        cure = f"Count the basket's {members} members from 0." if members else "Only a basket takes it."
        raise InvalidInput("invalid_request", f"An adjustment's `member` names no member. {cure}")
    absent = np.setdiff1d(to_days(list(repair.exclude)), days)
    first, last = (to_date(days.min()), to_date(days.max())) if len(days) else (date.max, date.min)
    outside = [each.date for each in repair.adjustments if not first <= each.date <= last]
    messages = [
        f"`exclude` has {len(absent)} date(s) that the series lacks, such as {to_date(day)}." for day in absent[:1]
    ]
    messages += [f"The adjustment of {day} lies outside the series, and changes no return." for day in outside[:1]]
    return [Notice(code="unused_field", message=message) for message in messages]


def kept(repair: Repair, days: Integers) -> Flags:
    return ~np.isin(days, to_days(list(repair.exclude)))


def price_factors(adjustments: Sequence[Adjustment], days: Integers) -> Floats:
    """For each day, the product of the factors of all later dates."""
    ordered = sorted(adjustments, key=lambda each: each.date)
    later = np.cumprod([1.0, *(each.factor for each in reversed(ordered))])[::-1]
    return later.astype(np.float64)[np.searchsorted(to_days([each.date for each in ordered]), days, side="right")]


def return_factors(adjustments: Sequence[Adjustment], days: Integers) -> Floats:
    """What multiplies each gross return between these ascending days: exactly 1 unless it spans an adjustment."""
    factors = price_factors(adjustments, days)
    return factors[1:] / factors[:-1]


def joined(first: Repair | None, second: Repair) -> Repair:
    """The repair that does both."""
    factors: dict[tuple[date, int | None], float] = {}
    for each in (*(first.adjustments if first else ()), *second.adjustments):
        factors[each.date, each.member] = factors.get((each.date, each.member), 1.0) * each.factor
    adjustments = [
        Adjustment.model_construct(date=day, factor=factor, member=member)
        for (day, member), factor in factors.items()
        if abs(factor - 1) > 1e-12
    ]
    exclude = sorted({*(first.exclude if first else ()), *second.exclude})
    return Repair(exclude=tuple(exclude), adjustments=tuple(sorted(adjustments, key=lambda each: each.date)))
