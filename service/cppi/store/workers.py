"""The processes that run jobs, each with the time of its last sign of life, and the count of their fits."""

import time
from collections.abc import Mapping

from sqlalchemy import Connection, delete, func, select

from cppi.store.database import Database
from cppi.store.tables import job_fits, workers


def beat(database: Database, connection: Connection, worker_id: str) -> None:
    row = {"seen_at": time.time()}
    connection.execute(
        database.insert(workers).values(id=worker_id, **row).on_conflict_do_update(index_elements=["id"], set_=row)
    )


def last_beats(connection: Connection) -> dict[str, float]:
    """Each by its worker's own clock."""
    return {row.id: row.seen_at for row in connection.execute(select(workers))}


def count_workers(connection: Connection, seen_within_seconds: float) -> int:
    """For reports only, since it trusts the machines' clocks to agree."""
    recent = workers.c.seen_at > time.time() - seen_within_seconds
    return connection.execute(select(func.count()).where(recent)).scalar_one()


def remove_worker(connection: Connection, worker_id: str) -> bool:
    """False if it is gone already, or if a transaction holds its row: the worker's own, if it froze in mid-beat."""
    free = select(workers.c.id).where(workers.c.id == worker_id).with_for_update(skip_locked=True)
    return bool(connection.execute(delete(workers).where(workers.c.id.in_(free))).rowcount)


def add_fit_counts(database: Database, connection: Connection, counts: Mapping[str, int]) -> None:
    # Writers that take the rows in one order cannot deadlock.
    for outcome, count in sorted(counts.items()):
        row = database.insert(job_fits).values(outcome=outcome, total=count)
        connection.execute(
            row.on_conflict_do_update(index_elements=["outcome"], set_={"total": job_fits.c.total + count})
        )


def fit_counts(connection: Connection) -> dict[str, int]:
    """Of all workers, ever, by the outcome of the look-up."""
    return {row.outcome: row.total for row in connection.execute(select(job_fits))}
