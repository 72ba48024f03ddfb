"""Whether the grid's stated error covers its true one, over a seeded sweep of contracts."""

import sys
from collections.abc import Iterator
from itertools import islice

import numpy as np

from benchmarks.contracts import Fields, price, random_contracts, random_gaps_with_state, random_term_sheets
from benchmarks.report import figure, heading
from cppi.errors import InvalidInput

CONTRACTS = 125
# The simulation's own error is allowed for this many times, so that it alone fails no contract in a hundred sweeps.
_NOISE = 4.5
# Of the notional. Under it the manual promises no relative accuracy.
_NEGLIGIBLE = 1e-12


def sweep(name: str, contracts: Iterator[Fields], paths: int, finer_by: float) -> None:
    heading(f"The stated error of the grid {name}, on {CONTRACTS} random contracts")
    exact, simulated, finer, chances = [], [], [], []
    negligible = explosive = 0
    for contract in islice(contracts, CONTRACTS):
        try:
            found = price(contract, method="grid")
        except InvalidInput:
            continue
        if found.method != "grid":
            continue
        try:
            other = price(contract, method="closed-form")
        except InvalidInput:
            other = price(contract, paths=paths)
        if other.paths and max(found.value, other.value) < _NEGLIGIBLE:
            negligible += 1
            continue
        if any(warning.code == "heavy_tailed_payoff" for warning in found.warnings):
            explosive += 1
            continue
        ratio = abs(found.value - other.value) / (found.std_error + _NOISE * other.std_error)
        (simulated if other.paths else exact).append(ratio)
        chances.append(abs(found.shortfall_probability - other.shortfall_probability))
        fine = price(
            contract,
            method="grid",
            tolerance=float(np.clip(found.std_error / max(found.value, found.std_error) / finer_by, 1e-9, 0.5)),
        )
        finer.append(abs(found.value - fine.value) / found.std_error)
        if max(ratio, finer[-1]) > 1:
            print(f"Not covered: {contract}:", *(f"{each.value} ± {each.std_error};" for each in (found, fine, other)))
    figure(f"Left out: simulated, and worth under {_NEGLIGIBLE:g}", negligible)
    figure("Left out: the grid warns `heavy_tailed_payoff`", explosive)
    if exact:
        figure(f"Largest error / stated, {len(exact)} against closed forms", max(exact), at_most=1)
    figure(f"Largest error / (stated + noise), {len(simulated)} against simulation", max(simulated), at_most=1)
    figure(f"Largest change / stated, {len(finer)} against a finer mesh", max(finer), at_most=1)
    figure("Median change / stated", float(np.median(finer)))
    figure("Largest difference in shortfall_probability", max(chances))


def main(seed: int = 3) -> None:
    """The two-axis grid's error and limits were chosen on seeds 0 to 2, so those prove less."""
    sweep("over the surplus", random_contracts(seed), 2**16, finer_by=2)
    sweep("with a moving floor", random_term_sheets(seed), 2**16, finer_by=2)
    sweep("over cushion and state", random_gaps_with_state(seed), 2**14, finer_by=4)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
