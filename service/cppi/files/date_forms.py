"""The ways in which one shape of cell can be read as a date."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from cppi.files.cell_patterns import MAX_SHAPE, plain, shape_of
from cppi.files.clock_forms import CLOCK, Clock, clock_of
from cppi.files.headers import fold
from cppi.files.vocabulary import CHINESE_MONTHS, DATE_FILLERS, ERAS, MONTHS, WEEK_WORDS, WEEKDAYS

# "ym" is for six digits, which may be a year and a month.
ORDERS = ("dmy", "mdy", "ymd", "ym")
FIRST_YEAR, LAST_YEAR = 1700, 2299
ROC_ERA = 1911
BUDDHIST_ERA = 543

_MONTH_NUMBERS = {
    name[:length]: number
    for language in reversed(MONTHS)
    for number, name in reversed(list(enumerate(fold(language).split(), 1)))
    for length in range(3, len(name) + 1)
    if name[:length] not in ("jui", "ιου")  # June or July
} | {name: number for number, name in enumerate(CHINESE_MONTHS.split(), 1)}
_WEEKDAYS = {name[:length] for name in fold(WEEKDAYS).split() for length in range(2, len(name) + 1)}
_FILLERS = set(fold(DATE_FILLERS).split())
_WEEK_WORDS = set(fold(WEEK_WORDS).split())
_CJK_WEEKDAY = re.compile(r"\([^\x00-\x7f]{1,3}\)|(?:星期|周|週).|.曜日?|.요일|(?<=0),[一二三四五六日]$")
_CJK_UNITS = re.compile("[年月日년월일]")
_PUNCTUATION = re.compile(r"""[-0 ./,'"=*()_+]*""")
_COUNTS_BY_DIGITS = {5: 1, 9: 86_400, 10: 86_400, 12: 86_400_000, 13: 86_400_000}


@dataclass(frozen=True)
class Fields:
    """The bytes of a cell that hold each part. A month in words is its number; a cell without a day names a month."""

    year: range
    month: range | int
    day: range | None
    era: int = 0


@dataclass(frozen=True)
class DayCount:
    """The bytes that hold a spreadsheet's serial day (1 a day) or a Unix time."""

    digits: range
    per_day: int
    fraction: range = range(0)
    """Of a serial day."""


@dataclass(frozen=True)
class Week:
    """The bytes that hold an ISO year, its week and perhaps the day of that week."""

    year: range
    week: range
    day: range | None = None


Reading = Fields | DayCount | Week


@dataclass(frozen=True)
class DateForm:
    readings: dict[str, Reading]
    """By order. A shape that can be read in one way only has that reading under every order."""
    numeric: bool = False
    """Whether the cell could as well be a number."""
    needs_header: bool = False
    """Whether so many numbers pass for such a date that only a header can tell."""
    clock: Clock | None = None


def month_named(word: str) -> int | None:
    return _MONTH_NUMBERS.get(word)


def _only(reading: Reading, *, doubtful: bool = False) -> DateForm:
    return DateForm(dict.fromkeys(ORDERS, reading), numeric=doubtful, needs_header=doubtful)


def _compact(run: range) -> DateForm | None:
    if len(run) in (6, 8):
        readings: dict[str, Reading] = {
            "dmy": Fields(run[4:], run[2:4], run[:2]),
            "mdy": Fields(run[4:], run[:2], run[2:4]),
            "ymd": Fields(run[:-4], run[-4:-2], run[-2:]),
        }
        if len(run) == 6:
            readings["ym"] = Fields(run[:4], run[4:], None)
        return DateForm(readings, numeric=True)
    if len(run) == 7:
        return _only(Fields(run[:3], run[3:5], run[5:], ROC_ERA), doubtful=True)
    return _only(DayCount(run, _COUNTS_BY_DIGITS[len(run)]), doubtful=True) if len(run) in _COUNTS_BY_DIGITS else None


def _with_month_name(runs: list[range], month: int, month_leads: bool) -> DateForm | None:
    match [len(run) for run in runs]:
        case [2 | 4]:
            return _only(Fields(runs[0], month, None))
        case [4, 1 | 2]:
            return _only(Fields(runs[0], month, runs[1]))
        case [2, 2] if not month_leads:
            day_first = Fields(runs[1], month, runs[0])
            return DateForm({"dmy": day_first, "mdy": day_first, "ymd": Fields(runs[0], month, runs[1])})
        case [1 | 2, 2 | 4]:
            return _only(Fields(runs[1], month, runs[0]))
    return None


def _in_digits(runs: list[range], text: str, era: int) -> DateForm | None:
    year_leads = bool(era or re.search("0 ?[年년]", text))
    lengths = [len(run) for run in runs]
    if lengths[0] == 3:
        era = era or ROC_ERA
    match lengths:
        case [1 | 2 | 3 | 4 as first, 1 | 2, 1 | 2] if first > 2 or year_leads:
            return _only(Fields(runs[0], runs[1], runs[2], era))
        case [1 | 2 as first, 1 | 2, 2 | 4 as last]:
            readings: dict[str, Reading] = {
                "dmy": Fields(runs[2], runs[1], runs[0]),
                "mdy": Fields(runs[2], runs[0], runs[1]),
            }
            if first == last:
                readings["ymd"] = Fields(runs[0], runs[1], runs[2])
            return DateForm(readings)
        case [2, 1 | 2, 1]:
            return DateForm({"ymd": Fields(runs[0], runs[1], runs[2])})
        case [first, 1 | 2] if first == 4 or (first < 4 and year_leads) or (first == 3 and "/" in text):
            return _only(Fields(runs[0], runs[1], None, era), doubtful="0.0" in text)
        case [1 | 2, 2] if re.fullmatch(r"0+ ?[月월]\W*00", text):
            return _only(Fields(runs[1], runs[0], None))
        case [1 | 2, 4]:
            return _only(Fields(runs[1], runs[0], None), doubtful="0.0" in text)
    return None


def names_weeks(text: str) -> bool:
    """Whether a word for a week is the only word in the folded text, beside those that dates have anyway."""
    words = set(re.findall(r"[^\W\d_]+", re.sub("[年第년]", " ", text))) - _FILLERS
    return len(words) == 1 and words <= _WEEK_WORDS


def _week(runs: list[range]) -> DateForm | None:
    match [len(run) for run in runs]:
        case [4, 1 | 2] | [4, 2, 1]:
            return _only(Week(*runs))
        case [1 | 2, 4]:
            return _only(Week(runs[1], runs[0]))
    return None


@lru_cache(maxsize=4096)
def _form_of(shape: str) -> DateForm | None:
    text = fold(shape)
    runs = [range(*run.span()) for run in re.finditer(b"0+", shape.encode())]
    if not runs or text.count("0") != shape.count("0") or text[0] in "-+":
        return None
    if re.fullmatch(r"0{5}[.,]0+", text):
        return _only(DayCount(runs[0], 1, runs[1]), doubtful=True)
    if re.fullmatch(r"0{8,10}\.0", text):
        return _compact(runs[0])
    if not (found := CLOCK.search(text)):
        return (names_weeks(text) and _week(runs)) or _without_clock(text, runs)
    before, within = (len(re.findall("0+", part)) for part in (text[: found.start()], found[0]))
    if found[0][0] == "0" and text[: found.start()].endswith("0"):
        runs[before - 1 : before] = runs[before - 1][:-6], runs[before - 1][-6:]
    form = _without_clock(f"{text[: found.start()]} {text[found.end() :]}", runs[:before] + runs[before + within :])
    return form and replace(form, clock=clock_of(found, runs[before : before + within]))


def _without_clock(text: str, runs: list[range]) -> DateForm | None:
    era = next((year for name, year in ERAS.items() if name in text), 0)
    bare = _CJK_UNITS.sub(" ", re.sub("|".join(ERAS), " ", _CJK_WEEKDAY.sub(" ", text)))
    words = re.findall(r"[^\W\d_]+", bare)
    months = [word for word in words if word in _MONTH_NUMBERS]
    if len(months) == 2 and months[0] in _WEEKDAYS:
        del months[0]  # "mar" is a Tuesday too
    strangers = [word for word in words if word not in months and word not in _WEEKDAYS and word not in _FILLERS]
    if not runs or strangers or len(months) > 1 or not _PUNCTUATION.fullmatch(re.sub(r"[^\W\d_]+", "", bare)):
        return None
    if len(runs) == 3 and months and months[0] in _WEEKDAYS:
        months = []
    if months:
        return _with_month_name(runs, _MONTH_NUMBERS[months[0]], bare.rfind(months[0]) < bare.find("0"))
    if len(runs) == 1:
        return None if words and words != ["t"] else _compact(runs[0])
    return None if "0,0" in text else _in_digits(runs, text, era)


def date_form(shape: str) -> DateForm | None:
    return _form_of(shape) if len(shape) <= MAX_SHAPE else None


def _in_range(reading: Reading, text: bytes) -> bool:
    def number(span: range) -> int:
        return int(text[span.start : span.stop])

    if not isinstance(reading, Fields):
        return True
    year = number(reading.year)
    month = reading.month if isinstance(reading.month, int) else number(reading.month)
    day = number(reading.day) if reading.day else 1
    return (len(reading.year) < 4 or FIRST_YEAR <= year <= LAST_YEAR + BUDDHIST_ERA) and 0 < month < 13 and 0 < day < 32


def plausible_date(cell: str) -> DateForm | None:
    """The form of a cell that seems to be a date. This finds the date column; `dates` then checks every cell."""
    form = date_form(shape_of(cell)) if len(cell) <= MAX_SHAPE else None
    if form is None or not form.numeric:
        return form
    text = plain(cell).encode()
    return form if any(_in_range(reading, text) for reading in form.readings.values()) else None
