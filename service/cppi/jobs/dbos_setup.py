"""How DBOS is set up: beside our tables on Postgres, and in a file of its own on SQLite."""

import logging
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dbos import DBOS, DBOSPortableJSONSerializer
from dbos import error as dbos_errors
from sqlalchemy import NullPool
from sqlalchemy.exc import SQLAlchemyError

from cppi.errors import InvalidInput, Unavailable
from cppi.jobs.workflows import CHUNK_QUEUE, JOB_QUEUE
from cppi.settings import Settings
from cppi.store.database import Database, job_engine_url
from cppi.store.postgres import connect_arguments, identity, is_pooled, postgres_engine
from cppi.store.sqlite import open_sqlite

log = logging.getLogger(__name__)

# A worker takes only workflows of its own version, so this must not follow the release.
WORKFLOW_VERSION = "1"
_LEADERS_PER_WORKER = 4
# One is computed while the next is fetched, so no core waits for the database.
_CHUNKS_PER_WORKER = 2


def _checked_url(database: Database, settings: Settings) -> str:
    url = job_engine_url(settings)
    if database.is_sqlite:
        try:
            # The file remembers the write-ahead log, which DBOS does not ask for.
            open_sqlite(Path(url.database or "")).close()
        except sqlite3.Error as error:
            detail = f"{url.database} cannot be opened ({error}). It holds only the chunks of jobs, and may be deleted."
            raise Unavailable("database_refused", detail) from error
        return f"sqlite:///{url.database}"
    with postgres_engine(url, poolclass=NullPool).connect() as direct, database.reading() as usual:
        if identity(direct) != identity(usual):
            raise InvalidInput(
                "invalid_setting", "CPPI_DIRECT_DATABASE_URL must lead to the same database as CPPI_DATABASE_URL."
            )
        if is_pooled(direct):
            log.warning("Jobs go through a pooler. Unless it is in session mode, set CPPI_DIRECT_DATABASE_URL past it")
    return url.render_as_string(hide_password=False)


@contextmanager
def _as_database_failures(database: Database, settings: Settings) -> Iterator[None]:
    try:
        yield
    except (SQLAlchemyError, dbos_errors.DBOSException) as error:
        setting = "CPPI_DIRECT_DATABASE_URL" if settings.direct_database_url else "CPPI_DATABASE_URL"
        raise database.failure(error, setting) from error


def migrate_dbos(database: Database, settings: Settings) -> None:
    logging.getLogger("dbos").setLevel(logging.WARNING)
    with _as_database_failures(database, settings):
        DBOS.migrate(_checked_url(database, settings))


def _is_not_a_cancellation(record: logging.LogRecord) -> bool:
    """A worker can take a chunk just as its cancelled job withdraws it. DBOS logs that as an error; it is none."""
    return not (record.exc_info and isinstance(record.exc_info[1], dbos_errors.DBOSAwaitedWorkflowCancelledError))


def launch_dbos(database: Database, settings: Settings, worker_id: str) -> None:
    # With a handler in place DBOS adds none of its own, and its records reach our log.
    logging.getLogger("dbos").addHandler(logging.NullHandler())
    logging.getLogger("dbos").addFilter(_is_not_a_cancellation)
    engine = {} if database.is_sqlite else {"connect_args": connect_arguments(job_engine_url(settings))}
    with _as_database_failures(database, settings):
        DBOS(
            config={
                "name": "cppi",
                "system_database_url": _checked_url(database, settings),
                "application_version": WORKFLOW_VERSION,
                "executor_id": worker_id,
                "serializer": DBOSPortableJSONSerializer(),
                "log_level": "WARNING",
                "sys_db_pool_size": settings.job_database_connections,
                "sys_db_idle_transaction_timeout_sec": settings.database_timeout_seconds,
                "db_engine_kwargs": engine,
            }
        )
        try:
            DBOS.launch()
            # The worker wakes the queues while there is work, so their own slow polling is only a fallback.
            DBOS.register_queue(JOB_QUEUE, worker_concurrency=_LEADERS_PER_WORKER)
            DBOS.register_queue(CHUNK_QUEUE, worker_concurrency=_CHUNKS_PER_WORKER)
        except Exception:
            DBOS.destroy()
            raise
