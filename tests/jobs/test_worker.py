"""A worker in this process, on work whose chunks the test controls."""

import threading
import time
from dataclasses import dataclass, field

import pytest
from dbos import DBOS

from cppi.errors import InvalidInput
from cppi.jobs import requests, workflows
from cppi.jobs.submission import get_job, submit_job
from cppi.jobs.worker import Worker
from cppi.operations.pricing.guarantee import guarantee
from cppi.quant.work import Chunk, Round, Work
from cppi.schemas.guarantee import GuaranteeRequest
from cppi.schemas.jobs import JobRequest
from tests.support.jobs import FORMULA
from tests.support.processes import wait_until

# Floats that a careless trip through JSON would change.
AWKWARD = [0.1 + 0.2, 5e-324, 1.7976931348623157e308, -0.0]


@dataclass
class Scripted(Work):
    """Two rounds of two chunks. The third chunk waits until it is let go, and then does as it is told."""

    answer: object
    reached: threading.Event = field(default_factory=threading.Event)
    go_on: threading.Event = field(default_factory=threading.Event)
    fault: Exception | None = None
    ran: list = field(default_factory=list)
    parts: list | None = None

    def next_round(self, parts):
        done = len(parts)
        return Round([Chunk(n, n + 1) for n in (done, done + 1)], done / 4, done / 4 + 0.5) if done < 4 else None

    def run(self, chunk, progress):
        if chunk.first == 2:
            self.reached.set()
            while not self.go_on.wait(0.01):
                progress(0.0)
            if self.fault:
                raise self.fault
        self.ran.append(chunk.first)
        return {"value": AWKWARD[chunk.first], "release": workflows.__version__}

    def finish(self, parts):
        self.parts = parts
        return self.answer


class Scene:
    def __init__(self, context, work):
        self.context, self.work = context, work
        self.id = submit_job(JobRequest({"kind": "guarantee", "request": FORMULA}), context).id
        self.start()
        assert work.reached.wait(60)

    def start(self):
        self.worker = Worker(self.context)
        self.worker.start()

    def stop(self):
        self.worker.stop()
        DBOS.destroy(destroy_registry=True)

    def outcome(self):
        self.work.go_on.set()
        return wait_until(lambda: (job := get_job(self.id, self.context)).finished_at and job)


@pytest.fixture
def scene(open_context, sqlite_url, monkeypatch):
    """A job that is held in its third chunk. No worker is ever struck off for silence."""
    context = open_context(sqlite_url, worker_timeout_seconds=3600)
    work = Scripted(guarantee(GuaranteeRequest(**FORMULA), context))
    monkeypatch.setitem(
        requests.OPERATIONS, "guarantee", requests.OPERATIONS["guarantee"]._replace(plan=lambda *_: work)
    )
    running = Scene(context, work)
    yield running
    running.stop()


def test_a_worker_that_stops_hands_over_at_once_and_what_was_done_stays_done(scene):
    assert get_job(scene.id, scene.context).progress >= 0.5
    scene.stop()
    scene.start()
    assert scene.outcome().result == scene.work.answer
    assert [part["value"].hex() for part in scene.work.parts] == [value.hex() for value in AWKWARD]
    assert (scene.work.ran.count(0), scene.work.ran.count(1)) == (1, 1)

    def tidied():
        scene.worker._clean_up()
        return not DBOS.list_workflows()

    wait_until(tidied)


def test_parts_of_two_releases_are_never_mixed(scene, monkeypatch):
    scene.stop()
    monkeypatch.setattr(workflows, "__version__", "99")
    scene.start()
    assert scene.outcome().status == "succeeded"
    assert [part["release"] for part in scene.work.parts] == ["99"] * 4


@pytest.mark.parametrize(
    ("fault", "code"), [(InvalidInput("overflow", "Too large."), "overflow"), (ZeroDivisionError(), "internal_error")]
)
def test_a_chunk_that_fails_fails_its_job(scene, fault, code):
    scene.work.fault = fault
    job = scene.outcome()
    assert (job.status, job.error.code, job.result) == ("failed", code, None)


def test_a_chunk_withdrawn_as_it_starts_is_not_logged_as_a_fault(scene, caplog):
    chunks = DBOS.list_workflows(name="chunk", status="PENDING")
    DBOS.cancel_workflows([chunk.workflow_id for chunk in chunks])
    scene.outcome()
    wait_until(lambda: 2 in scene.work.ran)
    # DBOS logs just after the chunk returns, and gives no sign when it has.
    time.sleep(1)
    assert not [record for record in caplog.records if record.name == "dbos" and record.levelname == "ERROR"]


def test_a_job_that_the_engine_gives_up_does_not_run_for_ever(scene):
    DBOS.cancel_workflow(scene.id)
    wait_until(lambda: get_job(scene.id, scene.context).finished_at)
    assert scene.outcome().error.code == "job_lost"
