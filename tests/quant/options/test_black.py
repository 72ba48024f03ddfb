import numpy as np
import pytest
import QuantLib as ql

from cppi.quant.options.black import implied_deviations, time_values


def test_prices_are_quantlibs():
    strikes, deviations = np.array([0.6, 1.0, 1.3]), np.array([0.2, 0.01, 1.5])
    kinds = (ql.Option.Put, ql.Option.Call, ql.Option.Call)
    oracle = [ql.blackFormula(kind, *terms) for kind, *terms in zip(kinds, strikes, [1.0] * 3, deviations, strict=True)]
    assert time_values(strikes, deviations) == pytest.approx(oracle, rel=1e-12)


@pytest.mark.parametrize("guess", [None, 1e-6, 0.3, 12.0])
def test_the_inverse_returns_every_deviation_from_any_guess(guess):
    random = np.random.default_rng(0)
    strikes, deviations = np.exp(random.normal(0, 0.5, 20_000)), 10 ** random.uniform(-3, 0.8, 20_000)
    strikes[:100] = 1.0
    values = time_values(strikes, deviations)
    priced = values > 1e-14
    guesses = guess and np.full(priced.sum(), guess)
    assert np.abs(implied_deviations(strikes[priced], values[priced], guesses) / deviations[priced] - 1).max() < 1e-9
