"""Option symbols, which spell out the root, expiry, side and strike in any locale."""

import datetime as dt
import re
from functools import lru_cache
from typing import NamedTuple

from cppi.quant.options.surface import CALL, PUT

# The OCC's SPXW220207C02400000. OptionMetrics leaves out the strike's leading zeros, and Polygon puts "O:" first.
_OCC = re.compile(r"(?:O:)?([A-Z][A-Z0-9.]{0,5}?) *(\d{6})([CP])(\d{4,9})")
# Cboe's until 2019, "18 Oct 2750.00 (SPXW1815J2750-E)": the letter gives the month, A to L for calls, M to X for puts.
_LETTERED = re.compile(r"\d\d \w{3} [\d.]+ \(([A-Z]+\d?)(\d\d)(\d\d)([A-X])([\d.]+)(-\w+)?\)")


class Symbol(NamedTuple):
    root: str
    expiry: int
    """An ordinal."""
    sign: int
    strike: float


@lru_cache(maxsize=1024)
def _ordinal(digits: str) -> int:
    return dt.datetime.strptime(digits, "%y%m%d").toordinal()


def read_symbol(cell: str) -> Symbol | None:
    text = cell.strip()[:60]
    try:
        if found := _OCC.fullmatch(text.upper()):
            return Symbol(found[1], _ordinal(found[2]), CALL if found[3] == "C" else PUT, int(found[4]) / 1000)
        if found := _LETTERED.fullmatch(text):
            is_put, month = divmod(ord(found[4]) - ord("A"), 12)
            expiry = _ordinal(f"{found[2]}{month + 1:02}{found[3]}")
            return Symbol(found[1], expiry, PUT if is_put else CALL, float(found[5]))
    except ValueError:
        return None
    return None
