"""From a file's bytes to one day's option quotes."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from cppi.errors import InvalidInput
from cppi.files.chains.cells import SheetQuotes
from cppi.files.chains.expiries import as_of_needed
from cppi.files.chains.listing import read_listing
from cppi.files.chains.listing_columns import find_columns
from cppi.files.chains.volatility_table import find_axes, read_volatility_table
from cppi.files.formats.delimited import split_text
from cppi.files.formats.detection import open_sheets
from cppi.files.formats.table import Table, listing
from cppi.quant.base import Notice, distinct
from cppi.quant.options.surface import Chain, Exercise
from cppi.schemas.surfaces import SurfaceOptions


def read_chain_file(
    content: bytes, options: SurfaceOptions, *, max_rows: int = 200_000, max_expanded_bytes: int = 200_000_000
) -> tuple[Chain, list[Notice]]:
    """The quotes in a CSV, TSV, xlsx or xls file. Raises InvalidInput or TooLarge, whatever the bytes are."""
    visible, notices = open_sheets(content, options.table_options(), max_rows, max_expanded_bytes)
    sheets = {sheet.name: read for sheet in visible if (read := _read_sheet(sheet.load(), options, max_rows))}
    if not sheets:
        raise InvalidInput(
            "not_a_chain",
            "The file is not an option chain: it has neither a header that names strikes and prices, nor a table of "
            "volatilities by strike and by date or tenor (such as 3M). A history of prices is a series, not a surface.",
        )
    found = _joined(sheets)
    notices += found.notices
    as_of = options.as_of or found.as_of or found.last_trade
    if as_of is None:
        raise as_of_needed()
    if not (options.as_of or found.as_of):
        message = f"`as_of` was taken to be the date of the latest trade, {as_of}. Give it if the quotes are later."
        notices.append(Notice(code="as_of_inferred", message=message))
    for name in ("as_of", "spot"):
        given, read = getattr(options, name), getattr(found, name)
        if given and read and given != read:
            notices.append(Notice(code="file_overridden", message=f"`{name}` is {given}, where the file says {read}."))
    exercise: Exercise = "american" if found.american else "european"
    chain = Chain(as_of, found.quotes, options.spot or found.spot, options.rate, options.dividend_yield, exercise)
    return chain, distinct(notices)


def _read_sheet(table: Table, options: SurfaceOptions, max_rows: int) -> SheetQuotes | None:
    """The separator was chosen to put dates beside numbers, which misleads where only the header has dates."""
    if (found := _read_table(table, options)) or not table.separator or not table.rows:
        return found
    middle = "".join(table.rows[len(table.rows) // 2])
    if separator := next((each for each in "\t;|," if each in middle), None):
        lines = [f"sep={separator}", *map(table.separator.join, table.rows)]
        with suppress(InvalidInput):
            again = split_text("\n".join(lines), max_rows)
            table = replace(again, place=table.place) if len(again.rows) == len(table.rows) else table
        return _read_table(table, options)
    return None


def _read_table(table: Table, options: SurfaceOptions) -> SheetQuotes | None:
    if columns := find_columns(table):
        return read_listing(columns, options)
    axes = find_axes(table, options.as_of)
    found = read_volatility_table(table, axes, options) if axes else None
    return found if found and len(found.quotes) else None


def _joined(sheets: dict[str, SheetQuotes]) -> SheetQuotes:
    """Sheets make one chain if each has its own expiries or side, as when calls and puts have one each."""
    first, *others = parts = list(sheets.values())
    kinds = [set(zip(each.quotes["expiry"].tolist(), each.quotes["sign"].tolist(), strict=True)) for each in parts]
    apart = sum(map(len, kinds)) == len(set().union(*kinds))
    alike = all(np.isnan(each.quotes["volatility"]).all() and each.as_of == first.as_of for each in parts)
    if others and not (apart and alike and all(each.spot == first.spot for each in others)):
        raise InvalidInput("ambiguous_sheet", f"Several sheets hold quotes: {listing(sheets)}. Set `sheet` to one.")
    return replace(
        first,
        quotes=np.concatenate([each.quotes for each in parts]),
        notices=[notice for each in parts for notice in each.notices],
        last_trade=max(filter(None, (each.last_trade for each in parts)), default=None),
        american=any(each.american for each in parts),
    )
