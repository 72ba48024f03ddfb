"""Real servers on loopback, for tests and benchmarks."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

import httpx

from tests.support.programs import postgres_folder

CPPI = [sys.executable, "-m", "cppi"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def environment(**settings):
    """The test's own settings, and none of the developer's."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("CPPI_")}
    return inherited | {f"CPPI_{name.upper()}": str(value) for name, value in settings.items()}


def wait_until(condition, seconds=60, what="the condition"):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(0.05)
    return outcome


class Process:
    """A `cppi` command in the background, whose output is kept."""

    def __init__(self, *arguments, **settings):
        descriptor, path = tempfile.mkstemp(suffix=".log")
        self._log, self._final_output = Path(path), ""
        self.process = subprocess.Popen(
            [*CPPI, *arguments], env=environment(**settings), stdout=descriptor, stderr=subprocess.STDOUT
        )
        os.close(descriptor)

    def output(self):
        return self._log.read_text() if self._log.exists() else self._final_output

    def records(self, message=None):
        """The complete lines of the JSON log, or those with this message."""
        lines = [json.loads(line) for line in self.output().split("\n")[:-1] if line.startswith("{")]
        return [line for line in lines if message in (None, line["message"])]

    def chunks(self, job_id):
        """What it has logged of the chunks that it computed."""
        return [line for line in self.records("A chunk is done") if line["job"] == job_id]

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(30)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self._final_output = self.output()
        self._log.unlink(missing_ok=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


class Worker(Process):
    """`cppi worker`. Several start together if each is waited for only afterwards."""

    def __init__(self, database_url, **settings):
        super().__init__("worker", database_url=database_url, **settings)

    def wait_for_start(self):
        def started():
            assert self.process.poll() is None, self.output()
            return self.records("The worker has started")

        wait_until(started, 300, "the worker")


class Service(Process):
    """`cppi serve` on a free port. `http` is a client for it."""

    def __init__(self, database_url, *arguments, wait_for="/ready", **settings):
        self.port = port = free_port()
        super().__init__("serve", "--port", str(port), *arguments, database_url=database_url, **settings)
        self.url = f"http://127.0.0.1:{port}"
        self.http = httpx.Client(base_url=self.url, timeout=120, trust_env=False)
        try:
            if wait_for:
                self.wait_for(wait_for)
        except BaseException:
            self.stop()
            raise

    def wait_for(self, route):
        wait_until(lambda: self.answers(route), 300, route)

    def answers(self, route):
        assert self.process.poll() is None, self.output()
        try:
            return self.http.get(route).is_success
        except httpx.TransportError:
            return False

    def post(self, route, **body):
        """The JSON of a successful call."""
        response = self.http.post(route, json=body)
        assert response.is_success, response.text
        return response.json()

    def submit(self, kind, request):
        """The new job's id."""
        return self.post("/jobs", kind=kind, request=request)["id"]

    def job(self, job_id):
        return self.http.get(f"/jobs/{job_id}").json()

    def outcome(self, job_id, seconds=240):
        """The job, once it has ended."""
        return wait_until(lambda: (job := self.job(job_id)).get("finished_at") and job, seconds, "the job's end")

    def stop(self):
        self.http.close()
        super().stop()


def problem(response, status=422):
    """The problem document of a refused call."""
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json"), (
        response.text
    )
    assert response.json()["status"] == status
    return response.json()


class Postgres:
    """A Postgres server of its own, in a temporary folder which also holds its socket: it opens no port."""

    def __init__(self):
        self._programs = postgres_folder()
        self._folder = Path(tempfile.mkdtemp(prefix="cppi-pg-"))
        # The server refuses to run as root.
        self._owner = "nobody" if os.geteuid() == 0 else None
        if self._owner:
            shutil.chown(self._folder, self._owner)
        try:
            self._run("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
            with (self._folder / "data" / "postgresql.conf").open("a") as settings:
                settings.write(f"listen_addresses = ''\nunix_socket_directories = '{self._folder}'\n")
            self.start()
        except BaseException:
            shutil.rmtree(self._folder)
            raise

    def new_database(self):
        """The URL of an empty database."""
        import psycopg

        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self._url(name)

    def start(self):
        self._run("pg_ctl", "start", "--log", "server.log")

    def stop(self, mode="fast"):
        self._run("pg_ctl", "stop", "--mode", mode)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if (self._folder / "data" / "postmaster.pid").exists():
            self.stop("immediate")
        shutil.rmtree(self._folder)

    def _url(self, database):
        return f"postgresql://postgres@/{database}?host={self._folder}"

    def _run(self, program, *arguments):
        command = [self._programs / program, *arguments, "--pgdata", self._folder / "data"]
        done = subprocess.run(command, user=self._owner, cwd=self._folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


def samples(text):
    """A Prometheus exposition as {(name, label values in the order of their names): value}."""
    from prometheus_client.parser import text_string_to_metric_families

    found = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return {(each.name, *(each.labels[name] for name in sorted(each.labels))): each.value for each in found}
