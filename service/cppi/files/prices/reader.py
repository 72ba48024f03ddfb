"""From a file's bytes to one series."""

import datetime as dt
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cppi.errors import InvalidInput
from cppi.files.formats.detection import open_layout
from cppi.files.formats.packed_rows import PackedRows
from cppi.files.formats.table import cell_at, cells_at, printable, quote, take, too_many_rows
from cppi.files.headers import Role
from cppi.files.layout import Column, Layout
from cppi.files.numbers import Numbers, read_numbers
from cppi.files.prices import payouts
from cppi.files.prices.body import Body, check_one_security, find_body
from cppi.files.prices.dates import Days, read_dates
from cppi.files.prices.previous_close import ROWS_COMPARED, lagged_source
from cppi.files.prices.prices_or_returns import convention_of
from cppi.files.prices.selection import Selection, full_name, select
from cppi.files.prices.times import are_intraday, last_of_each_day, local_days, read_times, shifted_dates
from cppi.quant.base import Floats, Integers, Notice
from cppi.quant.series.history import Kind
from cppi.quant.series.observations import Compounding, Unit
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
    invalid_price: InvalidInput | None = None
    """The refusal of the first price of 0 or less on a date that is not excluded, by its column and line."""


@dataclass(frozen=True)
class _Calendar:
    days: Days
    """Of each row of the body."""
    order: Integers
    """The rows to use, oldest first."""
    intraday: bool
    notices: list[Notice]


@dataclass(frozen=True)
class _Cells:
    """The rows of one series, read a column at a time."""

    layout: Layout
    body: Body
    options: FileOptions

    def describer(self, column: Column) -> Callable[[int], str]:
        def describe(offset: int) -> str:
            place = self.layout.table.place(int(self.body.positions[offset]))
            return f"{quote(cell_at(self.body.rows[offset], column.index))} on {place}"

        return describe

    def numbers(self, column: Column) -> Numbers:
        layout, table = self.layout, self.layout.table
        others = (cell for other in layout.columns if other.numeric and other is not column for cell in other.sample)
        # Where commas separate and nothing is quoted, no number can have a decimal comma.
        points_are_decimal = table.separator == "," and not table.quoted
        rows = self.body.rows
        if isinstance(rows, PackedRows) and (stored := rows.stored_numbers(column.index)):
            numbers = Numbers(list(stored), percent=False)
        else:
            cells = cells_at(rows, column.index)
            numbers = read_numbers(cells, self.options.decimal, others, points_are_decimal, self.describer(column))
        if codes := _missing_value_codes(layout):
            return Numbers([None if value in codes else value for value in numbers.values], numbers.percent)
        return numbers

    def calendar(self, column: Column, values: Floats) -> _Calendar:
        assert self.body.dates is not None
        timezone, describe = self.options.timezone, self.describer(column)
        days, notices = read_dates(self.body.dates, column.name, self.options.date_order, describe)
        times = read_times(self.layout, self.body, column, days)
        if timezone:
            days, about_zone = local_days(days, times, timezone, describe)
            notices = [notice for notice in notices if notice.code != "unix_times"] + about_zone
        if times is None:
            return _Calendar(days, np.argsort(days, kind="stable"), False, notices)
        order = np.lexsort((times.moments, days))
        ordered, times = days[order], times.take(order)
        intraday = are_intraday(ordered, times)
        if not timezone:
            notices += shifted_dates(ordered, times, intraday)
        if intraday:
            check_one_security(self.layout, self.body.rows, days.astype(np.int64).tolist())
            order = order[last_of_each_day(ordered, times, ~np.isnan(values[order]))]
            message = f"The file has {len(days):,} rows on {len(np.unique(days)):,} days. Each day's last was read."
            notices.append(Notice(code="intraday", message=message))
        return _Calendar(days, order, intraday, notices)

    def paid(self, column: Column, days: Days) -> payouts.Payouts:
        numbers = self.numbers(column)
        amounts = np.array(numbers.values, np.float64)
        payouts.check_amounts(amounts, numbers.percent, self.describer(column))
        return payouts.Payouts.of(days, amounts)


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
    """The series in a file of any format. Raises only a `CppiError` of the 4xx kinds, whatever the bytes are."""
    layout, notices = open_layout(content, options, max_rows, max_expanded_bytes)
    reinvested = payouts.named_columns(layout, options.reinvest) if options.reinvest else []
    series = _read(layout, select(layout, options, reinvested), reinvested, options, max_rows)
    return replace(series, warnings=notices + series.warnings)


def _instead_of_previous_close(layout: Layout, selection: Selection, close: Column) -> Selection:
    name = full_name(close, layout.columns)
    finding = f"{quote(selection.name)} repeats {quote(name)} of the date before, so it is a previous close"
    if close.meaning.subject or not close.meaning.is_price:
        # Its header may say that it is the next day's price.
        raise InvalidInput("ambiguous_column", f"{finding}, or the other is the next one. Set `column` to one of them.")
    notice = Notice(code="column_inferred", message=f"{finding}. {quote(name)} was read.")
    return Selection(close, name, selection.keys, (notice,))


def _total_return(
    cells: _Cells, column: Column, reinvested: list[Column], days: Days, prices: Floats, order: Integers
) -> tuple[Floats, list[Notice]]:
    """The prices of the rows in `order` with the named payouts reinvested, and warnings about any others."""
    others = {}
    for other in [] if column.meaning.role is Role.ADJUSTED else payouts.candidate_columns(cells.layout, column):
        with suppress(InvalidInput):  # a column that was not asked for must not stop the reading
            if other not in reinvested:
                others[full_name(other, cells.layout.columns)] = cells.paid(other, days)
    notices = payouts.ignored(days[order], prices[order], column, others) if others else []
    if not reinvested:
        return prices[order], notices
    paid = [cells.paid(each, days) for each in reinvested]
    total, doubts = payouts.reinvested(days[order], prices[order], column, paid)
    return total, notices + doubts


def _invalid_price(cells: _Cells, selection: Selection, offset: int) -> InvalidInput:
    column, layout = selection.column, cells.layout
    cure = "Correct it, empty the cell, or set `kind` if these are returns."
    others = (each for each in layout.columns if each.numeric and each.meaning.is_price and each is not column)
    for other in sorted(others, key=lambda each: each.meaning.role)[:3]:
        with suppress(InvalidInput):
            if min((value for value in cells.numbers(other).values if value is not None), default=0) > 0:
                cause = "Payouts may have been subtracted from it. " if column.meaning.role is Role.ADJUSTED else ""
                cure = f"{cause}Set `column` to {quote(full_name(other, layout.columns))}, which is above 0 throughout."
                break
    finding = f"The column {quote(selection.name)} has {cells.describer(column)(offset)}"
    return InvalidInput("invalid_price", f"{finding}, but a price must be above 0. {cure}")


def _check_options(options: FileOptions, kind: Kind, calendar: _Calendar | None) -> None:
    if calendar is None and (options.reinvest or options.timezone):
        option = "reinvest" if options.reinvest else "timezone"
        raise InvalidInput("dates_needed", f"`{option}` needs dates, and the file has none. Add them, or leave it out.")
    if kind == "returns" and options.reinvest:
        raise InvalidInput("conflicting_options", "`reinvest` applies to prices, and these are returns. Leave it out.")
    if kind == "returns" and calendar and calendar.intraday:
        raise InvalidInput(
            "conflicting_dates", "The file has several returns a day. Send prices, or one return for each day."
        )


def _read(
    layout: Layout, selection: Selection, reinvested: list[Column], options: FileOptions, max_rows: int
) -> FileSeries:
    body, column = find_body(layout, selection), selection.column
    if len(body.rows) > max_rows:
        raise too_many_rows(max_rows)
    cells = _Cells(layout, body, options)
    notices = [*selection.notices, *body.notices, *_passed_over(layout, selection, options)]
    numbers = cells.numbers(column)
    values = np.array(numbers.values, np.float64)
    if np.isnan(values).all():
        raise InvalidInput("no_data", f"{quote(selection.name)} has no values. Check the export, or set `column`.")
    convention = convention_of(column, selection.name, numbers, options)
    dates = layout.dates_for(column)
    calendar = cells.calendar(dates, values) if dates else None
    _check_options(options, convention.kind, calendar)

    order = calendar.order if calendar else np.arange(len(values))
    wrong = order[values[order] <= 0] if convention.kind == "prices" else order[:0]
    if calendar:
        latest = list(take(body.rows, order[-ROWS_COMPARED:]))
        if not (selection.named or selection.notices) and (close := lagged_source(layout, latest, column)):
            return _read(layout, _instead_of_previous_close(layout, selection, close), reinvested, options, max_rows)
        wrong = wrong[~np.isin(calendar.days[wrong], np.array(options.exclude or [], "datetime64[D]"))]
        notices += calendar.notices
    if calendar and convention.kind == "prices":
        values, about_payouts = _total_return(cells, column, reinvested, calendar.days, values, order)
        notices += about_payouts
    else:
        values = values[order]
    return FileSeries(
        calendar.days[order].tolist() if calendar else None,
        (np.where(np.isnan(values), np.array(None), values) if np.isnan(values).any() else values).tolist(),
        convention.kind,
        printable(" ".join([selection.name, *(cell_at(body.rows[0], key.index) for key in selection.keys)]), 100),
        convention.unit,
        convention.compounding,
        notices + convention.notices,
        _invalid_price(cells, selection, int(wrong.min())) if len(wrong) else None,
    )
