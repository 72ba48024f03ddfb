"""The products of `examples/products.py` against plain NumPy at the same error, and `solve` against one price."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks import plain_numpy
from benchmarks.contracts import BATES, Fields, price, unseen
from benchmarks.report import figure, heading, seconds_in_turns
from benchmarks.threads import on_threads
from cppi.quant.base import Floats
from cppi.quant.engines.warm_up import warm_up_pricing
from examples.products import PRODUCTS

_TOLERANCE, _SEEDS = 0.005, 5


def _payments(contract: Fields, returns: Iterator[Floats]) -> Floats:
    """A capped CPPI with regular cash flows, a lock-in, fees and exits. In units of cash."""
    strategy, per_year, years = contract["strategy"], contract["rebalances_per_year"], contract["years"]
    steps, lock_in = years * per_year, strategy.get("lock_in")
    discounts = np.exp(-contract["rate"] * np.arange(steps + 1) / per_year)

    def is_due(schedule: Fields) -> Floats:
        return np.diff(np.arange(steps + 1) * schedule["per_year"] // per_year, prepend=0)

    flows = {flow["type"]: flow["amount"] * is_due(flow) for flow in strategy.get("cash_flows", ())}
    coupons, paid_in = (flows.get(kind, np.zeros(steps + 1)) for kind in ("coupon", "contribution"))
    to_come = np.cumsum((coupons * discounts)[::-1])[::-1] - coupons * discounts
    locks = is_due(lock_in) if lock_in else np.zeros(steps + 1)
    kept = np.exp(-(strategy.get("fee", 0) + strategy.get("guarantee_fee", 0)) / per_year)
    value = contract["notional"]
    floor = value * contract.get("guarantee", {"level": 1})["level"] * discounts[-1]
    for step, gross in enumerate(returns, start=1):
        exposure = np.maximum(np.minimum(strategy["multiplier"] * (value - (floor + to_come[step - 1])), value), 0)
        value = (value + exposure * (gross - 1)) * kept
        if coupons[step] or paid_in[step]:
            value += (paid_in[step] - coupons[step]) * discounts[step]
            floor += paid_in[step] * discounts[-1]
        if locks[step]:
            floor = np.maximum(floor, lock_in["share"] * discounts[-1] / discounts[step] * value)
    return np.maximum(floor - value, 0) * (1 - contract.get("exits", 0)) ** years


def _seconds(contract: Fields) -> float:
    """Over several seeds, since a simulation's length depends on its own."""
    works = [partial(price, unseen(contract), tolerance=_TOLERANCE, seed=seed) for seed in range(_SEEDS)]
    return float(np.median(seconds_in_turns(works, 1, time.process_time)))


def compare(name: str, contract: Fields, at_least: float | None, at_most: float | None) -> None:
    plain, found = plain_numpy.simulate(contract, 8, _payments), price(contract, tolerance=_TOLERANCE)
    seconds = _seconds(contract)
    figure(f"{name}, by {found.method}", plain.seconds_for(_TOLERANCE * found.value) / seconds, "x", at_least)
    figure("  our time", seconds, "s")
    distance = abs(found.value - plain.value) / np.hypot(plain.std_error, found.std_error)
    figure("  distance from the peer, in standard errors", distance, at_most=4)
    fee = price(contract | {"solve": "guarantee_fee"}, tolerance=_TOLERANCE).solved.value
    charged = contract | {"strategy": contract["strategy"] | {"guarantee_fee": fee}}
    one = _seconds(charged)
    figure("  the same with its fair fee", one, "s")
    for unknown, asked in (("guarantee_fee", contract), ("multiplier", charged)):
        figure(
            f"  solving for the {unknown}, over that", _seconds(asked | {"solve": unknown}) / one, "x", None, at_most
        )


def main() -> None:
    heading("Products: times as fast as plain NumPy, at 0.5%")
    warm_up_pricing()
    with on_threads(1):
        for name, terms in PRODUCTS.items():
            compare(name, {"rebalances_per_year": 52} | terms, 50, 6)
        for name, terms in PRODUCTS.items():
            compare(f"{name} under Bates", {"rebalances_per_year": 52} | terms | {"market": BATES}, None, 6)


if __name__ == "__main__":
    main()
