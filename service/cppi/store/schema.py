"""Runs the Alembic migrations."""

import logging
from pathlib import Path

from sqlalchemy import Connection, inspect, text

from cppi.errors import Unavailable

log = logging.getLogger(__name__)

# Any fixed number will do, as long as every process uses the same one.
_MIGRATION_LOCK = 0x63707069


def migrations_folder() -> Path:
    """Inside the package in a wheel; the repository's own in an editable install."""
    shipped = Path(__file__).with_name("migrations")
    return shipped if shipped.is_dir() else Path(__file__).parents[3] / "alembic"


def is_current(connection: Connection) -> bool:
    """Whether there is nothing to migrate. Needs no lock, and not Alembic, which is slow to load."""
    # A migration's file is named after its revision.
    latest = max(path.name.partition("_")[0] for path in (migrations_folder() / "versions").glob("[0-9]*.py"))
    if not inspect(connection).has_table("alembic_version"):
        return False
    return list(connection.scalars(text("SELECT version_num FROM alembic_version"))) == [latest]


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Migrate inside the caller's transaction, which on SQLite must already hold the write lock."""
    from alembic import command
    from alembic.config import Config
    from alembic.runtime.migration import MigrationContext
    from alembic.util import CommandError

    if connection.dialect.name == "postgresql":
        connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(migrations_folder()).replace("%", "%%"))
    before = MigrationContext.configure(connection).get_current_revision()
    try:
        command.upgrade(config, revision)
    except CommandError as error:
        raise Unavailable(
            "unknown_schema", f"The database was written by a newer release, or another program ({error}). Upgrade."
        ) from error
    after = MigrationContext.configure(connection).get_current_revision()
    if after != before:
        log.info("The database was migrated", extra={"fields": {"from": before, "to": after}})
