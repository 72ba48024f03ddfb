"""Expected numbers are identities: each result must be what a call of its own gives."""

from dataclasses import replace
from functools import partial

import pytest
from sqlalchemy import text

from cppi.operations.fund import batch as batch_module
from cppi.operations.fund.batch import multiplier_batch
from cppi.operations.fund.replay import replay_decision
from cppi.schemas.batch import BatchRequest
from cppi.store import tables
from tests.support.data import SP500, codes, daily_prices
from tests.support.routine import FUND, PRICES, ask, at_once, count, execute, figures, keyed, put, refusal

GOOD = {"series": SP500, "portfolio": FUND}


@pytest.fixture
def context(open_context, sqlite_url):
    return open_context(sqlite_url)


def run(context, requests):
    return multiplier_batch(BatchRequest(requests=requests), context)


def outcomes(batch):
    return [getattr(result, "code", "answered") for result in batch.results]


def test_each_result_is_that_of_a_call_of_its_own(open_context, database_url):
    context = open_context(database_url)
    put(context, "index", PRICES)
    variations = [
        {},
        {"alpha": 0.01},
        {"model": "riskmetrics"},
        {"rebalance": "daily"},
        {"week_ends": "tuesday"},
        {"series": {"id": "index", "end": "2002-12-31"}},
        {"series": PRICES},
        {"series": daily_prices(800, seed=1)},
        {"portfolio": None},
    ]
    requests = [{"series": {"id": "index"}, "portfolio": FUND} | variation for variation in variations]
    batch = run(context, requests)
    assert (count(context, tables.decisions), batch.warnings) == (8, [])
    assert all(replay_decision(result.decision_id, context).agrees for result in batch.results[:8])
    assert list(map(figures, batch.results)) == [figures(ask(context, **request)) for request in requests]


def test_a_long_batch_keeps_its_order_and_fits_once(context):
    lookups = []
    context.fits.observer = lookups.append
    batch = run(context, [GOOD | {"portfolio": FUND | {"floor": floor}} for floor in range(120)])
    assert [result.allocation.floor for result in batch.results] == list(range(120))
    assert (lookups, len({result.decision_id for result in batch.results})) == (["fitted"], 120)


def test_a_bad_request_yields_only_its_own_problem(context):
    bad = [
        (None, "invalid_request"),
        ([GOOD], "invalid_request"),
        (GOOD | {"alpha": float("nan")}, "invalid_request"),
        (GOOD | {"alpha": 0.99}, "invalid_alpha"),
        ({"series": {"id": "missing"}}, "series_not_found"),
        ({"series": PRICES | {"prices": [1.0]}}, "length_mismatch"),
        ({"series": {"returns": [0.01, -0.01]}}, "too_little_history"),
        ({"series": {"prices": PRICES["prices"]}, "rate": 0.02}, "frequency_needed"),
    ]
    batch = run(context, [GOOD, *(request for request, _ in bad), {"series": {"prices": PRICES["prices"]}}])
    assert outcomes(batch) == ["answered", *(code for _, code in bad), "answered"]
    assert (codes(batch), count(context, tables.decisions)) == ({"requests_failed"}, 1)
    assert run(context, []).results == []


def test_a_fault_in_the_service_spoils_one_request(context, monkeypatch):
    answer = batch_module.answer
    monkeypatch.setattr(batch_module, "answer", lambda request, fit: answer(request, request.portfolio and fit))
    assert outcomes(run(context, [{"series": SP500}, GOOD])) == ["internal_error", "answered"]


def test_limits_refuse_a_batch_before_any_fit(open_context, sqlite_url):
    context = open_context(sqlite_url, max_batch_requests=50, max_batch_observations=10_000)
    refusal(422, "batch_too_large", run, context, [GOOD] * 51)
    refusal(422, "batch_too_large", run, context, [GOOD, {"series": {"id": "example-nasdaq"}}])
    hurried = replace(context, max_seconds=0.05)
    detail = refusal(422, "too_much_work", run, hurried, [GOOD] * 50)
    assert "split the batch" in detail
    assert "/jobs" not in detail
    assert count(context, tables.fits) == count(context, tables.decisions) == 0
    assert outcomes(run(hurried, [{"series": PRICES, "model": "sv-evt"}, GOOD])) == ["too_much_work", "answered"]


def test_a_key_records_a_batch_once(open_context, database_url):
    context = open_context(database_url)
    requests = [GOOD, {"series": {"id": "missing"}}, GOOD, 7]
    first, *retries = at_once([partial(run, keyed(context, "week"), requests)] * 3)
    assert retries == [first, first]
    assert count(context, tables.decisions) == 2
    refusal(409, "idempotency_key_reused", run, keyed(context, "week"), requests[:2])


def test_an_outage_fails_the_decisions_and_is_not_remembered(context):
    execute(context, text("ALTER TABLE decisions RENAME TO elsewhere"))
    assert outcomes(run(context, [GOOD, {"series": SP500}])) == ["database_unavailable", "answered"]
    execute(context, text("ALTER TABLE series_versions RENAME TO hidden"))
    refusal(503, "database_unavailable", run, keyed(context, "week"), [{"series": {"id": "index"}}])
    assert count(context, tables.idempotency_keys) == 0
