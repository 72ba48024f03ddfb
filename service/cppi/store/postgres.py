"""Connections to Postgres. None keeps state between transactions, so a pooler in transaction mode may stand between."""

import math
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, text

_CONNECT_SECONDS = 3
# A writer outlasts a silent holder of its lock, whose session Postgres ends first.
_LOCK_WAIT_OVER_SILENCE = 1.5

_BOUND_WAITS = text(
    "SELECT set_config('idle_in_transaction_session_timeout', :silence, true), set_config('lock_timeout', :wait, true)"
)
_END_STALLED = text("""
    SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user
    AND application_name = current_setting('application_name')
    AND state = 'active' AND wait_event IN ('ClientRead', 'ClientWrite')
    AND query_start < now() - make_interval(secs => :seconds)
""")


def connect_arguments(url: URL) -> dict[str, Any]:
    """psycopg's, where the URL does not give them."""
    defaults = {
        "application_name": "cppi",
        # A server that vanishes without closing its sockets must not hold a request for TCP's quarter of an hour.
        "connect_timeout": _CONNECT_SECONDS,
        "keepalives_idle": 10,
        "tcp_user_timeout": 10_000,
    }
    # A prepared statement stays in its session, which a pooler hands to another client.
    return {name: value for name, value in defaults.items() if name not in url.query} | {"prepare_threshold": None}


def postgres_engine(url: URL, **pool: Any) -> Engine:
    return create_engine(url, pool_pre_ping=True, connect_args=connect_arguments(url), **pool)


def bound_waits(connection: Connection, silence_seconds: float) -> None:
    """For this transaction: silence ends it, which frees its locks, and no lock is awaited for ever."""
    silence, wait = (str(math.ceil(1000 * silence_seconds * factor)) for factor in (1, _LOCK_WAIT_OVER_SILENCE))
    connection.execute(_BOUND_WAITS, {"silence": silence, "wait": wait})


def end_stalled_sessions(connection: Connection, silence_seconds: float) -> int:
    """Ends and counts ours that fell silent in mid-statement, which no timeout of Postgres covers."""
    return connection.execute(_END_STALLED, {"seconds": silence_seconds}).scalar_one()


def identity(connection: Connection) -> tuple[Any, ...]:
    """Equal for connections to one database, by whatever way."""
    return tuple(connection.execute(text("SELECT pg_postmaster_start_time(), current_database()")).one())


def is_pooled(connection: Connection) -> bool:
    """A pooler greets its clients with a process id of its own making."""
    driver: Any = connection.connection.driver_connection
    return bool(connection.scalar(text("SELECT pg_backend_pid()")) != driver.info.backend_pid)
