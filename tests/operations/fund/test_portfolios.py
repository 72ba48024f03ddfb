from contextlib import nullcontext
from functools import partial

import cppi
from tests.support.routine import FUND, PRICES, ask, at_once, keyed

NAMES = ["a/b", "two words", "=1+1", "<b>x</b>", "100%", "Ünï", "'; --"]
QUESTION = {"series": PRICES, "model": "riskmetrics"}


def decide(context, name):
    return ask(context, **QUESTION, portfolio=FUND | {"id": name}).decision_id


def batch(context, names):
    requests = [QUESTION | {"portfolio": FUND | {"id": name}} for name in names]
    return cppi.multiplier_batch(cppi.BatchRequest(requests=requests), context).results


def listed(context):
    found, cursor = [], None
    while True:
        page = cppi.list_portfolios(cppi.PortfolioQuery(limit=3, cursor=cursor), context)
        found += [(each.id, each.decisions, each.latest.id) for each in page.portfolios]
        if not (cursor := page.next_cursor):
            return sorted(found)


def test_pages_hold_each_portfolio_once_with_its_count_and_latest(open_context, database_url):
    context = open_context(database_url)
    assert listed(context) == []
    latest = dict(zip(NAMES * 2, (result.decision_id for result in batch(context, NAMES * 2)), strict=True))
    for _ in range(2):
        latest["a/b"] = decide(keyed(context, "repeated"), "a/b")
    assert listed(context) == sorted((name, 2 + (name == "a/b"), latest[name]) for name in NAMES)


def test_simultaneous_batches_lose_no_count(open_context, database_url):
    context = open_context(database_url)
    decide(context, NAMES[0])
    at_once([partial(batch, context, NAMES[::step]) for step in (1, -1) * 3])
    trails = {name: cppi.list_decisions(cppi.DecisionQuery(portfolio=name), context).decisions for name in NAMES}
    assert sum(map(len, trails.values())) == 1 + 6 * len(NAMES)
    assert listed(context) == sorted((name, len(trail), trail[0].id) for name, trail in trails.items())


def test_what_an_older_release_records_meanwhile_is_counted_with_the_next(open_context, database_url, monkeypatch):
    context = open_context(database_url)
    with monkeypatch.context() as patch:
        patch.setattr("cppi.operations.fund.recording.counting", lambda *_: nullcontext())
        decide(context, "fund")
    latest = decide(context, "fund")
    assert listed(context) == [("fund", 2, latest)]
