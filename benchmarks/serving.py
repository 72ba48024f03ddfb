"""How a serving process bears slow work, and the memory that it holds once it has done some of everything."""

import io
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import openpyxl
import psutil

from benchmarks.report import figure, heading
from tests.support.data import daily_prices, garch_returns
from tests.support.jobs import simulation
from tests.support.load import Load, http_request
from tests.support.processes import Service
from tests.support.route_examples import run_examples

SP500 = {"id": "example-sp500"}
MCMC = {"volatility": {"type": "sv", "estimator": "mcmc"}, "tail": {"type": "gpd"}}
HESTON = {
    "type": "heston",
    "volatility": 0.2,
    "long_run_volatility": 0.2,
    "mean_reversion": 2,
    "vol_of_vol": 0.6,
    "correlation": -0.7,
}
PROBES = {
    "/health": [http_request("/health")],
    "a cached /multiplier": [http_request("/multiplier", {"series": SP500})],
}


def resident_megabytes(service: Service) -> float:
    return psutil.Process(service.process.pid).memory_info().rss / 1e6


def workbook() -> bytes:
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in [("Date", "Close"), *zip(*daily_prices(5000).values(), strict=True)]:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


def use_every_route(service: Service) -> None:
    for preset in service.http.get("/models").json()["presets"]:
        service.post("/multiplier", series=SP500, model=preset["name"], portfolio={"value": 1, "floor": 0.9, "id": "a"})
    service.post("/diagnostics", series=SP500)
    service.post("/gap-risk", series=SP500, multiplier=5, periods=52, outcomes=True)
    service.post("/backtest", series=SP500, strategies=[{"type": "cppi", "multiplier": "dynamic", "floor": 0.8}])
    service.post("/guarantee", **simulation(2**14), greeks=True)
    service.outcome(service.submit("guarantee", simulation(2**18)))
    for market in ({"type": "fitted", "series": SP500}, HESTON):
        service.post("/guarantee", **simulation(None) | {"years": 1, "market": market})
    service.http.put("/series/workbook", content=workbook()).raise_for_status()
    for _, _, response in run_examples(service):
        response.raise_for_status()
    time.sleep(1)


def beside(service: Service, title: str, route: str, request: dict[str, Any]) -> None:
    """A probe that had to wait for the slow call would take about as long as that call."""
    heading(title)
    loads = {name: Load() for name in PROBES}
    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(service.http.post, route, json=request)
        while not slow.done():
            for name, load in loads.items():
                load.run(service.port, PROBES[name], 1, 0.5, pause=0.005)
    seconds = slow.result().raise_for_status().elapsed.total_seconds()
    figure("The slow call", seconds, "s")
    for name, load in loads.items():
        figure(f"Meanwhile {name}, p50", load.milliseconds(50), "ms")
        figure(f"Meanwhile {name}, p99", load.milliseconds(99), "ms")
        figure("Its longest time over the slow call's", max(load.latencies) / seconds, "x", at_most=0.05)
        figure("Errors", load.errors, at_most=0)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Service(f"sqlite:///{folder}/cppi.db") as service:
        heading("Resident memory of one process, which also runs jobs")
        service.post("/multiplier", series=SP500)
        figure("Ready, after one /multiplier", resident_megabytes(service), "MB", at_most=400)
        use_every_route(service)
        figure(
            "After every route, preset and engine, a workbook and a job", resident_megabytes(service), "MB", at_most=450
        )
        heading("At rest")
        for name, requests in PROBES.items():
            figure(f"{name}, p50", Load().run(service.port, requests, 1, 1, pause=0.005).milliseconds(50), "ms")
        fit = {"series": {"returns": garch_returns(3000)}, "model": MCMC}
        beside(service, "During a fit by MCMC", "/multiplier", fit)
        beside(service, "During a long simulation", "/guarantee", simulation(2**20))


if __name__ == "__main__":
    main()
