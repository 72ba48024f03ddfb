"""Finding the columns that hold the dates, and the row in which they begin."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

from cppi.files.cell_patterns import shape_of
from cppi.files.date_forms import DateForm, date_form, names_weeks, plausible_date
from cppi.files.formats.table import Row, Table, cell_at, cell_in, packed, spread
from cppi.files.headers import Meaning, Role, fold, meaning_of
from cppi.files.numbers import is_number

HEADER_ROWS = 40
_DAY_HEADERS = {"day", "jour", "tag", "dia", "giorno", "dag", "день", "日", "일"}


@dataclass(frozen=True)
class _Candidate:
    """A column that may hold the dates."""

    index: int
    start: int
    rank: tuple[bool, ...]
    variety: int
    headed_as_dates: bool
    unheaded: bool


def has_number(row: Row) -> bool:
    return any(map(is_number, row))


def heads_dates(cell: str) -> bool:
    meaning = meaning_of(cell)
    return meaning.role is Role.DATE and all(map(str.isdigit, meaning.subject))  # pandas calls the second Date.1


def _first_dated_row(rows: Sequence[Row], index: int, count_numbers: Callable[[int], int | None]) -> int | None:
    def dated(position: int) -> bool:
        return plausible_date(cell_in(rows, position, index)) is not None

    def has_header(positions: range) -> bool:
        return any(heads_dates(cell_in(rows, position, index)) for position in positions)

    observed = (
        at for at in range(len(rows)) if dated(at) and (count_numbers(at) or 0) > is_number(cell_in(rows, at, index))
    )
    start = next(observed, None)
    if start is None:
        return None
    # A title may hold a date and a number too, but the data begin below the header.
    if not has_header(range(max(0, start - HEADER_ROWS), start)):
        following = next((at for at in range(start + 1, len(rows)) if dated(at)), start)
        if has_header(range(start, following)[:HEADER_ROWS]):
            return following
    earliest = start
    for position in range(start - 1, -1, -1):
        if dated(position):
            earliest = position
        elif count_numbers(position) is not None:
            break
    return earliest


def runs_like_dates(cells: list[str]) -> bool:
    """Whether numbers could all be dates, and only rise or only fall."""
    if len(cells) < 5 or not all(map(plausible_date, cells)) or min(cells) < "15":
        return False
    return {(earlier > later) - (earlier < later) for earlier, later in pairwise(cells)} in ({1}, {-1})


def _numbers_are_dates(cells: list[str], dates: list[tuple[str, DateForm]], label: Meaning, leftmost: bool) -> bool:
    """Whether numbers such as 20240314 or 45365 are dates, where no header says so."""
    if label.role is not Role.UNKNOWN and "note" not in label.topics:
        return False
    if any(form.needs_header for _, form in dates):
        return leftmost and runs_like_dates([cell for cell, _ in dates]) and len(dates) >= 0.9 * len(cells)
    alike = sum(date_form(shape_of(cell)) is not None for cell in cells)
    return len(dates) >= max(0.9 * alike, len(cells) / 2)


def _candidate(
    rows: Sequence[Row], sample: list[Row], index: int, count_numbers: Callable[[int], int | None]
) -> _Candidate | None:
    cells = [cell for row in sample if re.search(r"\d", cell := cell_at(row, index))]
    dates = [(cell, form) for cell in cells if (form := plausible_date(cell))]
    if not dates or len(dates) < len(cells) / 4 or (start := _first_dated_row(rows, index, count_numbers)) is None:
        return None
    above = [cell_in(rows, at, index) for at in range(max(0, start - HEADER_ROWS), start)] or [""]
    named = any(meaning_of(cell).names_dates for cell in above)
    numeric = sum(form.numeric for _, form in dates) > len(dates) / 2
    if numeric and not named and not _numbers_are_dates(cells, dates, meaning_of(above[-1]), index == 0):
        return None
    headers = [meaning_of(cell) for cell in above if heads_dates(cell)]
    doubtful = all(form.needs_header for _, form in dates)
    rank = (not doubtful, bool(headers), any("date" in header.topics for header in headers), named, not numeric)
    return _Candidate(index, start, rank, len(dict(dates)), bool(headers), unheaded=not above[-1] and not numeric)


def find_date_columns(rows: Sequence[Row]) -> dict[int, int]:
    """The columns that are likeliest to hold the dates, each with its first row."""
    sample = spread(rows)

    @cache
    def count_numbers(position: int) -> int | None:
        """None for an empty row."""
        row = rows[position]
        return sum(map(is_number, row)) if any(map(str.strip, row)) else None

    candidates = [
        candidate
        for index in range(max(map(len, sample)))
        if (candidate := _candidate(rows, sample, index, count_numbers))
    ]
    # An expiry or download date repeats from row to row, and so does a security's six-digit code.
    variety = max((candidate.variety for candidate in candidates if candidate.rank[0]), default=0)
    candidates = [candidate for candidate in candidates if candidate.variety > variety / 4 or candidate.headed_as_dates]
    best = max((candidate.rank for candidate in candidates), default=None)
    # Dates without a header of their own open another series, beside the first.
    return {
        candidate.index: candidate.start for candidate in candidates if candidate.rank == best or candidate.unheaded
    }


def _joined(rows: Sequence[Row], top: int, parts: list[int], mark: str) -> Iterator[Row]:
    yield from rows[:top]
    header = rows[top]
    for row in rows[top:]:
        cells = [cell_at(row, index) for index in parts]
        date = "date" if row == header else mark.join(cells).strip("-") if any(cells) else ""
        yield (date, *(cell for index, cell in enumerate(row) if index not in parts))


def join_date_parts(table: Table) -> Table:
    """The table with one date column in place of separate ones for year and week, or year, month and perhaps day."""
    for position, row in enumerate(table.rows[:HEADER_ROWS]):
        if has_number(row):
            continue
        topics = [set() if (meaning := meaning_of(cell)).subject else set(meaning.topics) for cell in row]
        days = [index for index, cell in enumerate(row) if fold(cell) in _DAY_HEADERS][:1]
        weeks = [index for index, cell in enumerate(row) if len(cell) > 1 and names_weeks(fold(cell[:40]))][:1]
        if {"year"} in topics and weeks and {"month"} not in topics:
            parts, mark = [topics.index({"year"}), *weeks], "-W"
        elif {"year"} in topics and {"month"} in topics:
            parts, mark = [topics.index({"year"}), topics.index({"month"}), *days], "-"
        else:
            continue
        return replace(table, rows=packed(_joined(table.rows, position, parts, mark)))
    return table
