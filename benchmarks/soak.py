"""Appends, decisions and jobs from many clients, while Postgres restarts and processes are killed or frozen.

    python -m benchmarks.soak [SECONDS]

Two serving processes and two workers reach Postgres through PgBouncer. One of each is harmed in turn, and the other's
memory is watched. Clients repeat a call until it is acknowledged, with the key that the client's error gives them.
"""

import itertools
import statistics
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

import psutil

import cppi
from benchmarks.report import figure, heading
from benchmarks.soak_site import Site
from tests.support.data import daily_prices
from tests.support.jobs import paths_for_chunks, simulation
from tests.support.routine import FUND, rows

SECONDS, FUNDS, SECONDS_BETWEEN_FAULTS = 600, 16, 15
_FIRST_DAYS, _FUND_PAUSE, _JOB_PAUSE, _PATIENCE = 400, 1.0, 2.0, 240


@dataclass
class Clients:
    site: Site
    over: threading.Event = field(default_factory=threading.Event)
    refusals: list[cppi.CppiError] = field(default_factory=list)

    def acknowledged(self, method: str, *arguments: Any, **fields: Any) -> Any:
        deadline = time.monotonic() + _PATIENCE
        while True:
            try:
                return getattr(self.site.client(), method)(*arguments, **fields)
            except cppi.CppiError as error:
                if error.status not in (429, 503) or time.monotonic() > deadline:
                    raise
                self.refusals.append(error)
                if error.idempotency_key:
                    fields["idempotency_key"] = error.idempotency_key
                time.sleep(0.5)

    def run_fund(self, name: str, prices: dict[str, Any]) -> list[cppi.MultiplierResponse]:
        """Each day, an append and a decision. Either may go to either process."""
        self.acknowledged("put_series", name, rows(prices, last=_FIRST_DAYS))
        decisions = []
        for day in range(_FIRST_DAYS, len(prices["dates"])):
            self.acknowledged("append_series", name, rows(prices, day, day + 1))
            fund = FUND | {"id": name}
            decisions.append(self.acknowledged("multiplier", series=name, rebalance="daily", portfolio=fund))
            if self.over.wait(_FUND_PAUSE):
                break
        return decisions

    def run_jobs(self, requests: list[dict[str, Any]]) -> dict[str, dict[str, Any]]:
        """One after another. Gives each job's request by its id."""
        submitted = {}
        for request in itertools.cycle(requests):
            job = self.acknowledged("submit_job", "guarantee", **request)
            submitted[job.id], deadline = request, time.monotonic() + _PATIENCE
            while not self.acknowledged("get_job", job.id).finished_at and time.monotonic() < deadline:
                time.sleep(0.3)
            if self.over.wait(_JOB_PAUSE):
                break
        return submitted


def wrong_records(client: cppi.Client, name: str, prices: dict[str, Any], decisions: list[Any]) -> Counter[str]:
    """What the database holds against what one fund was told."""
    sent = rows(prices, last=_FIRST_DAYS + len(decisions))
    lengths = [version.observations for version in client.list_versions(name).versions][::-1]
    recorded = [decision.result for decision in client.all_decisions(name)][::-1]
    days = sent["dates"][_FIRST_DAYS:]
    return Counter(
        series=client.get_series(name).prices != sent["prices"]
        or lengths != list(range(_FIRST_DAYS, len(sent["dates"]) + 1)),
        trails=recorded != decisions,
        stale=sum(str(decision.as_of) != day for decision, day in zip(decisions, days, strict=True)),
    )


def wrong_jobs(client: cppi.Client, submitted: dict[str, dict[str, Any]]) -> tuple[int, int]:
    """Those that are missing or were stored twice, and those without the digits of a direct call."""
    listed = {job.id for job in client.list_jobs(limit=1000).jobs}
    right = {repr(request): request for request in submitted.values()}
    right = {name: client.guarantee(**request) for name, request in right.items()}
    differing = sum(client.get_job(job).result != right[repr(submitted[job])] for job in listed & submitted.keys())
    return len(listed ^ submitted.keys()), differing


def harm_in_turn(site: Site, seconds: float) -> tuple[Counter[str], dict[str, list[float]]]:
    """The faults that were caused, and the spared processes' resident megabytes before each."""
    faults: list[Callable[[], None]] = [
        site.kill_worker,
        site.restart_postgres,
        site.kill_service,
        site.freeze_worker,
        site.kill_worker,
        site.crash_postgres,
    ]
    caused, resident, end = Counter[str](), {name: [] for name in site.spared}, time.monotonic() + seconds
    for fault in itertools.cycle(faults):
        time.sleep(max(min(SECONDS_BETWEEN_FAULTS, end - time.monotonic()), 0))
        for name, process in site.spared.items():
            resident[name].append(psutil.Process(process.process.pid).memory_info().rss / 1e6)
        if time.monotonic() >= end:
            break
        fault()
        caused[fault.__name__.replace("_", " ")] += 1
    return caused, resident


def main(seconds: float) -> None:
    prices = {f"fund-{number}": daily_prices(_FIRST_DAYS + int(seconds) + 100, seed=number) for number in range(FUNDS)}
    long_paths = paths_for_chunks(3)
    job_lists = [[simulation(paths, seed) for seed in range(3)] for paths in (long_paths, 4096)]
    with ExitStack() as stack:
        site = stack.enter_context(Site())
        clients, pool = Clients(site), stack.enter_context(ThreadPoolExecutor(FUNDS + len(job_lists)))
        stack.callback(clients.over.set)
        funds = {name: pool.submit(clients.run_fund, name, own) for name, own in prices.items()}
        submitters = [pool.submit(clients.run_jobs, requests) for requests in job_lists]
        caused, resident = harm_in_turn(site, seconds)
        clients.over.set()
        decisions = {name: fund.result() for name, fund in funds.items()}
        jobs = {job: request for submitter in submitters for job, request in submitter.result().items()}
        wrong = sum((wrong_records(site.client(), name, prices[name], decisions[name]) for name in funds), Counter())
        miscounted, differing = wrong_jobs(site.client(), jobs)
        takeovers = len(site.spared["worker"].records("Work is taken over from workers that are gone"))

    heading(
        f"{FUNDS + len(job_lists)} clients for {seconds:g} s: " + ", ".join(f"{n} × {f}" for f, n in caused.items())
    )
    figure("Appends, and as many decisions", sum(map(len, decisions.values())))
    figure("Jobs", len(jobs))
    figure("Times that the spared worker took work over", takeovers)
    for code, count in Counter(error.code for error in clients.refusals).most_common():
        figure(f"Calls repeated after {code}", count)
    faults = {
        "Series with a version missing, doubled or altered": wrong["series"],
        "Audit trails with a decision missing, doubled or altered": wrong["trails"],
        "Decisions that missed the append before them": wrong["stale"],
        "Jobs missing or doubled": miscounted,
        "Jobs with a wrong digit, or no result": differing,
    }
    for label, count in faults.items():
        figure(label, count, at_most=0)
    for name, megabytes in resident.items():
        third = max(len(megabytes) // 3, 1)
        middle, last = (
            statistics.median(megabytes[third : 2 * third] or megabytes),
            statistics.median(megabytes[-third:]),
        )
        figure(f"The spared {name}'s memory in the last third", last, "MB")
        figure("Its growth since the middle third", last - middle, "MB", at_most=5)
    sys.exit(any(faults.values()))


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else SECONDS)
