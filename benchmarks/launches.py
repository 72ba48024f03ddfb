"""What launches add to a backtest, and how multiplier rules fare over five-year launches.

python -m benchmarks.launches [FOLDER] [--start NAME=DATE ...]

Every file in the folder is one market. Without a folder, the rules run on the two indices that arch ships.
"""

import argparse
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import cppi
from benchmarks.calibration import read_markets
from benchmarks.report import figure, heading, seconds_in_turns
from tests.support.data import daily_prices

TERM, DAYS, FLOOR = 260, 25 * 261, 0.85
DYNAMIC = {"multiplier": "dynamic"}
RULES: dict[str, dict[str, Any]] = {
    **{str(multiplier): {"multiplier": multiplier} for multiplier in (3, 4, 5)},
    "dynamic": DYNAMIC,
    "dynamic, half kept": DYNAMIC | {"rule": {"type": "quantile", "keep_cushion": 0.5}},
}
STRATEGIES = [{"type": "cppi", "floor": FLOOR, "cost": 0.001} | rule for rule in RULES.values()]


def backtest(**fields: Any) -> cppi.BacktestResponse:
    return cppi.backtest(cppi.BacktestRequest(**fields))


def speed() -> None:
    heading("25 years of daily prices, refitted every week")
    series = daily_prices(DAYS)
    plain = partial(backtest, series=series, strategies=STRATEGIES[3:4])
    launched = partial(backtest, series=series, strategies=STRATEGIES, launches={"periods": TERM, "every": 1})
    figure("Launches of each of five rules", launched().strategies[0].launches.count)
    for label, clock in (("wall", time.perf_counter), ("processor", time.process_time)):
        alone, together = map(min, seconds_in_turns([plain, launched], 2, clock))
        figure(f"One backtest of one rule, {label} time", alone, "s")
        figure(f"With the launches, over that, in {label} time", together / alone, "x", at_most=1.5)


def compare(markets: dict[str, dict[str, Any]]) -> None:
    fields = {"rebalance": "weekly", "refit_every": 26, "initial_value": 1, "launches": {"periods": TERM}}
    results = [backtest(series=series, strategies=STRATEGIES, **fields) for series in markets.values()]
    count = sum(result.strategies[0].launches.count for result in results)
    heading(
        f"{count} launches on {len(markets)} markets, in {sum(each.periods // TERM for each in results)} separate terms"
    )
    tables = [result.forecasts.multiplier for result in results]
    means = [np.mean(table[start : start + TERM]) for table in tables for start in range(0, len(table) - TERM + 1, 13)]
    figure("The dynamic multiplier, on average over the launches", np.mean(means))
    print(f"{'Multiplier':<20}{'Mean':>8}{'Median':>8}{'Breached':>10}{'Locked':>8}{'Cushion < 0.01':>16}")
    for position, name in enumerate(RULES):
        values, breached, locked = (
            np.concatenate([getattr(result.strategies[position].launches, field) for result in results])
            for field in ("final_value", "breached", "cash_locked")
        )
        shares = f"{breached.mean():10.1%}{locked.mean():8.1%}{np.mean(values < FLOOR + 0.01):16.1%}"
        print(f"{name:<20}{values.mean():8.3f}{np.median(values):8.3f}{shares}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--start", action="append", default=[], metavar="NAME=DATE")
    arguments = parser.parse_args()
    compare(read_markets(arguments.folder, dict(start.partition("=")[::2] for start in arguments.start)))
    speed()


if __name__ == "__main__":
    main()
