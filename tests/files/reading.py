"""Short ways to read a file that a test writes."""

import datetime as dt

import pytest

from cppi.errors import InvalidInput, MalformedRequest, TooLarge
from cppi.files import FileOptions, read_series_file


def read(content, **options):
    return read_series_file(content.encode() if isinstance(content, str) else content, FileOptions(**options))


def refusal(content, **options):
    with pytest.raises((InvalidInput, MalformedRequest, TooLarge)) as caught:
        read(content, **options)
    return caught.value


def observations(series):
    return list(zip(map(str, series.dates), series.values, strict=True))


def codes(series):
    return [notice.code for notice in series.warnings]


def business_days(first, count):
    days = (dt.date.fromisoformat(first) + dt.timedelta(offset) for offset in range(2 * count + 7))
    return [day for day in days if day.weekday() < 5][:count]


def csv_of(*rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def with_dates(cells, header="Date"):
    return f"{header};Close\n" + "".join(f"{cell};{100.5 + row}\n" for row, cell in enumerate(cells))


def with_values(cells, header="Close", separator=";"):
    days = business_days("2024-03-11", len(cells))
    rows = [("Date", header), *zip(days, cells, strict=True)]
    return "".join(f"{day}{separator}{cell}\n" for day, cell in rows)
