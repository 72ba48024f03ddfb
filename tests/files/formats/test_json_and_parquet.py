"""pandas writes the files, and what it was given is the expected reading."""

import json
import sys

import numpy as np
import pandas as pd
import pytest

from cppi.errors import TooLarge
from cppi.files import FileOptions, read_series_file
from tests.files.reading import business_days, codes, read, refusal

# Times since 1970 are negative and short.
DAYS = business_days("1969-06-02", 12)
PRICES = [1.234 + at for at in range(12)]
FRAME = pd.DataFrame({"Open": np.add(PRICES, 0.5), "Close": PRICES}, pd.DatetimeIndex(DAYS, name="Date"))

pytestmark = pytest.mark.filterwarnings("ignore:.*epoch.*")


def check(content, **options):
    series = read(content, **options)
    assert (series.dates, series.values, series.warnings) == (DAYS, PRICES, [])


@pytest.mark.parametrize("dates", [{"date_format": "iso"}, {}, {"date_unit": "ns"}], ids=["iso", "ms", "ns"])
def test_every_orient_of_pandas(dates):
    for orient in ("columns", "index", "split"):
        check(FRAME.to_json(orient=orient, **dates))
    for orient in ("columns", "index", "split", "records"):
        check(FRAME.reset_index().to_json(orient=orient, indent=2, **dates))
    for orient in ("index", "split"):
        check(FRAME["Close"].to_json(orient=orient, **dates))
    check(FRAME.reset_index().to_json(orient="records", lines=True, **dates))
    check(FRAME["Close"].reset_index().to_json(orient="values", **dates))
    check(FRAME.to_json(orient="table"))
    check(FRAME.reset_index().to_json(orient="table"))


def test_tickers_with_digits_are_not_dates():
    frame = FRAME.rename(columns={"Open": "600000", "Close": "000300.SH"})
    for orient in ("columns", "index"):
        check(frame.to_json(orient=orient), column="000300.SH")


RECORDS = [{"date": str(day), "close": price} for day, price in zip(DAYS, PRICES, strict=True)]


@pytest.mark.parametrize(
    "document",
    [
        {"symbol": "A", "meta": {"currency": "USD"}, "historical": RECORDS[::-1]},
        {
            "Meta Data": {"1. Information": "Daily", "2. Symbol": "A"},
            "Series": {r["date"]: {"4. close": f"{r['close']:.4f}"} for r in RECORDS},
        },
        {"dataset": {"column_names": ["Date", "Close"], "data": [list(record.values()) for record in RECORDS]}},
        {"Datum": [f"{day:%d.%m.%Y}" for day in DAYS], "Schluss": PRICES},
        [["Date", "Close"], *(list(record.values()) for record in RECORDS)],
        [RECORDS[0] | {"volume": 5, "source": {"a": 1}}, *(dict(reversed(record.items())) for record in RECORDS[1:])],
    ],
)
def test_vendors_envelopes(document):
    series = read(json.dumps(document).encode("utf-16"))
    assert (series.dates, series.values) == (DAYS, pytest.approx(PRICES))


def test_several_tables_are_sheets():
    content = json.dumps({"A": RECORDS[:5], "B": RECORDS})
    assert refusal(content).code == "ambiguous_sheet"
    check(content, sheet="B")


@pytest.mark.parametrize(
    ("content", "code", "words"),
    [
        (json.dumps(RECORDS)[:-9], "invalid_json", "column"),
        (json.dumps(RECORDS[0]) + "\n{oops}\n", "invalid_json", "line 2"),
        ("[" * 5000, "invalid_json", "nested"),
        ('{"2024-03-11": 1.5, "2024-03-11": 2.5}', "malformed_file", "2024-03-11"),
        (json.dumps([*RECORDS, {"date": "1970-02-02", "close": True}]), "bad_number", "record 13"),
        (json.dumps([*RECORDS, {"date": "1970-02-02", "close": 1e999}]), "bad_number", "record 13"),
        (json.dumps([*RECORDS, {"close": 1.5}]), "bad_date", "record 13"),
        ('[["2024-03-11", 1, 2], ["2024-03-12", 2]]', "ragged_rows", "Record 2"),
        ('{"dates": ["2024-03-11"], "returns": [1.5], "unit": "percent"}', "unsupported_format", "JSON"),
        ("[" + "{}," * 500_000 + "{}]", "too_many_rows", "rows"),
        (json.dumps([{str(at): 1} for at in range(3000)]), "too_many_cells", "cells"),
    ],
    ids=range(11),
)
def test_faulty_json(content, code, words):
    error = refusal(content)
    assert (error.code, words in error.detail) == (code, True)


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.rename_axis(None).astype("float32"),
        FRAME.tz_localize("Australia/Sydney"),
        FRAME.reset_index().assign(Date=DAYS, Ticker=pd.Categorical(["A"] * 12), Name="é", Tags=[[1]] * 12),
        FRAME.reset_index().assign(Date=list(map(str, DAYS)), Time=pd.Timedelta(0), Raw=b"\xff"),
    ],
    ids=["index", "float32", "zone", "types", "text"],
)
def test_parquet(frame):
    check(frame.to_parquet())


def test_parquet_with_nulls_damage_or_too_much():
    assert read(FRAME.assign(Close=[None, *PRICES[1:]]).to_parquet()).values == [None, *PRICES[1:]]
    assert refusal(FRAME.to_parquet()[:-20]).code == "corrupt_workbook"
    with pytest.raises(TooLarge, match="more than 10 rows"):
        read_series_file(pd.concat([FRAME] * 100).to_parquet(), FileOptions(), max_rows=10)
    with pytest.raises(TooLarge, match="expands"):
        read_series_file(FRAME.assign(Note="a" * 200_000).to_parquet(), FileOptions(), max_expanded_bytes=100_000)


def test_parquet_names_its_extra(monkeypatch):
    content = FRAME.to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "cppi-service[parquet]" in refusal(content).detail


def test_a_zone_that_pandas_turned_into_utc():
    content = FRAME.tz_localize("Asia/Tokyo").to_json()
    assert codes(read(content)) == ["shifted_dates"]
    check(content, timezone="Asia/Tokyo")
