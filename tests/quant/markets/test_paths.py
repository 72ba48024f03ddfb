"""The laws of simulated paths."""

import math

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import kstest

from cppi.operations.pricing.contracts import contract_of
from cppi.quant.engines.monte_carlo.importance_sampling import Measure
from cppi.quant.engines.monte_carlo.sampler import layout_for
from cppi.quant.markets.fbm import fractional_noise
from cppi.quant.random import sobol
from cppi.quant.random.draws import SCRAMBLES, BlockLayout, Draws
from cppi.quant.rates.curve import Curve
from cppi.quant.rates.vasicek import Vasicek
from cppi.runtime.context import default_context
from cppi.schemas.guarantee import GuaranteeRequest
from tests.support.pricing import BATES, FITTED, GBM, HESTON, HOLD, KOU, MERTON, WICK

MODELS = [
    "calibrated",
    "garch-evt",
    "riskmetrics",
    "sv-evt-ml",
    "johnson-garch",
    {"volatility": {"type": "egarch"}, "tail": {"type": "student-t"}},
    {"volatility": {"type": "constant"}, "tail": {"type": "empirical"}},
]


def contract_in(market, years=0.5):
    request = GuaranteeRequest(years=years, market=market, strategy=HOLD)
    return contract_of(request, default_context())[0]


def blocks(layout, count=8):
    return (Draws(layout, 7, 0, index) for index in range(count))


def assert_mean(samples, expected, within):
    by_scramble = np.reshape(samples, (-1, SCRAMBLES)).mean(axis=0)
    error = by_scramble.std(ddof=1) / SCRAMBLES**0.5
    assert abs(by_scramble.mean() - expected) <= 4 * error + 1e-12
    assert error < within


@pytest.mark.parametrize(
    "market", [GBM, WICK, MERTON, KOU, HESTON, BATES, *(FITTED | {"model": model} for model in MODELS)]
)
def test_the_discounted_asset_is_a_martingale(market):
    contract = contract_in(market)
    finals = [
        contract.market.simulate(contract.years, draws).growth.prod(axis=0) for draws in blocks(layout_for(contract))
    ]
    assert_mean(finals, 1.0, within=1e-3)


@pytest.mark.parametrize("model", ["calibrated", "garch-evt"])
@pytest.mark.parametrize("strike", [0.0, 0.85, 0.97, 1.02, 9.0])
def test_a_fitted_markets_put_is_that_of_its_simulated_step(model, strike):
    contract = contract_in(FITTED | {"model": model, "volatility_scale": 1.5}, years=2 / 52)
    gaps = []
    for draws in blocks(layout_for(contract)):
        paths = contract.market.simulate(contract.years, draws)
        chances, puts = contract.market.put(np.full_like(paths.growth, strike), paths.states)
        gaps.append([(paths.growth[1] < strike) - chances[1], np.maximum(strike - paths.growth[1], 0) - puts[1]])
    assert_mean(np.array(gaps)[:, 0], 0.0, within=1e-3)
    assert_mean(np.array(gaps)[:, 1], 0.0, within=1e-4)


@pytest.mark.parametrize(("hurst", "steps"), [(0.95, 12), (0.75, 7), (0.2, 16), (0.5, 3), (0.7, 1)])
def test_fractional_noise_has_the_exact_covariance(hurst, steps):
    """The noise is linear in its normals, so the identity matrix reveals the covariance with no sampling."""
    identity = np.eye(2 * steps)
    motion = fractional_noise(hurst, identity[:steps], identity[steps:]).cumsum(axis=0)
    t = np.arange(1.0, steps + 1)
    expected = (t[:, None] ** (2 * hurst) + t ** (2 * hurst) - np.abs(t[:, None] - t) ** (2 * hurst)) / 2
    assert motion @ motion.T == pytest.approx(expected, rel=1e-10)


def test_scores_are_independent_standard_normals_although_bridged_and_paired():
    shares = np.linspace(1, 3, 40)
    layout = BlockLayout(np.full(40, 0.1), shares / shares.sum(), 4, 0.0, 4096)
    scores = np.hstack([draws.scores for draws in blocks(layout)])
    assert np.abs(np.cov(scores) - np.eye(40)).max() < 0.035
    assert kstest(scores[17, :2048], "norm").pvalue > 0.001


def test_every_scramble_keeps_one_point_in_each_interval():
    points = sobol.scrambled(slice(0, 5), slice(0, 64), sobol.scrambling_keys((1,), 3)).reshape(5, 64, 3)
    assert (np.sort((points * 64).astype(int), axis=1) == np.arange(64)[:, None]).all()
    assert len(np.unique(points[:, 0])) == 15


@pytest.mark.parametrize(
    "measure",
    [
        Measure(tilt=0.8),
        Measure(tilt=-3),
        Measure(tilt=0.5, shifts=(0.4, -0.2, 0.1, 0, 0), spread=1.1),
        Measure(tilt=-1, crash=3),
        Measure(extra_jump=2.0),
        Measure(tilt=0.5, crash=2.5, extra_jump=0.5),
    ],
)
def test_weights_undo_the_change_of_measure(measure):
    contract = contract_in(MERTON, years=6 / 52)
    figures = []
    for draws in blocks(layout_for(contract), 128):
        weights = math.prod(measure.apply(draws))
        growth = contract.market.simulate(contract.years, draws).growth
        figures.append([weights, weights * growth.prod(axis=0), weights * (growth[2] < 0.93)])
    chance = contract.market.step_laws(contract.years).put(np.full((6, 1), 0.93))[0][2, 0]
    for row, expected in enumerate([1.0, 1.0, chance]):
        assert_mean(np.array(figures)[:, row], expected, within=0.05 * expected)


@pytest.mark.parametrize("reversion", [0, 1e-9])
def test_vasicek_without_reversion_is_the_limit(reversion):
    rates = Vasicek(r0=0.02, mean_reversion=reversion, long_run=0.05, volatility=0.015)
    assert rates.log_discounts(np.array([5.0]))[0] == pytest.approx(-0.02 * 5 + 0.015**2 * 5**3 / 6, rel=1e-7)


@pytest.mark.parametrize("reversion", [0.05, 2.0])
def test_vasicek_in_annual_steps_prices_quantlibs_bond(reversion):
    rates = Vasicek(r0=0.01, mean_reversion=reversion, long_run=0.06, volatility=0.04, correlation=0.5)
    bond = ql.Vasicek(0.01, reversion, 0.06, 0.04).discountBond(0, 6, 0.01)
    assert math.exp(rates.log_discounts(np.array([6.0]))[0]) == pytest.approx(bond, rel=1e-12)
    runs = [
        rates.simulate(np.ones(6), draws) for draws in blocks(BlockLayout(np.ones(6), np.full(6, 1 / 6), 1, 0.0, 4096))
    ]
    assert_mean([1 / run.cash[-1] for run in runs], bond, within=3e-4)
    assert_mean([run.bond[3] / run.cash[3] for run in runs], 1.0, within=3e-4)


def test_a_curve_is_linear_between_its_points_and_flat_beyond():
    curve = Curve(years=[1, 3], zero_rates=[0.01, 0.03])
    assert curve.log_discounts(np.array([0.5, 2, 4])) == pytest.approx([-0.005, -0.04, -0.12])
    assert [notice.code for notice in curve.notices(4)] == ["curve_extended"]
    assert not curve.notices(3)
