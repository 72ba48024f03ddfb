"""Simulation of rare payments: under frictions, among bursts of volatility, and with a scheme's time steps."""

from dataclasses import replace

import numpy as np
import pytest

from cppi.errors import InvalidInput
from cppi.operations.pricing.budget import budget_of
from cppi.operations.pricing.contracts import contract_of
from cppi.quant.engines.accuracy import Accuracy
from cppi.quant.engines.monte_carlo.engine import MonteCarloEngine
from cppi.quant.engines.monte_carlo.importance_sampling import Measure
from cppi.quant.engines.monte_carlo.sampler import Sampler
from cppi.quant.engines.monte_carlo.state_tilting import StateTilt
from cppi.quant.engines.settings import Engine
from cppi.quant.markets import heston
from cppi.runtime.context import default_context
from cppi.schemas.guarantee import GuaranteeRequest
from tests.support.pricing import FITTED, GBM, HESTON, HOLD, MERTON, assert_agrees, price, simulate, weekly_gap

GARCH = FITTED | {"model": "garch-gpd"}


def contract_for(fields):
    return contract_of(GuaranteeRequest.model_validate(fields), default_context())[0]


def figures(sampler, measure, blocks=8):
    return np.concatenate([sampler.block(measure, 0, index).figures[0] for index in range(blocks)], axis=1)


@pytest.mark.parametrize(
    ("terms", "guarantee"),
    [
        ({"cost": 0.01, "band": 0.05}, {}),
        ({"lag": 2, "fee": 0.02}, {}),
        ({"min_exposure": 0.2, "max_exposure": 2, "borrow_spread": 0.05}, {}),
        ({"type": "tipp", "ratchet": 0.85}, {"type": "high-water", "level": 0.85}),
    ],
)
def test_expected_gaps_have_the_mean_of_the_payment(terms, guarantee):
    """Identity: the two estimators differ by a martingale."""
    fields = weekly_gap(MERTON, 2, **terms)
    plain = Sampler.of([contract_for(fields | {"guarantee": fields["guarantee"] | guarantee})], 0)
    realised, expected = figures(plain, Measure()), figures(replace(plain, is_conditional=True), Measure())
    noise = (realised - expected).std(axis=1) / realised.shape[1] ** 0.5
    assert (np.abs((realised - expected).mean(axis=1)) < 4 * noise).all()
    assert (noise < 0.03 * realised.mean(axis=1)).all()
    assert expected[0].var() < realised[0].var()


@pytest.mark.parametrize("market", [GARCH, HESTON])
def test_the_tilt_of_the_state_has_weights_of_mean_one(market):
    contract = contract_for(weekly_gap(market, 2))
    sampler = replace(Sampler.of([contract], 0), is_conditional=False)
    measure = Measure(tilt=0.3, state_tilt=StateTilt.of(contract))
    weights = np.concatenate([sampler.block(measure, 0, index).weights for index in range(10)])
    assert abs(weights.mean() - 1) < 4 * weights.std() / len(weights) ** 0.5 < 0.04
    assert weights.std() > 0.3


def test_errors_in_a_fitted_market_are_honest():
    """Identity: the grid's value. Without the tilt, most runs miss the bursts and are low by several errors."""
    deal = weekly_gap(GARCH, 2)
    value = price(**deal, engine={"tolerance": 0.001}).value
    runs = [price(**deal, engine={"method": "monte-carlo", "tolerance": 0.04, "seed": seed}) for seed in range(16)]
    scores = np.array([(run.value - value) / run.std_error for run in runs])
    assert abs(scores.mean()) < 0.9
    assert 0.5 < scores.std() < 1.6


def test_the_contract_without_frictions_is_a_control():
    contract = contract_for(weekly_gap(GARCH, 2, cost=0.002))
    run = MonteCarloEngine([contract], Accuracy(Engine(tolerance=0.003))).plan(budget_of(default_context()))
    controlled = run.complete()
    plain = simulate(controlled.paths, seed=1, **weekly_gap(GARCH, 2, cost=0.002))
    assert run.control is not None
    assert controlled.value.error < plain.std_error / 2
    assert_agrees(plain, *controlled.value, within=0.03)


def test_a_gap_under_costs_that_no_path_would_meet():
    """Identity: as the cost vanishes, the value tends to the grid's."""
    deal = weekly_gap(GBM, 1)
    found = price(**deal | {"strategy": deal["strategy"] | {"cost": 1e-9}})
    assert found.paths <= 2**16
    assert_agrees(found, price(**deal).value, within=0.005)


def test_a_gap_under_a_lag_needs_a_fall_over_two_periods():
    """Identity: a larger run of the same contract without a forced crash."""
    contract = contract_for(weekly_gap(GBM, 0.5, lag=1, multiplier=6))
    run = MonteCarloEngine([contract], Accuracy(Engine(paths=2**15))).plan(budget_of(default_context()))
    assert run.measure.crash_steps == 2
    plain = replace(run, measure=Measure(), accuracy=Accuracy(Engine(paths=2**19))).complete().value
    found = run.complete().value
    assert abs(found.value - plain.value) < 4 * np.hypot(found.error, plain.error) < 0.2 * found.value


def test_time_steps_that_are_too_long_show_in_the_error_and_are_halved(monkeypatch):
    monkeypatch.setattr(heston, "_LARGEST_PULL", 1e9)
    monkeypatch.setattr(heston, "_LARGEST_NOISE", 8 * heston._LARGEST_NOISE)
    wild = HESTON | {"mean_reversion": 0.5, "vol_of_vol": 1, "correlation": -0.9}
    deal = {"market": wild, "strategy": HOLD, "years": 5, "rebalances_per_year": 0.2, "rate": 0}
    exact, rough = price(**deal).value, simulate(2**19, **deal)
    assert 0.005 * exact < abs(rough.value - exact) < rough.std_error
    assert_agrees(price(**deal, engine={"method": "monte-carlo", "tolerance": 0.002}), exact, within=0.002)


def test_the_greeks_have_a_tolerance_of_their_own():
    deal = {"market": MERTON, "strategy": {"type": "cppi", "multiplier": 5, "cost": 0.001}, "greeks": True, "years": 1}
    loose, tight = (price(**deal, engine={"tolerance": 0.05} | more) for more in ({}, {"greek_tolerance": 0.02}))

    def worst(found):
        return max(greek.std_error / max(abs(greek.value), 0.1 * found.value) for _, greek in found.greeks)

    assert worst(tight) <= 0.02 < worst(loose)
    with pytest.raises(InvalidInput, match="greek_tolerance"):
        price(**deal | {"greeks": False}, engine={"greek_tolerance": 0.02})
