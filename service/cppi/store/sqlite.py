"""Connections to SQLite, with a write-ahead log, so that readers never wait for the one writer."""

import sqlite3
import time
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event

_LOCK_SECONDS = 15


def open_sqlite(path: Path) -> sqlite3.Connection:
    path.parent.mkdir(parents=True, exist_ok=True)
    connection = sqlite3.connect(path, _LOCK_SECONDS, isolation_level=None, check_same_thread=False)
    _use_write_ahead_log(connection)
    connection.execute("PRAGMA foreign_keys = ON")
    return connection


def sqlite_engine(url: URL, **pool: Any) -> Engine:
    engine = create_engine(url, creator=lambda: open_sqlite(Path(url.database or "")), **pool)

    @event.listens_for(engine, "begin")
    def begin(connection: Any) -> None:
        # A reader that later writes gets SQLITE_BUSY at once, whatever the timeout, so writers lock up front.
        connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.get_execution_options().get("writes") else "BEGIN")

    return engine


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """Changing the journal mode ignores the busy timeout, so processes that start together retry."""
    deadline = time.monotonic() + _LOCK_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
        else:
            return
