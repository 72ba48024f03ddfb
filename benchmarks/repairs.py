"""How often the repair that `suspect_jump` offers is right, and what the checks on a series cost.

Run with `python -m benchmarks.repairs [FILE ...]`. Without files it takes the real markets if they lie beside the
repository, and else the two examples.
"""

import datetime as dt
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

import cppi
from benchmarks.report import figure, heading, seconds_in_turns
from cppi.quant.base import Repair
from cppi.quant.series.checks import future_date
from cppi.quant.series.observations import PriceSeries
from cppi.quant.series.trading_week import trading_week
from cppi.runtime.context import Context
from cppi.runtime.fail_on import check_warnings
from cppi.runtime.fitting import extrapolated_alpha
from cppi.runtime.series_sources import Sources, periods_of
from cppi.settings import Settings
from cppi.store.examples import EXAMPLES, example_series
from tests.support.data import REAL_DATA, daily_prices

TRIALS, ANSWERS, WINDOW = 100, 3, 2_500
DAMAGE = {
    "Changes of unit": ([0.001, 0.01, 0.1, 10, 100, 1000], None),
    "Splits of 2 for 1 or more": ([1 / 2, 1 / 3, 1 / 4, 1 / 5, 1 / 7, 1 / 20, 2, 5, 8], None),
    "Splits of 3 for 2 and 4 for 3": ([2 / 3, 3 / 4], None),
    "Bad ticks": ([0.01, 0.1, 0.37, 0.64, 1.55, 2.9, 10, 100], 1),
}
NEW_WARNINGS = ("trading_week", "future_date", "extrapolated_alpha")


def _jump(series: PriceSeries) -> tuple[bool, Repair | None]:
    notices = [notice for notice in series.history().notices if notice.code == "suspect_jump"]
    return bool(notices), notices[0].repair if notices else None


def _part(series: PriceSeries, rows: Any) -> PriceSeries:
    assert series.dates is not None
    return PriceSeries.model_construct(
        dates=[series.dates[at] for at in rows], prices=[series.prices[at] for at in rows]
    )


def clean_markets(markets: list[PriceSeries], context: Context) -> None:
    heading(f"{len(markets)} markets as they are")
    counts = Counter[str]()
    for market in markets:
        periods = [periods_of(market.history(), each, "sunday") for each in ("daily", "weekly", "monthly")]
        for closes in (each.closes for each in periods):
            series = _part(market, closes)
            moves = np.flatnonzero(np.abs(series.history().log_returns) > 0.25)
            # As it stood on the day of each large move and on the days after, and as it stands now.
            for end in {len(closes), *(min(at + later, len(closes)) for at in moves for later in range(2, 13))}:
                warned, repair = _jump(_part(series, range(end)))
                counts.update(histories=1, warned=warned, repaired=repair is not None)
        answer = cppi.multiplier(cppi.MultiplierRequest(series=market), context)
        counts.update(new=sum(notice.code in NEW_WARNINGS for notice in answer.warnings))
    figure("Daily, weekly and monthly histories, also ending at each large move", counts["histories"])
    figure("With `suspect_jump`", counts["warned"])
    figure("With a repair", counts["repaired"], at_most=0)
    figure("Warnings of a trading week, a future date or an extrapolated alpha", counts["new"], at_most=0)


def seeded(markets: list[PriceSeries], name: str, context: Context) -> None:
    factors, length = DAMAGE[name]
    chance, counts, errors = np.random.default_rng(0), Counter[str](), list[float]()
    for market in markets:
        for trial in range(TRIALS):
            first = chance.integers(len(market) - WINDOW)
            clean, at = _part(market, range(first, first + WINDOW)), int(chance.integers(20, WINDOW - 20))
            prices, factor = np.array(clean.prices), chance.choice(factors)
            prices[at : length and at + length] *= factor
            damaged = clean.model_copy(update={"prices": prices.tolist()})
            (warned, repair), day = _jump(damaged), (clean.dates or [])[at]
            found = repair and (
                repair.exclude,
                [(each.date, round(each.factor / factor, 9)) for each in repair.adjustments],
            )
            right = found == (((day,), []) if length else ((), [(day, 1)]))
            counts["right" if right else "wrong" if repair else "warned" if warned else "missed"] += 1
            if repair and right and trial < ANSWERS:
                repaired = PriceSeries(**dict(damaged) | dict(repair))
                one, other = (
                    cppi.multiplier(cppi.MultiplierRequest(series=each), context) for each in (repaired, clean)
                )
                errors.append(abs((one.multiplier or 0) / (other.multiplier or 1) - 1))
    heading(f"{name}, {counts.total()} seeded at random")
    figure("Repaired as they were made", counts["right"])
    figure("Warned of, with no repair", counts["warned"])
    figure("Too small for a warning", counts["missed"])
    figure("With a wrong repair", counts["wrong"])
    figure(f"The repaired multiplier's largest relative error, in {len(errors)} of them", max(errors))


def cost(context: Context) -> None:
    """The checks are timed alone: their cost is below the noise of a difference between two calls."""
    fields = daily_prices(1300)
    for label, series in (("1,300 dated prices", fields), ("a stored series", {"id": "example-sp500"})):
        body = cppi.MultiplierRequest(series=series, fail_on="data").model_dump_json(exclude_unset=True)
        request = cppi.MultiplierRequest.model_validate_json(body)
        periods, answer = Sources(context).periods(request.series, None, "sunday"), cppi.multiplier(request, context)

        def calls(body: str = body) -> None:
            for _ in range(200):
                cppi.multiplier(cppi.MultiplierRequest.model_validate_json(body), context).model_dump_json()

        def checks(request: Any = request, periods: Any = periods, answer: Any = answer) -> None:
            for _ in range(200):
                if request.series.repair is None and "id" not in type(request.series).model_fields:
                    trading_week(periods, "sunday")  # cached with a stored series' periods
                future_date(periods.history, dt.date.today())
                extrapolated_alpha(answer.period_alpha, answer.observations)
                check_warnings(answer.warnings, request.fail_on, context.settings)

        whole, added = map(min, seconds_in_turns([calls, checks], 9, time.process_time))
        heading(f"A cached multiplier on {label}, from JSON to JSON without HTTP")
        figure("The call", 1e6 * whole / 200, "µs")
        figure(
            "The checks of dates, week, alpha and `fail_on`, over the rest",
            100 * added / (whole - added),
            "%",
            at_most=5,
        )


def main() -> None:
    paths = list(map(Path, sys.argv[1:] if __name__ == "__main__" else ())) or sorted(REAL_DATA.glob("markets/*.csv"))
    markets = [cppi.read_series(path).series for path in paths] or list(map(example_series, EXAMPLES))
    with tempfile.TemporaryDirectory() as folder:
        context = Context.open(Settings(database_url=f"sqlite:///{folder}/cppi.db"))
        clean_markets(markets, context)
        for name in DAMAGE:
            seeded(markets, name, context)
        cost(context)


if __name__ == "__main__":
    main()
