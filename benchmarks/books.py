"""A book of accounts in one call to /multiplier/book against one call for each account, over HTTP on loopback."""

import json
import tempfile
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import psutil

from benchmarks.report import figure, heading, seconds_in_turns
from tests.support.data import daily_prices
from tests.support.processes import Service

SMALL, LARGE, SINGLE_CALLS = 10_000, 100_000, 500
SERIES = {"id": "index"}


def accounts(size: int) -> dict[str, Any]:
    """Many are held by their band or their cap, and so have a gap probability of their own."""
    draw = np.random.default_rng(0)
    amounts = {"value": draw.uniform(88, 130, size).tolist(), "exposure": draw.uniform(0, 80, size).tolist()}
    return {"id": [f"policy-{at}" for at in range(size)], **amounts, "floor": 90, "band": 0.02}


def send(service: Service, route: str, bodies: list[bytes]) -> list[bytes]:
    """Both ways are timed from the first byte to the last, on one connection and with the fit in memory."""
    headers = {"Content-Type": "application/json"}
    return [service.http.post(route, content=body, headers=headers).raise_for_status().content for body in bodies]


def peak_megabytes(service: Service, work: Callable[[], object]) -> float:
    """The most that the service holds meanwhile, beyond what it held before."""
    process, done = psutil.Process(service.process.pid), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.002):
            sizes.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        work()
    finally:
        done.set()
        watcher.join()
    return (max(sizes) - sizes[0]) / 1e6


def main() -> None:
    heading(f"{LARGE:,} accounts on one stored series")
    book = accounts(LARGE)
    funds = [
        {"value": value, "exposure": held, "floor": 90, "band": 0.02}
        for value, held in zip(book["value"], book["exposure"], strict=True)
    ]
    singles = [json.dumps({"series": SERIES, "portfolio": fund}).encode() for fund in funds[:SINGLE_CALLS]]
    with tempfile.TemporaryDirectory() as folder, Service(f"sqlite:///{folder}/cppi.db") as service:
        service.http.put("/series/index", json=daily_prices(7500)).raise_for_status()
        one_by_one = partial(send, service, "/multiplier", singles)
        small, large = (
            partial(
                send, service, "/multiplier/book", [json.dumps({"series": SERIES, "accounts": accounts(size)}).encode()]
            )
            for size in (SMALL, LARGE)
        )
        alone = [json.loads(answer)["allocation"]["trade"] for answer in one_by_one()]
        memory = [peak_megabytes(service, work) for work in (small, large)]
        if json.loads(large()[0])["accounts"]["trade"][:SINGLE_CALLS] != alone:
            raise SystemExit("The book and the single calls disagree.")
        each, few, many = map(min, seconds_in_turns([one_by_one, small, large], 7, time.perf_counter))
    figure(f"One call, from {SINGLE_CALLS} of them", 1000 * each / SINGLE_CALLS, "ms")
    figure("The book", 1000 * many, "ms")
    figure("Its speed over that of a call for each", each / SINGLE_CALLS * LARGE / many, "x", at_least=200)
    figure("Its peak memory, beyond the service's", memory[1], "MB", at_most=300)
    figure(f"Its time over that of {SMALL:,} accounts", many / few, "x", at_most=10)
    figure("Its memory over theirs", memory[1] / memory[0], "x", at_most=10)


if __name__ == "__main__":
    main()
