"""Cached POST /multiplier against an empty FastAPI route that parses the same body, over HTTP on loopback.

The peer has no log, no metrics and no checks of access. Ours runs with all three. Every request has another portfolio,
so only the fit is cached. The two servers take turns, so that a busy spell of the machine falls on both.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import httpx
import psutil
from fastapi import FastAPI

from benchmarks.report import figure, heading
from cppi.schemas.multiplier import MultiplierRequest
from tests.support.data import garch_returns
from tests.support.jobs import ENDLESS, wait_for_progress
from tests.support.load import Load, http_request
from tests.support.processes import Postgres, Service, free_port, wait_until

RETURNS, CLIENTS, LOAD_SECONDS, TURNS = 1300, 32, 60, 6

peer = FastAPI()


@peer.post("/multiplier")
async def parse_only(body: MultiplierRequest) -> dict[str, float]:
    return {}


@contextmanager
def running_peer() -> Iterator[int]:
    port = free_port()
    command = ["-m", "uvicorn", "benchmarks.cached_calls:peer", "--port", str(port), "--log-level", "warning"]

    def listening() -> bool:
        try:
            return bool(httpx.get(f"http://127.0.0.1:{port}/", trust_env=False))
        except httpx.TransportError:
            return False

    with subprocess.Popen([sys.executable, *command]) as process:
        try:
            wait_until(listening, what="the peer")
            yield port
        finally:
            process.terminate()


def calls(series: dict[str, Any]) -> list[bytes]:
    portfolios = ({"value": 100, "floor": 80 + fund / 10} for fund in range(100))
    return [http_request("/multiplier", {"series": series, "portfolio": portfolio}) for portfolio in portfolios]


def percentiles(label: str, load: Load) -> None:
    figure(f"{label}, p50", load.milliseconds(50), "ms")
    figure(f"{label}, p99", load.milliseconds(99), "ms")


def one_client(port: int, peer_port: int, requests: list[bytes]) -> None:
    heading(f"One client, {RETURNS:,} returns in each request")
    ours, theirs = Load(), Load()
    for _ in range(10):
        ours.run(port, requests, 1, 0.3)
        theirs.run(peer_port, requests, 1, 0.3)
    percentiles("The empty route", theirs)
    percentiles("A cached call", ours)
    figure("Its median time over the empty route's", ours.milliseconds(50) / theirs.milliseconds(50), "x", at_most=2)


def many_clients(service: Service, peer_port: int, requests: list[bytes]) -> None:
    heading(f"{CLIENTS} clients for {LOAD_SECONDS} s, the same requests")
    ours, theirs, resident = Load(), Load(), []
    for _ in range(TURNS):
        ours.run(service.port, requests, CLIENTS, LOAD_SECONDS / TURNS)
        resident.append(psutil.Process(service.process.pid).memory_info().rss / 1e6)
        theirs.run(peer_port, requests, CLIENTS, 2)
    figure("The empty route's throughput", theirs.per_second, "/s")
    figure("Cached calls' throughput", ours.per_second, "/s")
    figure("That over the empty route's", ours.per_second / theirs.per_second, "x", at_least=0.5)
    figure("Errors", ours.errors, at_most=0)
    percentiles("A cached call", ours)
    figure("Growth of memory after the first sixth of the time", resident[-1] - resident[0], "MB", at_most=5)


def stored_series(title: str, service: Service, returns: list[float]) -> None:
    heading(f"A stored series on {title}, whose version is looked up at every call, against the same returns inline")
    service.http.put("/series/index", json={"returns": returns}).raise_for_status()
    service.post("/multiplier", series={"id": "index"})
    for clients in (CLIENTS, 1):
        stored, inline = Load(), Load()
        for _ in range(TURNS):
            stored.run(service.port, calls({"id": "index"}), clients, 0.7)
            inline.run(service.port, calls({"returns": returns}), clients, 0.7)
        label = f"{clients} clients" if clients > 1 else "One client"
        figure(f"{label}, throughput", stored.per_second, "/s")
        ratio = stored.per_second / inline.per_second
        figure("That over inline calls'", ratio, "x", at_least=1 if clients == CLIENTS else None)
        figure("Errors", stored.errors + inline.errors, at_most=0)
        percentiles(label, stored)


def beside_a_job(service: Service, requests: list[bytes]) -> None:
    heading("While the same process runs a job on every core")
    job_id = service.submit("guarantee", ENDLESS)
    wait_for_progress(service, job_id)
    alone, load = Load().run(service.port, requests, 1, 3), Load().run(service.port, requests, CLIENTS, 6)
    if service.http.delete(f"/jobs/{job_id}").json()["status"] != "cancelled":
        raise SystemExit("The job ended before the measurement did.")
    percentiles("A cached call, one client", alone)
    percentiles(f"A cached call, {CLIENTS} clients", load)
    figure("Throughput", load.per_second, "/s")
    figure("Errors", alone.errors + load.errors, at_most=0)


def main() -> None:
    returns = garch_returns(RETURNS)
    requests = calls({"returns": returns})
    with tempfile.TemporaryDirectory() as folder, Service(f"sqlite:///{folder}/cppi.db") as service:
        service.post("/multiplier", series={"returns": returns})
        with running_peer() as peer_port:
            one_client(service.port, peer_port, requests)
            many_clients(service, peer_port, requests)
        stored_series("SQLite", service, returns)
        beside_a_job(service, requests)
    with Postgres() as postgres, Service(postgres.new_database()) as service:
        stored_series("Postgres", service, returns)


if __name__ == "__main__":
    main()
