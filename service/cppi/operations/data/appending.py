"""Joining new observations to a stored series, or saying why they do not fit."""

from dataclasses import replace

import numpy as np

from cppi.errors import Conflict, InvalidInput
from cppi.quant.base import Floats, Integers, Notice
from cppi.quant.series.calendar import Frequency, period_numbers, to_date, usual_step
from cppi.quant.series.history import GAP_DAYS
from cppi.quant.series.observations import SAME_VALUE
from cppi.schemas.series import AppendRequest
from cppi.store.observations import Observations

# A few percentages would hide in the moments of a long history. They are 100 times its usual return.
_SUSPECT_RATIO = 15
_FEWEST_TO_JUDGE = 20
_OPEN_OBSERVATIONS = 60
_DAYS_IN_WEEK = 7


def extended(stored: Observations, request: AppendRequest) -> tuple[Observations, list[Notice]]:
    """The series with the request's new observations, and warnings."""
    if stored.days is None:
        raise InvalidInput(
            "dates_needed",
            "The series was stored without dates, so a repeat cannot be told from new data. PUT all of it again.",
        )
    _check_conventions(stored, request)
    days, values, notices = request.cleaned()
    new = ~np.isin(days, stored.days)
    _check_repeats(days[~new], stored.values[np.searchsorted(stored.days, days[~new])], values[~new])
    days, values = days[new], values[new]
    if not len(days):
        return stored, notices
    notices += _late(stored.days, stored.description()["frequency"], days) + _missed_week(stored.days, days)
    if stored.kind == "returns" and request.unit is None:
        notices += _check_size(stored.values, values)
    places = np.searchsorted(stored.days, days)
    longer = replace(stored, days=np.insert(stored.days, places, days), values=np.insert(stored.values, places, values))
    return longer, notices


def _check_conventions(stored: Observations, request: AppendRequest) -> None:
    if request.kind != stored.kind:
        raise InvalidInput(
            "kind_mismatch", f"The series holds {stored.kind}, not {request.kind}. Append `{stored.kind}`."
        )
    held = stored.unit or "fraction", stored.compounding or "simple"
    sent = request.unit or "fraction", request.compounding or "simple"
    if sent != held:
        raise InvalidInput(
            "unit_mismatch",
            f'The series holds returns with `unit` "{held[0]}" and `compounding` "{held[1]}", but these have '
            f'"{sent[0]}" and "{sent[1]}". Send them as the series holds them, and state both fields.',
        )
    frequency = stored.description()["frequency"]
    if frequency and request.frequency not in (None, frequency):
        raise InvalidInput(
            "frequency_mismatch", f"The series is {frequency}, not {request.frequency}. Append {frequency} data."
        )


def _check_repeats(days: Integers, known: Floats, values: Floats) -> None:
    with np.errstate(over="ignore"):
        clashes = np.flatnonzero(np.abs(values - known) > SAME_VALUE * np.abs(known))
    if len(clashes):
        at = clashes[0]
        others = f", and {len(clashes) - 1} more dates differ" if len(clashes) > 1 else ""
        raise Conflict(
            "conflicting_value",
            f"{to_date(days[at])} is stored as {known[at]:.10g}, not {values[at]:.10g}{others}. "
            "If the vendor re-adjusted or corrected the history, PUT all of it again.",
        )


def _late(stored_days: Integers, frequency: Frequency | None, days: Integers) -> list[Notice]:
    """Appends may overtake each other, so a recent hole can be filled. Any other earlier date is likelier a slip."""
    late = days[days < stored_days[-1]]
    if not len(late):
        return []
    recent = stored_days[-_OPEN_OBSERVATIONS:]
    periods, taken = (period_numbers(each, frequency or "daily", "sunday") for each in (late, recent))
    misplaced = (late < recent[0]) | np.isin(periods, taken)
    if misplaced.any():
        raise Conflict(
            "date_inside_history",
            f"{to_date(late[misplaced][0])} is not in the series, which already runs to {to_date(stored_days[-1])}, "
            f"and fills no hole among its last {_OPEN_OBSERVATIONS} observations. Leave it out, or PUT the whole "
            "corrected history.",
        )
    message = f"{len(late)} observation(s) were inserted before the series' end, the first on {to_date(late[0])}."
    return [Notice(code="late_observations", message=message)]


def _check_size(stored: Floats, new: Floats) -> list[Notice]:
    """One large return may be true. Several in a row are percentages."""
    usual, largest = float(np.sqrt(np.mean(stored**2))), float(np.abs(new).max())
    if len(stored) < _FEWEST_TO_JUDGE or not largest > _SUSPECT_RATIO * usual > 0:
        return []
    finding = f"The new returns reach {largest / usual:.3g} times the series' usual size"
    if np.count_nonzero(np.abs(new) > _SUSPECT_RATIO * usual) == 1:
        message = f"{finding}. If they are percentages, PUT the corrected history: a gain of 1% is 0.01."
        return [Notice(code="suspect_unit", message=message)]
    raise InvalidInput(
        "suspect_unit",
        f"{finding}, so they look like percentages. "
        'Send a gain of 1% as 0.01, or set `unit` to "fraction" if they really are this large.',
    )


def _missed_week(stored_days: Integers, days: Integers) -> list[Notice]:
    """A hole too short to count as a gap, which is what one forgotten append leaves."""
    last, later = int(stored_days[-1]), days[days > stored_days[-1]]
    if len(stored_days) < 3 or not len(later):
        return []
    if not _DAYS_IN_WEEK - 1 <= later[0] - last - usual_step(stored_days) <= GAP_DAYS:
        return []
    message = (
        f"There are no data between {to_date(last)} and {to_date(later[0])}. "
        "Unless the market was closed, an append was missed: send it now."
    )
    return [Notice(code="missed_observations", message=message)]
