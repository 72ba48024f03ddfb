"""How DBOS is set up: beside our tables on Postgres, and in a file of its own on SQLite."""

import logging
from pathlib import Path

from dbos import DBOS, DBOSPortableJSONSerializer
from dbos import error as dbos_errors
from sqlalchemy.exc import SQLAlchemyError

from cppi.jobs.workflows import CHUNK_QUEUE, JOB_QUEUE
from cppi.store.database import Database, open_sqlite, postgres_patience

# A worker takes only workflows of its own version, so this must not follow the release.
WORKFLOW_VERSION = "1"
_LEADERS_PER_WORKER = 4
# One is computed while the next is fetched, so no core waits for the database.
_CHUNKS_PER_WORKER = 2


def _system_url(database: Database) -> str:
    if not database.is_sqlite:
        return database.url.render_as_string(hide_password=False)
    path = Path(f"{database.url.database}.jobs")
    # The file remembers the write-ahead log, which DBOS does not ask for.
    open_sqlite(path).close()
    return f"sqlite:///{path}"


def migrate_dbos(database: Database) -> None:
    logging.getLogger("dbos").setLevel(logging.WARNING)
    try:
        DBOS.migrate(_system_url(database))
    except SQLAlchemyError as error:
        raise database.failure(error) from error


def _is_not_a_cancellation(record: logging.LogRecord) -> bool:
    """A worker can take a chunk just as its cancelled job withdraws it. DBOS logs that as an error; it is none."""
    return not (record.exc_info and isinstance(record.exc_info[1], dbos_errors.DBOSAwaitedWorkflowCancelledError))


def launch_dbos(database: Database, worker_id: str) -> None:
    # With a handler in place DBOS adds none of its own, and its records reach our log.
    logging.getLogger("dbos").addHandler(logging.NullHandler())
    logging.getLogger("dbos").addFilter(_is_not_a_cancellation)
    DBOS(
        config={
            "name": "cppi",
            "system_database_url": _system_url(database),
            "application_version": WORKFLOW_VERSION,
            "executor_id": worker_id,
            "serializer": DBOSPortableJSONSerializer(),
            "log_level": "WARNING",
            "sys_db_pool_size": 8,
            "db_engine_kwargs": {} if database.is_sqlite else {"connect_args": postgres_patience(database.url)},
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
