"""A book of guarantees in one call against one call for each account, both in this process and on one thread.

Without HTTP, and with every table of the market cached, the single calls are as cheap as they can be.
"""

import time
import tracemalloc
from functools import partial

import numpy as np

import cppi
from benchmarks.contracts import BATES, FITTED, Fields, price
from benchmarks.report import figure, heading, seconds_in_turns
from benchmarks.threads import on_threads
from cppi.quant.engines.warm_up import warm_up_pricing
from cppi.schemas.guarantee_book import GuaranteeBookResponse
from examples.products import MARKET

SMALL, LARGE, RATE = 10_000, 100_000, 0.03
TERMS = {"strategy": {"type": "cppi", "multiplier": 5}, "market": MARKET, "rate": RATE, "rebalances_per_year": 52}


def accounts(size: int) -> dict[str, list[float]]:
    """Each has a maturity of its own, up to 30 years, and a cushion of 2% to 80% of its floor."""
    draw = np.random.default_rng(0)
    years, guarantees = draw.uniform(0.25, 30, size), draw.uniform(1e3, 1e5, size)
    values = guarantees * np.exp(-RATE * years) * draw.uniform(1.02, 1.8, size)
    return {"value": values.tolist(), "guarantee": guarantees.tolist(), "years": years.tolist()}


def _together(terms: Fields, book: dict[str, list[float]]) -> GuaranteeBookResponse:
    return cppi.guarantee_book(cppi.GuaranteeBookRequest.model_validate(terms | {"accounts": book}))


def _peak_megabytes(terms: Fields, book: dict[str, list[float]]) -> float:
    tracemalloc.start()
    _together(terms, book)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def compare(name: str, terms: Fields, single_calls: int) -> None:
    small, large = accounts(SMALL), accounts(LARGE)
    start = time.process_time()
    found = _together(terms, large)
    many, start = time.process_time() - start, time.process_time()
    singles = [
        price(terms | {"notional": due, "years": years, "state": {"value": value}})
        for value, due, years in list(zip(*large.values(), strict=True))[:single_calls]
    ]
    each = (time.process_time() - start) / single_calls
    figure(f"{name}, by {' and '.join(found.methods)}", each * LARGE / many, "x", at_least=1000)
    figure("  the book", many, "s")
    figure(f"  one call, from {single_calls} of them", each, "s")
    distances = (
        abs(value - single.value) / (error + single.std_error)
        for value, error, single in zip(found.accounts.value, found.accounts.std_error, singles, strict=False)
    )
    figure("  largest distance from a single call, in stated errors", max(distances), at_most=1)
    figure("  the total's relative error", found.total.std_error / found.total.value)
    [[few]] = seconds_in_turns([partial(_together, terms, small)], 1, time.process_time)
    figure(f"  its time over that of {SMALL:,} accounts", many / few, "x", at_most=10)
    memory = [_peak_megabytes(terms, book) for book in (small, large)]
    figure("  its peak memory", memory[1], "MB")
    figure("  that over theirs", memory[1] / memory[0], "x", at_most=10)


def main() -> None:
    heading(f"{LARGE:,} guarantees, rebalanced weekly: times as fast as a call for each")
    warm_up_pricing()
    with on_threads(1):
        compare("Merton", TERMS, 100)
        with_fees = {"strategy": TERMS["strategy"] | {"fee": 0.005, "cash_lock": 0.01}, "exits": 0.05}
        compare("The same with a fee, a cash lock and exits", TERMS | with_fees, 40)
        compare("Fitted", TERMS | {"market": FITTED}, 12)
        compare("Bates", TERMS | {"market": BATES}, 12)


if __name__ == "__main__":
    main()
