"""Times of day: zones and bars. The standard library's zones write the files."""

import datetime as dt
from zoneinfo import ZoneInfo

import pytest
from pydantic import ValidationError

from cppi.files import FileOptions
from tests.files.reading import business_days, codes, csv_of, read, refusal, with_dates

# Over the changes to and from summer time.
DAYS = business_days("2018-09-03", 150)


def moments(zone, days=DAYS, hour=0, written_in="UTC"):
    return [dt.datetime.combine(day, dt.time(hour), ZoneInfo(zone)).astimezone(ZoneInfo(written_in)) for day in days]


@pytest.mark.parametrize(
    "zone", ["Australia/Sydney", "Pacific/Auckland", "Asia/Kolkata", "Europe/Paris", "Europe/London"]
)
@pytest.mark.parametrize(
    "form", ["%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S%z", "%d/%m/%Y %I:%M %p GMT", "%Y-%m-%d %H:%M"]
)
def test_midnights_written_in_utc(zone, form):
    content = with_dates([moment.strftime(form) for moment in moments(zone)])
    assert codes(read(content)) == ["shifted_dates"]
    series = read(content, timezone=zone.lower())
    assert (series.dates, series.warnings) == (DAYS, [])


@pytest.mark.parametrize(
    ("zone", "days", "written_in"),
    [
        ("Asia/Tokyo", DAYS[::5], "UTC"),
        ("Asia/Tokyo", DAYS[4::5], "UTC"),
        ("Asia/Riyadh", [day - dt.timedelta(1) for day in DAYS], "UTC"),
        ("Europe/Paris", [dt.date(2018, month, 1) for month in range(1, 13)], "UTC"),
        ("UTC", DAYS, "America/New_York"),
        ("Australia/Sydney", DAYS, "Asia/Kolkata"),
    ],
    ids=["mondays", "fridays", "sunday to thursday", "months", "further west", "in between"],
)
def test_other_calendars_that_are_a_day_early(zone, days, written_in):
    content = with_dates([moment.isoformat() for moment in moments(zone, days, written_in=written_in)])
    assert codes(read(content)) == ["shifted_dates"]
    assert read(content, timezone=zone).dates == days


@pytest.mark.parametrize(
    ("zone", "days", "hour", "written_in"),
    [
        ("America/New_York", DAYS, 16, "UTC"),
        ("America/New_York", DAYS[4::5], 16, "UTC"),
        ("America/New_York", DAYS, 0, "UTC"),
        ("Australia/Sydney", DAYS, 0, "Australia/Sydney"),
        ("Asia/Riyadh", [day - dt.timedelta(1) for day in DAYS], 15, "Asia/Riyadh"),
        ("UTC", [DAYS[0] + dt.timedelta(at) for at in range(50)], 16, "UTC"),
    ],
)
def test_times_that_shift_nothing(zone, days, hour, written_in):
    content = with_dates([moment.isoformat() for moment in moments(zone, days, hour, written_in)])
    for series in (read(content), read(content, timezone=zone)):
        assert (series.dates, series.warnings) == (days, [])


def test_unix_times_with_a_zone_are_certain():
    series = read(
        with_dates([int(each.timestamp()) for each in moments("Asia/Tokyo", DAYS[4::5])]), timezone="Asia/Tokyo"
    )
    assert (series.dates, series.warnings) == (DAYS[4::5], [])


def test_a_zone_never_moves_local_dates():
    series = read(with_dates(DAYS), timezone="America/New_York")
    assert (series.dates, codes(series)) == (DAYS, ["unused_field"])
    assert read(with_dates([f"{day} 16:00" for day in DAYS]), timezone="Europe/Paris").dates == DAYS
    assert refusal(with_dates([f"{day} 16:00" for day in DAYS]), timezone="Asia/Tokyo").code == "ambiguous_dates"
    assert refusal("Close\n1.5\n2.5\n", timezone="UTC").code == "dates_needed"


@pytest.mark.parametrize("name", ["Sydney", "../etc/passwd", "localtime", "Australia"])
def test_unknown_zones(name):
    with pytest.raises(ValidationError, match="IANA"):
        FileOptions(timezone=name)


BARS = [
    (dt.datetime.combine(day, dt.time(hour, 30)), day.day + hour / 100) for day in DAYS[10:14] for hour in (9, 12, 15)
]
CLOSES = [price for moment, price in BARS if moment.hour == 15]


@pytest.mark.parametrize(
    ("header", "write"),
    [
        *(("Time", f"{{:{form}}}".format) for form in ("%F %R", "%m/%d/%Y %I:%M %p", "%Y%m%dT%H%M%S", "%Y%m%d%H%M%S")),
        ("Date;Time", "{:%d.%m.%Y;%R}".format),
        ("<DATE>;<TIME>", lambda moment: f"{moment:%Y%m%d};{moment.hour}3000"),
        ("日期;时间", "{:%Y/%m/%d;%H%M}".format),
        ("Date", lambda moment: f"{(moment - dt.datetime(1899, 12, 30)) / dt.timedelta(1):.6f}"),
        ("Date", lambda moment: f"{moment:%F} {'下午' if moment.hour > 11 else '上午'}{moment:%I:%M}"),
    ],
)
@pytest.mark.parametrize("step", [1, -1, 5])
def test_each_days_last_bar(header, write, step):
    rows = [(write(moment), price) for moment, price in (BARS[at * step % 12] for at in range(12))]
    series = read(csv_of([header, "Close"], *rows, separator=";"))
    assert (series.dates, series.values, codes(series)) == (DAYS[10:14], CLOSES, ["intraday"])


def test_bars_that_cross_midnight_in_utc():
    sydney = [(moment.replace(tzinfo=ZoneInfo("Australia/Sydney")).astimezone(dt.UTC), x) for moment, x in BARS]
    content = csv_of(["Time", "Close"], *sydney)
    assert codes(read(content)) == ["shifted_dates", "intraday"]
    assert read(content, timezone="Australia/Sydney").values == CLOSES


def test_bars_that_are_not_simply_thinned():
    assert read(csv_of(["Time", "Close"], *BARS[:2], (BARS[2][0], ""))).values == [BARS[1][1]]
    assert read(csv_of(["Time", "Close"], *BARS[:3], (BARS[2][0], 99))).values == [BARS[2][1], 99]
    assert refusal(csv_of(["Time", "Return"], *((moment, "-1%") for moment, _ in BARS))).code == "conflicting_dates"
    ticks = ((moment, "AB"[at % 2], price) for at, (moment, price) in enumerate(BARS))
    assert refusal(csv_of(["Time", "Name", "Close"], *ticks)).code == "ambiguous_column"
