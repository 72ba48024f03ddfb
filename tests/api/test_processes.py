"""Two serving processes behind one port: their metrics, their log, and their end. The tests run in this order."""

import errno
import json
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPResponse

import httpx
import pytest

from tests.support.data import garch_returns
from tests.support.jobs import ENDLESS
from tests.support.processes import Service, environment, problem, samples, wait_until

SERIES = {"series": {"returns": garch_returns(400)}}


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('pair') / 'cppi.db'}"
    with Service(url, "--workers", "2", shutdown_seconds=2, max_request_seconds=3000) as service:
        wait_until(lambda: len(service.records("The worker has started")) == 2, 300)
        yield service


def anew(service, method, path, **options):
    """On a connection of its own, which either process may accept."""
    return service.http.request(method, path, headers={"Connection": "close"} | options.pop("headers", {}), **options)


def metrics(service):
    return samples(anew(service, "GET", "/metrics").text)


@pytest.mark.parametrize("target", ["/series/two words", "/series?cursor=" + "x" * 70_000], ids=["space", "long"])
def test_a_request_that_cannot_be_parsed_gets_a_problem(pair, target):
    with socket.create_connection(("127.0.0.1", httpx.URL(pair.url).port), timeout=30) as connection:
        connection.sendall(f"GET {target} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        answer = HTTPResponse(connection)
        answer.begin()
        assert (answer.status, answer.headers["Content-Type"]) == (400, "application/problem+json")
        assert json.loads(answer.read())["code"] == "invalid_http"


def test_metrics_add_up_the_processes(pair):
    def answered():
        return [line for line in pair.records() if line.get("path") == "/multiplier"]

    calls = 0
    while len(pids := {line["pid"] for line in answered()}) < 2:
        # A process that is stopped accepts nothing, which leaves the call to the other.
        for pid in pids:
            os.kill(pid, signal.SIGSTOP)
        try:
            anew(pair, "POST", "/multiplier", json=SERIES).raise_for_status()
        finally:
            for pid in pids:
                os.kill(pid, signal.SIGCONT)
        calls += 1
        wait_until(lambda: len(answered()) == calls)  # noqa: B023
    anew(pair, "POST", "/multiplier", json=SERIES)
    wait_until(lambda: len(answered()) == 3)
    found = metrics(pair)
    assert found["cppi_requests_total", "POST", "/multiplier", "200"] == 3
    assert found["cppi_request_duration_seconds_count", "POST", "/multiplier"] == 3
    hits = [found["cppi_fit_cache_hits_total", source] for source in ("database", "memory")]
    assert (found["cppi_fit_cache_misses_total",], hits, found["cppi_workers",]) == (1, [1, 1], 2)


def test_a_caller_s_text_makes_no_label_and_no_line(pair):
    path = '/series/a%0A{"level":"error"}'
    given = anew(pair, "GET", path, headers={"X-Request-ID": "order-17"})
    replaced = anew(pair, "GET", "/series/nothing", headers={"X-Request-ID": "two words"})
    assert given.headers["x-request-id"] == "order-17"
    assert len(replaced.headers["x-request-id"]) == 32
    (line,) = wait_until(lambda: [line for line in pair.records() if line.get("request_id") == "order-17"])
    assert (line["path"], line["code"]) == ('/series/a\n{"level":"error"}', given.json()["code"])
    assert [text[:4] for text in pair.output().splitlines() if not text.startswith('{"time"')] == ["Try:"]
    routes = {key[2] for key in metrics(pair) if key[0] == "cppi_requests_total"}
    assert {"/series/{id}", "other"} <= routes <= {"/series/{id}", "other", "/multiplier", "/metrics", "/ready"}


def test_a_stop_closes_the_port_lets_calls_finish_and_tells_the_rest_to_retry(pair):
    def slowly():
        body = b'{"series": {"id": "example-sp500"}}'
        yield body[:5]
        stopping.result(60)
        yield body[5:]

    def send(path, **options):
        return httpx.post(pair.url + path, timeout=60, trust_env=False, **options)

    def port_is_closed():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", pair.port)) == errno.ECONNREFUSED

    def stop():
        wait_until(lambda: metrics(pair)["cppi_calls", "heavy", "running"] == 1)
        pair.process.terminate()
        wait_until(lambda: len(pair.records("Shutting down")) == 2)
        wait_until(port_is_closed, what="the port to close")
        assert "shutting_down" not in pair.output(), "the port stayed open through the drain"

    with ThreadPoolExecutor(3) as pool:
        stopping = pool.submit(stop)
        short = pool.submit(send, "/multiplier", content=slowly(), headers={"Content-Type": "application/json"})
        long = pool.submit(send, "/guarantee", json=ENDLESS)
    stopping.result()
    assert short.result().json()["multiplier"] > 0
    assert (problem(long.result(), 503)["code"], long.result().headers["retry-after"]) == ("shutting_down", "5")
    assert pair.process.wait(60) == 0


def test_a_failure_late_in_start_up_ends_the_service_with_an_error(sqlite_url, tmp_path):
    # The file of the job engine is opened last of all.
    (tmp_path / "cppi.db.jobs").write_text("not a database, but long enough to be read as one")
    command = [sys.executable, "-m", "cppi", "serve", "--port", "0", "--workers", "2"]
    ended = subprocess.run(command, env=environment(database_url=sqlite_url), capture_output=True, timeout=300)
    assert ended.returncode != 0
    assert b"Start-up failed" in ended.stdout
