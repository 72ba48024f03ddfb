"""Tables in other shapes than a row for each date."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from cppi.errors import InvalidInput
from cppi.files.date_columns import HEADER_ROWS, has_number, heads_dates, runs_like_dates
from cppi.files.date_forms import names_weeks, plausible_date
from cppi.files.fact_sheets import monthly_returns
from cppi.files.formats.table import Row, Table, cell_at, packed, spread, widths_of
from cppi.files.headers import fold
from cppi.files.numbers import is_missing

_FEWEST_ACROSS = 3
_LONGEST_GRID = 60
_BARE_WEEK = re.compile(
    r"(?P<year>(?:19|20)\d\d)(?:[-/_ ]|(?=\d\d))(?P<week>\d\d?)|(?P<early>\d\d?)[-/ ](?P<late>\d{4})"
)


def _dates_in(row: Row) -> int:
    """About how many different dates a row of mostly dates has; otherwise 0."""
    cells = [cell.strip() for cell in spread(row) if cell.strip()]
    forms = {cell: form for cell in cells if (form := plausible_date(cell))}
    if len(forms) < max(_FEWEST_ACROSS, len(cells) / 2):
        return 0
    if any(form.numeric for form in forms.values()):
        is_plain = not any(form.needs_header for form in forms.values()) and runs_like_dates(list(forms))
        if len(forms) < len(cells) - 2 or not (heads_dates(cells[0]) or is_plain):
            return 0
    return len(row) * len(forms) // len(spread(row))


def _also_run_down(rows: Sequence[Row], across: int, count: int) -> bool:
    """Futures have expiries across and dates down, where funds may have dates across and each a launch date."""
    header, below = rows[across], [row for row in spread(rows[across + 1 :]) if has_number(row)]
    first = next(index for index, cell in enumerate(header) if plausible_date(cell.strip()))
    for index in range(min(first, _LONGEST_GRID) or 1):
        is_headed = heads_dates(header[index])
        forms = [form for row in below if (form := plausible_date(cell_at(row, index)))]
        dated = sum(not form.numeric or (is_headed and not form.needs_header) for form in forms)
        if dated > len(below) / 2 and (is_headed or not first or len(rows) >= count):
            return True
    return False


def _turned(table: Table, positions: list[int]) -> Table:
    rows = list(zip_longest(*(table.rows[position] for position in positions), fillvalue=""))
    return replace(table, rows=rows, place=lambda index: f"column {index + 1}", cut_off=False)


def _upright(table: Table, across: int) -> Table:
    """The dates become the first column. Titles and footers, which have no values, are left out."""
    rows = table.rows
    dates, widths = rows[across], widths_of(rows)
    first = next(index for index, cell in enumerate(dates) if plausible_date(cell.strip()))
    others = [at for at, row in enumerate(rows) if at != across and has_number(row[first:])]
    others = [at for at in others if at > across or widths[at] >= len(dates)]
    if table.separator and first == 0 and {int(widths[at]) for at in others} == {len(dates) + 1}:
        table, dates = replace(table, rows=[*rows[:across], ("", *dates), *rows[across + 1 :]]), ("", *dates)
    width = max(index for index, cell in enumerate(dates) if cell.strip()) + 1
    for at in others if table.separator else ():
        if widths[at] < width or widths[at] > len(dates) or not all(map(is_missing, rows[at][width:])):
            raise InvalidInput(
                "ragged_rows",
                f"There are {widths[at]} cells on {table.place(at)}, but {width} in the row of dates, so values may "
                "stand under the wrong dates. Give each date a cell, and put numbers with separators in quotes.",
            )
    return _turned(table, [across, *others])


def _as_week(cell: str) -> str:
    found = _BARE_WEEK.fullmatch(cell.strip())
    return f"{found['year'] or found['late']}-W{found['week'] or found['early']}" if found else cell


def _with_weeks_marked(table: Table) -> Table:
    """Under a header that says so, 2005-01 and 200501 are weeks and not months."""
    for top, header in enumerate(table.rows[:HEADER_ROWS]):
        if has_number(header):
            continue
        for index, name in enumerate(header[:_FEWEST_ACROSS]):
            if len(name) > 1 and names_weeks(re.sub("year|yyyy|iso", "", fold(name[:40]))):
                cells = [cell_at(row, index) for row in spread(table.rows[top + 1 :])]
                if sum(_as_week(cell) != cell for cell in cells) > len(cells) / 2:
                    rows = (
                        (*row[:index], *map(_as_week, row[index : index + 1]), *row[index + 1 :]) for row in table.rows
                    )
                    return replace(table, rows=packed(rows))
    return table


def reshaped(table: Table) -> Table:
    """A fact sheet as a column of returns, dates across a row as a column, and weeks in ISO form."""
    rows = table.rows
    if sheet := monthly_returns(table):
        return sheet
    if 12 < len(rows) <= _LONGEST_GRID and widths_of(rows).max() <= 2 * _LONGEST_GRID:
        # A row for each month. Only a workbook shows which cells of a short row are absent.
        filled = [at for at, row in enumerate(rows) if any(row[1:])]
        aligned = not table.separator or len({len(rows[at]) for at in filled}) == 1
        if aligned and (sheet := monthly_returns(_turned(table, filled))):
            return sheet
    counts = [_dates_in(row) if len(row) >= _FEWEST_ACROSS else 0 for row in rows[:HEADER_ROWS]]
    if most := max(counts, default=0):
        across = counts.index(most)
        has_values = any(has_number(row) and not count for row, count in zip(rows, counts, strict=False))
        if has_values and not _also_run_down(rows, across, most):
            return _upright(table, across)
    return _with_weeks_marked(table)
