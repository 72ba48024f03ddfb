"""Stored surfaces: what a caller can say about a chain's file, and what is said about a stored one."""

import datetime as dt
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, WithJsonSchema, field_validator
from pydantic_core import from_json

from cppi.errors import InvalidInput
from cppi.quant.base import Notice, Result, Spec
from cppi.quant.options.surface import InlineSurface, Level, StoredSurface, SurfaceRate
from cppi.quant.series.calendar import IsoDate
from cppi.quant.units import Rate
from cppi.schemas.fail_on import FailsOnQuery
from cppi.schemas.files import FileOptions, TableOptions

SURFACE_TERMS = ("as_of", "spot", "rate", "dividend_yield")


def check_surface_id(surface_id: str) -> str:
    with suppress(ValidationError):
        if "\N{REPLACEMENT CHARACTER}" not in StoredSurface(id=surface_id).id:
            return surface_id
    detail = (
        "A surface's id has from 1 to 200 characters, in UTF-8, with no slash or control character. Choose another."
    )
    raise InvalidInput("invalid_surface_id", detail, loc=["path", "id"])


class SurfaceOptions(Spec):
    """What a chain's file leaves out. Every option may be left out too: a refusal names the one that is needed."""

    as_of: IsoDate | None = None
    """The date of the quotes. It overrides the file's."""
    spot: Level | None = None
    """The underlying's price. It overrides the file's."""
    rate: Annotated[SurfaceRate | None, WithJsonSchema({"type": "number"})] = None
    """A number, or a curve as JSON. It replaces the discounting that put-call parity gives."""
    dividend_yield: Rate | None = None
    """With `spot` and `rate` it gives the forwards, where there are no call-put pairs to give them."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """How to read 01/02/03."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, for a file in which 1,234 or 1.234 could be read both ways."""
    encoding: Annotated[str, Field(max_length=40)] | None = None
    """The encoding of a text file that has no byte-order mark, such as `cp1252` or `gbk`."""
    sheet: Annotated[str, Field(max_length=200)] | None = None
    """A workbook's sheet, by name or by number, from 1."""
    member: Annotated[str, Field(max_length=200)] | None = None
    """A file in an archive, by name or by number, from 1."""

    def table_options(self) -> TableOptions:
        return TableOptions(encoding=self.encoding, sheet=self.sheet, member=self.member)

    @field_validator(*SURFACE_TERMS, mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        """A query or a form has only text."""
        if isinstance(value, str):
            with suppress(ValueError):
                return from_json(value) if value.lstrip().startswith("{") else float(value)
            return value.strip() or None
        return value

    @field_validator("date_order", "decimal", "encoding", "sheet", "member", mode="before")
    @classmethod
    def _as_for_price_files(cls, value: Any, info: Any) -> Any:
        with suppress(ValidationError):
            return getattr(FileOptions.model_validate({info.field_name: value}), info.field_name)
        return value


class SurfaceUploadOptions(FailsOnQuery, SurfaceOptions):
    """The query of an upload, or the fields of its form."""


class SurfaceQuery(FailsOnQuery):
    """`CPPI_FAIL_ON` does not apply: doubtful quotes can always be looked at."""

    version: Annotated[int, Field(ge=1, lt=2**31)] | None = None
    """The latest if left out."""


class SurfaceSummary(Result):
    """One version of a surface."""

    id: str
    version: int
    as_of: dt.date
    spot: float | None
    rate: SurfaceRate | None
    dividend_yield: float | None
    quotes: int
    """How many were read, sound or not."""
    expiries: list[dt.date]
    digest: str
    """Equal for versions that hold the same data."""
    stored_at: dt.datetime | None
    """Null for the example."""
    key_name: str | None = None
    """The name of the API key that stored it; null for a bare key or none."""


class SurfaceResponse(SurfaceSummary):
    warnings: list[Notice]


class SurfaceData(SurfaceResponse):
    surface: InlineSurface
    """The version as a request would send it."""


class SurfaceList(Result):
    surfaces: list[SurfaceSummary]
    """The latest version of each, by id."""
    warnings: list[Notice]


class SurfaceVersionList(Result):
    versions: list[SurfaceSummary]
    """Newest first."""
    warnings: list[Notice]


class DeletedSurface(Result):
    id: str
    versions: int
    """How many were deleted."""
    warnings: list[Notice]
