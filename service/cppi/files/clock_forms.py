"""The time of day in one shape of cell."""

import re
from dataclasses import dataclass
from functools import lru_cache

from cppi.files.cell_patterns import MAX_SHAPE
from cppi.files.headers import fold

CLOCK = re.compile(
    r"(?<!0)(?:上午|下午|午前|午後|오전|오후)? ?(?P<time>0{1,2}[:h]00(?::00(?:[.,]0+)?)?)(?: ?[ap]\.? ?m\b\.?)?"
    r"(?: ?(?P<zone>z|utc|gmt|msk|uhr|[a-z]{1,3}t)\b)?(?: ?(?P<sign>[+-])0{1,2}(?::?00)?)?"
    r"(?: ?\([a-z ]+\)| ?\[?[a-z]+/[a-z_]+\]?)?"
    r"|(?<=0{8})[t ]?(?P<compact>0{6})z?$|(?<=[./-]0{4} )0{1,2}\.00(?:\.00)?$"
)
_MORNING = re.compile(r"上午|午前|오전|0 ?a\.? ?m\b")
_AFTERNOON = re.compile(r"下午|午後|오후|0 ?p\.? ?m\b")


@dataclass(frozen=True)
class Clock:
    time: tuple[range, ...]
    """The bytes that hold the hour, the minute, and perhaps the second and its fraction."""
    half_day: int | None = None
    """0 for a.m. and 1 for p.m."""
    sign: int | None = None
    """Of the offset from UTC. None where the cell gives no offset."""
    offset: tuple[range, ...] = ()
    """Its hours and minutes; none for UTC itself."""


def _in_pairs(run: range) -> tuple[range, ...]:
    """0930 or 93000 as its hours, minutes and seconds."""
    return tuple(run[max(0, end - 2) : end] for end in range(2 - len(run) % 2, len(run) + 1, 2))


def clock_of(found: re.Match[str], runs: list[range]) -> Clock:
    """`runs` are those of the digits in the match."""
    if found["compact"]:
        return Clock(_in_pairs(runs[0]), sign=1 if found[0].endswith("z") else None)
    parts = len(re.findall("0+", found["time"] or found[0]))
    half_day = 1 if _AFTERNOON.search(found[0]) else 0 if _MORNING.search(found[0]) else None
    sign = -1 if found["sign"] == "-" else 1 if found["sign"] or found["zone"] in ("z", "utc", "gmt") else None
    return Clock(tuple(runs[:parts]), half_day, sign, tuple(pair for run in runs[parts:] for pair in _in_pairs(run)))


@lru_cache(maxsize=256)
def lone_clock(shape: str) -> Clock | None:
    """A time in a cell of its own: 09:30, or 0930 and 93000 as terminals write it."""
    text, runs = fold(shape[:MAX_SHAPE]), [range(*run.span()) for run in re.finditer(b"0+", shape.encode())]
    if re.fullmatch("0{1,6}", text):
        return Clock((range(0),) * (len(text) < 3) + _in_pairs(runs[0]))
    found = CLOCK.fullmatch(text)
    return clock_of(found, runs) if found else None
