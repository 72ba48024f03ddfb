"""Postgres goes down under load. What was acknowledged must be there afterwards, and nothing may crash."""

import itertools
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from tests.support.data import codes, garch_returns
from tests.support.jobs import FORMULA, in_short_chunks, wait_for_progress
from tests.support.processes import Postgres, Service, problem, samples, wait_until

RETURNS = {"returns": garch_returns(300)}
MOST_CALLS = 3000
CALLS = {
    "series": lambda http, n: http.put(f"/series/s{n}", json=RETURNS),
    "decision": lambda http, n: http.post(
        "/multiplier", json={"series": RETURNS, "portfolio": {"id": f"p{n}", "value": 100, "floor": 90}}
    ),
    "job": lambda http, n: http.post("/jobs", json={"kind": "guarantee", "request": FORMULA | {"notional": n + 1}}),
}


class Traffic:
    """A thread for each kind of call that stores something."""

    def __init__(self, http):
        self.answers = {kind: [] for kind in CALLS}
        self._http, self._over = http, threading.Event()

    def __enter__(self):
        self._pool = ThreadPoolExecutor(len(CALLS))
        self._threads = [self._pool.submit(self._call, kind) for kind in CALLS]
        return self

    def __exit__(self, *_):
        self._over.set()
        self._pool.shutdown()
        for thread in self._threads:
            thread.result()

    def _call(self, kind):
        for number in range(MOST_CALLS):
            self.answers[kind].append(CALLS[kind](self._http, number))
            if self._over.wait(0.3 if kind == "job" else 0.03):
                return

    def wait_for(self, wanted):
        """Until every kind of call has had a new answer that is wanted."""
        seen = {kind: len(answers) for kind, answers in self.answers.items()}
        wait_until(lambda: all(any(map(wanted, self.answers[kind][seen[kind] :])) for kind in CALLS), 120)

    def acknowledged(self, kind):
        return [answer.json() for answer in self.answers[kind] if answer.is_success]


def test_nothing_acknowledged_is_lost_when_postgres_restarts():
    long_request = in_short_chunks(4)
    with Postgres() as postgres, Service(postgres.new_database(), threads=1, max_open_jobs=MOST_CALLS) as service:
        http = service.http
        with Traffic(http) as traffic:
            traffic.wait_for(lambda answer: answer.is_success)
            long_job = service.submit("guarantee", long_request)
            wait_for_progress(service, long_job)
            postgres.stop()
            traffic.wait_for(lambda answer: answer.status_code == 503)
            assert problem(http.get("/ready"), 503)["errors"][0]["loc"] == ["database"]
            assert samples(http.get("/metrics").text)["cppi_database_up",] == 0
            assert "cache_unavailable" in codes(service.post("/multiplier", series={"returns": garch_returns(301)}))
            postgres.start()
            traffic.wait_for(lambda answer: answer.is_success)
        service.wait_for("/ready")

        answers = list(itertools.chain(*traffic.answers.values()))
        assert Counter(answer.status_code for answer in answers).keys() == {200, 202, 503}
        assert all("retry-after" in answer.headers for answer in answers if answer.status_code == 503)
        stored = {series["id"]: series["digest"] for series in http.get("/series").json()["series"]}
        assert all(stored[series["id"]] == series["digest"] for series in traffic.acknowledged("series"))
        for decision in traffic.acknowledged("decision"):
            assert http.get(f"/decisions/{decision['decision_id']}").json()["result"] == decision
        assert {service.outcome(job["id"])["status"] for job in traffic.acknowledged("job")} == {"succeeded"}
        assert service.outcome(long_job)["result"] == service.post("/guarantee", **long_request)
