"""A vendor's file as a series."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cppi.errors import InvalidInput, TooLarge
from cppi.files import FileOptions, read_series_file
from cppi.quant.base import Notice
from cppi.quant.series.observations import PriceSeries, ReturnSeries
from cppi.schemas.validation import parse
from cppi.settings import Settings, read_settings


@dataclass(frozen=True)
class Reading:
    series: PriceSeries | ReturnSeries
    column: str | None
    """None if the series came as JSON."""
    warnings: list[Notice]


def read_content(content: bytes, options: FileOptions, settings: Settings) -> Reading:
    found = read_series_file(
        content, options, max_rows=settings.max_observations, max_expanded_bytes=settings.max_expanded_bytes
    )
    if found.invalid_price:
        raise found.invalid_price
    repair = {"exclude": options.exclude, "adjustments": options.adjustments}
    if found.kind == "prices":
        series = parse(PriceSeries, {"dates": found.dates, "prices": found.values} | repair)
        return Reading(series, found.column, found.warnings)
    # A missing price is spanned by the next return, but a missing return is lost.
    rows = [row for row, value in enumerate(found.values) if value is not None]
    warnings = list(found.warnings)
    if len(rows) < len(found.values):
        message = f"{len(found.values) - len(rows)} rows have no return and were skipped; any move on them is lost."
        warnings.append(Notice(code="missing_returns", message=message))
    fields = {
        "dates": found.dates and [found.dates[row] for row in rows],
        "returns": [found.values[row] for row in rows],
        "unit": found.unit,
        "compounding": found.compounding or "simple",
    }
    return Reading(parse(ReturnSeries, fields | repair), found.column, warnings)


def read_file(path: str | os.PathLike[str], settings: Settings) -> bytes:
    try:
        with Path(path).open("rb") as file:
            content = file.read(settings.max_body_bytes + 1)
    except OSError as error:
        raise InvalidInput("unreadable_file", f"{os.fspath(path)!r} cannot be read: {error.strerror}.") from None
    if len(content) > settings.max_body_bytes:
        raise TooLarge("file_too_large", f"The file is over {settings.max_body_bytes} bytes (CPPI_MAX_BODY_BYTES).")
    return content


def read_series(path: str | os.PathLike[str], **options: Any) -> Reading:
    """Read a vendor's file. The options are those of `PUT /series/{id}`, such as `column`."""
    settings = read_settings()
    return read_content(read_file(path, settings), parse(FileOptions, options), settings)


def read_to_append(path: str | os.PathLike[str], **options: Any) -> Reading:
    if options.get("reinvest"):
        raise InvalidInput(
            "conflicting_options",
            "Reinvesting a payout changes all earlier prices, which an append cannot do. Store the whole file again.",
        )
    return read_series(path, **options)
