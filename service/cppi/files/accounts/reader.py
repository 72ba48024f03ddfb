"""From a file's bytes to the columns of a book."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

from cppi.errors import InvalidInput
from cppi.files.accounts.headers import Header, checked_header, match_header, states_percent
from cppi.files.accounts.rows import account_rows, is_total
from cppi.files.accounts.text import unguarded
from cppi.files.formats.detection import open_sheets
from cppi.files.formats.table import Row, Table, cells_at, listing, quote, spread
from cppi.files.headers import fold
from cppi.files.numbers import read_numbers
from cppi.quant.base import Notice
from cppi.schemas.accounts import MOST_ACCOUNTS, AccountFileOptions, Accounts

_HEADER_WITHIN = 100
# Fields that are shares or rates, so that a percent sign has a meaning.
_FRACTIONS = ("max_exposure", "min_exposure", "band", "cash_lock", "floor_rate", "guarantee_fee")
_CURE_FOR_A_SERIES = ", empty the cell, or set `column`"
_NO_LIMIT = ("none", "null", "unlimited", "no limit")
_ROUNDED_ID = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d+")


@dataclass(frozen=True)
class AccountsReading:
    accounts: dict[str, list[Any]]
    """For a request's `accounts`, which validates them."""
    warnings: list[Notice]


def read_account_file(
    content: bytes, kind: type[Accounts], options: AccountFileOptions, max_expanded_bytes: int
) -> AccountsReading:
    """The columns that `kind` has fields for."""
    fields = ["id", *kind.column_names()]
    if unknown := options.columns.keys() - set(fields):
        detail = f"`columns` names {listing(sorted(unknown))}, but an account's fields are {listing(fields)}."
        raise InvalidInput("invalid_request", detail, loc=["columns"])
    table, header_at, notices = _find_table(content, fields, options, max_expanded_bytes)
    header, about_ids = _with_ids(checked_header(table.rows[header_at], fields, options.columns))
    places, skipped = account_rows(table, header_at, header)
    if not places:
        raise InvalidInput("no_data", f"No account stands under the header on {table.place(header_at)}.")
    body = _Body(table, header, places, [table.rows[place] for place in places], options.decimal)
    accounts: dict[str, list[Any]] = {"id": body.ids()}
    accounts |= {name: body.numbers(name) for name in header.columns if name != "id"}
    if is_total(accounts["id"], accounts[next(name for name in fields[1:] if name in accounts)]):
        accounts, skipped = {name: entries[:-1] for name, entries in accounts.items()}, [*skipped, places[-1]]
    body.check_filled(accounts, kind)
    notices += about_ids
    if header.unread:
        names = listing(header.cells[at] for at in header.unread)
        message = f"The columns {names} were not read. If one is a field, name it in `columns`."
        notices.append(Notice(code="unused_field", message=message))
    if skipped:
        first = f"{quote(' '.join(table.rows[min(skipped)]))} on {table.place(min(skipped))}"
        message = f"{len(skipped)} rows of notes or totals were left out, first {first}."
        notices.append(Notice(code="rows_skipped", message=message))
    return AccountsReading(accounts, notices)


def _find_table(
    content: bytes, fields: Collection[str], options: AccountFileOptions, max_expanded_bytes: int
) -> tuple[Table, int, list[Notice]]:
    """The one table with a header of fields, and that header's place. A cover may name one or two of them too."""
    if not content.strip():
        raise InvalidInput("empty_file", "The file is empty. Send one with a header, and a row for each account.")
    sheets, notices = open_sheets(content, options, MOST_ACCOUNTS, max_expanded_bytes)
    found = []
    for sheet in sheets:
        table = sheet.load()
        matches = [match_header(row, fields, options.columns).keys() for row in table.rows[:_HEADER_WITHIN]]
        counts = [len(names) if names - {"id"} else 0 for names in matches]
        if any(counts):
            found.append((max(counts), sheet.name, table, counts.index(max(counts))))
    if not found:
        raise InvalidInput(
            "no_data",
            f"No row is a header of accounts. Name the columns {listing(fields)}, or give yours in `columns`.",
        )
    books = [each for each in found if each[0] > 1] or found
    if len(books) > 1:
        names = listing(name for _, name, _, _ in books)
        raise InvalidInput("ambiguous_sheet", f"Several sheets hold accounts: {names}. Set `sheet` to one of them.")
    _, name, table, header_at = books[0]
    if len(sheets) > 1:
        notices.append(
            Notice(code="other_sheets", message=f"Sheet {quote(name)} was read, as the only one with accounts.")
        )
    return table, header_at, notices


def _with_ids(header: Header) -> tuple[Header, list[Notice]]:
    if "id" in header.columns:
        return header, []
    free = [at for at in range(min(header.columns.values())) if header.cells[at].strip()] or range(
        min(header.columns.values())
    )[-1:]
    if not free:
        raise InvalidInput("no_data", "No column holds the accounts' ids. Call it `id`, or name it in `columns`.")
    message = f"The ids were taken from the column {quote(header.cells[free[0]])}. Confirm that with `columns`."
    return Header(header.cells, {"id": free[0]} | header.columns), [Notice(code="column_inferred", message=message)]


@dataclass(frozen=True)
class _Body:
    table: Table
    header: Header
    places: list[int]
    rows: Sequence[Row]
    decimal: str | None

    def ids(self) -> list[str]:
        cells = self._cells("id")
        for offset, cell in enumerate(cells):
            if "+" in cell and _ROUNDED_ID.fullmatch(cell.strip()):
                raise InvalidInput(
                    "bad_number",
                    f"The id {quote(cell)} on {self.table.place(self.places[offset])} is a number that a spreadsheet "
                    "has rounded. Export the ids again, as text.",
                )
        ids = list(map(str.strip, cells))
        return ids if self.table.separator is None else list(map(unguarded, ids))

    def numbers(self, name: str) -> list[float | None]:
        cells, title = self._cells(name), self.header.cells[self.header.columns[name]]
        if name == "max_exposure":
            cells = ["" if fold(cell) in _NO_LIMIT else cell for cell in cells]
        others = (
            cell
            for other in self.header.columns
            if other not in ("id", name)
            for cell in spread(self._cells(other), 500)
        )
        # Where commas separate and nothing is quoted, no number can have a decimal comma.
        points_are_decimal = self.table.separator == "," and not self.table.quoted
        try:
            numbers = read_numbers(cells, self.decimal, others, points_are_decimal, self._describer(name))
        except InvalidInput as error:
            raise InvalidInput(error.code, error.detail.replace(_CURE_FOR_A_SERIES, "")) from None
        if not (numbers.percent or states_percent(title)):
            return numbers.values
        if name not in _FRACTIONS:
            raise InvalidInput(
                "suspect_unit", f"The column {quote(title)} is in percent, but `{name}` is an amount, not a share."
            )
        if not numbers.percent and 0 < max(abs(value or 0.0) for value in numbers.values) <= 1:
            detail = f"The figures under {quote(title)} could be percentages or fractions. Give each a percent sign."
            raise InvalidInput("ambiguous_numbers", detail)
        return [value and value / 100 for value in numbers.values]

    def check_filled(self, accounts: dict[str, list[Any]], kind: type[Accounts]) -> None:
        """An empty cell is null where that is the default. Elsewhere a guess could trade an account wrongly."""
        if "" in accounts["id"]:
            place = self.table.place(self.places[accounts["id"].index("")])
            raise InvalidInput("no_data", f"The account on {place} has no id. Give it one, or remove the row.")
        for name, entries in accounts.items():
            if kind.model_fields[name].default is None or None not in entries:
                continue
            for offset, (entry, cell) in enumerate(zip(entries, self._cells(name), strict=False)):
                if entry is None and not (name == "max_exposure" and fold(cell) in _NO_LIMIT):
                    raise InvalidInput(
                        "bad_number", f"{self._describer(name)(offset)} is no figure. Fill it in, with 0 for nothing."
                    )

    def _cells(self, name: str) -> list[str]:
        return cells_at(self.rows, self.header.columns[name])

    def _describer(self, name: str) -> Callable[[int], str]:
        def describe(offset: int) -> str:
            place, account = self.table.place(self.places[offset]), quote(self._cells("id")[offset])
            return f"{quote(self._cells(name)[offset])}, the `{name}` of account {account} on {place},"

        return describe
