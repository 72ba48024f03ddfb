"""What a caller can say about a price file, where the file does not say it itself."""

import re
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from cppi.quant.base import Spec

_SPELLINGS = {
    "date_order": {
        "dmy": ("dayfirst", "day", "daymonthyear", "ddmmyyyy", "ddmmyy", "ddmm", "dm"),
        "mdy": ("monthfirst", "month", "monthdayyear", "mmddyyyy", "mmddyy", "mmdd", "md"),
        "ymd": ("yearfirst", "year", "yearmonthday", "yyyymmdd", "yymmdd", "iso"),
        "ym": ("yearmonth", "yyyymm"),
    },
    "decimal": {"point": (".", "dot", "period"), "comma": (",",)},
}


class TableOptions(Spec):
    """Which table of a file to read."""

    encoding: Annotated[str, Field(max_length=40)] | None = None
    """The encoding of a text file that has no byte-order mark, such as `cp1252` or `gbk`."""
    sheet: Annotated[str, Field(max_length=200)] | None = None
    """A workbook's sheet, by name or by number, from 1."""
    member: Annotated[str, Field(max_length=200)] | None = None
    """A file in an archive."""

    @field_validator("*", mode="before")
    @classmethod
    def _as_typed_by_people(cls, value: Any, info: ValidationInfo) -> Any:
        if info.field_name in ("column", "date_column", "sheet", "member") and type(value) is int:
            return str(value)
        if not isinstance(value, str):
            return value
        text = value.strip()
        if info.field_name in ("column", "date_column", "sheet", "member", "encoding") or not text:
            return text or None
        word = re.sub(r"[-_/. ]", "", text.lower()) or text
        spellings = _SPELLINGS.get(info.field_name or "", {})
        return next((name for name, others in spellings.items() if word in others), word)


class FileOptions(TableOptions):
    """How to read a file. Every option may be left out: a refusal names the one that is needed."""

    column: Annotated[str, Field(max_length=200)] | None = None
    """The series to read: a header, a ticker, both (`Close AAPL`), or a column's number, from 1."""
    date_column: Annotated[str, Field(max_length=200)] | None = None
    """The dates, where several columns hold some: a header, or a column's number, from 1."""
    kind: Literal["prices", "returns"] | None = None
    """Whether the column holds prices or returns."""
    unit: Literal["fraction", "percent"] | None = None
    """Whether a return of 1% is written 0.01 or 1."""
    compounding: Literal["simple", "log"] | None = None
    """Whether returns are simple or logarithmic."""
    date_order: Literal["dmy", "mdy", "ymd", "ym"] | None = None
    """How to read 01/02/03; `ym` reads 201003 as a month. `day-first`, `dd/mm/yyyy` and the like are understood."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, for a file in which 1,234 or 1.234 could be read both ways."""
