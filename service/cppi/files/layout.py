"""Finding the parts of a table: its date columns, its header and its first row of data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise

from cppi.errors import InvalidInput
from cppi.files.date_columns import (
    HEADER_ROWS,
    find_date_columns,
    has_number,
    heads_dates,
    join_date_parts,
    runs_like_dates,
)
from cppi.files.date_forms import plausible_date
from cppi.files.formats.table import (
    MAX_COLUMNS,
    Row,
    Table,
    cell_at,
    cell_in,
    cells_at,
    listing,
    packed,
    quote,
    spread,
    too_many_cells,
    widths_of,
)
from cppi.files.headers import Meaning, Role, fold, meaning_of, meanings_of
from cppi.files.numbers import is_missing, is_number
from cppi.files.quarters import check_not_quarterly

_DAMAGED_VALUE = re.compile(r"^[-+#\d]|\d[.,]\d|^inf(inity)?$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    name: str
    """Its cell in the main header row; empty if there is none."""
    labels: tuple[str, ...]
    """Its cells in the other header rows, nearest to the data first."""
    meaning: Meaning
    sample: list[str]
    """Cells from all over the column, without the missing ones."""
    numeric: bool


@dataclass(frozen=True)
class Layout:
    table: Table
    start: int
    """The first row of data."""
    header_row: int | None
    header: Row
    """The main header row, lined up with the data."""
    columns: list[Column]
    date_columns: list[int]
    """One for each block of series that stand side by side; none in a file without dates."""

    def dates_for(self, column: Column) -> Column | None:
        if not self.date_columns:
            return None
        to_the_left = [index for index in self.date_columns if index < column.index]
        return self.columns[to_the_left[-1] if to_the_left else self.date_columns[0]]


def _header_row(rows: Sequence[Row], start: int, date_index: int | None, numeric: list[int]) -> int | None:
    """Of the rows above the data, the one that names the columns."""

    def merit(position: int) -> tuple[bool, bool, bool, bool, int]:
        row = rows[position]
        corner = "" if date_index is None else cell_at(row, date_index)
        meanings = [meaning_of(cell_at(row, index)) for index in numeric]
        fields = any(
            each.role < Role.TICKER and each.role is not Role.UNKNOWN and "note" not in each.topics for each in meanings
        )
        over_dates = heads_dates(corner)
        is_note = corner.endswith(":") or bool(meaning_of(corner).topics & {"note", "ticker"})
        covers = all(cell_at(row, index) for index in numeric)
        return over_dates and fields, covers, fields or over_dates, not is_note, position

    def names_columns(row: Row) -> bool:
        named = sum(bool(cell_at(row, index)) for index in numeric)
        lacks_first = len(row) == len(rows[start]) - 1 and all(row) and not has_number(row) and len(numeric) == 1
        return named > len(numeric) / 2 or (named > 0 and len(row) > 1 and named >= len(numeric) - 1) or lacks_first

    above = [at for at in range(max(0, start - HEADER_ROWS), start) if names_columns(rows[at])]
    in_words = [at for at in above if not all(is_number(cell_in(rows, at, index)) for index in numeric)]
    return max(in_words or above, key=merit, default=None)


def counts_rows(rows: Sequence[Row], index: int) -> bool:
    """Whether a column only numbers the rows."""
    cells = [cell_at(row, index) for row in rows[:20]]
    cells = [cell for cell in cells if cell]
    if len(cells) < 2 or not all(re.fullmatch("[0-9]{1,9}", cell) for cell in cells):
        return False
    return {int(later) - int(earlier) for earlier, later in pairwise(cells)} in ({1}, {-1})


def _lined_up(header: Row, body: Sequence[Row], date_index: int | None) -> Row:
    """R and others write no header over the row labels, so that every name stands one place to the left."""
    if not header or not header[-1].strip() or not all(len(row) == len(header) + 1 for row in body[:20] if row[1:]):
        return header
    if not any(cell_at(row, len(header)) for row in body[:20]):
        return header
    if date_index == 0:
        return header if meaning_of(header[0]).names_dates else ("", *header)
    return ("", *header) if counts_rows(body, 0) else header


def _labels(rows: Sequence[Row], start: int, header_row: int | None, width: int) -> list[tuple[str, ...]]:
    """Each column's other header cells. One above the main header also covers the empty cells to its right."""
    labels: list[list[str]] = [[] for _ in range(width)]
    for position in reversed(range(max(0, start - HEADER_ROWS), start)):
        if header_row is None or position == header_row:
            continue
        label, row = "", rows[position]
        for index in range(width):
            label = cell_at(row, index) or (label if position < header_row else "")
            if label:
                labels[index].append(label)
    return [tuple(each) for each in labels]


def _names(header: Row, above: Row, width: int) -> list[str]:
    """Each column's name, joined where it is broken over two rows, as "Previous" over "Close"."""
    names = [cell_at(header, index) for index in range(width)]
    meanings = [meaning_of(cell) for cell in above[:width]]
    if not any(meaning.subject for meaning in meanings):
        for index, meaning in enumerate(meanings):
            if meaning.topics in ({"previous"}, {"adjusted"}):
                names[index] = f"{above[index].strip()} {names[index]}".strip()
    return names


def _samples(body: Sequence[Row], sample: list[Row], index: int) -> list[str]:
    cells = [cell for row in sample if (cell := cell_at(row, index)) and (is_number(cell) or not is_missing(cell))]
    if cells:
        return cells
    return spread([cell.strip() for cell in dict.fromkeys(cells_at(body, index)) if not is_missing(cell)])


def _without_times(column: Column) -> list[str]:
    return [re.sub(r"T[\d:]{8}$", "", cell) for cell in column.sample]


def _distinct_blocks(columns: list[Column], indexes: list[int]) -> list[int]:
    kept = indexes[:1]
    for index in indexes[1:]:
        if any(column.numeric for column in columns[kept[-1] + 1 : index]):
            kept.append(index)
        elif _without_times(columns[index]) != _without_times(columns[kept[-1]]):
            names = listing(columns[each].name or f"column {each + 1}" for each in indexes)
            raise InvalidInput("ambiguous_dates", f"Several columns hold dates: {names}. Set `date_column` to one.")
    repeated = len({fold(columns[index].name) for index in kept}) == 1
    ends_with_series = any(column.numeric for column in columns[kept[-1] + 1 :]) if kept else False
    return kept if repeated or ends_with_series else kept[:1]


def _named_dates(columns: list[Column], wanted: str) -> int:
    for column in columns:
        number = str(column.index + 1)
        if fold(wanted) in (fold(column.name), number, f"column {number}") and any(map(plausible_date, column.sample)):
            return column.index
    raise InvalidInput(
        "unknown_column", f"No column {quote(wanted)} holds dates. Set `date_column` to a header or a column's number."
    )


def _first_undated_row(table: Table) -> int:
    rows = table.rows
    start = next((at for at, row in enumerate(rows) if has_number(row)), None)
    if start is None:
        opening = ", then ".join(quote(" ".join(row[:9])) for row in rows[:2])
        raise InvalidInput(
            "no_data",
            f"No row holds a number that can be read in the file, which begins {opening}. Check that the download "
            "succeeded, and that commas, semicolons or tabs separate plain numbers.",
        )
    if start == 0 and len(rows) > 1 and not rows[0][0] and counts_rows(rows[1:], 0):
        return 1  # pandas heads a series that has no name with 0
    # Missing and damaged values under the header are data too.
    while start > 1 and all(is_missing(cell) or _DAMAGED_VALUE.search(cell) for cell in rows[start - 1]):
        start -= 1
    return start


def _check_undated(layout: Layout) -> None:
    """Dates that were not understood must not pass for no dates: the rows may well be newest first."""
    for column in layout.columns:
        unexplained = not column.numeric and column.meaning.role is not Role.OTHER
        coded = unexplained and sum(bool(re.search(r"\d", cell)) for cell in set(column.sample)) > 1
        named = column.meaning.names_dates and column.meaning.role is Role.DATE
        dated = not column.meaning.is_price and runs_like_dates(column.sample)
        if named or ((coded or dated) and len(layout.columns) > 1):
            example = quote(column.sample[0]) if column.sample else "nothing"
            raise InvalidInput(
                "bad_date",
                f"Column {quote(column.name or str(column.index + 1))} holds {example}, "
                "which is not a date that can be read. Write dates like 2024-12-31.",
            )
    for position, row in enumerate(layout.table.rows[: layout.start + HEADER_ROWS]):
        if sum(bool((form := plausible_date(cell)) and not form.numeric) for cell in row) > 2:
            raise InvalidInput(
                "bad_date", f"The dates run across {layout.table.place(position)}. Put the values in a row below them."
            )


def _with_header_split(table: Table, start: int) -> Table:
    """Some programs separate the header by tabs or spaces, whatever separates the data."""
    rows = table.rows
    if start == 0 or len(rows[start - 1]) != 1:
        return table
    names = tuple(re.split(r"\s*[\t;,|]\s*|\s{2,}", rows[start - 1][0][:2000].strip()))
    if len(names) != len(rows[start]) or len(names) == 1 or not heads_dates(names[0]):
        return table
    return replace(table, rows=packed(chain(rows[: start - 1], [names], rows[start:])))


def find_layout(table: Table, date_column: str | None) -> Layout:
    if not table.rows:
        raise InvalidInput("empty_file", "The file is empty. Send one with a column of prices or returns.")
    if widths_of(table.rows).max() > MAX_COLUMNS:
        raise too_many_cells()
    candidates = find_date_columns(table.rows)
    if not candidates and (joined := join_date_parts(table)) is not table:
        table, candidates = joined, find_date_columns(joined.rows)
    if not candidates:
        check_not_quarterly(table.rows)
    start = min(candidates.values()) if candidates else _first_undated_row(table)
    table = _with_header_split(table, start)
    rows = table.rows
    date_indexes = list(candidates)
    first_dates = date_indexes[0] if candidates else None

    body = rows[start:]
    sample = spread(body)
    if candidates:
        sample = [row for row in sample if any(plausible_date(cell_at(row, index)) for index in date_indexes)]
    width = max(map(len, [*sample, *rows[max(0, start - 1) : start]]))
    samples = [_samples(body, sample, index) for index in range(width)]
    numeric = [
        index
        for index, cells in enumerate(samples)
        if index not in date_indexes and sum(map(is_number, cells)) > len(cells) / 4
    ]
    header_row = _header_row(rows, start, first_dates, numeric)
    header = () if header_row is None else _lined_up(rows[header_row], body, first_dates)
    labels = _labels(rows, start, header_row, width)
    names = _names(header, rows[header_row - 1] if header_row else (), width)
    columns = [
        Column(index, names[index], labels[index], meaning, samples[index], index in numeric)
        for index, meaning in enumerate(meanings_of(names, numeric))
    ]
    if date_column:
        return Layout(table, start, header_row, header, columns, [_named_dates(columns, date_column)])
    layout = Layout(table, start, header_row, header, columns, _distinct_blocks(columns, date_indexes))
    if not candidates:
        _check_undated(layout)
    return layout
