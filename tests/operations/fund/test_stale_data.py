from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import update

import cppi
from cppi.store import tables
from tests.support.data import codes
from tests.support.routine import FUND, PRICES, ask, count, execute, refusal, rows

LAST, LATER = PRICES["dates"][-1], "2003-02-07"
QUESTION = {"series": PRICES, "model": "riskmetrics"}
FITTED = {"type": "fitted", **QUESTION}
CALLS = {
    "multiplier": (cppi.multiplier, cppi.MultiplierRequest, {"portfolio": FUND}),
    "book": (cppi.multiplier_book, cppi.MultiplierBookRequest, {"accounts": {"value": [100], "floor": 90}}),
    "gap risk": (cppi.gap_risk, cppi.GapRiskRequest, {"multiplier": 4}),
}


@pytest.fixture
def context(open_context, sqlite_url):
    return open_context(sqlite_url)


def age_decisions(context, days):
    then = datetime.now(UTC).replace(tzinfo=None) - timedelta(days)
    execute(context, update(tables.decisions).values(recorded_at=then))


def batch(context, requests, **fields):
    return cppi.multiplier_batch(cppi.BatchRequest(requests=requests, **fields), context).results


@pytest.mark.parametrize("name", CALLS)
def test_data_that_end_too_soon_are_refused(context, name):
    operation, request, own = CALLS[name]
    detail = refusal(409, "stale_series", operation, request(**QUESTION, **own, data_through=LATER), context)
    assert (LAST in detail, LATER in detail, count(context, tables.decisions)) == (True, True, 0)
    undated = QUESTION | {"series": {"prices": PRICES["prices"]}}
    refusal(422, "dates_needed", operation, request(**undated, **own, data_through=LAST), context)
    for day in PRICES["dates"][-2:]:
        assert str(operation(request(**QUESTION, **own, data_through=day), context).as_of) == LAST


def test_only_a_fitted_market_has_data_to_check(context):
    refusal(
        409,
        "stale_series",
        cppi.gap_risk,
        cppi.GapRiskRequest(market=FITTED, multiplier=4, data_through=LATER),
        context,
    )
    with pytest.raises(ValueError, match="`data_through` goes with"):
        cppi.GapRiskRequest(market={"type": "gbm", "volatility": 0.2}, multiplier=4, data_through=LAST)


def test_a_batch_s_date_holds_for_requests_without_their_own(context):
    request = QUESTION | {"portfolio": FUND}
    stale, fresh = batch(context, [request, request | {"data_through": LAST}], data_through=LATER)
    assert (stale.status, stale.code, count(context, tables.decisions)) == (409, "stale_series", 1)
    assert cppi.get_decision(fresh.decision_id, context).request["data_through"] == LAST
    assert cppi.replay_decision(fresh.decision_id, context).agrees


@pytest.mark.parametrize(
    ("rebalance", "days", "warns"),
    [("weekly", 5.5, False), ("weekly", 5.7, True), ("daily", 0.7, False), ("daily", 0.9, True)],
)
def test_the_same_data_a_period_later_warn(context, rebalance, days, warns):
    ask(context, **QUESTION, rebalance=rebalance, portfolio=FUND)
    age_decisions(context, days)
    again = ask(context, **QUESTION, rebalance=rebalance, portfolio=FUND)
    replay = cppi.replay_decision(again.decision_id, context)
    assert ("stale_series" in codes(again), "stale_series" in codes(replay), replay.agrees) == (warns, warns, True)


def test_fail_on_refuses_only_the_portfolio_whose_data_stood_still(open_context, database_url):
    context = open_context(database_url)
    ask(context, **QUESTION, portfolio=FUND)
    ask(context, **QUESTION | {"series": rows(PRICES, last=-5)}, portfolio=FUND | {"id": "moved"})
    age_decisions(context, 7)
    refusal(422, "stale_series", ask, context, **QUESTION, portfolio=FUND, fail_on="data")
    requests = [QUESTION | {"portfolio": FUND | {"id": name}} for name in ("fund", "moved", "new")]
    results = batch(context, requests, fail_on=["stale_series"])
    assert [getattr(result, "code", None) for result in results] == ["stale_series", None, None]
    assert count(context, tables.decisions) == 4
