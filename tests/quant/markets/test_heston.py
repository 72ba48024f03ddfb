"""Heston's and Bates's markets: their exact law, their scheme, and dividends in every market."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import ncx2

from cppi.errors import InvalidInput
from cppi.quant.markets.bates import Bates
from cppi.quant.markets.heston import Heston
from cppi.quant.markets.quadrature import rule_from_cumulants
from cppi.quant.markets.step_law import Lognormal
from tests.support.pricing import (
    BATES,
    FITTED,
    GBM,
    HESTON,
    HOLD,
    MERTON,
    UNLIMITED,
    YEARLY,
    assert_agrees,
    black_put,
    price,
    risk,
    simulate,
)

FELLER_BROKEN = HESTON | {"long_run_volatility": 0.2, "mean_reversion": 0.5, "vol_of_vol": 1, "correlation": -0.9}
INVESTED = {"type": "constant-mix", "weight": 1}


@pytest.mark.parametrize(
    ("market", "strike", "years", "rate", "put"),
    [
        (HESTON, 0.9, 5, 0.03, 0.0967118755),
        (BATES | {"dividend_yield": 0.02}, 1, 1, 0.03, 0.0797279978),
        (FELLER_BROKEN, 1, 10, 0, 0.1308467014),
    ],
)
def test_a_fully_invested_fund_is_a_put(market, strike, years, rate, put):
    """Independent oracle: QuantLib's analytic engines."""
    deal = {"market": market, "years": years, "rate": rate, "rebalances_per_year": 1, "strategy": INVESTED}
    deal["guarantee"] = {"type": "maturity", "level": strike}
    found = price(**deal)
    assert (found.method, found.value) == ("closed-form", pytest.approx(put, abs=2e-9))
    assert_agrees(simulate(**deal), put)


@pytest.mark.parametrize("strike", [1.05, 0.9, 0.8, 0.75])
def test_the_far_tail_keeps_its_digits(strike):
    """Identity: with a constant variance the law is Black's, here down to a chance of 1e-25."""
    market = Heston(**HESTON | {"vol_of_vol": 0, "long_run_volatility": 0.2})
    expected = [figure[0] for figure in Lognormal(0.04 / 52).put(np.array([strike]))]
    assert market.first_put(1 / 52, strike) == pytest.approx(expected, rel=1e-6, abs=0)


def test_with_a_constant_variance_bates_is_merton():
    still = {"type": "bates", "long_run_volatility": 0.18, "mean_reversion": 0, "vol_of_vol": 0, "correlation": 0}
    bates, merton = (risk(market=market, multiplier=5) for market in (MERTON | still, MERTON))
    assert bates.gap_probability == pytest.approx(merton.gap_probability, rel=1e-7)
    assert bates.expected_shortfall == pytest.approx(merton.expected_shortfall, rel=1e-7)
    assert_agrees(price(market=MERTON | still), price(market=MERTON).value)


@pytest.mark.parametrize("market", [Heston(**HESTON), Bates(**BATES)])
def test_the_table_follows_the_integral(market):
    law = market._law(1 / 52)
    for variance, strike in ((0.02, 0.8), (0.3, 0.8), (1.1, 0.55), (0.07, 0.985), (0.07, 1.03)):
        found = law.tabulated_put(np.array([strike]), np.array([variance]))
        assert np.ravel(found) == pytest.approx(replace(law, opening=variance).put(strike), rel=3e-4, abs=0)


def test_the_next_variances_rule_integrates_its_law():
    """Independent oracle: SciPy's noncentral chi-squared."""
    law, orders = ncx2(0.44, 3.0), np.arange(1, 16)
    cumulants = 2.0 ** (orders - 1) * np.cumprod(np.maximum(orders - 1.0, 1)) * (0.44 + 3 * orders)
    points, weights = rule_from_cumulants((cumulants / law.std() ** orders * (orders > 1))[None, :])
    found = weights[0] @ np.exp(-0.2 * (law.mean() + law.std() * points[0]))
    assert found == pytest.approx(law.expect(lambda x: math.exp(-0.2 * x)), rel=1e-5)


def test_a_period_s_outcomes_have_the_laws_moments():
    """Identity: the mean of a smooth payoff, against the Fourier integral's puts."""
    market = Bates(**BATES)
    outcomes = market.state_chain.outcomes(1 / 12, np.array([0.04]), 2.0, opening=True, rough=False)
    for strike in (0.85, 1.0):
        found = outcomes.weights[0] @ np.maximum(strike - outcomes.growth[0], 0)
        assert found == pytest.approx(market.first_put(1 / 12, strike)[1], rel=0.01)


def test_vega_and_scenarios_move_both_volatilities():
    deal = {"strategy": HOLD, "rate": 0}
    found = price(**deal, market=HESTON, greeks=True, scenarios=[{"volatility": 0.01}, {"volatility": -0.01}])
    up = price(**deal, market=HESTON | {"volatility": 0.21, "long_run_volatility": 0.26})
    assert found.scenarios[0].value == pytest.approx(up.value, rel=1e-9)
    assert found.greeks.vega.value == pytest.approx((up.value - found.scenarios[1].value) / 0.02, rel=1e-3)
    with pytest.raises(InvalidInput, match="outside 0"):
        price(**deal, market=HESTON | {"long_run_volatility": 0.1}, scenarios=[{"volatility": -0.15}])


def test_a_dynamic_multiplier_breaches_as_often_as_promised():
    found = risk(market=BATES, multiplier="dynamic", alpha=0.01, periods=20, engine={"tolerance": 5e-4})
    assert found.gap_probability == pytest.approx(0.01, rel=2e-3)
    assert found.horizon.probability == pytest.approx(1 - 0.99**20, rel=2e-3)


def test_dividends_lower_the_forward():
    found = price(market=GBM | {"dividend_yield": 0.03}, strategy=HOLD)
    assert found.value == pytest.approx(black_put(math.exp(-0.09), math.exp(-0.12), 0.25**2 * 3))


@pytest.mark.parametrize(
    ("terms", "fine"),
    [
        ({"market": MERTON, "strategy": UNLIMITED}, {"rebalances_per_year": 20_000}),
        ({"market": GBM, "strategy": UNLIMITED | {"multiplier": 2, "floor": 0.7}}, {"rebalances_per_year": 250}),
        (
            {"market": GBM, "strategy": {"type": "constant-mix", "weight": 0.6}, "guarantee": YEARLY},
            {"rebalances_per_year": 250},
        ),
    ],
)
def test_continuous_formulas_take_dividends(terms, fine):
    """Identity: the limit of ever more dates."""
    paying = terms | {"market": terms["market"] | {"dividend_yield": 0.04}}
    limit = price(**paying, rebalances_per_year="continuous").value
    assert limit == pytest.approx(price(**paying, **fine).value, rel=0.003)
    assert limit != pytest.approx(price(**terms, rebalances_per_year="continuous").value, rel=0.05)


def test_a_drift_already_includes_the_dividends():
    paying = MERTON | {"dividend_yield": 0.03}
    implied, stated = (risk(market=each, rate=0.05, multiplier=5) for each in (paying, paying | {"drift": 0.02}))
    assert stated.gap_probability == pytest.approx(implied.gap_probability)
    assert [warning.code for warning in stated.warnings] == ["unused_field"]


def test_a_fitted_market_pays_dividends_too():
    deal = {"market": FITTED | {"dividend_yield": 0.05}, "rebalances_per_year": None, "years": 1, "rate": 0}
    found = simulate(**deal, strategy=HOLD, guarantee={"type": "maturity", "level": 10})
    assert_agrees(found, 10 - math.exp(-0.05), within=1e-3)
