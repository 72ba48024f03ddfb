"""Rows of delimited text with a separator too many or too few, which moves their cells under the wrong headers."""

import re
from collections.abc import Sequence

import numpy as np

from cppi.errors import InvalidInput
from cppi.files.cell_patterns import plain
from cppi.files.formats.table import Row, cell_at, widths_of
from cppi.files.layout import Column, Layout
from cppi.files.numbers import is_missing, is_number
from cppi.quant.base import Integers

_NEIGHBOURS = 3
# Of `_distance`: a move of about a third.
_FARTHEST = 0.15


def _magnitude(cell: str) -> float:
    """Rough, since the decimal mark is not yet known: the last mark counts as one."""
    digits = re.sub(r"[^0-9.,]", "", plain(cell)).strip(".,")
    return float(re.sub(r"[.,](?=.*[.,])", "", digits).replace(",", ".") or 0)


def _distance(cell: str, other: str) -> float:
    if not (is_number(cell) and is_number(other)):
        return float(cell != other or not cell)
    one, two = _magnitude(cell), _magnitude(other)
    return abs(one - two) / (one + two) if one + two else 1.0


def _stands_in_place(row: Row, neighbours: list[Row], index: int, lacking: int) -> bool:
    """Whether a cell is like those above and below it, and unlike those of any column that it could have come from."""
    own, *others = (
        min(_distance(cell_at(row, index), cell_at(neighbour, place)) for neighbour in neighbours)
        for place in range(index, index + lacking + 1)
    )
    return own < _FARTHEST and min(others) > 2 * own + 0.005


def _lacks_only_later_cells(rows: Sequence[Row], offset: int, full: Integers, width: int, column: Column) -> bool:
    """Whether the price, or any cell after it, shows by its neighbours that nothing before it is absent."""
    row, at = rows[offset], int(np.searchsorted(full, offset))
    neighbours = [rows[each] for each in full[max(0, at - _NEIGHBOURS) : at + _NEIGHBOURS].tolist()]
    lacking, witnesses = width - len(row), range(column.index, len(row))[-_NEIGHBOURS:]
    return bool(neighbours) and any(_stands_in_place(row, neighbours, index, lacking) for index in witnesses)


def check_widths(layout: Layout, rows: Sequence[Row], positions: Integers, column: Column) -> None:
    table = layout.table
    if table.separator is None:
        return
    widths = widths_of(rows)
    counts = np.bincount(widths)
    usual = int(widths[(counts[widths] == counts.max()).argmax()])
    named = len(layout.header) or usual
    if table.separator.startswith(" ") and named > usual:
        raise InvalidInput(
            "ragged_rows", "The header has more words than the rows have cells. Separate the cells by commas or tabs."
        )
    width = min(named, usual)
    is_rare = counts[widths] <= max(1, len(rows) // 20)
    full = np.flatnonzero(widths >= width)
    for offset in np.flatnonzero((widths > width) | ((widths < width) & is_rare)).tolist():
        row = rows[offset]
        too_long = any(cell and not is_missing(cell) for cell in row[named:])
        # Empty cells at the end hide the overflow of a split number, but the row is still longer than the others.
        shifted = len(row) > max(named, usual) and table.separator == ","
        too_short = len(row) < width and is_number(cell_at(row, column.index))
        if too_short and not (
            table.cut_off and positions[offset] == len(table.rows) - 1 and len(row) == column.index + 1
        ):
            too_short = not _lacks_only_later_cells(rows, offset, full, width, column)
        if too_long or shifted or too_short:
            raise InvalidInput(
                "ragged_rows",
                f"There are {len(row)} cells on {table.place(int(positions[offset]))}, where "
                f"{named if too_long else usual} are expected. The row may be cut off, or a number in it may "
                "contain the separator without being in quotes. Correct the row, or export the file again.",
            )
