"""Five-year weekly gaps in markets with a state, against plain NumPy at the same error, on one thread.

Each of our calls is the first for its market in a warm process, so it builds its own tables. The fit is cached.
"""

import time
import tracemalloc

import numpy as np

from benchmarks import plain_numpy
from benchmarks.contracts import BATES, FITTED, HESTON, Fields, price, unseen, weekly_gap
from benchmarks.report import figure, heading
from benchmarks.threads import on_threads
from cppi.quant.engines.warm_up import warm_up_pricing
from cppi.schemas.guarantee import GuaranteeResponse

_SEEDS = 8


def _timed(contract: Fields, **engine: float) -> tuple[GuaranteeResponse, float]:
    start = time.process_time()
    return price(unseen(contract), **engine), time.process_time() - start


def compare(name: str, contract: Fields, tolerances: dict[float, float | None]) -> None:
    """For each tolerance, its target. The peer's time is scaled to that tolerance, and not to our smaller error."""
    plain = plain_numpy.simulate(contract)
    for tolerance, at_least in tolerances.items():
        results, times = zip(*(_timed(contract, tolerance=tolerance, seed=seed) for seed in range(_SEEDS)), strict=True)
        value, seconds = float(np.mean([result.value for result in results])), float(np.median(times))
        label = f"{name}, {tolerance:.1%}, by {results[0].method}"
        figure(label, plain.seconds_for(tolerance * value) / seconds, "x", at_least)
        figure("  our time", seconds, "s")
        figure("  the peer's", plain.seconds_for(tolerance * value), "s")
        figure("  distance from the peer, in standard errors", abs(value - plain.value) / plain.std_error, at_most=4)
        tracemalloc.start()
        price(unseen(contract), tolerance=tolerance)
        figure("  peak memory", tracemalloc.get_traced_memory()[1] / 1e6, "MB", at_most=200)
        tracemalloc.stop()


def main() -> None:
    heading("Markets with a state: times as fast as plain NumPy")
    warm_up_pricing()
    with on_threads(1):
        compare("Fitted", weekly_gap(FITTED), {0.005: 200, 0.001: 1000})
        compare("Fitted, with a cost and a band", weekly_gap(FITTED, cost=0.001, band=0.02), {0.005: 20})
        compare("Bates", weekly_gap(BATES), {0.005: 50})
        compare("Heston", weekly_gap(HESTON), {0.005: None})


if __name__ == "__main__":
    main()
