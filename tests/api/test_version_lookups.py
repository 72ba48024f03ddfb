"""Calls on a stored series share their queries, and none is answered from before an acknowledged change."""

import asyncio
import threading

import pytest

from cppi.api import version_lookups
from cppi.operations.data.series import delete_series
from cppi.runtime.single_flight_cache import NotHeld, SingleFlightCache, held_only
from tests.support.processes import problem
from tests.support.routine import PRICES, append, put, rows
from tests.support.serving import LocalApp

LATEST = ("index", None)


@pytest.fixture
def elsewhere(open_context, database_url):
    """Another process's way to the same database."""
    context = open_context(database_url)
    put(context, "index", rows(PRICES, last=-10))
    return context


@pytest.fixture
def app(database_url):
    served = LocalApp(database_url=database_url)
    yield served
    served.app.state.context.database.close()


def test_a_cached_call_follows_every_change_made_elsewhere(app, elsewhere):
    def ask(**version):
        return app.call("POST", "/multiplier", json={"series": {"id": "index", **version}, "model": "riskmetrics"})

    first = ask().json()["as_of"]
    assert ask().json()["as_of"] == first
    append(elsewhere, "index", rows(PRICES, -10))
    assert ask().json()["as_of"] == ask().json()["as_of"] > first == ask(version=1).json()["as_of"]
    delete_series("index", elsewhere)
    assert [problem(answer, 404)["code"] for answer in (ask(), ask(version=1))] == ["series_not_found"] * 2


def test_calls_that_arrive_during_a_query_share_the_next_and_never_that_one(app, elsewhere, monkeypatch):
    queries, has_read, go_on = [], threading.Event(), threading.Event()

    def slowly(connection, wanted, find=version_lookups.find_versions):
        queries.append(wanted)
        found = find(connection, wanted)
        has_read.set()
        go_on.wait(30)
        return found

    async def scene(versions):
        early = asyncio.create_task(versions.find([LATEST]))
        await asyncio.to_thread(has_read.wait, 30)
        append(elsewhere, "index", rows(PRICES, -10))
        late = [asyncio.create_task(versions.find([each])) for each in (LATEST, LATEST, ("index", 1), ("none", None))]
        await asyncio.sleep(0)
        late.pop(0).cancel()
        go_on.set()
        return await asyncio.gather(early, *late)

    monkeypatch.setattr(version_lookups, "find_versions", slowly)
    early, late, *_ = asyncio.run(scene(app.app.state.lanes.versions))
    assert (early[LATEST].version, len(queries)) == (1, 2)
    assert {wanted: found.version for wanted, found in late.items()} == {LATEST: 2, ("index", 1): 1}


def test_without_the_database_a_stored_series_is_not_answered_from_memory(app, elsewhere, monkeypatch):
    body = {"series": {"id": "index"}, "model": "riskmetrics"}
    app.call("POST", "/multiplier", json=body).raise_for_status()
    monkeypatch.setattr(app.app.state.context.database, "_resting_until", float("inf"))
    assert problem(app.call("POST", "/multiplier", json=body), 503)["code"] == "database_unavailable"


def test_the_event_loop_computes_no_missing_entry():
    cache = SingleFlightCache(2)
    cache.get("held", lambda: 1)
    with held_only():
        assert cache.get("held", pytest.fail) == 1
        with pytest.raises(NotHeld):
            cache.get("missing", pytest.fail)
    assert cache.get("missing", lambda: 2) == 2
