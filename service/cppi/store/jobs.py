"""Jobs as their callers see them. A job that has ended is never changed again."""

import time
from collections.abc import Iterable
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, Update, delete, func, insert, select, text, update

from cppi.schemas.common import Problem
from cppi.schemas.jobs import OPEN, JobKind, JobQuery, JobStatus, JobSummary
from cppi.store.blobs import Blob, delete_blobs, save_blobs
from cppi.store.database import Database
from cppi.store.tables import job_orders, jobs

_QUEUE_LOCK = 0x6A6F6273
_IS_OPEN = jobs.c.status.in_(OPEN)
_SUMMARIES = select(*(jobs.c[name] for name in JobSummary.model_fields))
_OPEN_IDS = select(jobs.c.id).where(_IS_OPEN).order_by(jobs.c.number)


class StoredRequest(NamedTuple):
    """All that a worker needs to plan a job. It is kept until the job ends."""

    kind: JobKind
    max_seconds: float
    """The limit at submission: it shapes the plan, so every worker must use the same."""
    fields: str
    """JSON, in which each stored series has the digest of the job's own copy as `data`."""


def blob_owner(job_id: str) -> str:
    """Of the job's blobs. No series can have this id."""
    return f"/jobs/{job_id}"


def lock_queue(database: Database, connection: Connection) -> None:
    """Make other submissions wait for the transaction's end, as SQLite always does."""
    if not database.is_sqlite:
        connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _QUEUE_LOCK})


def add_job(
    database: Database,
    connection: Connection,
    job_id: str,
    stored: StoredRequest,
    data: Iterable[Blob],
    key_name: str | None = None,
) -> JobSummary:
    row = insert(jobs).values(
        id=job_id, kind=stored.kind, status="queued", progress=0.0, submitted_at=time.time(), key_name=key_name
    )
    summary = _summary(connection.execute(row.returning(*_SUMMARIES.selected_columns)).one())
    connection.execute(insert(job_orders).values(job_id=job_id, max_seconds=stored.max_seconds, request=stored.fields))
    save_blobs(database, connection, blob_owner(job_id), data)
    return summary


def find_job(connection: Connection, job_id: str) -> JobSummary | None:
    row = connection.execute(_SUMMARIES.where(jobs.c.id == job_id)).first()
    return None if row is None else _summary(row)


def find_jobs(connection: Connection, query: JobQuery, before: int | None, limit: int) -> dict[int, JobSummary]:
    """By their numbers, newest first."""
    chosen = _SUMMARIES.add_columns(jobs.c.number).order_by(jobs.c.number.desc()).limit(limit)
    chosen = chosen.filter_by(**query.model_dump(include={"status", "kind"}, exclude_none=True))
    if before is not None:
        chosen = chosen.where(jobs.c.number < before)
    return {row.number: _summary(row) for row in connection.execute(chosen)}


def find_result(connection: Connection, job_id: str) -> str | None:
    return connection.scalar(select(jobs.c.result).where(jobs.c.id == job_id))


def find_request(connection: Connection, job_id: str) -> StoredRequest | None:
    """None once the job has ended."""
    query = select(jobs.c.kind, job_orders.c.max_seconds, job_orders.c.request).join(job_orders)
    row = connection.execute(query.where(jobs.c.id == job_id)).first()
    return None if row is None else StoredRequest(*row)


def open_jobs(connection: Connection) -> list[str]:
    """The ids of those that are queued or running, oldest first."""
    return list(connection.scalars(_OPEN_IDS))


def count_jobs(connection: Connection) -> dict[JobStatus, int]:
    return {row[0]: row[1] for row in connection.execute(select(jobs.c.status, func.count()).group_by(jobs.c.status))}


def start_job(connection: Connection, job_id: str) -> None:
    queued = _while_open(job_id).where(jobs.c.status == "queued")
    connection.execute(queued.values(status="running", started_at=time.time()))


def advance_job(connection: Connection, job_id: str, progress: float) -> None:
    connection.execute(_while_open(job_id).where(jobs.c.progress < progress).values(progress=progress))


def end_job(connection: Connection, job_id: str, status: JobStatus, **outcome: str | float) -> bool:
    """Whether this call ended it: of a cancellation and a result that cross, the first stands."""
    if not connection.execute(_while_open(job_id).values(status=status, finished_at=time.time(), **outcome)).rowcount:
        return False
    connection.execute(delete(job_orders).where(job_orders.c.job_id == job_id))
    delete_blobs(connection, blob_owner(job_id))
    return True


def forget_jobs(connection: Connection, older_than_seconds: float) -> None:
    old = select(jobs.c.number).where(jobs.c.finished_at < time.time() - older_than_seconds)
    connection.execute(delete(jobs).where(jobs.c.number.in_(old.with_for_update(skip_locked=True))))


def _while_open(job_id: str) -> Update:
    return update(jobs).where(jobs.c.id == job_id, _IS_OPEN)


def _summary(row: Row[Any]) -> JobSummary:
    return JobSummary.model_validate(row._asdict() | {"error": row.error and Problem.model_validate_json(row.error)})
