"""The cells of one sheet of a chain as numbers, and what a sheet gives once it is read."""

import datetime as dt
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cppi.errors import InvalidInput
from cppi.files.chains.titles import Stamp, find_spot, find_stamps
from cppi.files.formats.table import Row, Table, cell_at, cells_at, quote, spread
from cppi.files.numbers import read_numbers
from cppi.quant.base import Floats, Notice
from cppi.quant.options.surface import LARGEST_LEVEL, SMALLEST_LEVEL, QuoteRows
from cppi.quant.units import LARGEST_VOLATILITY
from cppi.schemas.surfaces import SurfaceOptions

Describe = Callable[[int], str]
# A header is looked for in this many rows.
TITLE_ROWS = 40


@dataclass
class SheetQuotes:
    quotes: QuoteRows
    as_of: dt.date | None
    spot: float | None
    notices: list[Notice] = field(default_factory=list)
    last_trade: dt.date | None = None
    """Stands in for `as_of` if nothing else gives it."""
    american: bool = False


@dataclass(frozen=True)
class Body:
    """The rows of quotes under a header."""

    table: Table
    header_at: int
    positions: list[int]
    options: SurfaceOptions

    @property
    def header(self) -> Row:
        return self.table.rows[self.header_at]

    @cached_property
    def rows(self) -> list[Row]:
        return [self.table.rows[position] for position in self.positions]

    @cached_property
    def stamps(self) -> list[Stamp]:
        return find_stamps(self.table.rows[: self.header_at])

    def cells(self, column: int) -> list[str]:
        return cells_at(self.rows, column)

    def describer(self, column: int) -> Describe:
        return lambda row: f"{quote(cell_at(self.rows[row], column))} on {self.table.place(self.positions[row])}"

    def numbers(self, column: int) -> Floats:
        return self.read(self.cells(column), self.describer(column))[0]

    def read(self, cells: list[str], describe: Describe) -> tuple[Floats, bool]:
        """The values, NaN where one is missing, and whether they have percent signs."""
        neighbours = (cell for row in spread(self.rows) for cell in row[:100])
        points_are_decimal = self.table.separator == "," and not self.table.quoted
        try:
            found = read_numbers(cells, self.options.decimal, neighbours, points_are_decimal, describe)
        except InvalidInput as error:
            raise InvalidInput(error.code, error.detail.replace(", empty the cell, or set `column`", "")) from None
        return np.array(found.values, dtype=np.float64), found.percent

    def volatilities(self, cells: list[str], describe: Describe) -> Floats:
        """As fractions."""
        values, percent = self.read(cells, describe)
        quoted = values[values > 0]
        return values / 100 if percent or (len(quoted) and np.median(quoted) > LARGEST_VOLATILITY) else values

    def titled_spot(self) -> float | None:
        if cell := find_spot(self.table.rows[: self.header_at]):
            with suppress(InvalidInput):
                return as_level(float(self.read([cell], lambda _: "")[0][0]))
        return None

    def titled_date(self, first_expiry: dt.date | None, in_new_york: bool = False) -> dt.date | None:
        stamp = next((stamp for stamp in self.stamps if not stamp.names_expiry), None)
        try:
            return stamp.quoted_on(self.options.date_order, first_expiry, in_new_york) if stamp else None
        except InvalidInput:
            if self.options.as_of is None:
                raise
            return None


def as_level(value: float) -> float | None:
    return value if SMALLEST_LEVEL <= value <= LARGEST_LEVEL else None


def check_strikes(strikes: Floats, describe: Describe) -> None:
    faulty = ~((strikes >= SMALLEST_LEVEL) & (strikes <= LARGEST_LEVEL))
    if faulty.any():
        raise InvalidInput("bad_number", f"{describe(int(faulty.argmax()))} is not a strike above 0. Correct it.")


def as_figures(values: Floats) -> Floats:
    """Vendors write −1 or −99.99 for a price or a volatility that they lack."""
    return np.where((values >= 0) & (values <= LARGEST_LEVEL), values, np.nan)


def skipped_rows(table: Table, positions: list[int]) -> list[Notice]:
    if not positions:
        return []
    first = f"{quote(' '.join(table.rows[positions[0]][:20]))} on {table.place(positions[0])}"
    message = f"{len(positions):,} rows hold no whole quote and were skipped: the first is {first}."
    return [Notice(code="rows_skipped", message=message)]


def check_widths(table: Table, header_at: int, positions: list[int]) -> None:
    width = len(table.rows[header_at])
    for position in positions if table.separator else ():
        if any(cell.strip() for cell in table.rows[position][width:]):
            raise InvalidInput(
                "ragged_rows",
                f"There are more cells on {table.place(position)} than headers, so they may have shifted. "
                "Look for a separator inside a number or a name.",
            )
