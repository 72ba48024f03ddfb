"""Recognising the previous close by its numbers, whatever its header says."""

from itertools import pairwise

from cppi.files.formats.table import Row, cell_at
from cppi.files.headers import Role
from cppi.files.layout import Column, Layout

ROWS_COMPARED = 60
_FEWEST_MOVES = 3
# After a dividend or a split, exchanges restate the previous close.
_LEAST_SHARE = 0.8


def lagged_source(layout: Layout, rows: list[Row], column: Column) -> Column | None:
    """The price that `column` repeats one row later, if there is one. `rows` are oldest first."""
    moves = [pair for pair in pairwise(rows) if cell_at(pair[0], column.index) != cell_at(pair[1], column.index)]
    if len(moves) < _FEWEST_MOVES:
        return None

    def repeats(other: Column) -> int:
        return sum(cell_at(before, other.index) == cell_at(after, column.index) != "" for before, after in moves)

    prices = (other for other in layout.columns if other.numeric and other.meaning.role <= Role.UNKNOWN)
    sources = [other for other in prices if repeats(other) >= _LEAST_SHARE * len(moves)]
    return min(sources, key=lambda other: other.meaning.role, default=None)
