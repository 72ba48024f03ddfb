"""A process that freezes inside a transaction must not hold up the others for long, on Postgres."""

import time
from contextlib import ExitStack, contextmanager, suppress

import pytest
from sqlalchemy import exc, text, update

from cppi.errors import Unavailable
from cppi.jobs.heartbeat import Heartbeat
from cppi.store import tables
from cppi.store.fits import load_fit, save_fit
from cppi.store.jobs import StoredRequest, add_job, end_job, forget_jobs, lock_queue
from cppi.store.postgres import end_stalled_sessions
from cppi.store.schema import upgrade
from cppi.store.series import lock_series
from tests.support.processes import wait_until
from tests.support.routine import count, execute, refusal


@pytest.fixture
def url(postgres):
    return postgres.new_database()


@contextmanager
def left_open(database):
    """A transaction that says nothing more, and is never committed."""
    with suppress(Unavailable, InterruptedError), database.writing() as connection:
        yield connection
        raise InterruptedError


def take_locks(database, connection):
    upgrade(connection)
    lock_queue(database, connection)
    lock_series(database, connection, "index")


def test_postgres_ends_a_silent_transaction_and_the_next_in_line_gets_its_locks(open_context, url):
    frozen, other = open_context(url, database_timeout_seconds=1).database, open_context(url).database
    with ExitStack() as stack:
        silent = stack.enter_context(left_open(frozen))
        take_locks(frozen, silent)
        with other.writing() as connection:
            take_locks(other, connection)
        with pytest.raises(exc.DBAPIError):
            silent.execute(text("SELECT 1"))


def test_a_lock_is_not_awaited_for_ever(open_context, url):
    holder, hasty = open_context(url, database_timeout_seconds=60), open_context(url, database_timeout_seconds=1)
    Heartbeat(holder.database, "worker", 10).beat()
    change = update(tables.workers).values(seen_at=0)
    with left_open(holder.database) as connection:
        connection.execute(change)
        assert "lock timeout" in refusal(503, "database_unavailable", execute, hasty, change)


def test_starting_and_keeping_house_wait_for_no_lock(open_context, url):
    holder, context = open_context(url, database_timeout_seconds=60), open_context(url, database_timeout_seconds=1)
    Heartbeat(holder.database, "frozen", 10).beat()
    save_fit(holder.database, "old", {}, 100)
    execute(holder, update(tables.fits).values(used_at=0))
    with holder.database.writing() as connection:
        add_job(holder.database, connection, "job", StoredRequest("guarantee", 1, "{}"), [])
        end_job(connection, "job", "cancelled")
    database, watcher = context.database, Heartbeat(context.database, "watcher", 0.001)

    def keep_house():
        for _ in range(2):
            watcher.beat()
            time.sleep(0.002)
        save_fit(database, "new", {}, 2)
        with database.writing() as connection:
            forget_jobs(connection, 0)
        return [count(context, table) for table in (tables.workers, tables.fits, tables.jobs)]

    with left_open(holder.database) as connection:
        upgrade(connection)
        for table in (tables.workers, tables.fits, tables.jobs):
            connection.execute(table.select().with_for_update())
        assert load_fit(database, "old") == {}
        assert keep_house() == [2, 2, 1]
    assert keep_house() == [1, 1, 0]


def test_a_session_that_froze_in_mid_statement_is_ended(open_context, url):
    database = open_context(url).database

    def ended(seconds):
        with database.reading() as connection:
            return end_stalled_sessions(connection, seconds)

    with left_open(database) as connection:
        # As in an insert of many rows, which psycopg sends as a pipeline.
        driver = connection.connection.driver_connection.pgconn
        driver.enter_pipeline_mode()
        driver.send_query_params(b"LOCK TABLE jobs", [])
        driver.send_flush_request()
        driver.flush()
        assert ended(60) == 0
        assert wait_until(lambda: ended(0.1), 10) == 1
        execute(open_context(url), text("LOCK TABLE jobs"))
        connection.invalidate()
