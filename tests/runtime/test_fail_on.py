"""`fail_on` and repairs through the operations: what is refused, what is stored, and what a replay and a job keep."""

import datetime as dt
import re
from pathlib import Path

import pytest
from pydantic_core import to_json

import cppi
from cppi.jobs.requests import OPERATIONS, load_request
from cppi.jobs.submission import submit_job
from cppi.operations.data.series import put_series
from cppi.schemas.fail_on import FailsOn
from cppi.schemas.jobs import JobRequest
from cppi.schemas.validation import parse
from cppi.settings import read_settings
from cppi.store import tables
from cppi.store.jobs import find_request
from cppi.warning_codes import DATA_WARNINGS, WARNINGS
from tests.support.data import codes
from tests.support.routine import PRICES, append, ask, count, keyed, put, refusal, rows
from tests.test_error_codes import source

DATES = PRICES["dates"]
SPLIT = PRICES | {"prices": [price * (2 if at < 700 else 1) for at, price in enumerate(PRICES["prices"])]}
UNDO = {"adjustments": [{"date": DATES[700], "factor": 0.5}]}
FUND = {"id": "fund", "value": 100, "floor": 90}


@pytest.fixture
def context(open_context, sqlite_url):
    return open_context(sqlite_url)


@pytest.fixture
def strict(open_context, sqlite_url):
    return open_context(sqlite_url, fail_on="data")


def test_the_table_has_the_codes_of_the_source_and_the_manual_its_data_codes():
    assert source()[1] == WARNINGS
    page = (Path(__file__).parents[2] / "docs" / "damaged-data.md").read_text(encoding="utf-8")
    assert set(re.findall(r"`(\w+)`", "".join(re.findall("^> .*", page, re.MULTILINE)))) == DATA_WARNINGS


def test_every_request_takes_it():
    public = [getattr(cppi, name) for name in cppi.__all__ if name.endswith("Request") and name != "JobRequest"]
    requests = [*public, *(operation.request for operation in OPERATIONS.values())]
    assert len(public) > 6
    assert [request for request in requests if not issubclass(request, FailsOn)] == []


FITTED = {
    "market": {"type": "fitted", "series": SPLIT, "model": "riskmetrics"},
    "years": 0.1,
    "engine": {"paths": 1024},
}
CPPI = {"type": "cppi", "multiplier": 3, "floor": 0.8}
CALLS = [
    ("multiplier", {"series": SPLIT}, "suspect_jump"),
    ("multiplier", {"series": PRICES, "alpha": 1e-9}, "extrapolated_alpha"),
    ("diagnostics", {"series": PRICES, "alpha": 1e-9}, "extrapolated_alpha"),
    ("backtest", {"series": PRICES, "alpha": 1e-9, "min_history": 150}, "extrapolated_alpha"),
    ("backtest", {"series": SPLIT, "model": None, "strategies": [CPPI]}, "suspect_jump"),
    ("gap_risk", {"series": SPLIT, "multiplier": 3}, "suspect_jump"),
    ("guarantee", FITTED | {"strategy": CPPI}, "suspect_jump"),
    ("coverage", {"loss": [0.0, 0.1] * 5, "loss_quantile": [0.5] * 10, "alpha": 0.01}, "low_power"),
]


@pytest.mark.parametrize(("name", "fields", "code"), CALLS, ids=[f"{name}-{code}" for name, _, code in CALLS])
def test_a_named_warning_is_a_refusal(context, name, fields, code):
    def call(fail_on):
        kind = getattr(cppi, name.title().replace("_", "") + "Request")
        return getattr(cppi, name)(parse(kind, fields | {"fail_on": fail_on}), context)

    (message,) = [warning.message for warning in call(["ruin"]).warnings if warning.code == code]
    assert refusal(422, code, call, ["ruin", code]).startswith(message)


@pytest.mark.parametrize("fail_on", [["suspect_jumps"], "suspect_jump", "", [1], True, {"data": 1}])
def test_unknown_codes_are_refused(context, fail_on):
    assert "`fail_on" in refusal(422, "invalid_request", ask, context, PRICES, fail_on=fail_on)


def test_the_setting_is_a_default(context, strict, monkeypatch):
    assert "CPPI_FAIL_ON" in refusal(422, "suspect_jump", ask, strict, SPLIT)
    assert "suspect_jump" in codes(ask(strict, SPLIT, fail_on=[]))
    assert "extrapolated_alpha" in codes(ask(strict, PRICES, alpha=1e-9))
    put(context, "index", SPLIT)
    assert codes(cppi.get_series("index", context=strict)) == {"suspect_jump"}
    refusal(422, "suspect_jump", cppi.get_series, "index", cppi.SeriesQuery(fail_on="data"), context)
    monkeypatch.setenv("CPPI_FAIL_ON", "data, partial_period")
    assert read_settings().fail_on == ("data", "partial_period")
    monkeypatch.setenv("CPPI_FAIL_ON", "suspect_jumps")
    assert "`suspect_jump`" in refusal(422, "invalid_setting", read_settings)


def test_a_refused_call_stores_nothing(open_context, database_url):
    context = open_context(database_url)
    put(context, "index", rows(SPLIT, last=700))
    once, short = keyed(context, "key"), cppi.PriceSeries(**rows(PRICES, last=9))
    refusal(422, "suspect_jump", ask, once, SPLIT, portfolio=FUND, fail_on="data")
    refusal(422, "suspect_jump", append, once, "index", rows(SPLIT, 700) | {"fail_on": "data"})
    refusal(422, "suspect_jump", put_series, "other", cppi.PriceSeries(**SPLIT), once, fail_on="data")
    refusal(422, "history_shortened", put_series, "index", short, once, fail_on=["history_shortened"])
    job = {"kind": "backtest", "request": {"series": SPLIT, "min_history": 150, "fail_on": "data"}}
    refusal(422, "suspect_jump", submit_job, parse(JobRequest, job), once)
    assert [count(context, table) for table in (tables.decisions, tables.idempotency_keys, tables.jobs)] == [0, 0, 0]
    assert [(each.id, each.version) for each in cppi.list_series(context).series[2:]] == [("index", 1)]
    assert append(once, "index", rows(SPLIT, 700)).version == 2


@pytest.mark.parametrize("key", [None, "key"])
def test_a_batch(context, key):
    def outcomes(**fields):
        requests = [{"series": SPLIT, "portfolio": FUND} | own for own in ({}, {"fail_on": []}, {"fail_on": "data"})]
        batch = cppi.multiplier_batch(cppi.BatchRequest(requests=requests, **fields), keyed(context, key))
        return [getattr(result, "code", None) for result in batch.results]

    refusal(422, "requests_failed", outcomes, fail_on=["requests_failed"])
    assert outcomes(fail_on="data") == ["suspect_jump", None, "suspect_jump"]
    assert count(context, tables.decisions) == 1


def test_fields_that_are_left_out_are_not_written():
    """Fingerprints of idempotency keys are made of this text, and must stay as they were released."""
    for series in (PRICES, {"id": "index"}, {"basket": [{"series": PRICES, "weight": 1}]}):
        assert not re.search(b"fail_on|exclude|adjustments", to_json(cppi.MultiplierRequest(series=series)))


@pytest.mark.parametrize(
    "form",
    [
        lambda repair: SPLIT | repair,
        lambda repair: {"id": "index"} | repair,
        lambda repair: {"basket": [{"series": {"id": "index"} | repair, "weight": 1}]},
        lambda repair: {"basket": [{"series": {"id": "index"}, "weight": 1}]} | repair,
    ],
    ids=["inline", "stored", "member", "basket"],
)
def test_repairs_reach_caches_decisions_and_jobs(context, strict, form):
    put(context, "index", SPLIT)
    repaired = form(UNDO | {"exclude": [DATES[-1]]})
    damaged, decision = ask(context, form({}), portfolio=FUND), ask(strict, repaired, portfolio=FUND)
    assert decision.multiplier == pytest.approx(ask(context, rows(PRICES, last=-1)).multiplier, rel=1e-6)
    assert decision.multiplier > 1.5 * damaged.multiplier
    job = submit_job(parse(JobRequest, {"kind": "gap-risk", "request": {"series": repaired, "multiplier": 9}}), strict)
    direct = cppi.gap_risk(cppi.GapRiskRequest(series=repaired, multiplier=9), context)
    cppi.delete_series("index", context)
    assert all(cppi.replay_decision(each.decision_id, strict).agrees for each in (damaged, decision))
    assert DATES[700] in str(cppi.get_decision(decision.decision_id, context).request["series"])
    with context.database.reading() as connection:
        request = load_request(connection, job.id, find_request(connection, job.id))
    assert (request.fail_on, cppi.gap_risk(request, context).gap_probability) == (("data",), direct.gap_probability)


def test_an_upload_stores_the_repaired_data_and_an_append_takes_no_adjustments(context):
    assert (
        put(context, "index", rows(SPLIT, last=-2) | UNDO).digest == put(context, "clean", rows(PRICES, last=-2)).digest
    )
    assert append(context, "index", rows(PRICES, -2) | {"exclude": DATES[-1:]}).observations == len(DATES) - 1
    assert "PUT" in refusal(422, "invalid_request", append, context, "index", rows(PRICES, -2) | UNDO)


def test_a_future_date_follows_the_clock_but_a_replay_does_not(context, monkeypatch):
    series = PRICES | {"dates": [*DATES[:-1], "2091-01-05"]}
    assert "future_date" in codes(put(context, "index", series))
    decision = ask(context, {"id": "index"}, portfolio=FUND)
    assert "future_date" in codes(decision)
    monkeypatch.setattr("cppi.runtime.series_sources.date", type("Later", (), {"today": lambda: dt.date(2091, 1, 1)}))
    assert "future_date" not in codes(ask(context, {"id": "index"}))
    replay = cppi.replay_decision(decision.decision_id, context)
    assert (replay.agrees, replay.warnings) == (True, decision.warnings)


def test_a_week_from_sunday_to_thursday(context):
    early = PRICES | {"dates": [str(dt.date.fromisoformat(day) - dt.timedelta(1)) for day in DATES]}
    backtest = cppi.BacktestRequest(series=early, model=None, strategies=[CPPI])
    assert "trading_week" in codes(ask(context, early)) & codes(cppi.backtest(backtest, context))
    assert ask(context, early, week_ends="thursday", fail_on="data").multiplier == ask(context, PRICES).multiplier
