"""A serving process from start to stop: it answers at once, and warms up and starts its worker behind that."""

import logging
import os
import threading
from typing import TYPE_CHECKING

from uvicorn.config import STARTUP_FAILURE

from cppi.errors import Unavailable
from cppi.runtime.context import Context
from cppi.runtime.garbage import collect_as_usual
from cppi.runtime.heap import trim_heap
from cppi.runtime.warm_up import warm_up

if TYPE_CHECKING:
    from cppi.jobs.worker import Worker

log = logging.getLogger(__name__)

_RETRY_SECONDS = 1.0


class Lifecycle:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._warm = False
        self._worker: Worker | None = None
        self._stopping = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._start_up, name="cppi-start-up", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()
        if self._worker:
            self._worker.stop()
        self._context.database.close()

    def wake_worker(self) -> None:
        """Tell this process's worker, if it has one, that the jobs have changed."""
        if self._worker:
            self._worker.wake()

    def start_up_fault(self) -> Unavailable | None:
        """What start-up has yet to do."""
        if not self._warm:
            return Unavailable("warming_up", "The numerical kernels are still being compiled. Try again shortly.")
        if self._context.settings.run_jobs and not self._worker:
            return Unavailable("worker_starting", "The worker for jobs has not started yet. Try again shortly.")
        return None

    def _start_up(self) -> None:
        try:
            warm_up()
            collect_as_usual()
            trim_heap()
            self._warm = True
            if self._context.settings.run_jobs:
                self._start_worker()
        except Exception:
            if not self._stopping.is_set():
                log.critical("Start-up failed", exc_info=True)
                # Only this can end the process from a thread. The status also stops uvicorn's other workers.
                os._exit(STARTUP_FAILURE)

    def _start_worker(self) -> None:
        from cppi.jobs.worker import Worker

        worker = Worker(self._context)
        while not self._stopping.is_set():
            try:
                worker.start()
            except Unavailable as error:
                if error.code != "database_unavailable":
                    raise
                self._stopping.wait(_RETRY_SECONDS)
            else:
                self._worker = worker
                return
