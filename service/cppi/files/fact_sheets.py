"""A fund's fact sheet, with a row for each year and a column for each month, as a column of monthly returns."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from cppi.errors import InvalidInput
from cppi.files.cell_patterns import plain
from cppi.files.date_columns import HEADER_ROWS, has_number
from cppi.files.date_forms import month_named
from cppi.files.formats.table import SPARE_ROWS, Row, Table, cell_at
from cppi.files.headers import fold
from cppi.files.numbers import is_missing
from cppi.files.vocabulary import MONTHS

_IN_ORDER = list(range(1, 13))
_INITIALS = {"".join(name[0] for name in fold(language).split()) for language in MONTHS}
_NUMBERED_MONTH = re.compile(r"(?:m|t|thang )?(\d\d?)")
_YEAR = re.compile(r"((?:1[89]|2[01])\d\d)(?:\.0| ?[年년]| ?[гr]\.?)? ?(?:[*†‡?^]+\d?|\(\w\)|ytd)?")
_WIDEST = 60


class _Month(NamedTuple):
    series: str
    date: str
    value: str
    place: str


def _month_of(cell: str) -> int | None:
    word = re.sub(r"[.()%月월]", "", fold(plain(cell[:30]))).strip()
    numbered = _NUMBERED_MONTH.fullmatch(word)
    return int(numbered[1]) if numbered and 0 < int(numbered[1]) < 13 else month_named(word)


def _month_columns(row: Row) -> list[int]:
    """Where January to December stand, if this is such a header. Totals may stand among them."""
    if not 12 <= len(row) <= _WIDEST:
        return []
    months = list(map(_month_of, row))
    named = [month for month in months if month]
    if named in (_IN_ORDER, _IN_ORDER[::-1]):
        return [months.index(month) for month in _IN_ORDER]
    if sorted(named) == _IN_ORDER and not has_number(row):
        return [index for index, month in enumerate(months) if month]
    for start in range(len(row) - 11):
        agreeing = sum(found == month for found, month in zip(months[start:], _IN_ORDER, strict=False))
        if agreeing >= 10 or "".join(fold(cell) or "?" for cell in row[start : start + 12]) in _INITIALS:
            return list(range(start, start + 12))
    return []


def _year_of(cell: str) -> str | None:
    found = _YEAR.fullmatch(fold(plain(cell[:30])))
    return found[1] if found else None


def _names_a_year(cell: str) -> bool:
    """A fiscal one too, such as FY19 or 2018/19."""
    found = re.fullmatch(r"(?:fy ?)?(\d\d)?(\d\d)(?: ?[/-] ?(?:\d\d)?(\d\d))?", fold(plain(cell[:30])))
    return found is not None and (not found[3] or int(found[3]) == (int(found[2]) + 1) % 100)


def _year_column(rows: Sequence[Row], header: Row, months: list[int]) -> int | None:
    outside = [index for index in range(len(header)) if index not in months]
    counts = {index: sum(_year_of(cell_at(row, index)) is not None for row in rows) for index in outside}
    best = max(counts, key=counts.__getitem__, default=None)
    return best if best is not None and counts[best] >= max(1, sum(map(has_number, rows)) / 5) else None


def _name_columns(rows: Sequence[Row], months: list[int], years: int) -> list[int]:
    """Those before the months that name a series. Numbers there are totals, unless they are codes that share a year."""
    dated = [row for row in rows if _year_of(cell_at(row, years))]
    may_be_codes = len({cell_at(row, years) for row in dated}) < sum(map(has_number, rows))
    columns = {index: [cell_at(row, index) for row in dated] for index in range(min(months)) if index != years}
    return [
        index
        for index, cells in columns.items()
        if not any(has_number((cell,)) and not (may_be_codes and cell.isdigit()) for cell in cells)
    ]


def _check_width(table: Table, position: int, header: Row, months: list[int], is_latest: bool) -> None:
    """In a year that began or ended early, cells that are left out would move returns and totals to other months."""
    row = table.rows[position]
    ends_early = is_latest and not any(header[max(months) + 1 :])
    if table.separator and (any(row[len(header) :]) or (len(row) <= max(months) and not ends_early)):
        raise InvalidInput(
            "ragged_rows",
            f"There are {len(row)} cells on {table.place(position)}, where {len(header)} are expected, so their months "
            "are in doubt. Give a month without a return an empty cell or a dash, and put decimal commas in quotes.",
        )


def _trimmed(cells: list[_Month]) -> list[_Month]:
    """Without the months before each series began and after it ended."""
    kept = []
    for _, group in groupby(sorted(cells, key=lambda cell: cell[:2]), lambda cell: cell.series):
        own = list(group)
        filled = [at for at, cell in enumerate(own) if not is_missing(cell.value)]
        kept += own[filled[0] : filled[-1] + 1] if filled else []
    return kept


def _unrolled(table: Table, top: int, header: Row, months: list[int], years: int) -> Table:
    rows, cells, others, year = table.rows, list[_Month](), list[_Month](), None
    latest = max(_year_of(cell_at(row, years)) or "" for row in rows[top + 1 :])
    naming = _name_columns(rows[top + 1 :], months, years)
    for position, row in enumerate(rows[top + 1 :], top + 1):
        values, label = [cell_at(row, index) for index in months], cell_at(row, years)
        series = " ".join(cell_at(row, index) for index in naming).strip()
        # The rows of a fund and of its benchmark may share a year.
        year = _year_of(label) or (None if label or not series else year)
        place = table.place(position)
        if year and any(values):
            _check_width(table, position, header, months, year == latest)
            cells += [
                _Month(series, f"{year}-{month:02}", value, f"{place}, month {month}")
                for month, value in enumerate(values, 1)
            ]
        elif has_number(tuple(values)) and not _month_columns(row):
            others.append(
                _Month(
                    series or (cells[-1].series if cells else ""),
                    label,
                    next(value for value in values if has_number((value,))),
                    place,
                )
            )
    # What is no year comes last, where it is reported as a total or refused as a damaged date.
    cells = _trimmed(cells) + others
    in_percent = any("%" in cell for row in rows[: top + 1] for cell in row)
    names = _Month("Ticker", "Date", "Monthly return %" if in_percent else "Monthly return", table.place(top))
    first, cells = 0 if len({cell.series for cell in cells}) > 1 else 1, [names, *cells]
    return replace(table, rows=[cell[first:3] for cell in cells], place=lambda at: cells[at].place, cut_off=False)


def monthly_returns(table: Table) -> Table | None:
    """None if the table is no fact sheet."""
    if len(table.rows) > SPARE_ROWS:
        return None
    for top, header in enumerate(table.rows[:HEADER_ROWS]):
        if not (months := _month_columns(header)):
            continue
        if min(months) == 0 and len(header) < max(map(len, table.rows[top:])):
            header, months = ("", *header), [index + 1 for index in months]  # no header over the years
        first, last = (_month_of(header[months[at]]) for at in (0, -1))
        if first and last and first == last + 1 and any(_names_a_year(row[0]) for row in table.rows[top + 1 :]):
            raise InvalidInput(
                "ambiguous_dates",
                f"The months on {table.place(top)} do not begin with January, so their calendar years are in doubt. "
                "Give each calendar year a row, or send a column of dates and one of returns.",
            )
        if (years := _year_column(table.rows[top + 1 :], header, months)) is not None:
            return _unrolled(table, top, header, months, years)
    return None
