"""Choosing the series to read: its column and, where rows of several securities are stacked, its rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from cppi.errors import InvalidInput
from cppi.files.formats.table import MOST_LISTED, cells_at, listing, printable, quote
from cppi.files.headers import Role, fold
from cppi.files.layout import Column, Layout, counts_rows
from cppi.files.prices.bars import unlabelled_close
from cppi.quant.base import Notice
from cppi.schemas.files import FileOptions


@dataclass(frozen=True)
class Key:
    """The rows of one security: those with this folded text in this column."""

    index: int
    text: str


@dataclass(frozen=True)
class Selection:
    column: Column
    name: str
    keys: tuple[Key, ...] = ()
    notices: tuple[Notice, ...] = ()
    named: bool = False
    """Whether the caller chose this very column."""


def key_text(cell: str) -> str:
    return fold(cell[:200]).strip("'\"= ")


def full_name(column: Column, among: list[Column]) -> str:
    """The shortest name that tells a column from the others, and that `column` accepts."""
    twins = [other for other in among if other is not column and fold(other.name) == fold(column.name)]
    if column.name and not twins:
        return column.name
    own = (label for label in column.labels if not any(label in twin.labels for twin in twins))
    label = next(own, None) if column.name else None
    return f"{column.name} {label}" if label else f"column {column.index + 1}"


def _list_columns(columns: list[Column], among: list[Column]) -> str:
    return listing((full_name(column, among) for column in columns[:MOST_LISTED]), len(columns))


def _series_columns(layout: Layout) -> list[Column]:
    """The columns that could be the series. A close full of text is one, so that it is refused and not passed over."""
    columns = [
        column
        for column in layout.columns
        if column.index not in layout.date_columns
        and (column.numeric or (column.sample and column.meaning.role <= Role.LAST and not column.meaning.names_dates))
    ]
    first_rows = layout.table.rows[layout.start : layout.start + 20]
    told_apart = layout.header_row is not None or layout.date_columns
    kept = [
        column
        for column in columns
        if not (told_apart and column.meaning.role in (Role.UNKNOWN, Role.LEVEL) and column.index == 0)
        or not counts_rows(first_rows, 0)
    ]
    return kept or columns


def _is_rival(column: Column, best: Column, bars: list[Column]) -> bool:
    """Whether a column could as well be meant as the best one. `bars` are the opens, highs and lows, if any."""
    role, subject = column.meaning.role, column.meaning.subject
    if role is best.meaning.role:
        return True
    if best.meaning.role is Role.UNKNOWN:
        # LOW and OPEN are tickers too, and "High Yield" is an index.
        return not bars and role is not Role.TICKER and (bool(subject) or "intraday" in column.meaning.topics)
    if role > Role.UNKNOWN:
        # Beside "World Index", "Small Cap Index" is another index and no market capitalisation.
        return not bars and bool(best.meaning.subject and subject) and subject != best.meaning.subject
    if role is Role.UNKNOWN:
        return not bars and (best.meaning.role is Role.LEVEL or bool(best.meaning.subject))
    if best.meaning.subject and subject != best.meaning.subject:
        # "Benchmark Close" may well belong to another security than the bars do.
        return bool(subject) or not any(bar.meaning.subject == best.meaning.subject for bar in bars)
    if best.meaning.names_dates and not column.meaning.names_dates:
        return True  # "Close Time", "Year-End Close"
    # The same field of two securities, under a header row of tickers.
    return bool(column.labels and best.labels) and column.labels[0] != best.labels[0] and not bars


def _is_factor(column: Column, variety: int) -> bool:
    """A bare "Adj" may head the adjustment itself, which changes less often than the prices."""
    bare = column.meaning.role is Role.ADJUSTED and not column.meaning.topics & {"close", "last", "level"}
    return bare and len(set(column.sample)) <= variety / 2


def _best(columns: list[Column], everything: list[Column], wants_returns: bool) -> Column:
    variety = max(len(set(column.sample)) for column in columns)
    columns = [column for column in columns if not _is_factor(column, variety)]
    intraday = [column for column in columns if column.meaning.role is Role.INTRADAY]
    bars = intraday if len(intraday) >= 2 else []
    returns = [each for each in columns if each.meaning.role is Role.RETURN or "return" in each.meaning.topics]
    best = min(returns if wants_returns and returns else columns, key=lambda column: column.meaning.role)
    if best.meaning.role is Role.RETURN or (wants_returns and returns):
        rivals = returns + [column for column in columns if column.meaning.role is Role.UNKNOWN]
    else:
        rivals = [column for column in columns if _is_rival(column, best, bars)]
    # "S&P 500 Low Volatility" is a name, where "AAPL Low" is a field.
    is_name = len(best.meaning.subject) > 1 and best.meaning.role is not Role.PREVIOUS
    # Beside highs and lows there should be a close, and the rounded change is a poor substitute for it.
    lacks_close = best.meaning.role is Role.RETURN and bars and not wants_returns
    if lacks_close or (best.meaning.role > Role.RETURN and not is_name):
        names = _list_columns(columns, everything)
        raise InvalidInput(
            "no_price_column",
            f"No column is a closing price, or a return that stands alone. Set `column` to read one of {names}.",
        )
    if best.meaning.role > Role.RETURN:
        rivals = columns
    if any(rival is not best for rival in rivals):
        names = _list_columns(sorted({best, *rivals}, key=lambda column: column.index), everything)
        raise InvalidInput("ambiguous_column", f"The file holds several series: {names}. Set `column` to one of them.")
    return best


def _ways_to_split(wanted: str) -> list[list[str]]:
    halves = [[wanted[: cut.start()], wanted[cut.end() :]] for cut in re.finditer(r"\s*[/:,|]\s*|\s+", wanted)]
    return [[wanted], *halves[:12], re.split(r"\s*[,|]\s*", wanted), wanted.split()]


def key_columns(layout: Layout) -> list[Column]:
    """The columns that could say which security a row belongs to."""
    return [
        column
        for column in layout.columns
        if column.index not in layout.date_columns
        and column.sample
        and (not column.numeric or column.meaning.role is Role.TICKER)
    ]


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+|%", key_text(text)))


def headed(columns: list[Column], term: str) -> list[Column]:
    def squeezed(text: str) -> str:
        return re.sub(r"[\s_.<>*]", "", key_text(text))

    words = _words(term)
    for matches in (
        lambda column: column.name == term,
        lambda column: key_text(term) in (key_text(column.name), key_text(printable(column.name))),
        lambda column: key_text(term) in map(key_text, column.labels),
        lambda column: squeezed(term) and squeezed(term) == squeezed(column.name),
        lambda column: words and words in (_words(column.name), column.meaning.subject),
    ):
        if found := list(filter(matches, columns)):
            return found
    return []


def _named(layout: Layout, columns: list[Column], wanted: str) -> tuple[list[Column], tuple[Key, ...], bool]:
    """The columns and rows that the `column` option describes, and whether it gives a column's own name."""
    body = layout.table.rows[layout.start :]
    keys_in = cache(lambda index: set(map(key_text, set(cells_at(body, index)))))
    key_indexes = [column.index for column in key_columns(layout)]
    for terms in _ways_to_split(wanted):
        remaining, keys, by_name = columns, [], False
        for term in terms:
            if found := headed(remaining, term):
                remaining = found
                by_name |= len(found) < len(columns) or key_text(term) == key_text(found[0].name)
            elif holders := [index for index in key_indexes if term and key_text(term) in keys_in(index)]:
                keys.append(Key(holders[0], key_text(term)))
            else:
                break
        else:
            return remaining, tuple(keys), by_name
    number = re.fullmatch(r"(?:column )?([0-9]{1,5})", wanted.lower())
    if number and (found := [column for column in columns if column.index + 1 == int(number[1])]):
        return found, (), True
    tickers = [text for column in key_columns(layout) if column.meaning.role is Role.TICKER for text in column.sample]
    raise InvalidInput(
        "unknown_column",
        f"The file has no column of numbers or ticker {quote(wanted)}. "
        f"Set `column` to one of {_list_columns(columns, columns)}{f', or {listing(tickers)}' if tickers else ''}.",
    )


def _before_reinvesting(columns: list[Column]) -> list[Column]:
    """An adjusted close has the payouts in it already. Where it was named, the numbers are left to show that."""
    unadjusted = [column for column in columns if column.meaning.role is not Role.ADJUSTED]
    return unadjusted if any(column.meaning.is_price for column in unadjusted) else columns


def select(layout: Layout, options: FileOptions, payouts: Sequence[Column] = ()) -> Selection:
    """`payouts` are the columns to reinvest."""
    columns = [column for column in _series_columns(layout) if column not in payouts]
    if not columns:
        raise InvalidInput("no_data", "The file has no column of numbers. Check that the download succeeded.")
    if not options.column and (close := unlabelled_close(layout, columns, options.date_order)):
        name = full_name(close, columns)
        message = (
            f"The file has no header. Its numbers are opens, highs, lows and closes, and {name} was read as the close."
        )
        return Selection(close, name, notices=(Notice(code="column_inferred", message=message),))
    candidates, keys, by_name = _named(layout, columns, options.column) if options.column else (columns, (), False)
    wants_returns = options.kind == "returns" or (not options.kind and bool(options.unit or options.compounding))
    named = by_name and len(candidates) == 1
    if payouts:
        candidates = _before_reinvesting(candidates)
    column = candidates[0] if named else _best(candidates, columns, wants_returns)
    return Selection(column, full_name(column, columns), keys, named=named)
