"""Which field of an account a column's header names."""

import difflib
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from cppi.errors import InvalidInput
from cppi.files.formats.table import Row, quote
from cppi.files.headers import fold
from cppi.files.vocabulary import CURRENCIES

# Other names, written without spaces. A field's own name always wins over these.
_NAMES = {
    "id": """account accountid accountno accountnumber accountref policy policyid policyno policynumber policyref
        contract contractid contractno contractnumber portfolio portfolioid identifier""",
    "value": "accountvalue fundvalue marketvalue portfoliovalue policyvalue currentvalue nav",
    "floor": "floorvalue bondfloor currentfloor",
    "guarantee": "guaranteed guaranteedamount guaranteedvalue guaranteeamount",
    "years_left": "years yearstomaturity yearsremaining remainingyears remainingterm",
    "years": "yearsleft yearstomaturity yearsremaining remainingyears remainingterm",
    "exposure": "currentexposure riskyexposure riskyasset riskyassets riskyamount",
    "max_exposure": "maximumexposure",
    "min_exposure": "minimumexposure",
}
_UNITS = {*fold(CURRENCIES).split(), "in", "years", "pct", "percent"}
_LONGEST_HEADER = 100


def _key(header: str) -> str:
    """The header's letters and digits, without a trailing unit such as "(EUR)"."""
    words = re.findall(r"[^\W_]+", fold(header[:_LONGEST_HEADER]))
    while len(words) > 1 and words[-1] in _UNITS:
        words.pop()
    return "".join(words)


def states_percent(header: str) -> bool:
    return bool(re.search(r"%|(?<![a-z])(pct|percent)(?![a-z])", fold(header)))


def field_of(header: str, fields: Collection[str]) -> tuple[str, bool] | None:
    """The field, and whether the header is its own name."""
    keys = (_key(header), re.sub(r"[\W_]", "", fold(header[:_LONGEST_HEADER])))
    own = ((name, True) for name in fields if name.replace("_", "") in keys)
    other = ((name, False) for name in fields if set(keys) & set(_NAMES.get(name, "").split()))
    return next(own, None) or next(other, None)


@dataclass(frozen=True)
class Header:
    cells: Row
    columns: dict[str, int]
    """By field."""

    @property
    def unread(self) -> list[int]:
        return [at for at, cell in enumerate(self.cells) if cell.strip() and at not in self.columns.values()]


def match_header(cells: Row, fields: Collection[str], chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """For each field, the columns that name it best. `chosen` gives the user's own headers, by field."""
    ranked: dict[str, dict[int, list[int]]] = {}
    by_header = {fold(header): name for name, header in chosen.items() if header}
    for at, cell in enumerate(cells):
        if name := by_header.get(fold(cell)):
            ranked.setdefault(name, {}).setdefault(2, []).append(at)
        elif cell and (found := field_of(cell, fields)) and found[0] not in chosen:
            ranked.setdefault(found[0], {}).setdefault(found[1], []).append(at)
    return {name: ranks[max(ranks)] for name, ranks in ranked.items()}


def checked_header(cells: Row, fields: Collection[str], chosen: Mapping[str, str]) -> Header:
    """Refuses a field that has several columns, and a column that misspells a field which would take its default."""
    matches = match_header(cells, fields, chosen)
    for name, title in chosen.items():
        if title and name not in matches:
            raise InvalidInput("unknown_column", f"There is no column {quote(title)} to read `{name}` from.")
    for name, places in matches.items():
        if len(places) > 1:
            both = " and ".join(quote(cells[at]) for at in places[:2])
            detail = f"The columns {both} could both be `{name}`. Rename one, or name the right one in `columns`."
            raise InvalidInput("ambiguous_column", detail)
    header = Header(cells, {name: places[0] for name, places in matches.items()})
    absent = {name.replace("_", ""): name for name in fields if name not in {*matches, *chosen, "id"}}
    for at in header.unread:
        key = _key(cells[at])
        # "Exposure (000s)" is no `exposure`, but neither is it a column to pass over.
        close = difflib.get_close_matches(key, absent, 1, 0.85) or [
            name for name in absent if key.startswith(name) and "(" in cells[at]
        ]
        if close:
            raise InvalidInput(
                "unknown_column",
                f"The column {quote(cells[at])} is not read, but looks like `{absent[close[0]]}`. Rename it, or in "
                "`columns` give that field this header, or an empty one if it has no column. No amount is scaled.",
            )
    return header
