"""What the rows above a chain's header say: when it was quoted, and the underlying's price."""

import calendar
import datetime as dt
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from cppi.errors import InvalidInput
from cppi.files.cell_patterns import plain
from cppi.files.chains.expiries import dates_in, names_month_only
from cppi.files.chains.vocabulary import heading_of, words_of
from cppi.files.formats.table import Row, quote
from cppi.files.headers import fold
from cppi.files.numbers import is_number

_HOURS_EAST = {
    **{"et": -5, "est": -5, "edt": -4, "pst": -8, "pdt": -7, "mst": -7, "mdt": -6, "cst": -6, "cdt": -5, "brt": -3},
    **{"gmt": 0, "utc": 0, "wet": 0, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3},
    **{"msk": 3, "hkt": 8, "sgt": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11},
}
_ZONE = re.compile(rf"(?:gmt|utc) ?([+-]\d\d?)(?::?\d\d)?|\b({'|'.join(_HOURS_EAST)})\b")
_CLOCK = re.compile(r"(?<![\d:])(\d\d?)(?::| ?h ?)(\d\d)(?::\d\d)?(?!\d)|(?<= )(\d\d?)\.(\d\d)(?= |$)")
_AFTERNOON = re.compile(fold(r"(?<![a-z])p\.? ?m\b|下午|晚上|午後|오후|μ\.μ"))
_MORNING = re.compile(fold(r"\d ?a\.? ?m\b|上午|凌晨|午前|오전"))
_NEW_YORK_OPEN = dt.time(9, 30)
_MOST_WORDS_IN_DATE = 6
# A chain's first expiry is seldom further off.
_DAYS_TO_FIRST_EXPIRY = 35


def last_weekday(day: dt.date) -> dt.date:
    return day - dt.timedelta(days=max(day.weekday() - calendar.FRIDAY, 0))


@dataclass(frozen=True)
class Stamp:
    text: str
    dates: dict[str, dt.date]
    """By order of day, month and year."""
    names_expiry: bool

    def quoted_on(self, order: str | None, first_expiry: dt.date | None, in_new_york: bool) -> dt.date:
        """The last day of trading at the stamp: a weekend's quotes, or those before Monday's open, are Friday's."""
        days = {self.dates[order]} if order in self.dates else set(self.dates.values())
        if first_expiry:
            days = {day for day in days if -4 <= (first_expiry - day).days <= _DAYS_TO_FIRST_EXPIRY} or days
        if len(days) > 1:
            raise InvalidInput(
                "ambiguous_dates",
                f"The date in {quote(self.text)} could be {' or '.join(map(str, sorted(days)))}. "
                "Give `as_of`, or set `date_order`.",
            )
        day = days.pop()
        if in_new_york and (moment := self._in_new_york(day)):
            early = moment.weekday() == calendar.MONDAY and moment.time() < _NEW_YORK_OPEN
            day = moment.date() - dt.timedelta(days=early)
        return last_weekday(day)

    def _in_new_york(self, day: dt.date) -> dt.datetime | None:
        text = fold(plain(self.text))
        zone, clock = _ZONE.search(text), _CLOCK.search(_ZONE.sub(" ", text))
        if clock is None:
            return None
        hour, minute = (int(part) for part in clock.groups() if part)
        if _AFTERNOON.search(text) or _MORNING.search(text):
            hour = hour % 12 + 12 * bool(_AFTERNOON.search(text))
        east = -5 if zone is None else int(zone[1]) if zone[1] else _HOURS_EAST[zone[2]]
        if east not in (-4, -5):
            hour -= east + (4 if (3, 11) <= (day.month, day.day) <= (11, 4) else 5)
        return dt.datetime.combine(day, dt.time()) + dt.timedelta(hours=hour, minutes=minute)


def _phrases(row: Row) -> Iterator[str]:
    """Each cell with the two after it, since a date's own commas may have split it."""
    cells = [cell.strip()[:200] for cell in row[:20] if cell.strip()]
    for first, cell in enumerate(cells):
        if not is_number(cell):
            yield " ".join(cells[first : first + 3])


def _dates_within(text: str) -> dict[str, dt.date]:
    bare = _ZONE.sub(" ", fold(plain(text)))
    words = re.sub(r"[:=@;,()\[\]]|(?<=\d)t$", " ", re.sub(r"(?:(?<=\d)t)?\d\d?:\d\d(?::\d\d)?", " ; ", bare)).split()
    for first in range(min(len(words), 30)):
        for last in range(first + 1, min(first + _MOST_WORDS_IN_DATE, len(words)) + 1):
            phrase = " ".join(words[first:last])
            # Prices side by side would pass for a date.
            priced = is_number(phrase) or (last > first + 1 and re.search(r"\d\.\d", phrase))
            if not priced and not names_month_only(phrase) and (found := dates_in(phrase)):
                return {"dmy": found["dmy"]} if "dmy" in found and re.search(r"[^\W\d_]{3}", phrase) else found
    return {}


def find_stamps(titles: Sequence[Row]) -> list[Stamp]:
    """Those that say "as of" come first."""
    stamps = []
    for row in titles:
        for text in _phrases(row):
            if dates := _dates_within(text):
                names_expiry = any(heading_of(word).role == "expiry" for word in words_of(text))
                stamps.append(Stamp(text, dates, names_expiry))
                break
    return sorted(stamps, key=lambda stamp: not re.search(r"as.?of", stamp.text, re.IGNORECASE))


def find_spot(titles: Sequence[Row]) -> str | None:
    """The number after a label such as "Last:" or "Spot", or after the name in "^SPX (S&P 500), 3426.96, -28.1"."""
    for row in titles:
        cells = [cell.strip()[:200] for cell in row[:20] if cell.strip()]
        parts = [part.strip() for cell in cells for part in re.split(r"[:=]|(?<=[^\W\d]) (?=[\d.,]+$)", cell)]
        parts = list(filter(None, parts))
        for label, value in pairwise(parts):
            # The S of "S&P 500" is no label.
            if heading_of(label).role in ("spot", "last") and len(words_of(label)[0]) > 1 and is_number(value):
                return value
        if len(cells) == 3 and re.fullmatch(r"\S+ \(.+\)", cells[0]) and all(map(is_number, cells[1:])):
            return cells[1]
    return None
