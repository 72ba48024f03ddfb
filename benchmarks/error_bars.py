"""Whether simulation's stated errors are honest, over many seeds, with the stopping rule and the time steps in them."""

import sys

import numpy as np

from benchmarks.contracts import BATES, FITTED, HESTON, Fields, price, weekly_gap
from benchmarks.report import figure, heading

_FELLER_BROKEN = HESTON | {"long_run_volatility": 0.2, "mean_reversion": 0.5, "vol_of_vol": 1, "correlation": -0.9}
_PUT: Fields = {"years": 3, "rebalances_per_year": 1, "strategy": {"type": "buy-and-hold"}, "market": _FELLER_BROKEN}
# Each with a tolerance at which a run stops after a few doublings, where the rule can do most harm.
_CASES: dict[str, tuple[Fields, float]] = {
    "`garch-gpd`": (weekly_gap(FITTED), 0.02),
    "`calibrated`": (weekly_gap(FITTED | {"model": "calibrated"}), 0.015),
    "`garch-gpd`, with a cost and a band": (weekly_gap(FITTED, cost=0.001, band=0.02), 0.01),
    "Heston": (weekly_gap(HESTON), 0.02),
    "Bates, monthly": (weekly_gap(BATES) | {"rebalances_per_year": 12}, 0.005),
    "A put, with Feller's condition broken": (_PUT, 0.01),
}


def main(seeds: int = 100) -> None:
    heading(f"Simulation's errors over {seeds} seeds, against a formula, the grid or a run ten times as accurate")
    for name, (contract, tolerance) in _CASES.items():
        truth = price(contract, tolerance=tolerance / 10, seed=10**6).value
        runs = [price(contract, method="monte-carlo", tolerance=tolerance, seed=seed) for seed in range(seeds)]
        scores = np.array([(run.value - truth) / run.std_error for run in runs])
        covered = np.mean([run.confidence_interval[0] <= truth <= run.confidence_interval[1] for run in runs])
        figure(f"{name}: share of 95% intervals that cover", float(covered), at_least=0.89)
        figure("  mean miss, in stated errors", float(scores.mean()))
        figure("  their spread", float(scores.std()), at_most=1.25)
        figure("  the largest", float(np.abs(scores).max()), at_most=4)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
