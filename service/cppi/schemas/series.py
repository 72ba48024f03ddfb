"""Stored series: what is sent to store or extend one, and what is said about it."""

import datetime as dt
from contextlib import suppress
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, RootModel, ValidationError, model_validator

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Integers, Notice, Positive, Result
from cppi.quant.series.calendar import Frequency
from cppi.quant.series.history import Kind as Kind
from cppi.quant.series.observations import Compounding, Dates, Observed, Returns, Unit, Windowed
from cppi.quant.series.references import InlineSeries, StoredSeries
from cppi.schemas.common import with_examples
from cppi.schemas.fail_on import FailsOn, FailsOnQuery
from cppi.schemas.files import FileOptions


def check_id(series_id: str) -> str:
    # In a URL, bytes that are not UTF-8 all become this character, so that different ids would name one series.
    with suppress(ValidationError):
        if "\N{REPLACEMENT CHARACTER}" not in StoredSeries(id=series_id).id:
            return series_id
    raise InvalidInput(
        "invalid_series_id",
        "A series' id has from 1 to 200 characters, in UTF-8, with no slash or control character. Choose another.",
        loc=["path", "id"],
    )


class SeriesBody(RootModel[InlineSeries]):
    """Prices or returns, as any request would send them."""


class AppendRequest(FailsOn, Observed):
    """New observations, of the series' own kind, unit and compounding. They may overlap what is stored."""

    model_config = with_examples({"dates": ["2018-12-24", "2018-12-26"], "prices": [2351.1, 2467.7]})

    dates: Annotated[Dates, Field(min_length=1)]
    prices: Annotated[list[Positive | None], Field(fail_fast=True)] | None = None
    """A null, as on a holiday, is skipped."""
    returns: Returns | None = None
    compounding: Compounding | None = None
    """Of returns; simple if left out."""
    unit: Unit | None = None
    """Of returns; fractions if left out."""

    @model_validator(mode="before")
    @classmethod
    def _check_dated(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and fields.get("dates") is None:
            raise ValueError(
                "An append needs `dates`, which tell a repeat from new data. "
                "To extend a series without dates, PUT all of it again"
            )
        return fields

    @model_validator(mode="after")
    def _check_one_kind(self) -> Self:
        if (self.prices is None) == (self.returns is None):
            raise ValueError("Give either `prices` or `returns`")
        if self.prices is not None and (self.unit or self.compounding):
            raise ValueError("`unit` and `compounding` describe `returns`, not `prices`")
        if self.adjustments:
            raise ValueError(
                "An append changes nothing that is stored, so it takes no `adjustments`. "
                "Give them where a request names the series, or PUT all of it with them"
            )
        return self

    @property
    def kind(self) -> Kind:
        return "returns" if self.prices is None else "prices"

    def cleaned(self) -> tuple[Integers, Floats, list[Notice]]:
        """Days and values, oldest first, and warnings. A week of holidays gives no days."""
        given = np.array(self.returns if self.prices is None else self.prices, dtype=np.float64)
        if len(given) == len(self.dates) and np.isnan(given).all():
            notice = Notice(code="missing_prices", message="Every price is null, so nothing was added.")
            return np.empty(0, np.int64), given[:0], [notice]
        days, values, notices = self._in_order(self._days(given, self.kind), given, self.kind)
        assert days is not None
        return days, values, notices


class UploadOptions(FailsOnQuery, FileOptions):
    """The query of an upload, or the fields of its form."""


class SeriesQuery(FailsOnQuery, Windowed):
    """`CPPI_FAIL_ON` does not apply: doubtful data can always be looked at."""

    version: Annotated[int, Field(ge=1, lt=2**31)] | None = None
    """The latest if left out."""


class Observation(Result):
    date: dt.date | None
    value: float
    """A price, or a return as a fraction."""


class SeriesSummary(Result):
    """One version of a series."""

    id: str
    version: int
    kind: Kind
    column: str | None
    """The column that was read, if the series came from a file."""
    frequency: Frequency | None
    unit: Unit | None
    """In which the returns were sent and are stored."""
    compounding: Compounding | None
    observations: int
    first: Observation
    last: Observation
    digest: str
    """Equal for versions that hold the same data."""
    stored_at: dt.datetime | None
    """Null for the examples."""
    key_name: str | None = None
    """The name of the API key that stored it; null for a bare key or none."""


class SeriesResponse(SeriesSummary):
    warnings: list[Notice]


class SeriesData(SeriesResponse):
    """A version, with its observations between `start` and `end`."""

    dates: list[dt.date] | None
    prices: list[float] | None = None
    returns: list[float] | None = None
    """In `unit`."""


class SeriesList(Result):
    series: list[SeriesSummary]
    """The latest version of each, by id."""
    warnings: list[Notice]


class VersionList(Result):
    versions: list[SeriesSummary]
    """Newest first."""
    warnings: list[Notice]


class DeletedSeries(Result):
    id: str
    versions: int
    """How many were deleted."""
    warnings: list[Notice]
