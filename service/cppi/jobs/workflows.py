"""A job as DBOS workflows: one that leads it, and one for each chunk, which any worker may take.

DBOS replays a leader that lost its worker, so the order of a leader's DBOS calls must not change between releases
unless `dbos_setup.WORKFLOW_VERSION` does.
"""

import logging
import time
from contextlib import suppress
from typing import Any

from dbos import DBOS, SetEnqueueOptions
from pydantic import BaseModel
from sqlalchemy.exc import SQLAlchemyError

from cppi.errors import CppiError, error_from_problem
from cppi.jobs.plans import ActiveJob, ActiveJobs, JobEnded
from cppi.quant.threads import Progress
from cppi.quant.work import Chunk, Part, Round, Work
from cppi.runtime.failures import attempt
from cppi.schemas.common import Problem
from cppi.version import __version__

log = logging.getLogger(__name__)

# Leaders wait for their chunks, so on one queue they would fill it and deadlock.
JOB_QUEUE, CHUNK_QUEUE = "cppi-jobs", "cppi-chunks"
JOB_WORKFLOW = "job"
ENDED = ["SUCCESS", "ERROR", "CANCELLED", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"]
_MOST_RECOVERIES = 10
_QUICKEST_POLL, _SLOWEST_POLL = 0.02, 0.25
# Chunks are taken in order, so the later ones need no watching yet.
_MOST_WATCHED = 200


def job_lost() -> CppiError:
    return CppiError(
        "job_lost",
        f"The job lost its worker more than {_MOST_RECOVERIES} times, or could not be recorded. See the workers' logs "
        "and memory, and submit it again.",
    )


def job_id_of(workflow_id: str) -> str:
    """A leader has its job's id, and DBOS adds a number to that for each chunk."""
    return workflow_id.partition("-")[0]


class Workflows:
    """Registers the workflows with DBOS, which allows that once in a process."""

    def __init__(self, active_jobs: ActiveJobs) -> None:
        self._jobs = active_jobs

        @DBOS.workflow(name=JOB_WORKFLOW, max_recovery_attempts=_MOST_RECOVERIES)
        def lead_job(job_id: str) -> None:
            job = active_jobs.job(job_id)
            with suppress(JobEnded):
                job.start()
                job.end(attempt(lambda: self._lead(job)))

        @DBOS.workflow(name="chunk", max_recovery_attempts=_MOST_RECOVERIES)
        def run_chunk(job_id: str, release: str, first: int, last: int) -> dict[str, Any]:
            """The `part` or an `error`. Neither, if the job has ended or was planned by another release."""
            try:
                return self._compute(active_jobs.job(job_id), Chunk(first, last)) if release == __version__ else {}
            except JobEnded:
                return {}
            finally:
                active_jobs.wake_up.set()

        self.lead_job, self._run_chunk = lead_job, run_chunk

    def _lead(self, job: ActiveJob) -> BaseModel:
        work = job.plan()
        parts: list[Part] = []
        if DBOS.run_step({"name": "release"}, lambda: __version__) == __version__:
            while True:
                recorded = DBOS.run_step({"name": "round"}, _next_round, work, parts)
                if recorded is None:
                    return work.finish(parts)
                found = self._run_round(job, Round([Chunk(*chunk) for chunk in recorded[0]], *recorded[1:]), len(parts))
                if found is None:
                    break
                parts += found
        # Another release may cut or compute its chunks differently, and a mixture would be silently wrong.
        log.warning("Workers run different releases, so this one does the whole job", extra={"fields": {"job": job.id}})
        return work.complete(_throttled_progress(job))

    def _run_round(self, job: ActiveJob, current: Round, chunks_before: int) -> list[Part] | None:
        """The round's parts; None if a worker of another release took a chunk."""
        ids = []
        for position, chunk in enumerate(current.chunks, start=chunks_before + 1):
            # Early chunks go first, so a short job does not wait for the end of a long one.
            with SetEnqueueOptions(priority=position):
                ids.append(DBOS.enqueue_workflow(CHUNK_QUEUE, self._run_chunk, job.id, __version__, *chunk).workflow_id)
            if len(ids) == 1:
                DBOS.wake_queue(CHUNK_QUEUE)
        outputs = DBOS.run_step({"name": "collect"}, _collect, job, current, ids)
        if "error" in outputs[-1]:
            raise error_from_problem(outputs[-1]["error"])
        return [output["part"] for output in outputs] if outputs[-1] else None

    def _compute(self, job: ActiveJob, chunk: Chunk) -> dict[str, Any]:
        with self._jobs.compute_lock:
            job.check()
            start = time.perf_counter()
            part = attempt(lambda: job.plan().run(chunk, job.check))
        if isinstance(part, Problem):
            return {"error": part.model_dump()}
        fields = {"job": job.id, "chunk": list(chunk), "seconds": round(time.perf_counter() - start, 4)}
        log.info("A chunk is done", extra={"fields": fields})
        return {"part": part}


def _next_round(work: Work[Any], parts: list[Part]) -> list[Any] | None:
    """As plain data."""
    current = work.next_round(parts)
    if current is None:
        return None
    return [[list(chunk) for chunk in current.chunks], current.progress_before, current.progress_after]


def _collect(job: ActiveJob, current: Round, ids: list[str]) -> list[dict[str, Any]]:
    """The chunks' outputs in order, or only the first that has no part.

    `get_result` would do, but it can neither report progress nor be stopped.
    """
    outputs: dict[str, dict[str, Any]] = {}
    start = time.monotonic()
    with suppress(JobEnded):
        while waiting := [chunk_id for chunk_id in ids if chunk_id not in outputs]:
            job.ended.wait(min(_QUICKEST_POLL + (time.monotonic() - start) / 20, _SLOWEST_POLL))
            job.check()
            ended = DBOS.list_workflows(workflow_ids=waiting[:_MOST_WATCHED], status=ENDED, load_input=False)
            for chunk in ended:
                output: Any = chunk.output if chunk.status == "SUCCESS" else {"error": job_lost().problem()}
                if "part" not in output:
                    _cancel_queued(ids)
                    return [output]
                outputs[chunk.workflow_id] = output
            if ended:
                job.advance(current.progress(len(outputs)))
        return [outputs[chunk_id] for chunk_id in ids]
    _cancel_queued(ids)
    raise JobEnded


def _cancel_queued(ids: list[str]) -> None:
    """Saves workers from fetching chunks that nobody needs. They would drop them, so this may fail."""
    queued = DBOS.list_workflows(workflow_ids=ids, status="ENQUEUED", load_input=False)
    with suppress(SQLAlchemyError):
        DBOS.cancel_workflows([chunk.workflow_id for chunk in queued])


def _throttled_progress(job: ActiveJob) -> Progress:
    due = 0.0

    def report(share: float) -> None:
        nonlocal due
        job.check()
        if time.monotonic() > due:
            due = time.monotonic() + 1
            job.advance(share)

    return report
