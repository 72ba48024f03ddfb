"""Gap risk over several periods, and the law of the final value."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from cppi.errors import InvalidInput
from tests.support.data import codes
from tests.support.pricing import FITTED, GBM, KOU, MERTON, risk

FUND = {"value": 100, "floor": 88}
YEAR = {"market": MERTON | {"drift": 0.07}, "rate": 0.02, "rebalances_per_year": 12, "periods": 12, "multiplier": 6}
SERIES = FITTED["series"]


def plain_final_values(least_share, paths=200_000):
    generator, value, breached = np.random.default_rng(1), np.full(paths, 100.0), False
    for month in range(12):
        floor = 88 * math.exp(0.02 * month / 12)
        exposure = np.clip(6 * (value - floor), least_share * value, value)
        jumps = generator.poisson(0.5 / 12, paths)
        drift = (0.07 - 0.18**2 / 2 - 0.5 * math.expm1(-0.12 + 0.005)) / 12
        gross = np.exp(generator.normal(drift - 0.12 * jumps, np.sqrt(0.18**2 / 12 + 0.01 * jumps)))
        value = exposure * gross + (value - exposure) * math.exp(0.02 / 12)
        breached |= value < floor * math.exp(0.02 / 12)
    return value, breached


@pytest.mark.parametrize("engine", [{"method": "grid"}, {"paths": 2**16}])
@pytest.mark.parametrize("least_share", [0, 0.2])
def test_the_horizon_matches_a_plain_simulation(engine, least_share):
    found = risk(**YEAR, portfolio=FUND | {"min_exposure": least_share}, engine=engine, outcomes=True).horizon
    values, breached = plain_final_values(least_share)
    cushions = values - 88 * math.exp(0.02)
    assert found.probability == pytest.approx(breached.mean(), abs=4 * breached.std() / len(values) ** 0.5)
    assert found.expected_shortfall == pytest.approx(np.maximum(-cushions, 0)[breached].mean(), rel=0.03)
    outcomes = found.outcomes
    assert outcomes.mean == pytest.approx(values.mean(), abs=4 * values.std() / len(values) ** 0.5)
    assert outcomes.quantiles == pytest.approx(np.quantile(values, outcomes.probabilities), rel=0.015)
    assert outcomes.cash_lock_probability == pytest.approx(np.mean(6 * cushions < 0.01 * values), abs=0.005)


def test_the_law_of_a_levered_cushion_reaches_far_below_zero():
    terms = {"market": MERTON, "multiplier": 9, "periods": 52, "outcomes": True}
    on_grid, simulated = (risk(**terms, engine=engine).horizon.outcomes for engine in ({}, {"paths": 1}))
    assert on_grid.quantiles[1] < -2
    # The simulated 0.1% point rests on 131 paths of a power law, and so is known only to about 7%.
    assert on_grid.quantiles[0] == pytest.approx(simulated.quantiles[0], rel=4 * 0.07)
    assert on_grid.quantiles[1:] == pytest.approx(simulated.quantiles[1:], rel=0.08, abs=0.002)


def test_the_next_period_in_a_market_is_a_lognormal_tail():
    found = risk(market=GBM | {"drift": 0.1}, rate=0.04, rebalances_per_year=4, multiplier=4)
    breach = math.exp(0.01) / 4 - math.expm1(0.01)
    assert found.breach_loss == pytest.approx(breach)
    assert found.gap_probability == pytest.approx(norm.cdf(math.log(1 - breach), (0.1 - 0.03125) / 4, 0.125))
    assert found.horizon is None


@pytest.mark.parametrize("source", [{"market": KOU}, {"series": SERIES}, {"series": SERIES, "model": "garch-evt"}])
def test_a_dynamic_multiplier_spends_alpha_in_every_period(source):
    found = risk(**source, rate=0.03, multiplier="dynamic", alpha=0.002, periods=52)
    assert found.gap_probability == pytest.approx(0.002, rel=1e-6)
    assert found.horizon.probability == pytest.approx(1 - 0.998**52, abs=4 * found.horizon.std_error + 1e-5)
    assert found.horizon.std_error < 5e-4


@pytest.mark.parametrize("model", ["calibrated", "garch-evt", "sv-evt-ml"])
def test_a_horizon_of_one_period_is_the_next_period(model):
    found = risk(series=SERIES, model=model, rate=0.03, multiplier=9, portfolio=FUND | {"floor": 95}, outcomes=True)
    assert found.horizon.probability == pytest.approx(found.gap_probability, rel=1e-3)
    assert found.horizon.expected_shortfall == pytest.approx(found.expected_shortfall, rel=2e-3)


def test_a_portfolio_alone_is_held_to_the_horizon():
    found = risk(market=GBM, periods=2, rebalances_per_year=1, portfolio=FUND | {"exposure": 40})
    first, second = 0.25 * np.random.default_rng(0).standard_normal((2, 400_000)) - 0.03125
    assert found.horizon.probability == pytest.approx(
        np.mean(np.minimum(first, first + second) < math.log(0.7)), rel=0.02
    )
    assert "position_held" in codes(found)


def test_a_multiplier_of_one_cannot_breach():
    found = risk(market=KOU, multiplier=1, periods=52)
    assert (found.horizon.probability, found.horizon.expected_shortfall) == (0, None)
    assert "no_breach_possible" in codes(found)


def test_a_fund_under_its_floor_stays_there():
    found = risk(market=GBM, multiplier=4, periods=52, rate=0.03, portfolio=FUND | {"value": 80}, outcomes=True)
    assert found.horizon.probability == found.horizon.outcomes.cash_lock_probability == 1
    assert found.horizon.expected_shortfall == pytest.approx(8 * math.exp(0.03))


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"market": GBM}, "multiplier"),
        ({"multiplier": 3}, "series"),
        ({"market": GBM, "series": SERIES, "multiplier": 3}, "either"),
        ({"market": GBM, "multiplier": 3, "model": "garch-gpd"}, "model"),
        ({"market": GBM, "multiplier": 3, "periods": 10**12}, "periods"),
        ({"series": SERIES, "multiplier": 3, "periods": 5, "engine": {"method": "closed-form"}}, "fitted"),
    ],
)
def test_refusals_name_their_cause(fields, named):
    with pytest.raises(InvalidInput, match=named):
        risk(**fields)
