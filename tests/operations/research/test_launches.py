"""Identities: a launch is a plain backtest of its own dates, and a strategy's own rule is that rule in a request."""

import random
import statistics

import numpy as np
import pytest

from cppi.operations.research.backtest import backtest
from cppi.quant.strategies.strategy import Cppi
from cppi.schemas.backtest import BacktestRequest
from tests.support.backtests import message, refusal, run
from tests.support.data import codes, dates_every, garch_returns, prices_of
from tests.support.plain_step import random_strategy, random_terms

DATES = dates_every(7, 161)
SERIES = {"prices": prices_of(2 * np.array(garch_returns(160, seed=5))), "dates": DATES}
RATES = {"type": "history", "dates": DATES, "rates": (0.03 + 0.02 * np.sin(np.arange(161) / 9)).tolist()}
DYNAMIC = {"type": "cppi", "multiplier": "dynamic", "floor": 0.85}
FIXED = DYNAMIC | {"multiplier": 4}
MODEL = {"series": SERIES, "model": "riskmetrics", "min_history": 40}


def outcomes(launches, k):
    return pytest.approx(launches.final_value[k], rel=1e-12), launches.breached[k], launches.cash_locked[k]


@pytest.mark.parametrize("rate", [0.03, RATES])
def test_a_launch_is_a_backtest_of_its_dates(rate):
    mixes = [random_strategy(random.Random(seed), 0.75) for seed in range(30)]
    strategies = [*mixes, FIXED | {"multiplier": 12}, {"type": "obpi", "protect": 0.9}]
    common = {"model": None, "rate": rate, "strategies": strategies}
    launched = [
        found.launches for found in run(series=SERIES, launches={"periods": 40, "every": 30}, **common).strategies
    ]
    assert (launched[0].count, str(launched[0].end_dates[-1])) == (5, DATES[-1])
    for k, (start, end) in enumerate(zip(launched[0].start_dates, launched[0].end_dates, strict=True)):
        plain = run(series=SERIES | {"start": start, "end": end}, **common)
        assert plain.periods == 40
        for launches, alone in zip(launched, plain.strategies, strict=True):
            assert (alone.final_value, alone.breached, alone.cash_locked) == outcomes(launches, k)
    assert {flag for launches in launched for flag in launches.breached} == {True, False}


def test_a_launch_on_forecasts_is_a_backtest_that_starts_there():
    strategies = [DYNAMIC, {"type": "valis", "floor": 0.8}, {"type": "obpi", "floor": 0.9}]
    strategies += [DYNAMIC | {"floor": 0.75} | random_terms(random.Random(seed), 0.75) for seed in range(10)]
    result = run(**MODEL, strategies=strategies, launches={"periods": 50})
    for k in (0, 3, 5):
        later = {"series": SERIES | {"end": DATES[90 + 13 * k]}, "min_history": 40 + 13 * k}
        for found, alone in zip(result.strategies, run(**MODEL | later, strategies=strategies).strategies, strict=True):
            assert (alone.final_value, alone.breached, alone.cash_locked) == outcomes(found.launches, k)
    launches = result.strategies[0].launches
    assert launches.summary.median == pytest.approx(statistics.median(launches.final_value))
    assert launches.summary.cash_lock_share == pytest.approx(statistics.mean(launches.cash_locked))
    assert "The 6 launches overlap" in message(result, "overlapping_launches")
    assert "only 2 separate terms" in message(result, "overlapping_launches")


@pytest.mark.parametrize(
    ("strategy", "own", "name"),
    [
        (DYNAMIC, {"alpha": 0.01}, "cppi dynamic alpha 0.01"),
        (DYNAMIC, {"rule": {"type": "quantile", "keep_cushion": 0.5}}, "cppi dynamic keep 0.5"),
        (
            DYNAMIC | {"type": "tipp", "ratchet": 0.8},
            {"rule": {"type": "expected-shortfall", "periods": 4}, "alpha": 0.05},
            "tipp dynamic expected-shortfall over 4 alpha 0.05",
        ),
        ({"type": "valis", "floor": 0.8}, {"alpha": 0.05}, "valis alpha 0.05"),
    ],
)
def test_a_strategy_s_own_rule_and_alpha(strategy, own, name):
    common = MODEL | {"refit_every": 7, "rate": 0.02, "rule": {"type": "quantile", "periods": 2}}
    together, plain = run(**common, strategies=[strategy, strategy | own]), run(**common, strategies=[strategy])
    assert together.strategies[1].path == run(**common | own, strategies=[strategy]).strategies[0].path
    assert (together.forecasts, together.strategies[0]) == (plain.forecasts, plain.strategies[0])
    assert together.strategies[1].name == name


def test_terms_that_do_not_overlap_need_no_warning_and_no_dates():
    result = run(series={"returns": [0.01] * 10}, model=None, strategies=[FIXED], launches={"periods": 5, "every": 5})
    assert (result.strategies[0].launches.count, result.strategies[0].launches.start_dates) == (2, None)
    assert "overlapping_launches" not in codes(result)


def test_a_note_is_funded_over_its_own_term():
    """One year's coupons fit under the value, and those of the whole history would not."""
    note = {
        "type": "cppi",
        "multiplier": 4,
        "protect": 0.9,
        "cash_flows": [{"type": "coupon", "amount": 1, "per_year": 4}],
    }
    result = run(series=SERIES, model=None, strategies=[note], launches={"periods": 52})
    assert "no_cushion" in codes(result)
    assert "0.9973 years" in message(result, "last_flow_missed")
    assert "last_flow_missed" not in codes(run(series=SERIES, model=None, strategies=[note], launches={"periods": 53}))


def test_a_launch_that_cannot_be_funded_is_named():
    falling = {"type": "history", "dates": [DATES[0], DATES[20]], "rates": [0.02, -0.01]}
    whole = {"type": "cppi", "multiplier": 4, "protect": 1}
    error = refusal(series=SERIES, model=None, rate=falling, strategies=[whole], launches={"periods": 52})
    assert (error.code, f"launch on {DATES[26]}" in error.detail) == ("floor_above_value", True)


@pytest.mark.parametrize(
    ("fields", "code", "words"),
    [
        ({"launches": {"periods": 121}}, "too_little_history", "121 periods, but only 120"),
        ({"launches": {"periods": 10}, "strategies": []}, "invalid_request", "`strategies`"),
        ({"strategies": [FIXED | {"alpha": 0.01}]}, "invalid_request", "`dynamic`"),
        ({"strategies": [DYNAMIC | {"alpha": 0.99}]}, "invalid_alpha", "strategies[0].alpha"),
        (
            {"series": {"returns": [0.01, -0.01] * 80_000}, "model": None, "launches": {"periods": 80_000, "every": 1}},
            "too_much_work",
            "`launches.every`",
        ),
    ],
)
def test_refusals(fields, code, words):
    error = refusal(**MODEL | {"strategies": [FIXED] * 3} | fields)
    assert (error.code, words in error.detail) == (code, True)


def test_a_strategy_from_another_request_is_taken():
    request = BacktestRequest(series=SERIES, model=None, strategies=[Cppi(multiplier=4, floor=0.85)])
    assert backtest(request) == run(series=SERIES, model=None, strategies=[FIXED])
    assert "launches" not in request.model_dump_json()
