"""Expiries, written as dates or as tenors. Unlike a history's dates they lie ahead, and keep no regular step."""

import calendar
import datetime as dt
import re
from collections.abc import Callable
from contextlib import suppress

from cppi.errors import InvalidInput
from cppi.files.cell_patterns import plain, shape_of
from cppi.files.date_forms import BUDDHIST_ERA, DayCount, Fields, date_form
from cppi.files.headers import fold
from cppi.quant.base import Notice
from cppi.quant.series.calendar import DAYS_PER_YEAR

ORDERS = ("dmy", "mdy", "ymd")
_FIRST_YEAR, _LAST_YEAR = 1970, 2150
_SERIAL_ORIGIN, _UNIX_ORIGIN = dt.date(1899, 12, 30), dt.date(1970, 1, 1)
_UNITS = {
    "days": "d day days t tag tage jour jours dia dias giorni 天 日",
    "weeks": "w wk wks week weeks woche wochen s semaine semaines semana semanas 周 週",
    "months": "m mo mos mth mths month months monat monate mois mes meses mese mesi 个月 個月 ヶ月 か月 개월",
    "years": "y yr yrs year years j jahr jahre a an ans ano anos anno anni 年 년",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in fold(words).split()}
_TENOR_PART = re.compile(r"(\d{1,4}(?:[.,]\d+)?)[ -]?([^\W\d]+) ?")


def dates_in(cell: str) -> dict[str, dt.date]:
    """The date that a cell names under each order that can read it. A month alone names its third Friday."""
    form, text = date_form(shape_of(cell.strip())), plain(cell.strip()).encode()
    found = {}
    for order, reading in (form.readings if form else {}).items():
        with suppress(ValueError, OverflowError):
            day = _date_of(reading, text)
            if order in ORDERS and _FIRST_YEAR <= day.year <= _LAST_YEAR:
                found[order] = day
    return found


def names_month_only(cell: str) -> bool:
    form = date_form(shape_of(cell.strip()))
    return bool(form and all(isinstance(each, Fields) and each.day is None for each in form.readings.values()))


def _date_of(reading: object, text: bytes) -> dt.date:
    def number(span: range) -> int:
        return int(text[span.start : span.stop])

    if isinstance(reading, DayCount):
        origin = _SERIAL_ORIGIN if reading.per_day == 1 else _UNIX_ORIGIN
        return origin + dt.timedelta(days=number(reading.digits) // reading.per_day)
    if not isinstance(reading, Fields):
        raise ValueError("names no day")
    year = number(reading.year) + reading.era
    year += 0 if year >= 100 else 2000 if year < 80 else 1900
    year -= BUDDHIST_ERA if year > _LAST_YEAR + 300 else 0
    month = reading.month if isinstance(reading.month, int) else number(reading.month)
    if reading.day:
        return dt.date(year, month, number(reading.day))
    return dt.date(year, month, 15 + (calendar.FRIDAY - calendar.weekday(year, month, 15)) % 7)


def tenor_in(cell: str) -> dict[str, float]:
    """Such as 3M, 1Y6M or "2 weeks", by unit. Empty if the cell is no tenor."""
    text = fold(plain(cell[:40]))
    parts = _TENOR_PART.findall(text)
    if _TENOR_PART.sub("", text) or not all(word in _UNIT_OF for _, word in parts) or dates_in(cell):
        return {}
    return {_UNIT_OF[word]: float(count.replace(",", ".")) for count, word in parts}


def after_tenor(as_of: dt.date, tenor: dict[str, float]) -> dt.date:
    """Whole months and years follow the calendar. Others are shares of 365 days."""
    months = min(12 * tenor.get("years", 0) + tenor.get("months", 0), 2400)
    days = min(7 * tenor.get("weeks", 0) + tenor.get("days", 0), 100_000)
    if months % 1:
        months, days = 0, days + months * DAYS_PER_YEAR / 12
    year, month = divmod(12 * as_of.year + as_of.month - 1 + int(months), 12)
    try:
        start = dt.date(year, month + 1, min(as_of.day, calendar.monthrange(year, month + 1)[1]))
        return start + dt.timedelta(days=round(days))
    except (ValueError, OverflowError):
        raise InvalidInput("invalid_expiry", f"A tenor from `as_of`, {as_of}, gives no date. Correct it.") from None


def read_days(
    cells: list[str], order: str | None, describe: Callable[[int], str], earliest: dt.date | None = None
) -> list[dt.date]:
    """A column of dates, in the one order that reads them all. Weekends, and dates before `earliest`, break a tie."""
    readings = {cell: dates_in(cell) for cell in dict.fromkeys(cells)}
    orders = [order] if order else ORDERS
    if all(re.search(r"[^\W\d_]{3}", cell) for cell in readings) and not order:
        orders = ["dmy"]  # 18-Mar-22 is a standard form
    possible = list(
        dict.fromkeys(
            tuple(found[each] for found in readings.values())
            for each in orders
            if all(each in found for found in readings.values())
        )
    )
    if not possible:
        nearest = max(orders, key=lambda each: sum(each in found for found in readings.values()))
        faulty = cells.index(next(cell for cell, found in readings.items() if nearest not in found))
        raise InvalidInput(
            "bad_date", f"{describe(faulty)} is not a date like the others. Correct it, or `date_order`."
        )
    if earliest:
        possible = [days for days in possible if min(days) >= earliest] or possible
    possible = [days for days in possible if all(day.weekday() < calendar.SATURDAY for day in days)] or possible
    if len(possible) > 1:
        cell, one, other = next(row for row in zip(readings, *possible[:2], strict=True) if row[1] != row[2])
        raise InvalidInput(
            "ambiguous_dates",
            f"{describe(cells.index(cell))} could be {one} or {other}, and the other dates do not settle which. "
            "Set `date_order` to dmy (day first), mdy (month first) or ymd (year first).",
        )
    by_cell = dict(zip(readings, possible[0], strict=True))
    return [by_cell[cell] for cell in cells]


def read_expiries(
    cells: list[str], as_of: dt.date | None, order: str | None, describe: Callable[[int], str]
) -> tuple[list[dt.date], list[Notice]]:
    """`as_of` may be unknown, unless there are tenors."""
    tenors = {cell: tenor for cell in dict.fromkeys(cells) if (tenor := tenor_in(cell))}
    if tenors and as_of is None:
        raise as_of_needed()
    by_cell = {cell: after_tenor(as_of, tenor) for cell, tenor in tenors.items() if as_of}
    dated = [cell for cell in dict.fromkeys(cells) if cell not in tenors]
    if dated:
        days = read_days(dated, order, lambda index: describe(cells.index(dated[index])), as_of)
        by_cell |= dict(zip(dated, days, strict=True))
    notices = []
    if month := next(filter(names_month_only, dated), None):
        message = f"{describe(cells.index(month))} names no day, and was read as the third Friday, {by_cell[month]}."
        notices.append(Notice(code="expiry_inferred", message=message))
    return [by_cell[cell] for cell in cells], notices


def as_of_needed() -> InvalidInput:
    return InvalidInput(
        "as_of_needed", "The file does not say on what date it was quoted. Give `as_of`, such as 2024-03-04."
    )
