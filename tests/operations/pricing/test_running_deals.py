"""States, Greeks and scenarios."""

import math

import pytest
from scipy.stats import norm

from cppi.errors import InvalidInput
from tests.support.data import codes
from tests.support.pricing import (
    BOND,
    CPPI,
    FITTED,
    GBM,
    HOLD,
    MERTON,
    UNLIMITED,
    YEARLY,
    assert_agrees,
    black_put,
    price,
    simulate,
)

ENGINES = [{"method": "closed-form"}, {"method": "grid", "tolerance": 1e-3}, {"paths": 2**16}]
TIPP = {"type": "tipp", "multiplier": 4, "ratchet": 0.8}
HIGH_WATER = {"type": "high-water", "level": 0.8}


def test_the_opening_state_is_the_new_deal():
    state = {"value": 100, "floor": 100 * BOND, "exposure": 0, "peak": 100}
    assert price(notional=100, state=state).value == pytest.approx(price(notional=100).value, rel=1e-9)


def test_an_unlimited_guarantee_is_proportional_to_the_cushion():
    new, running = (price(strategy=UNLIMITED, state=state).value for state in (None, {"value": 1.3}))
    assert running / new == pytest.approx((1.3 - BOND) / (1 - BOND))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("value", [0.7, BOND])
def test_a_fund_without_a_cushion_is_owed_the_difference(value, engine):
    found = price(strategy=UNLIMITED, state={"value": value}, engine=engine, greeks=True)
    assert (found.value, found.std_error) == (pytest.approx(BOND - value, abs=1e-12), 0)
    assert found.greeks.delta.value == 0
    assert "floor_breached" in codes(found)


def test_a_fund_under_its_floor_that_must_stay_invested_can_recover():
    terms = {"strategy": CPPI | {"min_exposure": 0.3}, "state": {"value": 0.85}}
    on_grid = price(**terms)
    assert on_grid.value > BOND - 0.85
    assert on_grid.shortfall_probability < 0.7
    assert_agrees(simulate(**terms), on_grid.value, on_grid.std_error)


def test_a_cash_locked_fund_keeps_a_sliver_of_gap_risk():
    terms = {"market": MERTON, "state": {"value": BOND + 1e-6}}
    # So far from its cap, the fund is all but unlimited.
    assert price(**terms).value == pytest.approx(price(**terms, strategy=UNLIMITED).value, rel=0.01)


def test_a_past_peak_sets_both_the_ratchet_and_the_promise():
    found = price(strategy=TIPP, guarantee=HIGH_WATER, state={"value": 1.1, "peak": 1.5}, rate=0, engine={"paths": 1})
    assert found.value == pytest.approx(0.8 * 1.5 - 1.1)
    assert "state_assumed" in codes(simulate(1, strategy=TIPP, guarantee=HIGH_WATER, state={"value": 1.1}))


def test_a_position_already_held_is_not_paid_for_again():
    terms = {"strategy": HOLD | {"cost": 0.02}}
    assert_agrees(simulate(**terms, state={"value": 1, "exposure": 1}), black_put(1, BOND, 0.1875), within=0.002)
    assert simulate(**terms).value > 1.04 * black_put(1, BOND, 0.1875)


@pytest.mark.parametrize("engine", ENGINES)
def test_greeks_and_scenarios_of_a_put_on_every_engine(engine):
    scenarios = [{"name": "all", "shock": -0.2, "volatility": 0.05, "rate": 0.01}, {}]
    found = price(strategy=HOLD, greeks=True, scenarios=scenarios, engine=engine)
    d1 = (0.12 + 0.1875 / 2) / 0.1875**0.5
    exact = {
        "delta": -norm.cdf(-d1),
        "gamma": norm.pdf(d1) / 0.1875**0.5,
        "vega": norm.pdf(d1) * 3**0.5,
        "rho": -3 * BOND * norm.cdf(0.1875**0.5 - d1),
    }
    for name, greek in found.greeks:
        # A finite bump has a small bias of its own.
        assert_agrees(greek, exact[name], 2e-4 * exact[name], within=0.01)
    shocked, unchanged = found.scenarios
    assert_agrees(shocked, black_put(0.8, math.exp(-0.15), 0.27), 1e-12, within=0.005)
    assert shocked.change == pytest.approx(shocked.value - found.value)
    assert (unchanged.name, unchanged.change, unchanged.change_std_error) == ("scenario 2", 0, 0)


@pytest.mark.parametrize(
    "terms", [{"market": MERTON}, {"strategy": CPPI | {"floor": 0.85}, "guarantee": YEARLY}], ids=["gap", "periodic"]
)
def test_the_grid_and_the_simulation_give_the_same_greeks(terms):
    on_grid, simulated = price(**terms, greeks=True).greeks, simulate(2**16, **terms, greeks=True).greeks
    for (name, expected), (_, found) in zip(on_grid, simulated, strict=True):
        assert abs(found.value - expected.value) <= 4 * found.std_error + expected.std_error + 1e-9, name
        assert found.std_error <= (0.3 if name == "gamma" else 0.05) * abs(expected.value) + 1e-9, name


def test_a_short_run_gives_a_usable_gamma_with_an_honest_error():
    exact = price(strategy=HOLD, greeks=True).greeks.gamma.value
    gammas = [simulate(4096, seed, strategy=HOLD, greeks=True).greeks.gamma for seed in range(12)]
    # The bump that serves delta would scatter these by 12%.
    assert sum((gamma.value / exact - 1) ** 2 for gamma in gammas) / len(gammas) < 0.04**2
    assert 0.3 < sum(((gamma.value - exact) / gamma.std_error) ** 2 for gamma in gammas) / len(gammas) < 3


def test_gammas_error_allows_for_a_breach_that_no_path_came_near():
    terms = {"strategy": UNLIMITED, "market": MERTON, "rebalances_per_year": 52, "years": 1, "greeks": True}
    exact = price(**terms).greeks.gamma.value
    for seed in range(3):
        assert_agrees(simulate(2**15, seed, **terms).greeks.gamma, exact, within=0.5)


def test_common_random_numbers_make_a_change_surer_than_either_value():
    found = simulate(strategy=CPPI | {"cost": 0.002}, market=MERTON, scenarios=[{"volatility": 0.001}])
    assert found.scenarios[0].change_std_error < found.std_error / 3


def test_a_shock_past_the_breach_loss_leaves_a_certain_shortfall():
    found = price(scenarios=[{"shock": -0.6}], market=GBM | {"volatility": 0.05}).scenarios[0]
    assert found.value == pytest.approx((1 - BOND) * (5 * 0.6 - 1), rel=1e-4)


@pytest.mark.parametrize("strategy", [HOLD | {"weight": 0.6}, CPPI | {"floor": 0.8}])
def test_the_grid_follows_a_shock_to_the_floor_and_beyond(strategy):
    shocks = [{"shock": shock} for shock in (-0.999, -0.21, -0.2, -0.19, 3)]
    terms = {"strategy": strategy, "market": GBM | {"volatility": 0.05}, "guarantee": YEARLY | {"level": 1}}
    for on_grid, simulated in zip(
        *(run(**terms, scenarios=shocks).scenarios for run in (price, simulate)), strict=True
    ):
        assert_agrees(simulated, on_grid.value, on_grid.std_error / 4)


def test_vega_is_null_where_there_is_no_volatility_to_move():
    found = simulate(1, market=MERTON | {"volatility": 0}, years=1, greeks=True)
    assert found.greeks.vega is None
    assert "undefined_greek" in codes(found)


@pytest.mark.parametrize(
    ("terms", "named"),
    [
        ({"state": {"value": 1.2, "peak": 1.1}}, "peak"),
        ({"state": {"value": 0}}, "value"),
        ({"scenarios": [{"shock": -1}]}, "shock"),
        ({"scenarios": [{"volatility": -0.3}]}, "volatility"),
        ({"scenarios": [{"volatility": -0.5}], "market": FITTED, "rebalances_per_year": None}, "outside 0"),
    ],
)
def test_contradictions_are_refused_by_name(terms, named):
    with pytest.raises(InvalidInput, match=named):
        price(**terms)
