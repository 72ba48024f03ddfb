"""The processes of the soak, and the faults that befall them."""

import random
import signal
import time
from contextlib import ExitStack
from typing import Self

import psycopg

import cppi
from tests.support.intermediaries import PgBouncer
from tests.support.processes import Postgres, Service, Worker

_OUTAGE_SECONDS = 3
# Longer than the timeouts for workers and for transactions, which are left at their defaults.
_FROZEN_SECONDS = 15
# Caches that fill at once, so that later growth is a leak.
_SMALL = {"fit_memory_bytes": 2_000_000, "series_memory_bytes": 2_000_000, "threads": 1}


class Site:
    def __enter__(self) -> Self:
        with ExitStack() as self._stack:
            self._postgres = self._stack.enter_context(Postgres())
            self._direct = self._postgres.new_database()
            self._pooled = self._stack.enter_context(PgBouncer(self._direct, sessions=10)).url
            self._clients: list[cppi.Client] = []
            self.spared = {"service": self._start_service(), "worker": self._start_worker()}
            self._service, self._worker = self._start_service(), self._start_worker()
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def client(self) -> cppi.Client:
        """As a load balancer would choose."""
        return random.choice([self._clients[0], self._clients[-1]])

    def kill_worker(self) -> None:
        self._wait_until_busy()
        self._worker.kill()
        self._worker = self._start_worker()

    def freeze_worker(self) -> None:
        self._wait_until_busy()
        self._worker.process.send_signal(signal.SIGSTOP)
        try:
            time.sleep(_FROZEN_SECONDS)
        finally:
            self._worker.process.send_signal(signal.SIGCONT)

    def kill_service(self) -> None:
        self._service.kill()
        self._service = self._start_service()

    def restart_postgres(self, mode: str = "fast") -> None:
        self._postgres.stop(mode)
        time.sleep(_OUTAGE_SECONDS)
        self._postgres.start()

    def crash_postgres(self) -> None:
        self.restart_postgres("immediate")

    def _start_service(self) -> Service:
        service = self._stack.enter_context(Service(self._pooled, run_jobs=False, **_SMALL))
        self._clients.append(self._stack.enter_context(cppi.Client(service.url)))
        return service

    def _start_worker(self) -> Worker:
        worker = self._stack.enter_context(Worker(self._pooled, direct_database_url=self._direct, **_SMALL))
        worker.wait_for_start()
        return worker

    def _wait_until_busy(self) -> None:
        """A fault tells most when the worker has work in hand. Gives up after a while."""
        query = "SELECT count(*) FROM dbos.workflow_status WHERE status = 'PENDING' AND executor_id LIKE %s"
        with psycopg.connect(self._direct, autocommit=True) as connection:
            for _ in range(100):
                if connection.execute(query, [f"%:{self._worker.process.pid}:%"]).fetchone()[0]:
                    return
                time.sleep(0.1)
