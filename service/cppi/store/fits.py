"""Fits in the database: a cache of bounded size that outlives the process."""

import json
import time
from typing import Any

from sqlalchemy import ColumnElement, delete, func, select, update

from cppi.store.database import Database
from cppi.store.tables import fits

# Recording each use would make every read a write.
_TOUCH_SECONDS = 3600


def load_fit(database: Database, fit_id: str) -> dict[str, Any] | None:
    with database.reading() as connection:
        row = connection.execute(select(fits.c.data, fits.c.used_at).where(fits.c.id == fit_id)).first()
    if row is None:
        return None
    if row.used_at < time.time() - _TOUCH_SECONDS:
        with database.writing() as connection:
            connection.execute(update(fits).where(_unlocked(fits.c.id == fit_id)).values(used_at=time.time()))
    return json.loads(row.data)


def save_fit(database: Database, fit_id: str, data: dict[str, Any], capacity: int) -> None:
    """Store the fit, then drop the least recently used until all fit in `capacity` bytes."""
    document = json.dumps(data, separators=(",", ":"), allow_nan=False)
    row = {"size": len(document), "used_at": time.time(), "data": document}
    with database.writing() as connection:
        connection.execute(
            database.insert(fits).values(id=fit_id, **row).on_conflict_do_update(index_elements=["id"], set_=row)
        )
        if (connection.scalar(select(func.sum(fits.c.size))) or 0) > capacity:
            newer = func.sum(fits.c.size).over(order_by=(fits.c.used_at.desc(), fits.c.id))
            ranked = select(fits.c.id, newer.label("running_size")).subquery()
            beyond = select(ranked.c.id).where(ranked.c.running_size > capacity)
            connection.execute(delete(fits).where(_unlocked(fits.c.id.in_(beyond))))


def _unlocked(chosen: ColumnElement[bool]) -> ColumnElement[bool]:
    """Keeping house is not worth a wait for another transaction."""
    return fits.c.id.in_(select(fits.c.id).where(chosen).correlate(None).with_for_update(skip_locked=True))
