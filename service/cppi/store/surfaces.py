"""The versions of stored surfaces. A version is written once and never changed."""

import json
from datetime import UTC, date, datetime
from typing import Any

import numpy as np
from pydantic_core import to_json
from sqlalchemy import Connection, delete, insert, select, update

from cppi.quant.options.surface import QUOTE_ROW, Chain
from cppi.quant.rates.curve import Curve
from cppi.quant.series.calendar import to_dates
from cppi.schemas.surfaces import SurfaceSummary
from cppi.store.blobs import Blob, delete_blobs, digest_of, load_blob, save_blobs
from cppi.store.database import Database
from cppi.store.tables import surface_versions, surfaces

_versions = surface_versions.c


def chain_blob(chain: Chain) -> Blob:
    """A line of JSON, then the quotes' rows."""
    return Blob.of(to_json(chain.terms()) + b"\n" + chain.quotes.tobytes())


def chain_from_bytes(content: bytes) -> Chain:
    line, _, rows = content.partition(b"\n")
    terms: dict[str, Any] = json.loads(line)
    terms["as_of"] = date.fromisoformat(terms["as_of"])
    if isinstance(terms["rate"], dict):
        terms["rate"] = Curve(**terms["rate"])
    return Chain(quotes=np.frombuffer(rows, QUOTE_ROW), **terms)


def summary_of(surface_id: str, version: int, chain: Chain, digest: str, stored_at: datetime | None) -> SurfaceSummary:
    expiries = to_dates(np.unique(chain.quotes["expiry"]))
    counts = {"quotes": len(chain.quotes), "expiries": expiries}
    return SurfaceSummary(id=surface_id, version=version, digest=digest, stored_at=stored_at, **chain.terms() | counts)


def _owner(surface_id: str) -> str:
    """Of its pieces. No series has a slash in its id, and the digest keeps it within an owner's length."""
    return f"/surfaces/{digest_of(surface_id.encode())}"


def find_versions(
    connection: Connection, surface_id: str, version: int | None = None, limit: int | None = None
) -> list[SurfaceSummary]:
    """Newest first."""
    query = select(_versions.summary).where(_versions.surface_id == surface_id).order_by(_versions.version.desc())
    query = query if version is None else query.where(_versions.version == version)
    return list(map(SurfaceSummary.model_validate_json, connection.scalars(query.limit(limit))))


def latest_versions(connection: Connection) -> list[SurfaceSummary]:
    query = select(_versions.summary).join(surfaces).where(_versions.version == surfaces.c.last_version)
    return list(map(SurfaceSummary.model_validate_json, connection.scalars(query)))


def load_chain(connection: Connection, version: SurfaceSummary) -> Chain:
    return chain_from_bytes(load_blob(connection, _owner(version.id), version.digest))


def lock_surface(database: Database, connection: Connection, surface_id: str) -> SurfaceSummary | None:
    """Make other writers of this id wait for the transaction's end. Returns the latest version, if there is one."""
    row = database.insert(surfaces).values(id=surface_id, last_version=0)
    connection.execute(row.on_conflict_do_update(index_elements=["id"], set_={"last_version": surfaces.c.last_version}))
    return next(iter(find_versions(connection, surface_id, limit=1)), None)


def add_version(
    database: Database, connection: Connection, surface_id: str, chain: Chain, blob: Blob, key_name: str | None
) -> SurfaceSummary:
    """Call `lock_surface` first."""
    count_up = update(surfaces).where(surfaces.c.id == surface_id).values(last_version=surfaces.c.last_version + 1)
    number = connection.execute(count_up.returning(surfaces.c.last_version)).scalar_one()
    summary = summary_of(surface_id, number, chain, blob.digest, datetime.now(UTC)).model_copy(
        update={"key_name": key_name}
    )
    save_blobs(database, connection, _owner(surface_id), [blob])
    row = {"surface_id": surface_id, "version": number, "summary": summary.model_dump_json()}
    connection.execute(insert(surface_versions).values(row))
    return summary


def delete_versions(connection: Connection, surface_id: str) -> int:
    """Call `lock_surface` first. Returns how many there were."""
    delete_blobs(connection, _owner(surface_id))
    return connection.execute(delete(surface_versions).where(_versions.surface_id == surface_id)).rowcount
