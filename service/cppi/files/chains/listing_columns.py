"""Which columns of a listing hold what: one option a row, or a call and a put side by side."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from cppi.errors import InvalidInput
from cppi.files.chains.cells import TITLE_ROWS
from cppi.files.chains.symbols import read_symbol
from cppi.files.chains.vocabulary import SIGN_OF, Heading, heading_of, words_of
from cppi.files.formats.table import Row, Table, cell_at, spread
from cppi.files.headers import fold
from cppi.files.numbers import is_missing, is_number
from cppi.quant.options.surface import CALL, PUT

# What a quote is read from, best first. "Vol" is a volume wherever there are prices.
_SOURCES = (("bid", "ask"), ("mid",), ("last",), ("volatility",), ("vol",))


@dataclass(frozen=True)
class Side:
    """The columns of one option in each row."""

    figures: tuple[int, ...]
    """Bid and ask, or one price, or the volatility."""
    symbol: int | None
    sign: int
    """0 if each row says it."""


@dataclass(frozen=True)
class Columns:
    table: Table
    header_at: int

    @cached_property
    def headings(self) -> list[Heading]:
        return list(map(heading_of, self.table.rows[self.header_at][:200]))

    @cached_property
    def _sample(self) -> list[Row]:
        return spread([row for row in self.table.rows[self.header_at + 1 :] if sum(map(bool, row)) > 2])

    def named(self, *roles: str) -> list[int]:
        """Those that are not empty."""
        found = [at for role in roles for at, heading in enumerate(self.headings) if heading.role == role]
        return [at for at in found if any(not is_missing(cell_at(row, at)) for row in self._sample)]

    def first(self, *roles: str) -> int | None:
        return next(iter(self.named(*roles)), None)

    def holding(self, test: Callable[[str], object]) -> list[int]:
        """The columns in which most cells pass the test."""
        passed = Counter(at for row in self._sample for at, cell in enumerate(row[:200]) if cell and test(cell))
        return sorted(at for at, count in passed.items() if 3 * count > len(self._sample))

    @cached_property
    def numeric(self) -> list[int]:
        return self.holding(is_number)

    @cached_property
    def symbols(self) -> list[int]:
        return self.holding(read_symbol)

    @cached_property
    def types(self) -> int | None:
        found = self.holding(lambda cell: fold(cell[:20]) in SIGN_OF)
        # "C" and "P" are also exchanges' codes.
        labelled = (at for at in found if "exchange" not in words_of(self.table.rows[self.header_at][at]))
        return next(labelled, None)

    @cached_property
    def source(self) -> tuple[str, ...] | None:
        roles = {heading.role for heading in self.headings}
        sources = [source for source in _SOURCES if roles.issuperset(source)]
        return next((source for source in sources if self.named(*source)), sources[0] if sources else None)

    @property
    def has_prices(self) -> bool:
        return self.source not in (("volatility",), ("vol",))

    def sides(self) -> list[Side]:
        assert self.source
        columns = ([at for at, each in enumerate(self.headings) if each.role == role] for role in self.source)
        groups = list(zip(*columns, strict=False))
        signs = [self.headings[group[0]].sign for group in groups]
        if CALL in signs and PUT in signs:
            chosen = {sign: groups[signs.index(sign)] for sign in (CALL, PUT)}
        elif len(groups) == 2 and self.types is None and not self._has_mixed_symbols():
            chosen = dict(zip(self._order_of_sides(), groups, strict=True))
        else:
            sign = 0 if self.types is not None or self.symbols else signs[0] or self._only_side()
            return [Side(groups[0], next(iter(self.symbols), None), sign)]
        return [Side(figures, self._symbols_of(sign), sign) for sign, figures in sorted(chosen.items(), reverse=True)]

    def _signs_in(self, column: int) -> set[int]:
        return {symbol.sign for row in self._sample if (symbol := read_symbol(cell_at(row, column)))}

    def _has_mixed_symbols(self) -> bool:
        return any(len(self._signs_in(at)) > 1 for at in self.symbols)

    def _symbols_of(self, sign: int) -> int | None:
        return next((at for at in self.symbols if self._signs_in(at) == {sign}), None)

    def _signs_named(self) -> list[int]:
        """Left to right, in the header or else in the nearest title that names any."""
        for row in reversed(self.table.rows[: self.header_at + 1]):
            words = (word for cell in row[:200] for word in words_of(cell) if len(word) > 2 or not word.isascii())
            if signs := list(dict.fromkeys(SIGN_OF[word] for word in words if word in SIGN_OF)):
                return signs
        return []

    def _order_of_sides(self) -> list[int]:
        """By custom calls are on the left. Parity refuses a chain for which that is wrong."""
        return [PUT, CALL] if self._signs_named() == [PUT, CALL] else [CALL, PUT]

    def _only_side(self) -> int:
        signs = self._signs_named()
        if len(signs) != 1 and self.has_prices:
            raise InvalidInput(
                "not_a_chain", "The file does not say which options are calls and which puts. Add a column `type`."
            )
        return signs[0] if len(signs) == 1 else 0


def find_columns(table: Table) -> Columns | None:
    """By the first row that names a price or a volatility, above strikes or symbols."""
    for position in range(min(len(table.rows) - 1, TITLE_ROWS)):
        columns = Columns(table, position)
        if columns.source is None or any(map(is_number, table.rows[position][:200])):
            continue
        if columns.named("strike") or (columns.symbols and any(map(read_symbol, table.rows[position + 1][:200]))):
            return columns
    return None
