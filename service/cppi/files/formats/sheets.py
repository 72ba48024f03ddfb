"""What the workbook formats share: sheets, and numbers that are shown as dates or percentages."""

import datetime as dt
import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from cppi.errors import CppiError, InvalidInput
from cppi.files.formats.table import StoredNumber, Table

Display = Literal["number", "date", "percent"]

_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|standard', re.IGNORECASE)
# Formats that a workbook gives by number only. Those from 27 are the Chinese, Japanese and Korean dates.
_BUILT_IN_DATES = {*range(14, 18), 22, *range(27, 32), *range(34, 37), *range(50, 59)}
_BUILT_IN_PERCENTAGES = {9, 10}


@dataclass(frozen=True)
class Sheet:
    name: str
    load: Callable[[], Table]
    hidden: bool = False


def display_of(format_id: int, code: str | None) -> Display:
    if not code:
        return "date" if format_id in _BUILT_IN_DATES else "percent" if format_id in _BUILT_IN_PERCENTAGES else "number"
    symbols = _LITERALS.sub("", code[:255]).lower()
    return "date" if re.search("[dy]|mmm", symbols) else "percent" if "%" in symbols else "number"


def number_cell(value: float, display: Display, from_1904: bool) -> str:
    """A stored number as the text that the rest of the reader understands."""
    if not math.isfinite(value):
        return "#NUM!"
    if display == "date" and 1 <= value < 200_000:
        # Excel counts a 29 February 1900 that never was.
        origin = dt.date(1904, 1, 1) if from_1904 else dt.date(1899, 12, 30 if value > 60 else 31)
        return (origin + dt.timedelta(days=int(value + 1e-8))).isoformat()
    if display == "percent" and (not value or 1e-30 < abs(value) < 1e30):
        return StoredNumber(f"{Decimal(repr(value)).scaleb(2):f}%")
    return StoredNumber(repr(value).removesuffix(".0"))


@contextmanager
def refusing_damage() -> Iterator[None]:
    """Archive and workbook parsers answer damaged input with almost any exception."""
    try:
        yield
    except CppiError:
        raise
    except Exception as error:
        raise InvalidInput(
            "corrupt_workbook", "The workbook is damaged or cut off. Download it again, or save it as CSV."
        ) from error


def encrypted() -> InvalidInput:
    return InvalidInput("encrypted_workbook", "The workbook is protected by a password. Save a copy without one.")
