"""Submitting, reading and cancelling jobs. These touch only our own tables, from which workers take their work."""

import re
import uuid

from sqlalchemy import Connection

from cppi.errors import InvalidInput, NotFound, Overloaded
from cppi.jobs.dry_run import dry_run
from cppi.jobs.requests import OPERATIONS, snapshot_request
from cppi.quant.base import Notice
from cppi.runtime.context import Context
from cppi.runtime.idempotency import Write, store_once
from cppi.schemas.jobs import OPEN, JobList, JobQuery, JobRequest, JobResponse, JobSummary
from cppi.store.jobs import add_job, end_job, find_job, find_jobs, find_result, lock_queue, open_jobs
from cppi.store.workers import count_workers

_NO_WORKER = Notice(code="no_worker", message="No worker is running, so the job waits. Start `cppi worker`.")


def submit_job(job: JobRequest, context: Context) -> JobResponse:
    """Once this returns, the job is stored and will run, whatever is restarted."""

    def prepare() -> Write[JobResponse]:
        # Checked again under the lock; this saves planning a job that has no place.
        with context.database.reading() as connection:
            _check_queue_limit(connection, context)
        dry_run(job, context)
        snapshot = snapshot_request(job, context)

        def write(connection: Connection) -> JobResponse:
            lock_queue(context.database, connection)
            _check_queue_limit(connection, context)
            summary = add_job(
                context.database, connection, uuid.uuid4().hex, snapshot.request, snapshot.data, context.caller.key_name
            )
            return _response(connection, summary, context)

        return write

    return store_once(context, JobResponse, ("job", job), prepare)


def get_job(job_id: str, context: Context) -> JobResponse:
    with context.database.reading() as connection:
        return _response(connection, _load(connection, job_id), context)


def cancel_job(job_id: str, context: Context) -> JobResponse:
    """Workers drop the job within a moment. One that has already ended stays as it is."""
    with context.database.writing() as connection:
        if _load(connection, job_id).key_name != context.caller.key_name:
            context.caller.require("admin", "Cancelling another key's job")
        end_job(connection, job_id, "cancelled")
    job = get_job(job_id, context)
    if job.status == "cancelled":
        return job
    late = Notice(code="already_finished", message=f"The job had already {job.status}, so nothing was cancelled.")
    return job.model_copy(update={"warnings": [late]})


def list_jobs(query: JobQuery, context: Context) -> JobList:
    """One page of jobs, newest first."""
    if query.cursor is not None and not re.fullmatch("[0-9]{1,18}", query.cursor):
        raise InvalidInput(
            "invalid_cursor", "`cursor` is unknown. Send a page's `next_cursor`.", loc=["query", "cursor"]
        )
    with context.database.reading() as connection:
        found = find_jobs(connection, query, None if query.cursor is None else int(query.cursor), query.limit + 1)
    numbers = list(found)[: query.limit]
    next_cursor = str(numbers[-1]) if len(found) > len(numbers) else None
    return JobList(jobs=[found[number] for number in numbers], next_cursor=next_cursor, warnings=[])


def _check_queue_limit(connection: Connection, context: Context) -> None:
    limit = context.settings.max_open_jobs
    if len(open_jobs(connection)) >= limit:
        raise Overloaded(
            "queue_full", f"{limit} jobs are queued or running, which is the limit. Try again later, or cancel one."
        )


def _load(connection: Connection, job_id: str) -> JobSummary:
    job = find_job(connection, job_id) if re.fullmatch("[0-9a-f]{32}", job_id) else None
    if job is None:
        raise NotFound("job_not_found", "No job has this id, or it ended too long ago. GET /jobs lists them.")
    return job


def _response(connection: Connection, job: JobSummary, context: Context) -> JobResponse:
    stored = find_result(connection, job.id) if job.status == "succeeded" else None
    result = None if stored is None else OPERATIONS[job.kind].response.model_validate_json(stored)
    unattended = job.status in OPEN and not count_workers(connection, context.settings.worker_timeout_seconds)
    return JobResponse(**dict(job), result=result, warnings=[_NO_WORKER] if unattended else [])
