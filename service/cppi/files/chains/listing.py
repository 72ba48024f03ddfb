"""Chains that list their options: one a row, as from Yahoo or OptionMetrics, or a call and a put, as from Cboe."""

import datetime as dt
from dataclasses import replace

import numpy as np

from cppi.errors import InvalidInput
from cppi.files.chains.cells import Body, SheetQuotes, as_figures, as_level, check_strikes, check_widths, skipped_rows
from cppi.files.chains.expiries import after_tenor, as_of_needed, read_days, read_expiries
from cppi.files.chains.listing_columns import Columns, Side
from cppi.files.chains.symbols import Symbol, read_symbol
from cppi.files.chains.titles import last_weekday
from cppi.files.chains.vocabulary import AMERICAN_TICKERS, EUROPEAN_ROOTS, SIGN_OF, TOTALS, heading_of
from cppi.files.formats.table import cell_at, listing, quote
from cppi.files.headers import fold
from cppi.files.numbers import is_missing, is_number
from cppi.quant.base import Floats, Integers, Notice
from cppi.quant.options.surface import LONGEST_ROOT, QUOTE_ROW, QuoteRows
from cppi.quant.series.calendar import to_date, to_days
from cppi.schemas.surfaces import SurfaceOptions

Symbols = list[Symbol | None]
_OPTIONMETRICS = {"exdate", "cp_flag", "best_bid", "best_offer", "strike_price", "secid"}


def read_listing(columns: Columns, options: SurfaceOptions) -> SheetQuotes:
    sides = columns.sides()
    body, notices = _find_body(columns, sides, options)
    body, dated = _of_one_day(columns, body)
    symbols = [_symbols(body, side) for side in sides]
    # A row's call and put share their root, expiry and strike.
    of_rows = [next(filter(None, each), None) for each in zip(*symbols, strict=True)]
    whole = [each for each in of_rows if each] if all(of_rows) else None
    in_new_york = len(sides) == 2 and whole is not None
    as_of = dated or body.titled_date(to_date(min(each.expiry for each in whole)) if whole else None, in_new_york)
    last_trade = _last_trade(columns, body)
    if as_of and last_trade and not dated and as_of < last_trade:
        as_of = None  # the title's date is of something else
    expiries, expiry_notices = _expiries(columns, body, whole, options.as_of or as_of)
    strikes = _strikes(columns, body, whole)
    parts = [_side_quotes(columns, body, side, of_rows, expiries, strikes) for side in sides]
    quotes = np.concatenate(parts)
    if _in_thousandths(body, quotes):
        quotes["strike"] /= 1000
    if as_of and not (dated or in_new_york or options.as_of):
        notices.append(Notice(code="as_of_inferred", message=f"`as_of` was read from the title as {as_of}."))
    if columns.source in (("mid",), ("last",)):
        name = quote(body.header[sides[0].figures[0]])
        message = (
            f"There are no bids and asks, so {name} was read as both. Stale prices cannot be told from fresh ones."
        )
        notices.append(Notice(code="no_spreads", message=message))
    american = _check_underlying(columns, body, {each.root for each in of_rows if each})
    return SheetQuotes(quotes, as_of, _spot(columns, body), notices + expiry_notices, last_trade, american)


def _find_body(columns: Columns, sides: list[Side], options: SurfaceOptions) -> tuple[Body, list[Notice]]:
    table, header_at = columns.table, columns.header_at
    strike = columns.first("strike")
    figures = [at for side in sides for at in side.figures]
    keys = columns.symbols if strike is None else [strike]
    kept, skipped = [], []
    for position, row in enumerate(table.rows[header_at + 1 :], header_at + 1):
        names = [cell_at(row, at) for at in keys]
        if fold(cell_at(row, 0)[:20]).rstrip(":") in TOTALS:
            skipped.append(position)
        elif any(map(read_symbol if strike is None else is_number, names)):
            kept.append(position)
        elif any(heading_of(cell).role in (columns.source or ()) for cell in row[:200]):
            _check_repeated_header(columns, position)
        elif any(is_number(cell_at(row, at)) for at in figures) and not all(map(is_missing, names)):
            raise InvalidInput(
                "bad_number", f"{quote(names[0])} on {table.place(position)} gives no strike. Correct it."
            )
        elif any(cell.strip() for cell in row):
            skipped.append(position)
    widths = {len(table.rows[position]) for position in kept[:-1]}
    if table.separator and len(widths) == 1 and len(table.rows[kept[-1]]) <= max(figures) + 1 < widths.pop():
        skipped.append(kept.pop())  # the download stopped inside its last row
    if not kept:
        raise InvalidInput("no_data", "The chain has a header but no quotes. Check the download.")
    check_widths(table, header_at, kept)
    _check_one_table(columns, sides, skipped)
    return Body(table, header_at, kept, options), skipped_rows(table, skipped)


def _check_repeated_header(columns: Columns, position: int) -> None:
    headings = list(map(heading_of, columns.table.rows[position][:200]))
    if any(one != other for one, other in zip(headings, columns.headings, strict=False)):
        raise InvalidInput(
            "several_tables", f"Other columns begin on {columns.table.place(position)}. Send one table with one header."
        )


def _check_one_table(columns: Columns, sides: list[Side], skipped: list[int]) -> None:
    """Where a title says that the options are calls, a later one may say that the rest are puts."""
    words = {word for position in skipped for cell in columns.table.rows[position] for word in fold(cell).split()}
    if len(sides) == 1 and sides[0].sign and words & {"call", "calls", "put", "puts"}:
        raise InvalidInput("several_tables", "Calls and puts are under separate titles. Add a column `type` instead.")


def _of_one_day(columns: Columns, body: Body) -> tuple[Body, dt.date | None]:
    """A database's extract may hold many days, of which `as_of` chooses one."""
    at, wanted = columns.first("as_of"), body.options.as_of
    if at is None or (columns.first("expiry", "days", "months", "years") is None and not columns.symbols):
        return body, None
    try:
        days = read_days(_filled_down(body.cells(at)), body.options.date_order, body.describer(at))
    except InvalidInput:
        if wanted and len(set(body.cells(at))) == 1:
            return body, None
        raise
    if len(set(days)) == 1:
        return body, last_weekday(days[0])
    if wanted not in days:
        raise InvalidInput(
            "as_of_needed",
            f"The file holds the quotes of {len(set(days))} dates, from {min(days)} to {max(days)}. "
            "Set `as_of` to one of them.",
        )
    chosen = [position for position, day in zip(body.positions, days, strict=True) if day == wanted]
    return replace(body, positions=chosen), wanted


def _filled_down(cells: list[str]) -> list[str]:
    """A merged cell has its text in its first row only."""
    above = ""
    return [above := cell if cell.strip() else above for cell in cells]


def _symbols(body: Body, side: Side) -> Symbols:
    return [None] * len(body.rows) if side.symbol is None else list(map(read_symbol, body.cells(side.symbol)))


def _expiries(
    columns: Columns, body: Body, symbols: list[Symbol] | None, as_of: dt.date | None
) -> tuple[Integers, list[Notice]]:
    spelled = None if symbols is None else np.array([each.expiry for each in symbols])
    at = columns.first("expiry")
    if at is None:
        return _expiries_without_dates(columns, body, as_of) if spelled is None else spelled, []
    try:
        dates, notices = read_expiries(_filled_down(body.cells(at)), as_of, body.options.date_order, body.describer(at))
    except InvalidInput:
        if spelled is None:
            raise
        return spelled, []
    written = to_days(dates)
    if spelled is None or (not notices and np.abs(written - spelled).max() <= 3):
        return written, notices
    # A spreadsheet in another locale exchanges day and month where it can, and leaves symbols alone.
    for row in np.flatnonzero(np.abs(written - spelled) > 3).tolist() if not notices else ():
        meant = to_date(spelled[row])
        if (dates[row].year, dates[row].day, dates[row].month) != (meant.year, meant.month, meant.day):
            detail = f"The expiry {body.describer(at)(row)} contradicts its option's symbol, which says {meant}."
            raise InvalidInput("bad_date", f"{detail} Correct it.")
    return spelled, []


def _expiries_without_dates(columns: Columns, body: Body, as_of: dt.date | None) -> Integers:
    if (at := columns.first("days", "years", "months")) is not None:
        if as_of is None:
            raise as_of_needed()
        counts, unit = body.numbers(at), str(columns.headings[at].role)
        if not (counts >= 0).all():
            raise InvalidInput("bad_date", f"{body.describer(at)(int((counts >= 0).argmin()))} is no time to expiry.")
        return to_days([after_tenor(as_of, {unit: count}) for count in counts.tolist()])
    if columns.symbols:
        faulty = list(map(read_symbol, body.cells(columns.symbols[0]))).index(None)
        raise InvalidInput("bad_date", f"{body.describer(columns.symbols[0])(faulty)} gives no expiry. Correct it.")
    titled = [stamp for stamp in body.stamps if stamp.names_expiry]
    if len(titled) != 1 or len(set(titled[0].dates.values())) > 1 or np.ptp(body.positions) >= len(body.positions):
        raise InvalidInput("not_a_chain", "The file has strikes but no expiries. Add a column `expiry`, with dates.")
    return np.full(len(body.rows), min(titled[0].dates.values()).toordinal())


def _strikes(columns: Columns, body: Body, symbols: list[Symbol] | None) -> Floats:
    at = columns.first("strike")
    if at is None:
        strikes = np.array([each.strike for each in symbols or ()])
        check_strikes(strikes, body.describer(columns.symbols[0]))
        return strikes
    strikes, percent = body.read(body.cells(at), body.describer(at))
    check_strikes(strikes, body.describer(at))
    if percent and not (spot := body.options.spot or _spot(columns, body)):
        raise InvalidInput("spot_needed", "The strikes are percentages of the underlying's price. Give it as `spot`.")
    return strikes * spot / 100 if percent and spot else strikes


def _side_quotes(
    columns: Columns, body: Body, side: Side, symbols: Symbols, expiries: Integers, strikes: Floats
) -> QuoteRows:
    quotes = np.zeros(len(body.rows), QUOTE_ROW)
    quotes["expiry"], quotes["strike"], quotes["sign"] = expiries, strikes, side.sign or _signs(columns, body, symbols)
    quotes["bid"] = quotes["ask"] = quotes["volatility"] = np.nan
    if columns.has_prices:
        quotes["bid"], quotes["ask"] = (as_figures(body.numbers(side.figures[end])) for end in (0, -1))
    else:
        at = side.figures[0]
        quotes["volatility"] = as_figures(body.volatilities(body.cells(at), body.describer(at)))
    root = columns.first("root")
    names = [each.root if each else "" for each in symbols] if root is None else body.cells(root)
    roots = {name: "".join(name.split()).encode("unicode-escape")[:LONGEST_ROOT] for name in set(names)}
    quotes["root"] = [roots[name] for name in names]
    return quotes


def _signs(columns: Columns, body: Body, symbols: Symbols) -> list[int]:
    if columns.types is None:
        at, signs = next(iter(columns.symbols), 0), [each.sign if each else 0 for each in symbols]
    else:
        at, cells = columns.types, body.cells(columns.types)
        by_cell = {cell: SIGN_OF.get(fold(cell), 0) for cell in set(cells)}
        signs = [by_cell[cell] for cell in cells]
    if columns.has_prices and 0 in signs:
        raise InvalidInput(
            "not_a_chain", f"{body.describer(at)(signs.index(0))} is neither a call nor a put. Correct it."
        )
    return signs


def _in_thousandths(body: Body, quotes: QuoteRows) -> bool:
    """OptionMetrics' strikes are, unless somebody has divided them. Then no price moves 0.001 for a unit of strike."""
    if not _OPTIONMETRICS.intersection(map(fold, body.header)) or (quotes["strike"] % 10).any():
        return False
    priced = quotes[quotes["ask"] > 0]
    if not len(priced):
        return "cp_flag" in map(fold, body.header) and quotes["strike"].min() >= 5000
    groups = np.unique(2 * priced["expiry"] + (priced["sign"] > 0), return_inverse=True)[1]
    alike = [priced[groups == group] for group in range(min(groups.max() + 1, 100))]
    slopes = [np.ptp(each["ask"]) / np.ptp(each["strike"]) for each in alike if np.ptp(each["strike"])]
    return bool(slopes and np.median(slopes) < 0.0015)


def _spot(columns: Columns, body: Body) -> float | None:
    stated = [at for at in columns.named("spot") if at in columns.numeric][:1]
    quoted = [at for role in ("underlying_bid", "underlying_ask") for at in columns.named(role)[:1]]
    values = np.concatenate([np.empty(0), *(body.numbers(at) for at in stated or quoted)])
    return as_level(float(np.median(values[values > 0]))) if (values > 0).any() else body.titled_spot()


def _last_trade(columns: Columns, body: Body) -> dt.date | None:
    at = columns.first("last_trade")
    cells = [] if at is None else [cell for cell in body.cells(at) if not is_missing(cell)]
    try:
        return last_weekday(max(read_days(cells, body.options.date_order, str))) if cells else None
    except InvalidInput:
        return None


def _check_underlying(columns: Columns, body: Body, roots: set[str]) -> bool:
    """Refuse several, which would pass for rival roots. Returns whether the options are American."""
    names = [at for at in columns.named("ticker") if at not in columns.symbols]
    names += [at for at in columns.named("spot") if at not in columns.numeric]
    tickers = [{cell.strip().upper().lstrip("^$_.") for cell in body.cells(at)} - {""} for at in names]
    # A column with a name for nearly every row holds some vendor's own symbols.
    tickers = [each for each in tickers if 4 * len(each) <= len(body.rows)]
    for each in (*tickers, roots):
        stem = min(each, key=len, default="")
        if not all(name.startswith(stem) for name in each):
            detail = f"The file has options on several underlyings: {listing(sorted(each))}. Send those on one."
            raise InvalidInput("several_tables", detail)
    if (style := columns.first("style")) is not None:
        return any(fold(cell).startswith("a") for cell in set(body.cells(style)))
    return any(not root.startswith(EUROPEAN_ROOTS) for root in roots) or any(
        AMERICAN_TICKERS & each for each in tickers
    )
