"""What the workbook formats share: sheets, and numbers that are shown as dates or percentages."""

import datetime as dt
import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Literal, Self

import numpy as np

from cppi.errors import CppiError, InvalidInput
from cppi.files.formats.table import MAX_COLUMNS, StoredNumber, Table

Display = Literal["number", "date", "time", "percent"]

_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|standard', re.IGNORECASE)
# Formats that a workbook gives by number only. Those from 27 are the Chinese, Japanese and Korean dates.
_BUILT_IN_DATES = {*range(14, 18), 22, *range(27, 32), *range(34, 37), *range(50, 59)}
_BUILT_IN: dict[int, Display] = {
    **dict.fromkeys(_BUILT_IN_DATES, "date"),
    **dict.fromkeys(range(18, 22), "time"),
    **dict.fromkeys((9, 10), "percent"),
}
_NOT_AVAILABLE = 0x2A
_ORIGIN_1900, _ORIGIN_1904 = dt.date(1899, 12, 30).toordinal(), dt.date(1904, 1, 1).toordinal()


@dataclass(frozen=True)
class Sheet:
    name: str
    load: Callable[[], Table]
    hidden: bool = False

    @classmethod
    def of(cls, name: str, table: Table, hidden: bool = False) -> Self:
        return cls(name, lambda: table, hidden)


def display_of(format_id: int, code: str | None) -> Display:
    if not code:
        return _BUILT_IN.get(format_id, "number")
    symbols = _LITERALS.sub("", code[:255]).lower()
    if re.search("[dy]|mmm", symbols):
        return "date"
    return "time" if "h:m" in symbols else "percent" if "%" in symbols else "number"


@lru_cache(maxsize=2048)
def _clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def number_cell(value: float, display: Display, from_1904: bool) -> str:
    """A stored number as the text that the rest of the reader understands."""
    if not math.isfinite(value):
        return "#NUM!"
    if display == "date" and 1 <= value < 200_000:
        # Excel counts a 29 February 1900 that never was.
        origin, days = _ORIGIN_1904 if from_1904 else _ORIGIN_1900 + (value <= 60), int(value + 1e-8)
        date, seconds = dt.date.fromordinal(origin + days).isoformat(), round((value - days) * 86_400)
        return f"{date}T{_clock(min(seconds, 86_399))}" if seconds > 0 else date
    if display in ("date", "time") and 0 <= value < 1:
        return _clock(round(value * 86_400))
    if display == "percent" and (not value or 1e-30 < abs(value) < 1e30):
        return StoredNumber(f"{Decimal(repr(value)).scaleb(2):f}%")
    return StoredNumber(repr(value).removesuffix(".0"))


def whole_dates(serials: list[str], from_1904: bool) -> list[str] | None:
    """`number_cell` for many dates at once. None unless they are all whole days from March 1900."""
    days = np.array(list(map(float, serials)))
    if days.min() <= 60 or days.max() >= 200_000 or (days % 1).any():
        return None
    origin = np.datetime64(dt.date.fromordinal(_ORIGIN_1904 if from_1904 else _ORIGIN_1900))
    return np.datetime_as_string(origin + days.astype(np.int64)).tolist()


def error_cell(code: int) -> str:
    """Only #N/A stands for a missing value."""
    return "#N/A" if code == _NOT_AVAILABLE else "#ERROR!"


def place_cell(row: list[str], column: int, value: str) -> None:
    if not value:
        return
    if not len(row) <= column < MAX_COLUMNS:
        raise ValueError("a cell out of place")
    if column > len(row):
        row += [""] * (column - len(row))
    row.append(value)


def damaged(what: str) -> InvalidInput:
    return InvalidInput("corrupt_workbook", f"The {what} is damaged or cut off. Download it again, or save it as CSV.")


@contextmanager
def refusing_damage(what: str = "workbook") -> Iterator[None]:
    """Archive and workbook parsers answer damaged input with almost any exception."""
    try:
        yield
    except CppiError:
        raise
    except Exception as error:
        raise damaged(what) from error


def encrypted() -> InvalidInput:
    return InvalidInput("encrypted_workbook", "The workbook is protected by a password. Save a copy without one.")
