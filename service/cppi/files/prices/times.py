"""What the times of day change: the local date of a moment written in UTC, and the last of a day's bars."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np

from cppi.errors import InvalidInput
from cppi.files.cell_patterns import ShapedCells, shape_of
from cppi.files.clock_forms import Clock, lone_clock
from cppi.files.date_forms import DayCount, date_form
from cppi.files.formats.table import cells_at, quote
from cppi.files.layout import Column, Layout
from cppi.files.prices.body import Body
from cppi.files.prices.dates import Days, Describe, weekdays
from cppi.quant.base import Flags, Floats, Integers, Notice

_DAY = 86_400
# The first midnight of a day, at UTC+14, is at 10:00 UTC of the day before.
_EARLIEST_MIDNIGHT = 10 * 3600
_MOST_CLOCKS = 4
# Hours east of UTC, from Cairo to Dhaka. Sundays on such a clock show nothing.
_ZONES_OF_SUNDAY_MARKETS = (2, 3, 3.5, 4, 4.5, 5.75, 6)


@dataclass(frozen=True)
class Times:
    """For each row, in seconds."""

    written: Floats
    """Since 1970 on the clock of the cell. A date without a time stands for its midnight."""
    offsets: Floats
    """Of that clock from UTC; NaN where the cell does not say."""

    @property
    def moments(self) -> Floats:
        return self.written - np.nan_to_num(self.offsets)

    def take(self, positions: Integers) -> Self:
        return replace(self, written=self.written[positions], offsets=self.offsets[positions])


def _clock_in(shape: str) -> Clock | None:
    form = date_form(shape)
    return form.clock if form and form.clock else lone_clock(shape)


def _seconds(cells: ShapedCells, positions: Integers, spans: tuple[range, ...]) -> Floats:
    total = np.zeros(len(positions))
    for span, unit in zip(spans, (3600, 60, 1, 0), strict=False):
        total += cells.integers(positions, span[:9]) * (unit or 10.0 ** -len(span[:9]))
    return total


def _set_clock(times: Times, cells: ShapedCells, positions: Integers, clock: Clock) -> None:
    seconds = _seconds(cells, positions, clock.time)
    times.written[positions] += seconds if clock.half_day is None else seconds % (_DAY / 2) + clock.half_day * _DAY / 2
    if clock.sign is not None:
        times.offsets[positions] = clock.sign * _seconds(cells, positions, clock.offset)


def _time_column(layout: Layout, dates: Column) -> Column | None:
    def holds_times(column: Column) -> bool:
        marked = not column.numeric or "time" in column.meaning.topics
        return marked and bool(column.sample) and all(_clock_in(shape_of(cell)) for cell in column.sample)

    found = [column for column in layout.columns if column is not dates and holds_times(column)]
    return min(found, key=lambda column: abs(column.index - dates.index), default=None)


def read_times(layout: Layout, body: Body, dates: Column, days: Days) -> Times | None:
    """From the dates' own cells, or else from a column of times. None if there are none."""
    assert body.dates is not None
    cells, midnights = body.dates, (days.astype(np.int64) * _DAY).astype(np.float64)
    times = Times(midnights.copy(), np.full(len(days), np.nan))
    for shape, positions in cells.groups():
        form = date_form(shape)
        count = form and form.readings.get("ymd")
        if form and form.clock:
            _set_clock(times, cells, positions, form.clock)
        elif isinstance(count, DayCount) and count.per_day > 1:
            times.written[positions] = cells.integers(positions, count.digits) / (count.per_day // _DAY)
            times.offsets[positions] = 0
        elif isinstance(count, DayCount) and (fraction := count.fraction[:9]):
            times.written[positions] += np.round(cells.integers(positions, fraction) * _DAY / 10 ** len(fraction))
    if (times.written == midnights).all() and (column := _time_column(layout, dates)):
        cells = ShapedCells.of(cells_at(body.rows, column.index))
        for shape, positions in cells.groups():
            if clock := _clock_in(shape):
                _set_clock(times, cells, positions, clock)
    return times if (times.written != midnights).any() or not np.isnan(times.offsets).all() else None


def local_days(days: Days, times: Times | None, timezone: str, describe: Describe) -> tuple[Days, list[Notice]]:
    """The dates on the clock of an IANA zone. A time without an offset is moved only if it is midnight there."""
    if times is None:
        return days, [Notice(code="unused_field", message="`timezone` has no effect: the dates have no time of day.")]
    zone, epoch = ZoneInfo(timezone), dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
    shifts = ((epoch + dt.timedelta(seconds=moment)).astimezone(zone).utcoffset() for moment in times.moments.tolist())
    local = times.moments + np.array([shift.total_seconds() if shift else 0 for shift in shifts])
    bare = np.isnan(times.offsets)
    unknown = bare & (times.written % _DAY != 0) & (local % _DAY != 0) & (local // _DAY != times.written // _DAY)
    if unknown.any():
        raise InvalidInput(
            "ambiguous_dates",
            f"{describe(int(unknown.argmax()))} has no zone, and would fall on another day in {quote(timezone)} if it "
            "were UTC. If it is, end the times in Z; if they are local, leave `timezone` out.",
        )
    local_dates = (local // _DAY).astype(np.int64).astype("datetime64[D]")
    return np.where(bare & (times.written % _DAY == 0), days, local_dates), []


def _are_month_ends(days: Days) -> Flags:
    return (days + 1).astype("datetime64[M]") != days.astype("datetime64[M]")


def _look_a_day_early(days: Days) -> bool:
    counts = np.bincount(weekdays(days), minlength=7) / len(days)
    wednesday, thursday, friday, saturday, sunday = counts[2:]
    # Mondays have become Sundays; or, in a market that trades on Sundays, those have become Saturdays.
    if (sunday > 0.05 and saturday < sunday / 4) or (saturday > 0.05 and thursday + friday < wednesday / 4):
        return True
    month_ends = max(_are_month_ends(days).mean(), _are_month_ends(days + 1).mean())
    return len(days) > 3 and (thursday > 0.8 or (month_ends > 0.9 and saturday + sunday > 0))


def shifted_dates(days: Days, times: Times, intraday: bool) -> list[Notice]:
    """A warning where midnights are written on a clock further west, as the weekdays show."""
    clock, in_utc = times.written % _DAY, times.moments % _DAY
    is_local = np.isin(times.offsets / 3600, _ZONES_OF_SUNDAY_MARKETS)
    suspect = ~is_local & (clock != 0) & ((in_utc >= _EARLIEST_MIDNIGHT) | (in_utc == 0))
    if not intraday:
        suspect &= in_utc % 900 == 0
    if suspect.sum() < max(1, len(days) / (50 if intraday else 5)):
        return []
    regular = intraday or len(np.unique(in_utc[suspect])) <= _MOST_CLOCKS
    if not regular or not _look_a_day_early(days[suspect]):
        return []
    first = int(suspect.argmax())
    hour, minute = divmod(int(clock[first]) // 60, 60)
    message = (
        f"Times such as {hour:02}:{minute:02} on {days[first].item():%A %Y-%m-%d} seem to belong to the next day in "
        "the market's own zone, which would make their dates a day early. Set `timezone`, as in Australia/Sydney."
    )
    return [Notice(code="shifted_dates", message=message)]


def are_intraday(days: Days, times: Times) -> bool:
    """Whether some day has several times. The rows are in the order of time."""
    return bool(((days[1:] == days[:-1]) & (np.diff(times.moments) != 0)).any())


def last_of_each_day(days: Days, times: Times, has_value: Flags) -> Integers:
    """The rows, in the order of time, that have their day's last value. Rows of the very same time all stay."""
    moments = np.where(has_value, times.moments, -np.inf)
    starts = np.flatnonzero(np.append(True, days[1:] != days[:-1]))
    latest = np.repeat(np.maximum.reduceat(moments, starts), np.diff(starts, append=len(days)))
    return np.flatnonzero(moments == latest)
