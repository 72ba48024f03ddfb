"""A process's part in running jobs: it hands stored jobs to DBOS, and takes over from workers that are gone."""

import logging
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from dbos import DBOS, SetWorkflowID
from sqlalchemy.exc import SQLAlchemyError

from cppi.errors import Unavailable
from cppi.jobs.dbos_setup import launch_dbos
from cppi.jobs.fit_counts import FitCounts
from cppi.jobs.heartbeat import Heartbeat
from cppi.jobs.plans import ActiveJobs
from cppi.jobs.workflows import CHUNK_QUEUE, ENDED, JOB_QUEUE, JOB_WORKFLOW, Workflows, job_id_of, job_lost
from cppi.runtime.context import Context
from cppi.runtime.failures import problem_of
from cppi.store.jobs import end_job, forget_jobs, open_jobs
from cppi.store.postgres import end_stalled_sessions
from cppi.store.workers import last_beats

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.25
# DBOS frees a workflow's place only after recording its output.
_SETTLE_SECONDS = 0.02
_FAILOVER_SECONDS = 1.0
_COUNTING_SECONDS = 1.0
_CLEAN_UP_SECONDS = 60.0
_STOP_SECONDS = 3.0


class Worker:
    """At most one in a process."""

    def __init__(self, context: Context) -> None:
        # New at every start, or DBOS would take a dead process's work for this one's.
        self.id = f"{socket.gethostname()[:100]}:{os.getpid()}:{uuid.uuid4().hex[:8]}"
        self._database, self._settings = context.database, context.settings
        self._fit_counts = FitCounts(self._database)
        self._jobs = ActiveJobs(replace(context, fits=context.fits.observed(self._fit_counts.count)))
        self._workflows = Workflows(self._jobs)
        self._heartbeat = Heartbeat(self._database, self.id, self._settings.worker_timeout_seconds)
        self._dispatched: set[str] = set()
        self._threads: list[threading.Thread] = []

    def start(self) -> None:
        """Raises `Unavailable` without a database, and may then be called again."""
        self._heartbeat.beat()
        if not self._threads:
            self._repeat(self._heartbeat.beat, self._heartbeat.interval)
            if not self._database.is_sqlite:
                self._repeat(self._end_stalled_sessions, self._settings.database_timeout_seconds / 2)
        launch_dbos(self._database, self._settings, self.id)
        self._repeat(self._dispatch, 0.0)
        self._repeat(self._fail_over, _FAILOVER_SECONDS)
        self._repeat(self._fit_counts.save, _COUNTING_SECONDS)
        self._repeat(self._clean_up, _CLEAN_UP_SECONDS)
        log.info("The worker has started", extra={"fields": {"worker": self.id}})

    def wake(self) -> None:
        """Look for work now."""
        self._jobs.wake_up.set()

    def stop(self) -> None:
        """Drops the work in hand, for others to take at once. Some threads may linger, so end the process next."""
        self._jobs.stopping.set()
        self.wake()
        # Without a database DBOS waits for ever.
        closing = threading.Thread(target=DBOS.destroy, daemon=True)
        closing.start()
        deadline = time.monotonic() + _STOP_SECONDS
        for thread in (*self._threads, closing):
            thread.join(max(deadline - time.monotonic(), 0))
        with suppress(Unavailable):
            self._heartbeat.leave()
            self._fit_counts.save()

    def _repeat(self, task: Callable[[], None], seconds: float) -> None:
        stopping = self._jobs.stopping

        def loop() -> None:
            while not stopping.wait(seconds):
                try:
                    task()
                except (Unavailable, SQLAlchemyError):
                    stopping.wait(_TICK_SECONDS)
                except Exception:
                    if not stopping.wait(_FAILOVER_SECONDS):
                        log.exception("A task of the worker failed, and will be tried again")

        self._threads.append(threading.Thread(target=loop, name=f"cppi-{task.__name__.strip('_')}", daemon=True))
        self._threads[-1].start()

    def _dispatch(self) -> None:
        """Every worker offers DBOS the oldest jobs, and their ids make all offers but the first do nothing."""
        if self._jobs.wake_up.wait(_TICK_SECONDS):
            time.sleep(_SETTLE_SECONDS)
        self._jobs.wake_up.clear()
        admitted = self._jobs.open_jobs()[: self._settings.max_running_jobs]
        for job_id in admitted:
            if job_id not in self._dispatched:
                with SetWorkflowID(job_id):
                    DBOS.enqueue_workflow(JOB_QUEUE, self._workflows.lead_job, job_id)
        if not self._dispatched.issuperset(admitted) or self._dispatched.difference(admitted):
            DBOS.wake_queue(JOB_QUEUE)
        self._dispatched = set(admitted)
        if admitted:
            DBOS.wake_queue(CHUNK_QUEUE)

    def _fail_over(self) -> None:
        """DBOS does not fail over by itself."""
        if not self._dispatched:
            return
        self._recover()
        # A leader ends its job before it ends itself, so this changes only jobs whose leader DBOS has given up.
        ended = DBOS.list_workflows(
            workflow_ids=list(self._dispatched), name=JOB_WORKFLOW, status=ENDED, load_input=False, load_output=False
        )
        for leader in ended:
            with self._database.writing() as connection:
                end_job(connection, leader.workflow_id, "failed", error=problem_of(job_lost()).model_dump_json())

    def _recover(self) -> None:
        # Listed first: a worker beats before it takes any work, so none that owns these can be too new to be known.
        pending = DBOS.list_workflows(status="PENDING", load_input=False, load_output=False)
        with self._database.reading() as connection:
            gone = {workflow.executor_id for workflow in pending} - last_beats(connection).keys() - {self.id}
        if gone and DBOS.recover_workflows([worker_id for worker_id in gone if worker_id]):
            log.warning("Work is taken over from workers that are gone", extra={"fields": {"workers": list(gone)}})
            DBOS.wake_queue(JOB_QUEUE)

    def _end_stalled_sessions(self) -> None:
        with self._database.reading() as connection:
            if end_stalled_sessions(connection, self._settings.database_timeout_seconds):
                log.warning("A process fell silent in mid-statement, and its session was ended to free its locks")

    def _clean_up(self) -> None:
        """Drops the chunks of jobs that have ended, and the jobs that are past keeping."""
        self._recover()
        ended = DBOS.list_workflows(status=ENDED, load_input=False, load_output=False, limit=20_000)
        with self._database.writing() as connection:
            forget_jobs(connection, self._settings.job_retention_seconds)
            still_open = set(open_jobs(connection))
        DBOS.delete_workflows([each.workflow_id for each in ended if job_id_of(each.workflow_id) not in still_open])
