"""The grid of text cells that every file format is turned into, and the limits on its size."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from operator import itemgetter
from typing import TypeVar

import numpy as np

from cppi.errors import TooLarge
from cppi.files.formats.packed_rows import PackedRows, marked
from cppi.files.formats.packed_rows import Row as Row
from cppi.files.formats.packed_rows import StoredNumber as StoredNumber
from cppi.quant.base import Integers

Item = TypeVar("Item")

# Titles, headers and footers do not count against the row limit, up to this many.
SPARE_ROWS = 1_000
MAX_CELLS = 6_000_000
MAX_COLUMNS = 16_384
MOST_LISTED = 20
# A workbook can name one long text in every cell.
_MAX_LETTERS = 100_000_000


@dataclass(frozen=True)
class Table:
    rows: Sequence[Row]
    """`cells_at` gives a column far faster than a loop over the rows does."""
    place: Callable[[int], str]
    """Where a row stands in the file, such as "line 12"."""
    separator: str | None = None
    """None where the format itself marks the cells."""
    quoted: bool = False
    """Whether the data rows put cells in quotes."""
    cut_off: bool = False
    """Whether the last line has no ending, and so may not be whole."""


class Grid:
    """Collects the rows of a workbook's sheets or a page's tables, within the limits."""

    def __init__(self, max_rows: int) -> None:
        self.max_rows = max_rows
        self._cells = self._letters = 0
        self._lines: list[str] = []
        self._numbers: list[int] = []

    def add(self, number: int, cells: Sequence[str]) -> None:
        self.check_letters(sum(map(len, cells)))
        if any(cells):
            self._lines.append("\0".join(marked(cells)))
            self._numbers.append(number)
        self._cells += len(cells)
        check_size(len(self._lines), self._cells, self.max_rows)

    def add_lines(self, numbers: list[int], lines: list[str]) -> None:
        """Rows as `PackedRows.of_lines` takes them, whose letters have been counted. An empty one is left out."""
        self._numbers += compress(numbers, lines)
        self._lines += filter(None, lines)
        self._cells += len(lines) + "".join(lines).count("\0")
        check_size(len(self._lines), self._cells, self.max_rows)

    def check_letters(self, more: int) -> None:
        self._letters += more
        if self._letters > _MAX_LETTERS:
            raise too_many_cells()

    def finish_table(self, row_name: str = "row") -> Table:
        rows, numbers = PackedRows.of_lines(iter(self._lines), has_marks=True), self._numbers
        self._lines, self._numbers = [], []
        return Table(rows, lambda index: f"{row_name} {numbers[index]}")


def too_many_rows(max_rows: int) -> TooLarge:
    return TooLarge("too_many_rows", f"The file has more than {max_rows:,} rows. Export a shorter history.")


def too_many_cells() -> TooLarge:
    return TooLarge(
        "too_many_cells",
        "The file has too many cells, columns or sheets. Export only the series that you need, as CSV.",
    )


def check_size(rows: int, cells: int, max_rows: int) -> None:
    if rows > max_rows + SPARE_ROWS:
        raise too_many_rows(max_rows)
    if cells > MAX_CELLS:
        raise too_many_cells()


def cell_at(row: Row, index: int) -> str:
    return row[index].strip() if index < len(row) else ""


def cells_at(rows: Sequence[Row], index: int) -> list[str]:
    if isinstance(rows, PackedRows):
        return rows.column(index)
    try:
        return list(map(itemgetter(index), rows))
    except IndexError:
        return [row[index] if index < len(row) else "" for row in rows]


def cell_in(rows: Sequence[Row], position: int, index: int) -> str:
    """`cell_at`, without unpacking the rest of the row."""
    return rows.cell(position, index).strip() if isinstance(rows, PackedRows) else cell_at(rows[position], index)


def widths_of(rows: Sequence[Row]) -> Integers:
    return rows.widths if isinstance(rows, PackedRows) else np.fromiter(map(len, rows), np.int64, len(rows))


def packed(rows: Iterable[Row]) -> Sequence[Row]:
    return PackedRows.of_lines(map("\0".join, map(marked, rows)), has_marks=True)


def take(items: Sequence[Item], positions: Integers) -> Sequence[Item]:
    if isinstance(items, PackedRows):
        return items.take(positions)  # type: ignore[return-value]
    if len(positions) and (np.diff(positions) == 1).all():
        return items[positions[0] : positions[-1] + 1]
    return list(map(items.__getitem__, positions.tolist()))


def spread(items: Sequence[Item], count: int = 60) -> list[Item]:
    """A sample that keeps the order and reaches from the first item to the last."""
    if len(items) <= count:
        return list(items)
    return [items[step * (len(items) - 1) // (count - 1)] for step in range(count)]


def printable(text: str, limit: int = 60) -> str:
    """Text from a file, made short and safe for a message or a log."""
    kept = "".join(letter if letter.isprintable() else " " for letter in text.strip()[: 4 * limit])
    kept = " ".join(kept.split())
    return kept if len(kept) <= limit else kept[: limit - 1] + "…"


def quote(text: str) -> str:
    return f'"{printable(text)}"'


def listing(names: Iterable[str], total: int = 0) -> str:
    """The first few names, in quotes. `total` counts them all, where only the first are given."""
    unique = list(dict.fromkeys(names))
    shown, left_out = ", ".join(map(quote, unique[:MOST_LISTED])), max(total, len(unique)) - MOST_LISTED
    return f"{shown} and {left_out:,} more" if left_out > 0 else shown
