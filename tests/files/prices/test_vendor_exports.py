"""Real exports, which cannot be redistributed and so are read from beside the repository."""

import json

import pytest

from cppi.files import FileOptions, read_series_file
from tests.support.data import REAL_DATA

EXPECTED = REAL_DATA / "vendor" / "expected.json"
EXPORTS = json.loads(EXPECTED.read_text(encoding="utf-8")) if EXPECTED.exists() else {}

pytestmark = pytest.mark.skipif(not EXPORTS, reason="the vendors' exports are not beside the repository")


@pytest.mark.parametrize("name", EXPORTS)
def test_export_gives_its_recorded_reading(name):
    expected = EXPORTS[name]
    series = read_series_file((REAL_DATA / "vendor" / name).read_bytes(), FileOptions(**expected.get("query", {})))
    scale = 0.01 if series.unit == "percent" else 1
    pairs = [
        (str(date), value * scale) for date, value in zip(series.dates, series.values, strict=True) if value is not None
    ]
    assert (series.kind, series.column, len(pairs)) == (expected["kind"], expected["column"], expected["n"])
    assert pairs[0] == (expected["first_date"], pytest.approx(expected["first_value"]))
    assert pairs[-1] == (expected["last_date"], pytest.approx(expected["last_value"]))


@pytest.mark.parametrize(("name", "count"), [("bmw", 6146), ("dem2gbp", 1974), ("svpdx", 945)])
def test_published_returns_without_dates(name, count):
    series = read_series_file((REAL_DATA / "benchmarks" / f"{name}.csv").read_bytes(), FileOptions())
    assert (series.dates, series.kind, len(series.values)) == (None, "returns", count)
