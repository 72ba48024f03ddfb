"""The rows of one series. Every other row is accounted for: known as a title or footer, reported, or refused."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from cppi.errors import InvalidInput
from cppi.files.cell_patterns import ShapedCells
from cppi.files.date_columns import HEADER_ROWS
from cppi.files.date_forms import date_form, plausible_date
from cppi.files.formats.table import MOST_LISTED, SPARE_ROWS, Row, cell_at, cells_at, listing, quote, take
from cppi.files.headers import Role
from cppi.files.layout import Column, Layout, counts_rows
from cppi.files.numbers import is_missing, is_number
from cppi.files.prices.ragged_rows import check_widths
from cppi.files.prices.selection import Selection, key_columns, key_text
from cppi.quant.base import Flags, Integers, Notice


@dataclass(frozen=True)
class Body:
    rows: Sequence[Row]
    positions: Integers
    """Where each row is in the table."""
    dates: ShapedCells | None
    notices: list[Notice]


def _wording(row: Row) -> tuple[str, ...]:
    return tuple(key_text(cell) for cell in row if cell.strip())


def _looks_like_data(label: str, value: str) -> bool:
    """Whether a row without a readable date is a damaged observation, unlike a total or a note."""
    if is_number(value):
        return is_missing(label) or label.startswith("#") or bool(re.search(r"\d", label))
    parts = re.split(r"[;,|\t]", label, maxsplit=2)  # a row with another separator than the rest
    return len(parts) > 1 and plausible_date(parts[0]) is not None and is_number(parts[1])


def _bad_date(layout: Layout, position: int, dates: Column) -> InvalidInput:
    cell = cell_at(layout.table.rows[position], dates.index)
    fault = f"{quote(cell)} is not a date that can be read" if cell else "no date"
    return InvalidInput(
        "bad_date", f"There is a value on {layout.table.place(position)}, but {fault}. Correct the row, or remove it."
    )


def _skipped(layout: Layout, positions: list[int]) -> list[Notice]:
    if not positions:
        return []
    first = quote(" ".join(layout.table.rows[positions[0]][:9]))
    message = (
        f"{len(positions):,} row(s) that are not observations were left out, "
        f"the first being {first} on {layout.table.place(positions[0])}."
    )
    return [Notice(code="rows_skipped", message=message)]


def _rows_above(layout: Layout, dates: Column, column: Column) -> list[int]:
    """The rows above the data that have a value."""
    rows = layout.table.rows
    top = max(0, layout.start - 1) if layout.header_row is None else layout.header_row
    found = [
        at
        for at, row in enumerate(rows[:top])
        if plausible_date(cell_at(row, dates.index)) and is_number(cell_at(row, column.index))
    ]
    for position in range(top, layout.start):
        label, value = cell_at(rows[position], dates.index), cell_at(rows[position], column.index)
        if _looks_like_data(label, value) and (label or position != layout.header_row):
            raise _bad_date(layout, position, dates)
        if is_number(value) and position != layout.header_row:
            found.append(position)
    return found


def _starts_other_table(layout: Layout, dates: Column, dated: Flags, offset: int) -> bool:
    """Whether the header at this offset opens another table, unlike one that repeats where downloads were joined."""
    rows, position = layout.table.rows, layout.start + offset
    if not dated[offset:].any():
        return True
    following = rows[position + int(dated[offset:].argmax())]
    restarts = cell_at(following, dates.index) == cell_at(rows[layout.start], dates.index)
    above = {_wording(row) for row in rows[max(0, layout.start - HEADER_ROWS) : layout.start]}
    if _wording(rows[position]) in above:
        has_own_title = not dated[offset - 1] and _wording(rows[position - 1]) not in {*above, ()}
        return restarts and has_own_title
    if restarts:
        return True
    raise InvalidInput(
        "several_tables",
        f"A different header on {layout.table.place(layout.start + offset)} opens a second table. Send one table.",
    )


def _sort_out_undated_rows(layout: Layout, dates: Column, column: Column, dated: Flags) -> tuple[int, list[Notice]]:
    """Where the series' table ends, and warnings about the rows in it that have no date."""
    rows = layout.table.rows
    last = len(dated) - 1 - int(dated[::-1].argmax())
    skipped = _rows_above(layout, dates, column)
    headers = 0
    for offset in np.flatnonzero(~dated).tolist():
        position = layout.start + offset
        label, value = cell_at(rows[position], dates.index), cell_at(rows[position], column.index)
        if not label and not value and (len(layout.date_columns) > 1 or not any(map(is_number, rows[position]))):
            continue
        if _looks_like_data(label, value) or (is_number(value) and offset < last):
            raise _bad_date(layout, position, dates)
        if offset and not is_missing(value) and not any(map(is_number, rows[position])) and not re.match(r"\d", label):
            if (headers := headers + 1) > SPARE_ROWS:
                raise InvalidInput("several_tables", "The file has too many header rows. Send one table.")
            more_numbers = any(any(map(is_number, row)) for row in rows[position + 1 : position + 4])
            if more_numbers and _starts_other_table(layout, dates, dated, offset):
                message = f"Only the file's first table was read. Another begins on {layout.table.place(position)}."
                end = position - int(dated[offset::-1].argmax())
                within = [each for each in skipped if each < end or is_number(cell_at(rows[each], column.index))]
                return offset, [*_skipped(layout, within), Notice(code="other_tables", message=message)]
        elif offset < last or any(map(is_number, rows[position])) or re.match(r"\d\d", label):
            skipped.append(position)
    return len(dated), _skipped(layout, skipped)


def _dated_body(layout: Layout, dates: Column, column: Column) -> tuple[Integers, ShapedCells, list[Notice]]:
    cells = ShapedCells.of(cells_at(layout.table.rows[layout.start :], dates.index))
    forms = [date_form(shape) for shape in cells.shapes]
    dated = np.array([form is not None for form in forms])[cells.shape_ids]
    doubtful = np.array([form is not None and form.needs_header for form in forms])[cells.shape_ids]
    if doubtful.sum() < dated.sum() / 2 and not dates.meaning.names_dates:
        dated &= ~doubtful
    last = len(dated) - 1 - int(dated[::-1].argmax())
    alone = len(layout.table.rows[layout.start + last]) == 1
    if last and alone and (cells.shape_ids == cells.shape_ids[last]).sum() == 1:
        dated[last] = False  # the time of the download, or a line that was cut off
    end, notices = _sort_out_undated_rows(layout, dates, column, dated)
    offsets = np.flatnonzero(dated[:end])
    return offsets + layout.start, cells.take(offsets), notices


def _undated_body(layout: Layout, column: Column) -> tuple[Integers, list[Notice]]:
    rows = layout.table.rows
    end = len(rows)
    while end > layout.start + 1 and _is_footer(rows[end - 1], column):
        end -= 1
    footer = [position for position in range(end, len(rows)) if any(rows[position])]
    undated = Notice(code="no_dates", message="The file has no dates, so its rows were taken to be oldest first.")
    return np.arange(layout.start, end), [undated, *_skipped(layout, footer)]


def _is_footer(row: Row, column: Column) -> bool:
    """Without dates, only words or nothing at all mark the end of the data."""
    value = cell_at(row, column.index)
    if any(map(is_number, row)):
        return False
    return not value or (not is_missing(value) and not re.match(r"\W*\d", value))


def check_one_security(layout: Layout, rows: Sequence[Row], days: Sequence[Hashable]) -> None:
    """`days` tell the rows' dates apart, if they have any."""
    keys = sorted(key_columns(layout), key=lambda column: column.meaning.role is not Role.TICKER)
    distinct_days = len(set(days))
    for key in keys:
        is_ticker = key.meaning.role is Role.TICKER
        if not is_ticker and (distinct_days == len(days) or key.meaning.role not in (Role.UNKNOWN, Role.LEVEL)):
            continue
        cells = cells_at(rows, key.index)
        names = {key_text(cell): cell for cell in dict.fromkeys(cells) if cell.strip()}
        if is_ticker:
            identifies_rows = counts_rows(rows, key.index) or len(names) == len(rows) > MOST_LISTED
            separates = not identifies_rows
        else:
            times = any(re.search(r"\d:\d", name) for name in names)
            separates = not times and len(set(zip(days, cells, strict=True))) > distinct_days
        if separates and len(names) > 1:
            raise InvalidInput(
                "ambiguous_column",
                f"The file holds several series, told apart by {quote(key.name or f'column {key.index + 1}')}: "
                f"{listing(names.values())}. Set `column` to one of them, or add it to `column` after a comma.",
            )


def find_body(layout: Layout, selection: Selection) -> Body:
    dates, cells = layout.dates_for(selection.column), None
    if dates:
        positions, cells, notices = _dated_body(layout, dates, selection.column)
    else:
        positions, notices = _undated_body(layout, selection.column)
    rows = take(layout.table.rows, positions)
    for key in selection.keys:
        texts = cells_at(rows, key.index)
        wanted = {text for text in set(texts) if key_text(text) == key.text}
        kept = np.flatnonzero([text in wanted for text in texts])
        rows, positions = take(rows, kept), positions[kept]
        cells = None if cells is None else cells.take(kept)
    if not rows:
        raise InvalidInput("no_data", f"The file has no rows for {quote(selection.name)}. Check `column`.")
    check_widths(layout, rows, positions, selection.column)
    check_one_security(layout, rows, cells_at(rows, dates.index) if dates and key_columns(layout) else [])
    return Body(rows, positions, cells, notices)
