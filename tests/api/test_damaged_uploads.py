"""Doubtful files over HTTP, through the client and on the command line."""

import datetime as dt
import gzip
import json
import uuid
from functools import partial

import pytest
from typer.testing import CliRunner

import cppi
from cppi.cli.main import app
from tests.files.reading import csv_of
from tests.support.data import codes
from tests.support.routine import PRICES, rows

DATES = PRICES["dates"]
SPLIT = [price * (4 if at < 700 else 1) for at, price in enumerate(PRICES["prices"])]
CSV = csv_of(["Date", "Close"], *zip(DATES, SPLIT, strict=True))
PAID = csv_of(
    ["Date", "NAV", "Payout"],
    *(
        (day, x * (1 if at < 700 else 0.9), x / 10 if at == 700 else "")
        for at, (day, x) in enumerate(zip(*PRICES.values(), strict=True))
    ),
)


@pytest.fixture
def name():
    return uuid.uuid4().hex


def code(response):
    return response.json()["code"] if response.status_code == 422 else response.status_code


def test_fail_on_in_a_query_a_form_or_a_body(service, name):
    route, series = f"/series/{name}", {"dates": DATES, "prices": SPLIT}
    for upload in (
        {"content": CSV, "params": {"fail_on": "ruin,suspect_jump"}},
        {"content": CSV, "params": {"fail_on": ["data", "ruin"]}},
        {"files": {"file": CSV}, "data": {"fail_on": "data"}},
        {"json": series | {"fail_on": "data"}},
        {"json": series, "params": {"fail_on": "data"}},
    ):
        assert code(service.http.put(route, **upload)) == "suspect_jump"
    assert code(service.http.put(route, content=CSV, params={"fail_on": "jump"})) == "invalid_request"
    assert (
        code(service.http.put(route, json=series | {"fail_on": []}, params={"fail_on": "data"}))
        == "conflicting_options"
    )
    assert code(service.http.get(route)) == 404
    assert code(service.http.put(route, json=rows(series, last=700))) == 200
    for fields, query in (({"fail_on": "data"}, {}), ({}, {"fail_on": "data"})):
        assert (
            code(service.http.post(f"{route}/observations", json=rows(series, 700) | fields, params=query))
            == "suspect_jump"
        )


def test_a_repair_in_an_uploads_query(service, name):
    query = {"adjustments": f"{DATES[700]}:1/4", "exclude": DATES[5], "fail_on": "data"}
    zero = CSV.replace(repr(SPLIT[5]), "0")
    for upload in (
        {"content": gzip.compress(zero.encode())},
        {"files": {"file": zero}},
        {"json": {"dates": DATES, "prices": SPLIT}},
    ):
        stored = service.http.put(f"/series/{name}", params=query, **upload).json()
        assert (stored["version"], stored["first"]["value"], stored["observations"]) == (1, 100, len(DATES) - 1)
    assert '"0" on line 7' in service.http.put(f"/series/{name}", content=zero).json()["detail"]
    for wrong in (
        {"adjustments": "2020-01-01"},
        {"adjustments": "2020-01-01:0"},
        {"exclude": "[oops"},
        {"exclude": "1"},
    ):
        assert code(service.http.put(f"/series/{name}", content=CSV, params=wrong)) == "invalid_request"


def test_json_is_a_table_unless_it_is_a_series(service, name):
    def put(document, **query):
        return service.http.put(f"/series/{name}", json=document, params=query)

    assert put({"prices": [{"date": "2024-03-11", "close": 1.5}]}).json()["column"] == "close"
    assert code(put({"dates": ["2024-03-11"], "price": [1.5], "unit": "percent"})) == "invalid_request"
    utc = {"dates": ["2018-10-17T13:00:00Z"], "prices": [1.5]}
    assert put(utc, timezone="Australia/Sydney").json()["last"]["date"] == "2018-10-18"


def test_a_json_series_with_midnights_in_utc_is_warned_of(service, name):
    put, prices = partial(service.http.put, f"/series/{name}"), [100 + at % 7 for at in range(len(DATES))]
    tokyo = {"dates": [f"{dt.date.fromisoformat(day) - dt.timedelta(1)}T15:00:00Z" for day in DATES], "prices": prices}
    assert put(json=tokyo | {"fail_on": "data"}).json()["code"] == "shifted_dates"
    local = put(json=tokyo, params={"timezone": "Asia/Tokyo", "fail_on": "data"}).json()
    closes = put(json={"dates": [f"{day}T21:00:00Z" for day in DATES], "prices": prices, "fail_on": "data"}).json()
    assert local["last"]["date"] == closes["last"]["date"] == DATES[-1]


def test_the_client_refuses_the_warnings_of_files_that_it_reads(service, name, tmp_path):
    (path := tmp_path / "fund.csv").write_text(PAID)
    with cppi.Client(service.url) as client:
        client.put_series(
            name, path, reinvest="Payout", exclude=DATES[:2], adjustments=[{"date": DATES[9], "factor": 1}], fail_on=[]
        )
        assert client.get_series(name, fail_on=["data"]).observations == len(DATES) - 2
        for call in (
            lambda: client.multiplier(series=path, fail_on="data"),
            lambda: client.put_series(name, path, fail_on=["ruin", "data"]),
            lambda: client.put_series(name, cppi.read_series(path), fail_on="data"),
            lambda: client.append_series(name, path, fail_on="data"),
        ):
            with pytest.raises(cppi.CppiError, match="reinvest") as caught:
                call()
            assert caught.value.code == "distributions_ignored"
        with pytest.raises(cppi.CppiError, match="append cannot"):
            client.append_series(name, path, reinvest="Payout")
        split = {"dates": DATES, "prices": SPLIT}
        batch = client.multiplier_batch([{"series": path}, {"series": split}], fail_on="data")
        assert [result.code for result in batch.results] == ["distributions_ignored", "suspect_jump"]
        repair = client.multiplier(series=split).warnings[0].repair
        assert "suspect_jump" not in codes(client.multiplier(series=split | dict(repair)))


def run(*arguments):
    return json.loads(CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False).stdout)


def test_the_command_line(name, tmp_path):
    (split := tmp_path / "split.csv").write_text(CSV)
    (paid := tmp_path / "paid.csv").write_text(PAID)
    (request := tmp_path / "request.json").write_text('{"fail_on": "data"}')
    for command in (["multiplier"], ["backtest"], ["gap-risk"], ["guarantee", "--years", 1], ["series", "put", name]):
        assert run(*command, paid, "--fail-on", "data")["code"] == "distributions_ignored"
    assert run("multiplier", paid, "--request", request)["code"] == "distributions_ignored"
    assert run("series", "put", name, split, "--end", DATES[699], "--fail-on", "data")["version"] == 1
    assert run("series", "append", name, split, "--fail-on", "ruin,suspect_jump")["code"] == "suspect_jump"
    assert run("series", "append", name, split)["version"] == 2
    flags = ["--exclude", DATES[-1], "--exclude", DATES[-2], "--fail-on", "data"]
    clean = run("multiplier", paid, "--reinvest", "Payout", *flags)
    assert clean["as_of"] == DATES[-3]
    for series in (split, name):
        repaired = run("multiplier", series, "--adjust", f"{DATES[700]}:0.25", *flags)
        assert repaired["multiplier"] == pytest.approx(clean["multiplier"], rel=1e-6)
