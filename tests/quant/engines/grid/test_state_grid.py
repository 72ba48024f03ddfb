"""The grid over cushion and volatility."""

import numpy as np
import pytest

from cppi import MultiplierRequest, multiplier
from cppi.errors import InvalidInput
from cppi.quant.engines.grid.krylov import power_sums
from tests.support.pricing import BATES, FITTED, HESTON, assert_agrees, price, risk, simulate, weekly_gap

WHOLE = {"type": "fitted", "series": {"id": "example-sp500"}}
CURVE = {"type": "curve", "years": [0.5, 2], "zero_rates": [0.0, 0.06]}


@pytest.mark.parametrize(
    ("deal", "value", "error"),
    [
        (weekly_gap(WHOLE | {"model": "garch-gpd"}), 5.473e-4, 1.1e-6),
        (weekly_gap(WHOLE), 6.681e-4, 1.3e-6),
        (weekly_gap(WHOLE, multiplier="dynamic"), 9.506e-4, 1.9e-6),
        (weekly_gap(HESTON), 6.577e-4, 6e-6),
        (weekly_gap(BATES), 0.010956, 4e-5),
    ],
)
def test_gaps_agree_with_an_independent_program(deal, value, error):
    found = price(**deal)
    assert found.method == "grid"
    assert_agrees(found, value, error, within=0.005)


@pytest.mark.parametrize(
    "deal",
    [
        weekly_gap(FITTED | {"model": "garch-evt"}, 1.01, max_exposure=1.5, borrow_spread=0.02),
        weekly_gap(FITTED | {"model": {"volatility": {"type": "constant"}, "tail": {"type": "student-t"}}}, 1),
        weekly_gap(FITTED | {"dividend_yield": 0.04}, 2, multiplier="dynamic", max_multiplier=9) | {"rate": CURVE},
        weekly_gap(BATES, 0.9, multiplier="dynamic") | {"rebalances_per_year": 12},
        weekly_gap(HESTON, 0.01),
    ],
)
def test_it_agrees_with_simulation(deal):
    found, simulated = price(**deal, engine={"method": "grid"}), simulate(**deal)
    assert_agrees(simulated, found.value, found.std_error)
    assert found.shortfall_probability == pytest.approx(simulated.shortfall_probability, rel=0.03)


def test_a_capped_dynamic_multiplier_under_a_persistent_variance():
    """The cap's kink then bends sharply along the state's axis. The reference is from 2**18 paths."""
    market = WHOLE | {"series": {"id": "example-nasdaq", "end": "2012-06-30"}, "model": "garch-evt"}
    deal = weekly_gap(market | {"volatility_scale": 1.029}, 7.312, multiplier="dynamic", max_multiplier=8)
    deal |= {"rate": 0.002, "guarantee": {"type": "maturity", "level": 0.787}, "state": {"value": 1.381}}
    found = price(**deal, engine={"method": "grid", "tolerance": 0.05})
    assert abs(found.value - 0.009296) < found.std_error


def test_a_dynamic_multiplier_under_heston_is_left_to_simulation():
    deal = weekly_gap(HESTON, 0.25, multiplier="dynamic")
    assert price(**deal, engine={"tolerance": 0.05}).method == "monte-carlo"
    with pytest.raises(InvalidInput, match="dynamic multiplier"):
        price(**deal, engine={"method": "grid"})


def test_a_long_term_needs_a_variance_that_reverts():
    engine = {"method": "grid", "tolerance": 0.05}
    assert price(**weekly_gap(FITTED, 20), engine=engine).method == "grid"
    with pytest.raises(InvalidInput, match="never reverts"):
        price(**weekly_gap(FITTED | {"model": "riskmetrics"}, 20), engine=engine)


def test_a_tighter_tolerance_never_gives_a_named_grid_a_larger_error():
    deal = weekly_gap(HESTON, 2, multiplier=6) | {"rebalances_per_year": 12}
    usual, tight = (price(**deal, engine={"method": "grid", "tolerance": each}) for each in (0.01, 1e-5))
    assert tight.std_error < usual.std_error


def test_a_horizon_gap_agrees_with_simulation():
    asked = {"series": FITTED["series"], "multiplier": 6, "portfolio": {"value": 100, "floor": 90}, "periods": 52}
    found, simulated = risk(**asked, rate=0.03).horizon, risk(**asked, rate=0.03, engine={"paths": 2**14}).horizon
    assert found.method == "grid"
    assert abs(found.probability - simulated.probability) < 4 * simulated.std_error + found.std_error < 0.002
    assert found.expected_shortfall == pytest.approx(simulated.expected_shortfall, rel=0.03)


def test_greeks_in_a_fitted_market_are_those_of_repricing():
    deal = weekly_gap(FITTED, 2)
    found = price(**deal, greeks=True, engine={"greek_tolerance": 0.02})
    volatility = multiplier(MultiplierRequest(series=FITTED["series"])).volatility * 52**0.5
    up, down = (price(**deal | {"market": FITTED | {"volatility_scale": scale}}).value for scale in (1.03, 0.97))
    assert found.greeks.vega.value == pytest.approx((up - down) / (0.06 * volatility), rel=0.01)
    simulated = simulate(**deal, greeks=True).greeks
    for name in ("delta", "vega", "rho"):
        on_grid = getattr(found.greeks, name)
        assert on_grid.std_error <= 0.02 * abs(on_grid.value)
        assert_agrees(getattr(simulated, name), on_grid.value, on_grid.std_error, within=0.1)


def test_a_scenarios_shock_raises_the_next_variance():
    deal = weekly_gap(FITTED, 0.25, max_exposure=None)
    found, simulated = (each(**deal, scenarios=[{"shock": -0.05}]) for each in (price, simulate))
    # Without a cap the value is in proportion to the cushion, of which the shock alone would leave three quarters.
    assert found.scenarios[0].value > 1.2 * found.value
    assert_agrees(simulated.scenarios[0], found.scenarios[0].value, found.scenarios[0].std_error, within=0.05)


def test_arnoldis_method_is_the_recursion():
    generator = np.random.default_rng(0)
    steps = np.exp(-0.5 * np.subtract.outer(np.arange(200.0), np.arange(200.0) + 0.05) ** 2)
    matrix, starts = 0.999 * steps / steps.sum(axis=1, keepdims=True), generator.random((2, 200))
    expected = starts.T
    for _ in range(299):
        expected = starts.T + matrix @ expected
    found = power_sums(lambda rows: rows @ matrix.T, starts, 300, np.ones(200), 1e-8)
    assert found.vectors < 150
    assert found.sums == pytest.approx(expected.T, rel=1e-6)
