"""From a file's bytes to one series."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cppi.errors import InvalidInput
from cppi.files.body import Body, find_body
from cppi.files.dates import read_dates
from cppi.files.formats.detection import open_layout
from cppi.files.formats.table import cell_at, cells_at, printable, quote, take, too_many_rows
from cppi.files.headers import Role
from cppi.files.kinds import Compounding, Kind, Unit, convention_of
from cppi.files.layout import Column, Layout
from cppi.files.numbers import Numbers, read_numbers
from cppi.files.previous_close import ROWS_COMPARED, lagged_source
from cppi.files.selection import Selection, full_name, select
from cppi.quant.base import Notice
from cppi.schemas.files import FileOptions


@dataclass(frozen=True)
class FileSeries:
    """One series as the file gives it. Repeated dates and impossible prices are left for the caller to judge."""

    dates: list[dt.date] | None
    """Oldest first. None if the file has no dates; the values are then in the file's order."""
    values: list[float | None]
    """As written, in `unit`: 1.6% is 1.6. None where a row has no value."""
    kind: Kind
    column: str
    """The header that was read, followed by the ticker where the file has several."""
    unit: Unit | None
    """None for prices, and where neither the options nor the file say."""
    compounding: Compounding | None
    warnings: list[Notice]


def _describer(layout: Layout, body: Body, column: Column) -> Callable[[int], str]:
    def describe(offset: int) -> str:
        place = layout.table.place(int(body.positions[offset]))
        return f"{quote(cell_at(body.rows[offset], column.index))} on {place}"

    return describe


def _numbers(layout: Layout, body: Body, selection: Selection, options: FileOptions) -> Numbers:
    column, table = selection.column, layout.table
    neighbours = (cell for other in layout.columns if other.numeric and other is not column for cell in other.sample)
    # Where commas separate and nothing is quoted, no number can have a decimal comma.
    points_are_decimal = table.separator == "," and not table.quoted
    cells = cells_at(body.rows, column.index)
    numbers = read_numbers(cells, options.decimal, neighbours, points_are_decimal, _describer(layout, body, column))
    if codes := _missing_value_codes(layout):
        numbers = Numbers([None if value in codes else value for value in numbers.values], numbers.percent)
    if all(value is None for value in numbers.values):
        raise InvalidInput("no_data", f"{quote(selection.name)} has no values. Check the export, or set `column`.")
    return numbers


def _missing_value_codes(layout: Layout) -> set[float]:
    """The codes in a note above the data, such as "missing values are -99.99 or -999"."""
    notes = (" ".join(row[:20]).lower() for row in layout.table.rows[: layout.start])
    return {float(code) for note in notes if "missing" in note for code in re.findall(r"-99+(?:\.9+)?\b", note)}


def _passed_over(layout: Layout, selection: Selection, options: FileOptions) -> list[Notice]:
    chosen = selection.column.meaning.role
    empty = [each for each in layout.columns if not each.sample and each.meaning.role < min(chosen, Role.LAST)]
    if options.column or not empty:
        return []
    message = f"{quote(empty[0].name)} is empty, so {quote(selection.name)} was read."
    return [Notice(code="empty_column", message=message)]


def read_series_file(
    content: bytes, options: FileOptions, *, max_rows: int = 200_000, max_expanded_bytes: int = 200_000_000
) -> FileSeries:
    """The series in a CSV, TSV, xlsx or xls file. Raises InvalidInput or TooLarge, whatever the bytes are."""
    layout, notices = open_layout(content, options, max_rows, max_expanded_bytes)
    series = _read(layout, select(layout, options), options, max_rows)
    return replace(series, warnings=notices + series.warnings)


def _instead_of_previous_close(layout: Layout, selection: Selection, close: Column) -> Selection:
    name = full_name(close, layout.columns)
    finding = f"{quote(selection.name)} repeats {quote(name)} of the date before, so it is a previous close"
    if close.meaning.subject or not close.meaning.is_price:
        # Its header may say that it is the next day's price.
        raise InvalidInput("ambiguous_column", f"{finding}, or the other is the next one. Set `column` to one of them.")
    notice = Notice(code="column_inferred", message=f"{finding}. {quote(name)} was read.")
    return Selection(close, name, selection.keys, (notice,))


def _read(layout: Layout, selection: Selection, options: FileOptions, max_rows: int) -> FileSeries:
    body = find_body(layout, selection)
    if len(body.rows) > max_rows:
        raise too_many_rows(max_rows)
    notices = [*selection.notices, *body.notices, *_passed_over(layout, selection, options)]
    numbers = _numbers(layout, body, selection, options)
    convention = convention_of(selection.column, selection.name, numbers, options)

    dates, values = None, numbers.values
    if body.dates is not None and (column := layout.dates_for(selection.column)):
        days, date_notices = read_dates(body.dates, column.name, options.date_order, _describer(layout, body, column))
        order = np.argsort(days, kind="stable")
        latest = take(body.rows, order[-ROWS_COMPARED:])
        if not (selection.named or selection.notices) and (close := lagged_source(layout, latest, selection.column)):
            return _read(layout, _instead_of_previous_close(layout, selection, close), options, max_rows)
        dates, values = days[order].tolist(), take(values, order)
        notices += date_notices
    name = " ".join([selection.name, *(cell_at(body.rows[0], key.index) for key in selection.keys)])
    return FileSeries(
        dates,
        values,
        convention.kind,
        printable(name, 100),
        convention.unit,
        convention.compounding,
        notices + convention.notices,
    )
