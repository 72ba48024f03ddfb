"""What a caller can say about a price file, where the file does not say it itself."""

import re
from contextlib import suppress
from functools import cache
from typing import Annotated, Any, Literal
from zoneinfo import available_timezones

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
)
from pydantic_core import from_json

from cppi.quant.base import Spec
from cppi.quant.series.repairs import Adjustments, Excluded

_SPELLINGS = {
    "date_order": {
        "dmy": ("dayfirst", "day", "daymonthyear", "ddmmyyyy", "ddmmyy", "ddmm", "dm"),
        "mdy": ("monthfirst", "month", "monthdayyear", "mmddyyyy", "mmddyy", "mmdd", "md"),
        "ymd": ("yearfirst", "year", "yearmonthday", "yyyymmdd", "yymmdd", "iso"),
        "ym": ("yearmonth", "yyyymm"),
    },
    "decimal": {"point": (".", "dot", "period"), "comma": (",",)},
}


_NAMES = ("column", "date_column", "sheet", "member", "reinvest")
_Text = Annotated[str, Field(max_length=200)]


@cache
def _zones() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime"}}


def _known_zone(name: str) -> str:
    if (known := _zones().get(name.lower().replace(" ", "_"))) is None:
        raise ValueError("Give a zone of the IANA database, such as Australia/Sydney or UTC")
    return known


def _items(given: Any) -> Any:
    """A list, from JSON or from text with commas: a query or a flag can hold nothing else."""
    if not isinstance(given, str):
        return given
    return from_json(given) if given.startswith("[") else [item.strip() for item in given.split(",") if item.strip()]


def _adjustment(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    found = re.fullmatch(r"([^:=]+)[:=]([^/]+)(?:/(.+))?", given)
    with suppress(ValueError, ZeroDivisionError):
        if found:
            return {"date": found[1].strip(), "factor": float(found[2]) / float(found[3] or 1)}
    raise ValueError("Write an adjustment as DATE:FACTOR, such as 2020-08-31:0.25 or 2020-08-31:1/4")


def _adjustments(given: Any) -> Any:
    items = _items(given)
    return list(map(_adjustment, items)) if isinstance(items, list | tuple) else items


_AS_TEXT = WithJsonSchema({"type": "string"})


class RepairOptions(Spec):
    """A series' `exclude` and `adjustments`, as they are typed in a query or on the command line."""

    exclude: Annotated[
        Any, BeforeValidator(_items), AfterValidator(TypeAdapter(Excluded | None).validate_python), _AS_TEXT
    ] = None
    """Dates to leave out, with commas between."""
    adjustments: Annotated[
        Any, BeforeValidator(_adjustments), AfterValidator(TypeAdapter(Adjustments | None).validate_python), _AS_TEXT
    ] = None
    """`DATE:FACTOR`, with commas between. Each multiplies all prices before its date."""


class TableOptions(Spec):
    """Which table of a file to read. Every option may be left out: a refusal names the one that is needed."""

    encoding: Annotated[str, Field(max_length=40)] | None = None
    """The encoding of a text file that has no byte-order mark, such as `cp1252` or `gbk`."""
    sheet: _Text | None = None
    """A workbook's sheet, by name or by number, from 1."""
    member: _Text | None = None
    """A file in an archive, by name or by number, from 1."""

    @field_validator("*", mode="before")
    @classmethod
    def _as_typed_by_people(cls, value: Any, info: ValidationInfo) -> Any:
        if info.field_name in _NAMES and type(value) is int:
            return str(value)
        if not isinstance(value, str):
            return value
        text = value.strip()
        if info.field_name in (*_NAMES, "encoding", "timezone", *RepairOptions.model_fields, "fail_on") or not text:
            return text or None
        word = re.sub(r"[-_/. ]", "", text.lower()) or text
        spellings = _SPELLINGS.get(info.field_name or "", {})
        return next((name for name, others in spellings.items() if word in others), word)


class FileOptions(TableOptions, RepairOptions):
    """How to read a series from a file."""

    column: _Text | None = None
    """The series to read: a header, a ticker, both (`Close AAPL`), or a column's number, from 1."""
    date_column: _Text | None = None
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
    timezone: Annotated[_Text, AfterValidator(_known_zone)] | None = None
    """The market's zone, such as `Australia/Sydney`, for times that are written in UTC or another zone."""
    reinvest: _Text | None = None
    """The column of payouts to reinvest, for the total return; or several, with commas between."""
