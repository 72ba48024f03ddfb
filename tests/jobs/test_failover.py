"""Real processes that are frozen or killed in mid-job. The number to reach is an identity: that of the direct call."""

import signal
from contextlib import ExitStack

import psycopg
import pytest

from cppi.operations.pricing.guarantee import guarantee
from cppi.schemas.guarantee import GuaranteeRequest
from tests.support.data import garch_returns
from tests.support.jobs import in_short_chunks, wait_for_progress
from tests.support.processes import Service, Worker, samples, wait_until

CHUNKS = 8
IMPATIENT = {"worker_timeout_seconds": 2, "database_timeout_seconds": 4}


@pytest.fixture(scope="module")
def body():
    return in_short_chunks(CHUNKS)


@pytest.fixture(scope="module")
def expected(body):
    return guarantee(GuaranteeRequest(**body)).model_dump(mode="json")


def leader_of(url, job_id):
    """The process id of the worker that leads the job."""
    with psycopg.connect(url) as connection:
        query = "SELECT executor_id FROM dbos.workflow_status WHERE workflow_uuid = %s"
        return int(connection.execute(query, [job_id]).fetchone()[0].split(":")[1])


def freeze_in_its_heartbeat(url, process):
    """Holds the worker's row until its beat waits for it, stops the worker, and lets the beat take the row."""
    with psycopg.connect(url) as connection:
        connection.execute("SELECT FROM workers WHERE id LIKE %s FOR UPDATE", [f"%:{process.pid}:%"])
        waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))"
        wait_until(lambda: connection.execute(waiting).fetchone()[0], what="its heartbeat")
        process.send_signal(signal.SIGSTOP)


def test_workers_that_start_together_share_a_job_and_outlive_a_leader_that_froze_in_a_transaction(
    postgres, body, expected
):
    url = postgres.new_database()
    with ExitStack() as stack:
        workers = [stack.enter_context(Worker(url, threads=1, **IMPATIENT)) for _ in range(2)]
        service = stack.enter_context(Service(url, run_jobs=False))
        for worker in workers:
            worker.wait_for_start()
        processes = [service, *workers]
        assert sum(len(process.records("The database was migrated")) for process in processes) == 1
        assert [line for process in processes for line in process.records() if line["level"] == "error"] == []

        service.outcome(service.submit("gap-risk", {"series": {"returns": garch_returns(300)}, "multiplier": 5}))
        # The submission made the fit, and a worker found it.
        assert wait_until(lambda: samples(service.http.get("/metrics").text)["cppi_job_fits_total", "database"]) == 1

        job_id = service.submit("guarantee", body)
        wait_until(lambda: all(worker.chunks(job_id) for worker in workers), 120, "a chunk from each worker")
        survivor, leader = sorted(workers, key=lambda worker: worker.process.pid == leader_of(url, job_id))
        stack.callback(leader.kill)
        freeze_in_its_heartbeat(url, leader.process)
        assert service.job(job_id)["status"] == "running"
        assert service.outcome(job_id)["result"] == expected
        assert survivor.records("Work is taken over from workers that are gone")
        leader.process.send_signal(signal.SIGCONT)
        wait_until(lambda: samples(service.http.get("/metrics").text)["cppi_workers",] == 2, what="its return")
        assert service.job(job_id)["result"] == expected
        survivor.stop()
        assert survivor.process.returncode == 0


def test_a_single_service_on_sqlite_resumes_its_job_after_a_kill(sqlite_url, body, expected):
    with Service(sqlite_url, **IMPATIENT) as first:
        job_id = first.submit("guarantee", body)
        progress = wait_for_progress(first, job_id)["progress"]
        first.kill()
    with Service(sqlite_url, **IMPATIENT) as second:
        assert second.job(job_id)["progress"] >= progress
        assert second.outcome(job_id)["result"] == expected
    # The chunk whose progress was seen is not done again.
    assert first.chunks(job_id)[0]["chunk"] not in [line["chunk"] for line in second.chunks(job_id)]
