"""Recognising the close among bars that have no header, as trading terminals write them."""

import re
from itertools import takewhile

import numpy as np

from cppi.files.cell_patterns import ShapedCells
from cppi.files.date_forms import plausible_date
from cppi.files.formats.table import cell_at, quote
from cppi.files.layout import Column, Layout
from cppi.files.prices.dates import read_dates

_FEWEST_BARS = 10
_MOST_BARS = 500


def unlabelled_close(layout: Layout, columns: list[Column], date_order: str | None) -> Column | None:
    """The close in open, high, low, close or in close, high, low, open, if the numbers show which it is."""
    dates = layout.dates_for(columns[0])
    if layout.header_row is not None or dates is None or len(columns) < 4:
        return None
    rows = layout.table.rows[layout.start : layout.start + _MOST_BARS]
    rows = list(takewhile(lambda row: plausible_date(cell_at(row, dates.index)), rows))
    labels = [cell_at(row, dates.index) for row in rows]
    cells = [[cell_at(row, column.index).replace(",", ".") for column in columns[:4]] for row in rows]
    plain = all(re.fullmatch(r"[0-9]{1,15}(\.[0-9]{1,20})?", cell) for row in cells for cell in row)
    if len(rows) < _FEWEST_BARS or not plain:
        return None
    days, _ = read_dates(
        ShapedCells.of(labels),
        "",
        date_order,
        lambda at: f"{quote(labels[at])} on {layout.table.place(layout.start + at)}",
    )
    first, high, low, fourth = np.array(cells, dtype=np.float64)[np.argsort(days, kind="stable")].T
    if (high < np.maximum(first, fourth)).any() or (low > np.minimum(first, fourth)).any():
        return None
    # A bar opens near where the one before it closed.
    if_fourth_closes, if_first_closes = np.abs(first[1:] - fourth[:-1]).sum(), np.abs(fourth[1:] - first[:-1]).sum()
    if if_fourth_closes < 0.6 * if_first_closes:
        return columns[3]
    return columns[0] if if_first_closes < 0.6 * if_fourth_closes else None
