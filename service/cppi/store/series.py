"""The versions of stored series. A version is written once and never changed."""

from collections.abc import Collection
from datetime import UTC, datetime

from sqlalchemy import Connection, bindparam, delete, insert, select, update

from cppi.schemas.series import SeriesSummary
from cppi.store.blobs import delete_blobs, load_blob, save_blobs
from cppi.store.database import Database
from cppi.store.observations import Observations
from cppi.store.tables import series, series_versions

_versions = series_versions.c
# Built once: nearly every request runs one of them.
_ALL = select(_versions.summary).where(_versions.series_id == bindparam("id")).order_by(_versions.version.desc())
_LATEST = _ALL.limit(1)
_NUMBERED = _ALL.where(_versions.version == bindparam("version"))
_EVERY_LATEST = select(_versions.summary).join(series).where(_versions.version == series.c.last_version)
_LATEST_OF = _EVERY_LATEST.where(series.c.id.in_(bindparam("ids", expanding=True)))


def find_version(connection: Connection, series_id: str, version: int | None = None) -> SeriesSummary | None:
    """By default the latest."""
    summary = connection.scalar(_LATEST if version is None else _NUMBERED, {"id": series_id, "version": version})
    return None if summary is None else SeriesSummary.model_validate_json(summary)


def find_versions(
    connection: Connection, wanted: Collection[tuple[str, int | None]]
) -> dict[tuple[str, int | None], SeriesSummary]:
    """`find_version` for each id and number, without those that are missing. All the latest take one query."""
    latest = [series_id for series_id, version in wanted if version is None]
    summaries = map(
        SeriesSummary.model_validate_json, connection.scalars(_LATEST_OF, {"ids": latest}) if latest else ()
    )
    numbered = {each: find_version(connection, *each) for each in wanted if each[1] is not None}
    return {(summary.id, None): summary for summary in summaries} | {
        each: summary for each, summary in numbered.items() if summary
    }


def all_versions(connection: Connection, series_id: str) -> list[SeriesSummary]:
    """Newest first."""
    return list(map(SeriesSummary.model_validate_json, connection.scalars(_ALL, {"id": series_id})))


def latest_versions(connection: Connection) -> list[SeriesSummary]:
    return list(map(SeriesSummary.model_validate_json, connection.scalars(_EVERY_LATEST)))


def load_observations(connection: Connection, version: SeriesSummary) -> Observations:
    return Observations.from_bytes(load_blob(connection, version.id, version.digest))


def lock_series(database: Database, connection: Connection, series_id: str) -> SeriesSummary | None:
    """Make other writers of this id wait for the transaction's end. Returns the latest version, if there is one."""
    row = database.insert(series).values(id=series_id, last_version=0)
    connection.execute(row.on_conflict_do_update(index_elements=["id"], set_={"last_version": series.c.last_version}))
    return find_version(connection, series_id)


def add_version(
    database: Database,
    connection: Connection,
    series_id: str,
    observations: Observations,
    column: str | None,
    key_name: str | None,
) -> SeriesSummary:
    """Call `lock_series` first."""
    count_up = update(series).where(series.c.id == series_id).values(last_version=series.c.last_version + 1)
    number = connection.execute(count_up.returning(series.c.last_version)).scalar_one()
    summary = SeriesSummary(
        id=series_id,
        version=number,
        column=column,
        stored_at=datetime.now(UTC),
        key_name=key_name,
        **observations.description(),
    )
    save_blobs(database, connection, series_id, [observations.blob])
    connection.execute(
        insert(series_versions).values(series_id=series_id, version=number, summary=summary.model_dump_json())
    )
    return summary


def delete_versions(connection: Connection, series_id: str) -> int:
    """Call `lock_series` first. Returns how many there were."""
    delete_blobs(connection, series_id)
    return connection.execute(delete(series_versions).where(_versions.series_id == series_id)).rowcount
