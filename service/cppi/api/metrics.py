"""Prometheus metrics. With several processes each writes to a file, and whichever is asked adds them all up."""

import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector, mark_process_dead
from prometheus_client.registry import Collector

from cppi.errors import Unavailable
from cppi.runtime.context import Context
from cppi.schemas.jobs import JobStatus
from cppi.store.jobs import count_jobs
from cppi.store.workers import count_workers, fit_counts

disable_created_metrics()  # type: ignore[no-untyped-call]
_REGISTRY = CollectorRegistry()
ProcessCollector(registry=_REGISTRY)

_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)
_REQUESTS = Counter("cppi_requests", "Requests answered", ["method", "route", "status"], registry=_REGISTRY)
_LATENCY = Histogram(
    "cppi_request_duration_seconds", "Time to answer", ["method", "route"], buckets=_BUCKETS, registry=_REGISTRY
)
_HITS = Counter("cppi_fit_cache_hits", "Fits that were already there", ["source"], registry=_REGISTRY)
_FIT_OUTCOMES = {
    "memory": _HITS.labels("memory"),
    "database": _HITS.labels("database"),
    "fitted": Counter("cppi_fit_cache_misses", "Fits that were estimated", registry=_REGISTRY),
    "failed": Counter("cppi_fit_failures", "Fits that did not converge", registry=_REGISTRY),
}
CALLS = Gauge("cppi_calls", "Calls in each lane", ["lane", "state"], multiprocess_mode="livesum", registry=_REGISTRY)

_METHODS = ("GET", "HEAD", "POST", "PUT", "DELETE")


def count_fit(outcome: str) -> None:
    _FIT_OUTCOMES[outcome].inc()


def count_request(method: str, route: str, status: int, seconds: float) -> None:
    """`route` is a template. No label may hold a caller's text, or their number would have no bound."""
    requests, latency = _labelled(method if method in _METHODS else "other", route, status)
    requests.inc()
    latency.observe(seconds)


@cache
def _labelled(method: str, route: str, status: int) -> tuple[Counter, Histogram]:
    return _REQUESTS.labels(method, route, status), _LATENCY.labels(method, route)


def exposition(context: Context) -> bytes:
    registry = CollectorRegistry()
    registry.register(_DatabaseCollector(context))
    if folder := os.environ.get("PROMETHEUS_MULTIPROC_DIR"):
        _forget_dead_processes(Path(folder))
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    else:
        registry.register(_REGISTRY)
    return generate_latest(registry)


def _forget_dead_processes(folder: Path) -> None:
    """A process that was killed would leave its calls running for ever."""
    for path in folder.glob("gauge_live*.db") if os.name == "posix" else ():
        pid = int(re.sub(r"\D", "", path.stem))
        try:
            os.kill(pid, 0)
        except OSError:
            mark_process_dead(pid)  # type: ignore[no-untyped-call]


class _DatabaseCollector(Collector):
    """Read from the database, so every machine reports the same figures."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def collect(self) -> Iterator[Metric]:
        try:
            with self._context.database.reading() as connection:
                counts = count_jobs(connection)
                workers = count_workers(connection, self._context.settings.worker_timeout_seconds)
                fits = fit_counts(connection)
        except Unavailable:
            counts = None
        yield GaugeMetricFamily("cppi_database_up", "Whether the database answers", counts is not None)
        if counts is None:
            return
        jobs = GaugeMetricFamily("cppi_jobs", "Jobs that are kept", labels=["status"])
        for status in get_args(JobStatus):
            jobs.add_metric([status], counts.get(status, 0))
        yield jobs
        yield GaugeMetricFamily("cppi_job_queue_depth", "Jobs that have not started", counts.get("queued", 0))
        yield GaugeMetricFamily("cppi_workers", "Processes that run jobs", workers)
        job_fits = CounterMetricFamily("cppi_job_fits", "Fits that jobs needed, on any worker", labels=["outcome"])
        for outcome in _FIT_OUTCOMES:
            job_fits.add_metric([outcome], fits.get(outcome, 0))
        yield job_fits
