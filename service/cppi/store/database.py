"""Connections to SQLite or Postgres, and what happens when there are none to be had."""

import logging
import os
import re
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import URL, Connection, Table, exc, make_url

from cppi.errors import InvalidInput, Unavailable
from cppi.settings import Settings
from cppi.store.postgres import bound_waits, postgres_engine
from cppi.store.schema import is_current, upgrade
from cppi.store.sqlite import sqlite_engine

if TYPE_CHECKING:
    from sqlalchemy.dialects import postgresql, sqlite

log = logging.getLogger(__name__)

_POOL_WAIT_SECONDS = 10
# After a failed connection, callers are refused at once for this long instead of each waiting for a timeout.
_REST_SECONDS = 1.0
# Faults that waiting will not mend. A failed connection has no SQLSTATE, only its text.
_REFUSED = re.compile(
    r'authentication failed|no password|pg_hba|permission denied for|(?:database|role) ".*" does not'
    r"|no such (?:database|user)"
)


def parse_url(text: str, setting: str = "CPPI_DATABASE_URL") -> URL:
    """The URL with the driver that this package installs."""
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        url = URL.create("unreadable")
    backend = url.get_backend_name()
    if backend in ("postgres", "postgresql"):
        # DBOS looks for the name in the path alone, where libpq has two more places.
        name = url.normalized_query.get("dbname", [""])[-1] or url.database or os.environ.get("PGDATABASE")
        return url.set(drivername="postgresql+psycopg", database=name).difference_update_query(["dbname"])
    if backend == "sqlite" and url.database and url.database != ":memory:":
        return url.set(drivername="sqlite", database=str(Path(url.database).expanduser().absolute()))
    raise InvalidInput(
        "invalid_setting", f"{setting} must be sqlite:///PATH or postgresql://USER:PASSWORD@HOST/DATABASE."
    )


def job_engine_url(settings: Settings) -> URL:
    """Where DBOS keeps its tables. Refuses settings that it cannot work with, and connects to nothing."""
    url, setting = parse_url(settings.database_url), "CPPI_DATABASE_URL"
    if settings.direct_database_url:
        pooled, setting = url, "CPPI_DIRECT_DATABASE_URL"
        url = parse_url(settings.direct_database_url, setting)
        if "sqlite" in (pooled.drivername, url.drivername):
            raise InvalidInput("invalid_setting", f"{setting} is for Postgres behind a pooler. Leave it out on SQLite.")
    if not url.database:
        raise InvalidInput(
            "invalid_setting", f"{setting} names no database. Write it as postgresql://USER:PASSWORD@HOST/DATABASE."
        )
    return url.set(database=f"{url.database}.jobs") if url.drivername == "sqlite" else url


class Database:
    """Connects, and migrates, on first use. A failure of the database itself becomes `Unavailable`."""

    def __init__(self, settings: Settings) -> None:
        self.url = parse_url(settings.database_url)
        self.is_sqlite = self.url.drivername == "sqlite"
        # Half of the connections are kept open, and the rest made when they are needed.
        kept = settings.database_connections // 2
        self.engine = (sqlite_engine if self.is_sqlite else postgres_engine)(
            self.url, pool_size=kept, max_overflow=settings.database_connections - kept, pool_timeout=_POOL_WAIT_SECONDS
        )
        self._silence_seconds = settings.database_timeout_seconds
        self._migrated = False
        self._migrating = threading.Lock()
        self._resting_until = 0.0
        self._fault = ""

    def migrate(self) -> None:
        """Bring the schema up to date. Any number of processes may do this at once."""
        if self._migrated:
            return
        with self._migrating:
            if not self._migrated:
                with self._transaction(writes=False) as connection:
                    current = is_current(connection)
                if not current:
                    # Loaded first, since Postgres would take that time for silence.
                    import_module("alembic.command")
                    with self._transaction(writes=True) as connection:
                        upgrade(connection)
                self._migrated = True

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """On Postgres each statement sees what is committed at its start, and nothing is held between two."""
        self.migrate()
        with self._transaction(writes=False) as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction that commits on leaving. On SQLite it excludes other writers from its start."""
        self.migrate()
        with self._transaction(writes=True) as connection:
            yield connection

    def insert(self, table: Table) -> "postgresql.Insert | sqlite.Insert":
        """An INSERT that has `on_conflict_do_nothing` and `on_conflict_do_update`."""
        return import_module(f"sqlalchemy.dialects.{self.engine.dialect.name}").insert(table)

    def failure(self, error: Exception, setting: str = "CPPI_DATABASE_URL") -> Unavailable:
        """Log a driver's error, and say what it means to a caller."""
        self._fault = " ".join(str(getattr(error, "orig", error)).split())[:300]
        log.warning("The database failed: %s", self._fault)
        return self._unavailable(setting)

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _transaction(self, writes: bool) -> Iterator[Connection]:
        if time.monotonic() < self._resting_until:
            raise self._unavailable()
        connected = False
        try:
            with self.engine.connect() as connection:
                connected = True
                if self.is_sqlite:
                    connection.execution_options(writes=writes)
                elif not writes:
                    connection.execution_options(isolation_level="AUTOCOMMIT")
                with connection.begin():
                    if writes and not self.is_sqlite:
                        bound_waits(connection, self._silence_seconds)
                    yield connection
        except (exc.IntegrityError, exc.DataError):
            raise
        except (exc.DBAPIError, exc.TimeoutError, sqlite3.Error, OSError) as error:
            if not connected and not isinstance(error, exc.TimeoutError):
                self._resting_until = time.monotonic() + _REST_SECONDS
            raise self.failure(error) from error

    def _unavailable(self, setting: str = "CPPI_DATABASE_URL") -> Unavailable:
        if _REFUSED.search(self._fault):
            return Unavailable("database_refused", f"The database refuses us ({self._fault}). Check {setting}.")
        return Unavailable("database_unavailable", f"The database cannot be used ({self._fault}). Try again shortly.")
