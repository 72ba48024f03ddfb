import numpy as np
import pytest
from scipy.integrate import solve_ivp

from cppi.errors import InvalidInput
from cppi.quant.markets.kou import Kou
from cppi.quant.markets.merton import Merton
from cppi.quant.markets.step_law import Lognormal
from cppi.quant.options.characteristic import diffusion_exponent, heston_exponents, kou_exponent, merton_exponent
from cppi.quant.options.fourier import fourier_puts
from tests.support.quantlib import heston_put

STRIKES = np.array([0.3, 0.6, 0.8, 0.95, 1.0, 1.1, 1.5, 2.5])


def heston(years, volatility, long_run_volatility, mean_reversion, vol_of_vol, correlation, **jumps):
    def exponent(u):
        a, b = heston_exponents(u, years, long_run_volatility**2, mean_reversion, vol_of_vol, correlation)
        return a + b * volatility**2 + (merton_exponent(u, years, **jumps) if jumps else 0)

    return exponent


@pytest.mark.parametrize("with_jumps", [False, True])
def test_puts_are_quantlibs_from_a_week_to_ten_years(with_jumps):
    random, feller_broken = np.random.default_rng(int(with_jumps)), 0
    for days in np.geomspace(7, 3650, 40).round().astype(int).tolist():
        terms = {
            "volatility": random.uniform(0.08, 0.6),
            "long_run_volatility": random.uniform(0.1, 0.5),
            "mean_reversion": 10 ** random.uniform(-1, 1.2),
            "vol_of_vol": 10 ** random.uniform(-1, 0.5),
            "correlation": random.uniform(-0.95, 0.7),
        }
        if with_jumps:
            terms |= {"intensity": random.uniform(0, 3), "jump_mean": random.uniform(-0.4, 0.1)}
            terms |= {"jump_volatility": random.uniform(0.01, 0.3)}
        feller_broken += 2 * terms["mean_reversion"] * terms["long_run_volatility"] ** 2 < terms["vol_of_vol"] ** 2
        oracle = [heston_put(days, strike, **terms) for strike in STRIKES]
        assert fourier_puts(heston(days / 365, **terms), STRIKES)[1] == pytest.approx(oracle, abs=1e-10), terms
    assert 10 < feller_broken < 35


@pytest.mark.parametrize("years", [1 / 52, 1, 10])
@pytest.mark.parametrize("volatility", [0, 0.02, 0.3])
def test_jump_diffusions_agree_with_their_series(years, volatility):
    """Independent oracle: the markets' own sums over the number of jumps."""
    merton = {"intensity": 0.8, "jump_mean": -0.2, "jump_volatility": 0.05}
    kou = {"intensity": 2, "down_probability": 0.7, "up_mean": 0.05, "down_mean": 0.2}
    variance = volatility**2 * years
    for market, exponent, jumps in ((Merton, merton_exponent, merton), (Kou, kou_exponent, kou)):
        chances, prices = fourier_puts(
            lambda u: diffusion_exponent(u, variance) + exponent(u, years, **jumps),  # noqa: B023
            STRIKES,
        )
        expected = market(volatility=volatility, **jumps).law(variance, years).put(STRIKES)
        assert prices == pytest.approx(expected[1], abs=1e-11)
        assert chances == pytest.approx(expected[0], abs=1e-10 if volatility else 1e-6)


@pytest.mark.parametrize("mean_reversion", [0, 1e-12, 2])
@pytest.mark.parametrize("vol_of_vol", [0, 1e-200, 1e-12])
def test_a_variance_without_noise_gives_blacks_put(mean_reversion, vol_of_vol):
    duration = -np.expm1(-3 * mean_reversion) / mean_reversion if mean_reversion else 3
    found = fourier_puts(heston(3, 0.2, 0.3, mean_reversion, vol_of_vol, 0.7), STRIKES)
    assert np.array(found) == pytest.approx(np.array(Lognormal(0.27 - 0.05 * duration).put(STRIKES)), abs=1e-11)


@pytest.mark.parametrize(("reversion", "noise", "correlation"), [(0, 1, -0.5), (0.1, 3, 0.95), (1, 2, -1), (0.5, 2, 1)])
def test_hestons_exponents_solve_their_riccati_equations(reversion, noise, correlation):
    """Independent oracle: numerical integration, which cannot leave the logarithm's branch."""
    u = np.array([0, 0.3, 4, 25, -0.5j, 0.2 - 0.5j, 3 - 0.5j, 30 - 0.5j, 2 - 1j])

    def slopes(_, state):
        b = state[len(u) :]
        change = -u * (u + 1j) / 2 - (reversion - 1j * correlation * noise * u) * b + noise**2 * b * b / 2
        return np.concatenate((reversion * 0.04 * b, change))

    solved = solve_ivp(slopes, (0, 10), np.zeros(2 * len(u), complex), "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]
    assert np.concatenate(heston_exponents(u, 10, 0.04, reversion, noise, correlation)) == pytest.approx(solved, 1e-8)


def test_many_laws_at_once_give_each_ones_puts():
    volatilities, strikes = np.array([0, 0.05, 0.4, 2]), np.array([[-1, 0], [0.8, 1.02]])
    together = np.array(fourier_puts(heston(1 / 52, volatilities[:, None], 0.2, 3, 1.5, -0.8), strikes))
    for row, volatility in enumerate(volatilities):
        alone = fourier_puts(heston(1 / 52, volatility, 0.2, 3, 1.5, -0.8), strikes)
        assert together[:, row] == pytest.approx(np.array(alone), abs=1e-10)
    assert not together[:, :, 0].any()


def test_a_law_on_a_lattice_is_refused():
    with pytest.raises(InvalidInput, match="few exact values"):
        fourier_puts(lambda u: merton_exponent(u, 1, 1, -0.2, 0), STRIKES)
