"""What one worker holds of the jobs that it works on: their plans, and the signals that stop them."""

import logging
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from pydantic import BaseModel
from sqlalchemy import Connection

from cppi.errors import CppiError, Unavailable
from cppi.jobs.requests import OPERATIONS, load_request
from cppi.quant.work import Work
from cppi.runtime.context import Context, Interrupted
from cppi.runtime.heap import trim_heap
from cppi.schemas.common import Problem
from cppi.store import jobs

log = logging.getLogger(__name__)

Outcome = TypeVar("Outcome")

_RETRY_SECONDS = 0.5


class JobEnded(Interrupted):
    """The job was cancelled, or has failed or succeeded elsewhere."""


class WorkerStopping(Interrupted):
    """DBOS records no outcome for this, so another worker takes the work over."""


class ActiveJobs:
    """The jobs that this worker has taken up, and what their threads share."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.stopping = threading.Event()
        self.wake_up = threading.Event()
        """Set when there may be new work to fetch."""
        self.compute_lock = threading.Lock()
        """Held while a chunk is computed, on all the kernel threads."""
        self._by_id: dict[str, ActiveJob] = {}

    def job(self, job_id: str) -> "ActiveJob":
        return self._by_id.setdefault(job_id, ActiveJob(job_id, self))

    def open_jobs(self) -> list[str]:
        """Their ids, oldest first. Stops the work on any other job, and frees its plan."""
        # Noted first: a job that is taken up during the query may be too new to be in the answer.
        known = set(self._by_id)
        with self.context.database.reading() as connection:
            still_open = jobs.open_jobs(connection)
        for job_id in known.difference(still_open):
            self._by_id.pop(job_id).ended.set()
        if known and not self._by_id:
            trim_heap()
        return still_open


class ActiveJob:
    """One job on this worker: its plan, made once, and the writing of its progress and outcome."""

    def __init__(self, job_id: str, owner: ActiveJobs) -> None:
        self.id, self._owner = job_id, owner
        self.ended = threading.Event()
        self._planning = threading.Lock()
        self._plan: Work[Any] | None = None

    def check(self, share: float = 0.0) -> None:
        """A `Progress` that only stops work."""
        if self._owner.stopping.is_set():
            raise WorkerStopping
        if self.ended.is_set():
            raise JobEnded

    def plan(self) -> Work[Any]:
        with self._planning:
            if self._plan is None:
                stored, request = self._with_database(self._load, writes=False)
                context = replace(self._owner.context, max_seconds=stored.max_seconds, progress=self.check)
                self._plan = OPERATIONS[stored.kind].plan(request, context)
            return self._plan

    def start(self) -> None:
        self._with_database(lambda connection: jobs.start_job(connection, self.id))

    def advance(self, progress: float) -> None:
        self._with_database(lambda connection: jobs.advance_job(connection, self.id, min(progress, 0.99)))

    def end(self, outcome: BaseModel) -> None:
        """With its result or its problem."""
        text, failed = outcome.model_dump_json(), isinstance(outcome, Problem)

        def write(connection: Connection) -> bool:
            if failed:
                return jobs.end_job(connection, self.id, "failed", error=text)
            return jobs.end_job(connection, self.id, "succeeded", result=text, progress=1.0)

        if self._with_database(write):
            log.info("The job %s", "failed" if failed else "succeeded", extra={"fields": {"job": self.id}})
        self._owner.wake_up.set()

    def _load(self, connection: Connection) -> tuple[jobs.StoredRequest, BaseModel]:
        stored = jobs.find_request(connection, self.id)
        if stored is None:
            raise JobEnded
        try:
            return stored, load_request(connection, self.id, stored)
        except CppiError:
            # Missing data are no damage if the job has ended in between.
            if jobs.find_request(connection, self.id) is None:
                raise JobEnded from None
            raise

    def _with_database(self, use: Callable[[Connection], Outcome], writes: bool = True) -> Outcome:
        """Waits for the database as long as it takes: an outage must not fail a job."""
        database = self._owner.context.database
        while True:
            self.check()
            try:
                with database.writing() if writes else database.reading() as connection:
                    return use(connection)
            except Unavailable:
                self._owner.stopping.wait(_RETRY_SECONDS)
