"""The service's own tables through PgBouncer in transaction mode. tests/api/test_deployment.py adds HTTP and jobs."""

import logging
from functools import partial

import psycopg
import pytest
from sqlalchemy import text

from cppi.jobs.dbos_setup import migrate_dbos
from cppi.store import tables
from tests.support.intermediaries import PgBouncer
from tests.support.routine import FUND, PRICES, ask, at_once, count, keyed, put, refusal


@pytest.fixture(scope="module")
def direct(postgres):
    return postgres.new_database()


@pytest.fixture(scope="module")
def pooled(direct):
    with PgBouncer(direct) as pooler:
        yield pooler.url


def test_many_clients_share_two_sessions_and_leave_nothing_in_them(open_context, pooled):
    contexts = [open_context(pooled, database_connections=2) for _ in range(3)]
    assert at_once([context.database.migrate for context in contexts]) == [None] * 3
    put(contexts[0], "index", PRICES)

    def decide(context):
        # More than the five runs after which psycopg would prepare a statement.
        return [ask(keyed(context, str(week)), {"id": "index"}, portfolio=FUND).decision_id for week in range(8)]

    answers = at_once([partial(decide, context) for context in contexts * 2])
    assert answers == [answers[0]] * 6
    assert count(contexts[0], tables.decisions) == 8
    with psycopg.connect(pooled) as first, psycopg.connect(pooled) as second:
        left = "SELECT current_setting('lock_timeout'), count(*) FROM pg_prepared_statements"
        assert [session.execute(left).fetchone() for session in (first, second)] == [("0", 0)] * 2


def test_a_process_opens_no_more_connections_than_it_is_given(open_context, direct, monkeypatch):
    monkeypatch.setattr("cppi.store.database._POOL_WAIT_SECONDS", 0.05)
    context = open_context(direct, database_connections=3)
    with context.database.reading(), context.database.reading(), context.database.reading() as third:
        assert third.scalar(text("SELECT 1")) == 1
        refusal(503, "database_unavailable", count, context, tables.jobs)


def test_a_job_engine_behind_the_pooler_is_warned_of(open_context, pooled, direct, caplog, monkeypatch):
    monkeypatch.setattr("dbos.DBOS.migrate", lambda url: None)
    for url, warned in [(direct, False), (None, True)]:
        context = open_context(pooled, direct_database_url=url)
        with caplog.at_level(logging.WARNING):
            migrate_dbos(context.database, context.settings)
        assert ("CPPI_DIRECT_DATABASE_URL" in caplog.text) == warned


def test_a_database_that_the_pooler_does_not_know_is_a_refusal_not_an_outage(open_context, pooled):
    refusal(503, "database_refused", open_context(pooled + "-typo").database.migrate)


def test_a_refused_direct_url_is_named(open_context, pooled, direct):
    context = open_context(pooled, direct_database_url=direct.replace("//postgres", "//nobody"))
    assert "CPPI_DIRECT_DATABASE_URL" in refusal(
        503, "database_refused", migrate_dbos, context.database, context.settings
    )
