"""Several series held at constant weights, as one."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Integers, Notice, Repair
from cppi.quant.series.calendar import infer_frequency, to_date
from cppi.quant.series.checks import CHECKED, check_history
from cppi.quant.series.history import History
from cppi.quant.series.observations import Windowed
from cppi.quant.series.repairs import check_applies, joined, kept, return_factors

# Three weights of 0.333333 pass.
_WEIGHT_ROUNDING = 2e-6


def combine(
    members: Sequence[History], weights: Sequence[float], window: Windowed, repair: Repair | None = None
) -> History:
    """The basket's history, with its weights restored at every common observation."""
    if abs(sum(weights) - 1) > _WEIGHT_ROUNDING:
        raise InvalidInput("invalid_weights", f"The basket's weights sum to {sum(weights):.8g}. Make them sum to 1.")
    notices = []
    if repair:
        own_days = [member.days for member in members if member.days is not None]
        all_days = reduce(np.union1d, own_days) if len(own_days) == len(members) else None
        notices = check_applies(repair, all_days, len(members))
        members = [_repaired(member, index, repair) for index, member in enumerate(members)]
    notices += _about_members(members, repair)
    dated = [member.days for member in members if member.days is not None]
    if len(dated) == len(members):
        common = _common_days(dated)
        days = common[window.window(common)]
        notices += _lost_dates([own[window.window(own)] for own in dated], days) + _mixed_frequencies(members)
        log_returns = (_between(member.log_returns, own, days) for member, own in zip(members, dated, strict=True))
        frequency = infer_frequency(days)
    else:
        _check_undated(members, some_dated=bool(dated))
        window.window(None)
        days, log_returns = None, (member.log_returns for member in members)
        frequency = next((member.frequency for member in members if member.frequency), None)
    # One member at a time: a hundred long series side by side would fill a worker's memory.
    parts = (weight * np.expm1(np.minimum(own, 50.0)) for weight, own in zip(weights, log_returns, strict=True))
    returns = reduce(np.add, parts)
    if len(returns) and returns.min() <= -1:
        place = History(returns, days, frequency).place_of(int(returns.argmin()))
        raise InvalidInput("invalid_return", f"The basket loses everything {place}. Reduce its short positions.")
    history = History(np.log1p(returns), days, frequency)
    # A member's jump, times its weight, can come near any ratio by chance.
    return replace(history, notices=(*notices, *check_history(history, repairs=None)))


def _repaired(member: History, index: int, repair: Repair) -> History:
    """An excluded date is as one that the members do not share: the next return spans it."""
    assert member.days is not None
    own = [each for each in repair.adjustments if each.member in (None, index)]
    log_returns = member.log_returns + np.log(return_factors(own, member.days))
    days = member.days[kept(repair, member.days)]
    if not len(days):
        raise InvalidInput("too_little_history", f"`exclude` leaves nothing of basket member {index}. Exclude less.")
    notices = tuple(notice for notice in member.notices if notice.code not in CHECKED)
    history = History(_between(log_returns, member.days, days), days, member.frequency)
    return replace(history, notices=(*notices, *check_history(history, repairs=None)))


def _about_members(members: Sequence[History], made: Repair | None) -> list[Notice]:
    """The members' warnings. Each repair among them is the same one, for the whole basket and all its members."""
    found, repair = [], made
    for index, member in enumerate(members):
        for notice in member.notices:
            if notice.code == "suspect_jump":
                notice = next(each for each in check_history(member) if each.code == notice.code)
            if notice.repair:
                own = tuple(each.model_copy(update={"member": index}) for each in notice.repair.adjustments)
                repair = joined(repair, Repair(exclude=notice.repair.exclude, adjustments=own))
            found.append((index, notice))
    return [
        Notice(code=notice.code, message=f"Basket member {index}: {notice.message}", repair=notice.repair and repair)
        for index, notice in found
        if notice.code != "data_gap"
    ]


def _common_days(dated: list[Integers]) -> Integers:
    days = reduce(np.intersect1d, dated)
    if not len(days):
        spans = "; ".join(f"{to_date(own[0]):%A %Y-%m-%d} to {to_date(own[-1]):%A %Y-%m-%d}" for own in dated[:5])
        raise InvalidInput(
            "no_common_dates",
            f"The basket's series share no date (they run {spans}). Send daily closes, or date them all alike.",
        )
    return days


def _between(log_returns: Floats, own: Integers, common: Integers) -> Floats:
    marks = np.searchsorted(own, common)
    return np.add.reduceat(log_returns[: marks[-1]], marks[:-1]) if len(marks) > 1 else log_returns[:0]


def _lost_dates(dated: list[Integers], common: Integers) -> list[Notice]:
    """Different holidays cost a few dates. Losing many, or the latest, changes what the answer is about."""
    notices = []
    overlap = min(int(((own >= common[0]) & (own <= common[-1])).sum()) for own in dated)
    if len(common) < 0.8 * overlap:
        message = f"The basket's series share only {len(common)} of {overlap} dates; the others are not used."
        notices.append(Notice(code="few_common_dates", message=message))
    latest = max(int(own[-1]) for own in dated)
    if latest > common[-1]:
        message = f"The basket ends on {to_date(common[-1])}, though one of its series runs to {to_date(latest)}."
        notices.append(Notice(code="basket_ends_early", message=message))
    return notices


def _mixed_frequencies(members: Sequence[History]) -> list[Notice]:
    frequencies = sorted({member.frequency for member in members if member.frequency})
    if len(frequencies) < 2:
        return []
    message = (
        f"The basket joins {' and '.join(frequencies)} series, on the dates of the coarsest. Check that each value is "
        "dated by its close: some vendors date a week or a month by its first day."
    )
    return [Notice(code="mixed_frequencies", message=message)]


def _check_undated(members: Sequence[History], some_dated: bool) -> None:
    for index, member in enumerate(members):
        if len(members) > 1 and member.days is None and any(n.code == "missing_prices" for n in member.notices):
            raise InvalidInput(
                "dates_needed",
                f"Basket member {index} has null prices and no dates, so its later prices cannot be aligned with the "
                "others. Give every series `dates`.",
            )
    lengths = sorted({len(member.log_returns) for member in members})
    frequencies = {member.frequency for member in members} - {None}
    if some_dated or len(lengths) > 1 or len(frequencies) > 1:
        raise InvalidInput(
            "dates_needed",
            f"The basket's series cannot be aligned (they have {', '.join(map(str, lengths))} returns). "
            "Give them all `dates`, or none of them, with equal lengths and frequencies.",
        )
