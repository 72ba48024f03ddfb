import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.stats import norm

from cppi.operations.pricing.guarantee import guarantee, plan_guarantee
from cppi.quant import threads
from cppi.runtime.context import default_context
from cppi.schemas.guarantee import GuaranteeRequest
from tests.support.data import codes
from tests.support.pricing import (
    BOND,
    CPPI,
    DEAL,
    FITTED,
    HOLD,
    MERTON,
    UNLIMITED,
    VASICEK,
    WICK,
    YEARLY,
    assert_agrees,
    black_put,
    price,
    simulate,
)

FLOORED = CPPI | {"multiplier": 3, "floor": 0.8}
SIMULATED = {"method": "monte-carlo"}


@pytest.mark.parametrize(
    "terms",
    [
        {"strategy": FLOORED, "guarantee": YEARLY, "market": WICK},
        {"strategy": CPPI | {"multiplier": 6}, "rebalances_per_year": 52, "years": 2},
        {
            "strategy": CPPI | {"fee": 0.005, "floor": 0.9},
            "market": MERTON,
            "guarantee": {"type": "maturity", "level": 0.98},
        },
        {"strategy": CPPI, "market": MERTON},
    ],
    ids=["ordinary", "rare gap", "rare payment among jumps", "gap among jumps"],
)
def test_stated_errors_match_the_spread_over_seeds(terms):
    truth = price(**terms, engine={"method": "grid", "tolerance": 1e-4})
    runs = [simulate(4096, seed, **terms) for seed in range(60)]
    values, stated = np.array([run.value for run in runs]), np.mean([run.std_error**2 for run in runs]) ** 0.5
    # Sixty values give their deviation to 9%.
    assert 0.72 < values.std(ddof=1) / stated < 1.3
    assert abs(values.mean() - truth.value) < 4 * stated / 60**0.5 + truth.std_error
    assert sum(run.confidence_interval[0] <= truth.value <= run.confidence_interval[1] for run in runs) >= 51


def test_a_run_reaches_its_tolerance():
    found = price(strategy=HOLD, engine=SIMULATED | {"tolerance": 1e-4})
    assert_agrees(found, black_put(1, BOND, 0.1875), within=1e-4)
    assert not found.warnings


def test_the_work_limit_stops_a_run_and_says_so(open_context, sqlite_url):
    request = GuaranteeRequest(**DEAL | {"market": MERTON}, engine=SIMULATED | {"tolerance": 1e-7})
    found = guarantee(request, open_context(sqlite_url, max_job_seconds=0.1))
    assert "tolerance_not_met" in codes(found)
    assert_agrees(found, price(market=MERTON).value)


def test_threads_callers_and_chunks_change_no_digit(monkeypatch):
    terms = {"strategy": FLOORED | {"cost": 0.001}, "market": MERTON, "greeks": True}
    with ThreadPoolExecutor(2) as callers:
        first, second = callers.map(lambda _: simulate(**terms), range(2))
    assert first == second != simulate(seed=1, **terms)
    for count in (1, 3):
        monkeypatch.setattr(threads, "_threads", count)
        assert simulate(**terms) == first

    def plan():
        return plan_guarantee(GuaranteeRequest(**DEAL | terms, engine={"paths": 2**14}), default_context())

    parts = [json.loads(json.dumps(plan().run(chunk))) for chunk in plan().next_round([]).chunks]
    assert plan().finish(parts) == first


def test_paths_are_rounded_up_to_whole_blocks():
    assert 5000 <= simulate(5000).paths <= 10_000


def test_a_gap_too_rare_to_see_is_still_priced():
    terms = {"strategy": UNLIMITED | {"multiplier": 3}, "rebalances_per_year": 252, "years": 1}
    found = simulate(1000, **terms)
    assert_agrees(found, price(**terms).value, within=0.05)
    assert 0 < found.value < 1e-100


def test_a_rare_gap_under_costs_is_found_by_forcing_a_crash():
    terms = {"rebalances_per_year": 52, "years": 1, "strategy": UNLIMITED | {"multiplier": 6}}
    found = simulate(**terms | {"strategy": terms["strategy"] | {"cost": 1e-9}})
    assert_agrees(found, price(**terms).value, within=0.1)


def test_a_payment_never_seen_is_a_bound_and_not_zero():
    found = simulate(1000, strategy=FLOORED | {"cost": 1e-4}, guarantee={"type": "high-water", "level": 0.001})
    assert "upper_bound" in codes(found)
    assert found.value == 0 < found.std_error < found.confidence_interval[1]


def test_a_scenario_without_a_payment_is_a_bound_too():
    found = simulate(1000, strategy=HOLD, years=0.25, scenarios=[{"shock": 10}])
    assert found.scenarios[0].value == 0 < found.scenarios[0].std_error
    assert "upper_bound" in codes(found)


def test_jumps_too_rare_to_be_drawn_still_count():
    terms = {"strategy": HOLD, "years": 0.002, "market": MERTON | {"volatility": 0.02, "intensity": 0.01}}
    assert_agrees(simulate(4096, **terms), price(**terms).value, within=0.005)


def test_a_law_with_steps_is_not_smoothed_over():
    market = MERTON | {"volatility": 0.002, "jump_volatility": 0}
    terms = {"strategy": UNLIMITED | {"multiplier": "dynamic"}, "market": market, "years": 1}
    assert simulate(4096, **terms).shortfall_probability == pytest.approx(
        price(**terms).shortfall_probability, rel=0.01
    )


def test_an_uncapped_cushion_is_priced_right_or_flagged():
    terms = {"strategy": UNLIMITED | {"multiplier": 12}, "years": 10}
    truth = price(**terms).value
    for seed in range(5):
        found = simulate(4096, seed, **terms)
        assert abs(found.value - truth) < 4 * found.std_error or "heavy_tailed_payoff" in codes(found)


def test_vasicek_cancels_in_a_relative_guarantee():
    terms = {"strategy": FLOORED, "guarantee": YEARLY}
    without = simulate(**terms, rate=0)
    assert simulate(**terms, rate=VASICEK).value == pytest.approx(without.value, rel=1e-12)
    # A ratchet too low to bind makes the engine simulate the rate, and not assume that it cancels.
    ratcheted = terms | {"strategy": FLOORED | {"type": "tipp", "ratchet": 1e-6}}
    assert_agrees(simulate(**ratcheted, rate=VASICEK | {"correlation": 0.6}), without.value, without.std_error)


@pytest.mark.parametrize("correlation", [-0.7, 0, 0.5])
def test_a_put_under_vasicek_is_blacks_on_the_forward(correlation):
    a, eta, loading = 0.3, 0.02, -math.expm1(-0.9) / 0.3
    rate_variance = eta**2 / a**2 * (3 - loading - a * loading**2 / 2)
    bond = math.exp(-0.04 * 3 + 0.02 * loading + rate_variance / 2)
    variance = 0.1875 + rate_variance + 2 * correlation * 0.25 * eta * (3 - loading) / a
    found = simulate(strategy=HOLD, rebalances_per_year=1, rate=VASICEK | {"correlation": correlation})
    assert_agrees(found, black_put(1, bond, variance), within=0.002)


def test_a_bond_floor_holds_however_rates_move():
    found = simulate(strategy=CPPI | {"multiplier": 2, "cost": 1e-9}, rate=VASICEK | {"volatility": 0.03})
    cash_floor = simulate(strategy=CPPI | {"multiplier": 2, "floor": 0.93}, rate=VASICEK | {"volatility": 0.03})
    assert found.value < 1e-8
    assert cash_floor.value > 1e-3


def test_a_high_water_guarantee_on_a_held_asset_follows_spitzers_identity():
    deviations = 0.25 * np.sqrt(np.arange(1, 37) / 12)
    drifts = 0.04 * np.arange(1, 37) / 12 - deviations**2 / 2
    gains = norm.cdf(-drifts / deviations) + np.exp(drifts + deviations**2 / 2) * norm.cdf(
        drifts / deviations + deviations
    )
    maxima = [1.0]
    for count in range(1, 37):
        maxima.append(np.dot(gains[:count], maxima[::-1]) / count)
    found = simulate(strategy=HOLD, guarantee={"type": "high-water"})
    assert_agrees(found, BOND * maxima[-1] - 1, within=0.003)


def test_tipp_keeps_a_high_water_promise_that_cppi_breaks():
    promise = {"guarantee": {"type": "high-water", "level": 0.8}, "rebalances_per_year": 52}
    tipp = simulate(4096, strategy={"type": "tipp", "multiplier": 3, "ratchet": 0.8}, **promise)
    assert tipp.value < 1e-9
    assert simulate(4096, strategy=FLOORED, **promise).value > 0.01


def test_pathwise_fbm_is_flagged_and_matches_a_cholesky_simulation():
    market = WICK | {"convention": "pathwise"}
    times = np.arange(1, 37) / 12
    covariance = (times[:, None] ** 1.4 + times**1.4 - np.abs(times[:, None] - times) ** 1.4) / 2
    motion = np.linalg.cholesky(covariance) @ np.random.default_rng(0).standard_normal((36, 100_000))
    levels = np.vstack((np.ones(100_000), np.exp(0.2 * motion - 0.02 * times[:, None] ** 1.4)))
    yearly = (1 + 0.5 * (levels[1:] / levels[:-1] - 1)).reshape(3, 12, -1).prod(axis=1)
    payments = np.maximum(yearly, 0.97).prod(axis=0) - yearly.prod(axis=0)
    found = simulate(market=market, strategy={"type": "constant-mix", "weight": 0.5}, guarantee=YEARLY)
    assert_agrees(found, payments.mean(), payments.std() / 100_000**0.5)
    assert "not_arbitrage_free" in codes(found)


@pytest.mark.parametrize("model", ["calibrated", "garch-evt"])
def test_expected_and_realised_gaps_agree_in_a_fitted_market(model):
    terms = {"market": FITTED | {"model": model}, "rebalances_per_year": None, "years": 2, "alpha": 0.005}
    dynamic = CPPI | {"multiplier": "dynamic"}
    expected, realised = (simulate(2**15, **terms, strategy=dynamic | {"fee": fee}) for fee in (0, 1e-12))
    assert_agrees(expected, realised.value, realised.std_error, within=0.01)
    assert "historical_volatility" in codes(expected)


def test_a_very_heavy_fitted_tail_gives_finite_paths_and_a_warning():
    losses = 0.004 * np.random.default_rng(3).standard_t(1.6, 1500)
    series = {"returns": (-np.clip(losses, -0.3, 0.9)).tolist(), "frequency": "weekly", "compounding": "log"}
    model = {"volatility": {"type": "garch"}, "tail": {"type": "gpd"}}
    found = simulate(4096, market=FITTED | {"series": series, "model": model}, rebalances_per_year=None, years=5)
    assert 0 < found.value < 1
    assert "heavy_tail" in codes(found)
