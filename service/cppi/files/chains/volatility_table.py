"""Tables of implied volatilities, with a row for each strike and a column for each expiry, or the reverse."""

import datetime as dt
import re
from typing import NamedTuple

import numpy as np

from cppi.errors import InvalidInput
from cppi.files.chains.cells import (
    TITLE_ROWS,
    Body,
    Describe,
    SheetQuotes,
    as_figures,
    check_strikes,
    check_widths,
    skipped_rows,
)
from cppi.files.chains.expiries import as_of_needed, dates_in, read_expiries, tenor_in
from cppi.files.chains.vocabulary import heading_of, words_of
from cppi.files.formats.table import Row, Table, cell_at, quote, spread
from cppi.files.numbers import is_missing, is_number
from cppi.quant.base import Floats, Notice
from cppi.quant.options.surface import QUOTE_ROW
from cppi.quant.series.calendar import to_days
from cppi.schemas.surfaces import SurfaceOptions

_LABEL_COLUMNS = 10
_DELTA = re.compile(r"delta|\d ?(?:d ?[cp]|δ)", re.IGNORECASE)
_STRIKE_PREFIX = re.compile(r"^(?:k|x|strike)[ =_:]*(?=\d)", re.IGNORECASE)


class Axes(NamedTuple):
    header_at: int
    label_column: int
    columns: list[int]
    """Those that hold volatilities."""
    expiries_across: bool
    unit: str | None
    """Of expiries that are plain numbers: days, months or years."""


def _is_strike(cell: str) -> bool:
    return is_number(_STRIKE_PREFIX.sub("", cell)) or cell.lower() == "atm"


def _is_expiry(cell: str) -> bool:
    """Of numbers, only 20020719: a spreadsheet's serial day could as well be a strike."""
    return bool(tenor_in(cell) or dates_in(cell)) and (not is_number(cell) or (cell.isdigit() and len(cell) == 8))


def _are_serial_days(cells: list[str], as_of: dt.date | None) -> bool:
    days = [dates_in(cell).get("ymd") if re.fullmatch(r"\d{5}", cell) else None for cell in cells]
    return all(day and day.weekday() < 6 and (as_of is None or day >= as_of) for day in days)


def _roles(cell: str) -> list[str | None]:
    """A corner may name both axes, as in "Strike / Expiry"."""
    return [role for word in words_of(cell) if (role := heading_of(word).role)]


def find_axes(table: Table, as_of: dt.date | None) -> Axes | None:
    for position, row in enumerate(table.rows[: min(TITLE_ROWS, len(table.rows) - 1)]):
        below = spread([each for each in table.rows[position + 1 :] if sum(map(bool, each)) > 1], 20)
        found = [_axes_at(position, row, below, column, as_of) for column in range(min(len(row) - 1, _LABEL_COLUMNS))]
        if candidates := [axes for axes in found if axes]:
            return max(candidates, key=lambda axes: _merit(axes, row, below))
    return None


def _merit(axes: Axes, header: Row, below: list[Row]) -> tuple[bool, bool, bool, int]:
    """Strikes before their moneyness or a row's number; dates before their tenors."""
    corner, label = cell_at(header, axes.label_column), cell_at(below[0], axes.label_column)
    if axes.expiries_across:
        return "strike" in _roles(corner), bool(corner), False, axes.label_column
    return False, False, not tenor_in(label), -axes.label_column


def _axes_at(position: int, header: Row, below: list[Row], column: int, as_of: dt.date | None) -> Axes | None:
    corner, labels = cell_at(header, column), [cell_at(row, column) for row in below]
    if is_number(corner) or _is_expiry(corner) or not labels:
        return None
    across = {at: cell_at(header, at) for at in range(column + 1, min(len(header), 2000))}
    filled = [at for at in across if any(is_number(cell_at(row, at)) for row in below)]
    expiries = [at for at in filled if _is_expiry(across[at])]
    strikes = [at for at in filled if _is_strike(across[at]) and at not in expiries]
    roles = _roles(corner)
    if 2 * sum(map(_is_expiry, labels)) > len(labels):
        return Axes(position, column, strikes, False, None) if len(strikes) > 1 else None
    numbers = list(filter(_is_strike, labels))
    if 2 * len(numbers) <= len(labels):
        return None
    if expiries and (2 * len(expiries) > len(filled) or roles[:1] in (["strike"], ["moneyness"])):
        # The row under a title's date is a header, not volatilities.
        return Axes(position, column, expiries, True, None) if len(expiries) > 1 or roles[:1] == ["strike"] else None
    if len(strikes) < 2:
        return None
    if unit := next((role for role in roles if role in ("days", "months", "years")), None):
        return Axes(position, column, strikes, roles[0] in ("strike", "moneyness"), unit)
    serial_across = _are_serial_days([across[at] for at in strikes], as_of)
    if serial_across != _are_serial_days(numbers, as_of):
        return Axes(position, column, strikes, serial_across, None)
    return None


def read_volatility_table(table: Table, axes: Axes, options: SurfaceOptions) -> SheetQuotes:
    body, notices = _find_body(table, axes, options)
    header_place = table.place(axes.header_at)
    headers = [cell_at(body.header, at) for at in axes.columns]
    across: tuple[list[str], Describe] = headers, lambda at: f"{quote(headers[at])} on {header_place}"
    down = body.cells(axes.label_column), body.describer(axes.label_column)
    (expiry_cells, describe_expiry), strike_labels = (across, down) if axes.expiries_across else (down, across)

    titled = body.titled_date(None)
    as_of, spot = options.as_of or titled, body.titled_spot()
    if as_of is None:
        raise as_of_needed()
    if options.as_of is None:
        notices.append(Notice(code="as_of_inferred", message=f"`as_of` was read from the title as {as_of}."))
    written = [f"{cell.strip()} {axes.unit}" if axes.unit else cell for cell in expiry_cells]
    dates, expiry_notices = read_expiries(written, as_of, options.date_order, describe_expiry)
    strikes, strike_notices = _strikes(body, axes, *strike_labels, options.spot or spot)

    count = len(body.rows)
    cells = [cell for at in axes.columns for cell in body.cells(at)]
    values = as_figures(body.volatilities(cells, lambda at: body.describer(axes.columns[at // count])(at % count)))
    columns, rows = np.divmod(np.arange(len(values)), count)
    quotes = np.zeros(len(values), QUOTE_ROW)
    quotes["expiry"] = to_days(dates)[columns if axes.expiries_across else rows]
    quotes["strike"] = strikes[rows if axes.expiries_across else columns]
    quotes["volatility"], quotes["bid"], quotes["ask"] = values, np.nan, np.nan
    quotes = quotes[np.lexsort((quotes["strike"], quotes["expiry"]))]
    return SheetQuotes(quotes[~np.isnan(quotes["volatility"])], titled, spot, notices + expiry_notices + strike_notices)


def _find_body(table: Table, axes: Axes, options: SurfaceOptions) -> tuple[Body, list[Notice]]:
    header, kept = table.rows[axes.header_at], []
    skipped: list[int] = []
    for position, row in enumerate(table.rows[axes.header_at + 1 :], axes.header_at + 1):
        label = cell_at(row, axes.label_column)
        if all(cell_at(row, at) == cell_at(header, at) for at in axes.columns):
            if label != cell_at(header, axes.label_column) or skipped:
                raise InvalidInput("several_tables", f"Another table begins on {table.place(position)}. Send one.")
        elif _is_strike(label) or (not axes.expiries_across and _is_expiry(label)):
            kept.append(position)
        elif re.search(r"\d", label) and any(is_number(cell_at(row, at)) for at in axes.columns):
            code, noun = ("bad_number", "a strike") if axes.expiries_across else ("bad_date", "an expiry")
            raise InvalidInput(code, f"{quote(label)} on {table.place(position)} is not {noun}. Correct it.")
        elif not all(map(is_missing, row)):
            skipped.append(position)
    check_widths(table, axes.header_at, kept)
    notices = skipped_rows(table, skipped)
    others = [cell for at, cell in enumerate(header) if at > axes.label_column and at not in axes.columns and cell]
    if unread := [cell for cell in others if re.search(r"\d", cell)]:
        message = f"{len(unread)} columns were skipped, as empty or wrongly headed: the first is {quote(unread[0])}."
        notices.append(Notice(code="rows_skipped", message=message))
    return Body(table, axes.header_at, kept, options), notices


def _strikes(
    body: Body, axes: Axes, cells: list[str], describe: Describe, spot: float | None
) -> tuple[Floats, list[Notice]]:
    """Amounts, or shares of the spot: 90%, or 90 or 0.9 where the spot is far from those."""
    heading = " ".join(cell for row in body.table.rows[: axes.header_at + 1] for cell in row[:50])
    if _DELTA.search(heading) or (axes.expiries_across and _DELTA.search(" ".join(cells))):
        raise InvalidInput(
            "not_a_chain", "The volatilities are by delta. Send them by strike, or by share of the spot."
        )
    if spot is None:
        raise InvalidInput("spot_needed", "A table of volatilities needs the underlying's price. Give it as `spot`.")
    at_the_money = np.array([cell.strip().lower() == "atm" for cell in cells])
    texts = [
        "" if atm else _STRIKE_PREFIX.sub("", cell) if cell[:1].isalpha() else cell
        for cell, atm in zip(cells, at_the_money, strict=True)
    ]
    values, percent = body.read(texts, describe)
    values = np.clip(values, -1e15, 1e15)
    given = values[~at_the_money]
    middle = float(np.median(given)) if len(given) else spot
    whole = 100.0 if percent or middle > 10 else 1.0
    surrounds = len(given) > 0 and given.min() <= whole <= given.max() < 4 * whole
    stated = percent or "moneyness" in _roles(cell_at(body.header, axes.label_column))
    notices = []
    if stated or (surrounds and not 0.5 < middle / spot < 2):
        values = spot * (values / whole + (percent and given.min() < 0))
        span = f"{np.nanmin(values):g} to {np.nanmax(values):g}"
        message = f"The strikes were read as shares of the spot, {spot:g}: from {span}."
        notices.append(Notice(code="strikes_inferred", message=message))
    values[at_the_money] = spot
    check_strikes(values, describe)
    return values, notices
