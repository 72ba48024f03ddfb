"""Reading a column of dates in one order of day, month and year, which the whole column must settle."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cppi.errors import InvalidInput
from cppi.files.cell_patterns import ShapedCells
from cppi.files.date_forms import (
    BUDDHIST_ERA,
    FIRST_YEAR,
    LAST_YEAR,
    ORDERS,
    ROC_ERA,
    DayCount,
    Fields,
    Reading,
    Week,
    date_form,
)
from cppi.files.headers import meaning_of, stated_date_order
from cppi.files.quarters import too_coarse
from cppi.quant.base import Flags, Integers, Notice

Days = NDArray[np.datetime64]
Describe = Callable[[int], str]
_Group = tuple[Integers, Reading | None]

_SERIAL_OF_1970 = 25_569
_DAYS_PER_PERIOD = (7.0, 30.44, 91.31, 365.25)
_FEWEST_TO_JUDGE_SPACING = 5
_EARLIEST_ROC_YEAR = 50
_FRIDAY = 5


@dataclass(frozen=True)
class _ParsedDates:
    order: str
    days: Days
    valid: Flags
    whole_months: Flags
    short_years: bool
    doubtful_era: bool
    counts_per_day: Integers
    """0 for a date that is written out, 1 for a serial day, more for a Unix time."""
    weeks: bool


def weekdays(days: Days) -> Integers:
    """Monday is 0."""
    return (days.astype(np.int64) + 3) % 7


def _compose(year: Integers, month: Integers, day: Integers) -> tuple[Days, Flags]:
    """The dates, and which of them exist. A day of -1 is the month's last."""
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12)
    month_starts = np.arange(f"{FIRST_YEAR}-01", f"{LAST_YEAR + 1}-02", dtype="datetime64[M]").astype("datetime64[D]")
    months = np.where(valid, (year - FIRST_YEAR) * 12 + month - 1, 0)
    first, following = month_starts[months], month_starts[months + 1]
    days = np.where(day < 0, following - 1, first + (day - 1))
    return days, valid & (day != 0) & (days < following)


def _in_week(year: Integers, week: Integers, weekday: Integers | int) -> tuple[Days, Flags]:
    """ISO 8601: the first week holds 4 January, and a week belongs to the year of its Thursday. Monday is day 1."""
    fourth, valid = _compose(year, np.ones_like(year), np.full_like(year, 4))
    mondays = fourth - weekdays(fourth) + 7 * (week - 1)
    valid &= (mondays + 3).astype("datetime64[Y]") == fourth.astype("datetime64[Y]")
    return mondays + (weekday - 1), valid & (weekday >= 1) & (weekday <= 7)


def _with_century(years: Integers) -> Integers:
    """Two-digit years as one unbroken stretch, the latest that does not end in the future."""
    present = np.unique(years)
    last = int(present[np.argmax(np.diff(present, append=present[0] + 100))])
    horizon = dt.date.today().year + 1
    return horizon - (horizon - last) % 100 - (last - years) % 100


def _counted_days(counts: Integers, per_day: int) -> Days:
    if per_day == 1:
        return (counts - _SERIAL_OF_1970).astype("datetime64[D]")
    days = (counts // per_day).astype("datetime64[D]")
    # East of Greenwich a day starts on the UTC evening before, which shows as weeks from Sunday to Thursday.
    late = counts % per_day >= per_day // 2
    evenings = weekdays(days[late])
    return days + late.astype(np.int64) if (evenings == 6).any() and not np.isin(evenings, (4, 5)).any() else days


def _are_roc_years(year: Integers, month: Integers, day: Integers) -> bool | None:
    """Whether two-digit years count from 1912, as in Taiwan. None unless the calendar rules out one reading."""
    if year.min() < _EARLIEST_ROC_YEAR:
        return False
    readings = (_compose(year + era, month, day) for era in (ROC_ERA, 1900))
    roc, western = ((valid & (weekdays(days) != 6)).all() for days, valid in readings)
    return None if roc == western or (day < 0).any() else bool(roc)


def _read(cells: ShapedCells, groups: list[_Group], order: str, chinese_header: bool) -> _ParsedDates:
    year, month, day, counts, per_day = np.zeros((5, len(cells)), np.int64)
    short, lone_digit = np.zeros((2, len(cells)), np.bool_)
    roc: bool | None = False
    padded_months, weeks = False, any(isinstance(fields, Week) for _, fields in groups)
    for positions, fields in groups:
        if isinstance(fields, DayCount):
            counts[positions], per_day[positions] = cells.integers(positions, fields.digits), fields.per_day
        elif isinstance(fields, Fields):
            year[positions] = cells.integers(positions, fields.year) + fields.era
            short[positions] = len(fields.year) == 2 and not fields.era
            roc = roc or fields.era == ROC_ERA
            day[positions] = cells.integers(positions, fields.day) if fields.day else -1
            if isinstance(fields.month, int):
                month[positions] = fields.month
            else:
                month[positions] = cells.integers(positions, fields.month)
                lone_digit[positions] = len(fields.month) == 1 and not fields.day
                padded_months |= len(fields.month) == 2 and bool((month[positions] < 10).any())
    if padded_months and not (month == 10).any():
        month[lone_digit & (month == 1)] = 10  # among 2020.09 and 2020.11, the number 2020.1 is October
    if short.any():
        if chinese_header and order == "ymd" and not roc:
            roc = _are_roc_years(year[short], month[short], day[short])
        year[short] = year[short] + ROC_ERA if roc else _with_century(year[short])
    if year.min() > 1900 + BUDDHIST_ERA:
        year -= BUDDHIST_ERA
    days, valid = _compose(year, month, day)
    for unit in np.unique(per_day[per_day > 0]):
        counted = per_day == unit
        days[counted] = _counted_days(counts[counted], int(unit))
        valid[counted] = days[counted] < np.datetime64(dt.date.today()) + 366
    for positions, fields in groups:
        if isinstance(fields, Week):
            weekday = cells.integers(positions, fields.day) if fields.day else _FRIDAY
            year[positions], month[positions] = (cells.integers(positions, part) for part in (fields.year, fields.week))
            days[positions], valid[positions] = _in_week(year[positions], month[positions], weekday)
    # T1 and S1 are a month and a week in some languages, and a quarter and a half-year in others.
    if valid.all() and (day <= 0).all() and 0 < month.max() <= 4 and len(np.unique(year)) > 2 <= month.max():
        raise too_coarse()
    return _ParsedDates(order, days, valid, day < 0, bool(short.any()) and not roc, roc is None, per_day, weeks)


def _regularity(days: Days) -> float:
    """The share of a daily, weekly, monthly, quarterly or yearly calendar that the dates fill."""
    unique = np.unique(days)
    if len(unique) < _FEWEST_TO_JUDGE_SPACING:
        return 0.0
    steps = np.diff(unique).astype(np.int64)
    usual, span = float(np.median(steps)), int(steps.sum())
    if usual > 4:
        period = min(_DAYS_PER_PERIOD, key=lambda length: abs(np.log(length / usual)))
        share = len(unique) / (span / period + 1)
        return min(share, 1 / share, float((abs(steps / period - 1) < 0.5).mean()))
    on_weekends = (weekdays(unique) >= 5).any()
    return len(unique) / (span + 1 if on_weekends else int(np.busday_count(unique[0], unique[-1])) + 1)


def _settle_by_spacing(readings: list[_ParsedDates]) -> _ParsedDates | None:
    scores = [_regularity(reading.days) for reading in readings]
    rival, best = sorted(scores)[-2:]
    settled = (best >= 0.9 and rival <= 0.8) or (best >= 0.5 and rival <= best / 2)
    return readings[scores.index(best)] if settled else None


def _in_sequence(days: Days) -> bool:
    steps = np.diff(days).astype(np.int64)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _check_half_converted(reading: _ParsedDates, fixed: Flags, describe: Describe) -> None:
    """A spreadsheet in the wrong locale converts the dates that it can, swapping day and month, and leaves the rest."""
    days, counted = reading.days, reading.counts_per_day > 0
    fixed = counted if counted.any() else fixed
    if fixed.all() or not fixed.any() or _in_sequence(days):
        return
    months = days[fixed].astype("datetime64[M]")
    if counted.any() or ((days[fixed] - months).astype(np.int64) < 12).all():
        raise InvalidInput(
            "mixed_dates",
            f"The dates are written in two ways and are out of sequence: compare {describe(int(fixed.argmax()))} with "
            f"{describe(int(fixed.argmin()))}. A spreadsheet may have swapped day and month in some rows. "
            "Send the file as the vendor exported it.",
        )


def _check_months(reading: _ParsedDates, describe: Describe) -> None:
    monthly = reading.whole_months
    if monthly.any() and not monthly.all():
        raise InvalidInput(
            "mixed_dates",
            f"{describe(int(monthly.argmax()))} names a month, but {describe(int(monthly.argmin()))} names a day. "
            "Write all dates in one way.",
        )
    if monthly.all() and reading.short_years:
        steps = np.diff(np.unique(reading.days)).astype(np.int64)
        if not len(steps) or np.median(steps) > 100 or not _in_sequence(reading.days):
            raise InvalidInput(
                "ambiguous_dates",
                f"The number in {describe(0)} could be a day or a year. Write the dates with four-digit years.",
            )


def _choose(readings: list[_ParsedDates], stated: str | None, month_names: bool, describe: Describe) -> _ParsedDates:
    possible: list[_ParsedDates] = []
    for reading in readings:
        if reading.valid.all() and not any(np.array_equal(reading.days, other.days) for other in possible):
            possible.append(reading)
    if not possible:
        nearest = max(readings, key=lambda reading: int(reading.valid.sum()))
        if nearest.weeks:
            fault = describe(int(nearest.valid.argmin()))
            raise InvalidInput("bad_date", f"{fault} is no week of that year, as ISO 8601 counts them. Correct it.")
        rule = f"with `date_order` {stated}" if stated else "in the order of day, month and year that the others have"
        raise InvalidInput(
            "bad_date", f"{describe(int(nearest.valid.argmin()))} is not a date {rule}. Correct it, or `date_order`."
        )
    if chosen := possible[0] if len(possible) == 1 else _settle_by_spacing(possible):
        return chosen
    if month_names or stated:
        return possible[0]  # 02-Jan-20 is a standard form, with the day first; and ymd is chosen over ym
    position = int((possible[0].days != possible[1].days).argmax())
    choices = " or ".join(f"{each.days[position]} ({each.order})" for each in possible)
    raise InvalidInput(
        "ambiguous_dates",
        f"{describe(position)} could be {choices}, and the other dates do not settle which. "
        "Set `date_order` to dmy (day first), mdy (month first) or ymd (year first).",
    )


def _notices(reading: _ParsedDates, header: str) -> list[Notice]:
    span = f"{reading.days.min()} to {reading.days.max()}"
    if reading.short_years:
        return [Notice(code="two_digit_years", message=f"The years have two digits. The dates were read as {span}.")]
    if (reading.counts_per_day > 1).any():
        message = f"The dates are Unix times, which do not give the market's time zone. They were read as {span}."
        return [Notice(code="unix_times", message=message)]
    if reading.counts_per_day.any() and not meaning_of(header).names_dates:
        return [Notice(code="serial_dates", message=f"The first column was read as a spreadsheet's dates, {span}.")]
    return []


def read_dates(cells: ShapedCells, header: str, order: str | None, describe: Describe) -> tuple[Days, list[Notice]]:
    """The dates of cells that all have a date's shape. `describe` quotes a cell with its place in the file."""
    order = order or stated_date_order(header)
    forms = [(positions, form.readings) for shape, positions in cells.groups() if (form := date_form(shape))]
    readings, tried = [], []
    for each in ORDERS:
        fields = [options.get(each) for _, options in forms]
        if (order is None or order.startswith(each)) and fields not in tried:
            tried.append(fields)
            groups = [(positions, options.get(each)) for positions, options in forms]
            readings.append(_read(cells, groups, each, "日期" in header))
    month_names = all(isinstance(fields, Fields) and isinstance(fields.month, int) for fields in tried[0])
    reading = _choose(readings, order, month_names, describe)
    fixed = np.zeros(len(cells), np.bool_)
    for positions, options in forms:
        fixed[positions] = options.get("dmy") == options.get("mdy") is not None
    _check_half_converted(reading, fixed, describe)
    if reading.doubtful_era:
        detail = f"The year in {describe(0)} could count from 1900 or from 1911 (ROC). Write years with four digits."
        raise InvalidInput("ambiguous_dates", detail)
    _check_months(reading, describe)
    return reading.days, _notices(reading, header)
