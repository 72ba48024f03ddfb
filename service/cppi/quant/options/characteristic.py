"""Log characteristic functions, ln E[exp(i u ln X)], where X is the asset over its forward and so has mean 1.

`u` may be complex, with an imaginary part from −1 to 0. All arguments broadcast. The exponents of independent factors
of X add: Bates's is Heston's plus Merton's.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expm1, log1p

from cppi.quant.base import Floats

Complexes = NDArray[np.complex128]
Real = float | Floats


def diffusion_exponent(u: Complexes, variance: Real) -> Complexes:
    """Of a lognormal X, whose logarithm has this variance."""
    return -0.5 * u * (u + 1j) * variance


def heston_exponents(
    u: Complexes, years: Real, long_run_variance: Real, mean_reversion: Real, vol_of_vol: Real, correlation: Real
) -> tuple[Complexes, Complexes]:
    """A and B of Heston's (1993) exponent A + B v, where v is today's variance.

    This is the form of Albrecher et al. (2007), which keeps to one branch of the logarithm, rearranged so that it
    divides by neither `vol_of_vol` nor `mean_reversion`.
    """
    square, noise = u * (u + 1j), vol_of_vol**2
    pull = mean_reversion - 1j * correlation * vol_of_vol * u
    root = np.sqrt(pull * pull + noise * square)
    decayed = -expm1(-root * years)
    duration = _ratio(decayed, root, years)
    b = -square * duration / (2 - decayed + pull * duration)
    # Two forms of (pull − root) / noise, each used where it does not cancel.
    limit = _ratio(-square, pull + root, 0.0)
    if np.any(reversed_pull := np.real(pull) < 0):
        limit = np.where(reversed_pull, _ratio(pull - root, noise, 0.0), limit)
    bend = 0.5 * noise * limit * duration
    a = mean_reversion * long_run_variance * limit * (years - duration * _ratio(log1p(bend), bend, 1.0))
    return a, b


def merton_exponent(u: Complexes, years: Real, intensity: Real, jump_mean: Real, jump_volatility: Real) -> Complexes:
    """Of Merton's (1976) compensated jumps alone, without the diffusion."""
    half_variance = jump_volatility**2 / 2
    one_jump = expm1(1j * u * jump_mean - u * u * half_variance)
    return intensity * years * (one_jump - 1j * u * np.expm1(jump_mean + half_variance))


def kou_exponent(
    u: Complexes, years: Real, intensity: Real, down_probability: Real, up_mean: Real, down_mean: Real
) -> Complexes:
    """Of Kou's (2002) compensated jumps alone, without the diffusion."""
    rises = (1 - down_probability) * up_mean**2 / ((1 - up_mean) * (1 - 1j * u * up_mean))
    falls = down_probability * down_mean**2 / ((1 + down_mean) * (1 + 1j * u * down_mean))
    return -intensity * years * u * (u + 1j) * (rises + falls)


def _ratio(above: Any, below: Any, limit: Any) -> Complexes:
    """A quotient, or its limit where the divisor is too small to divide by."""
    vanishes = np.abs(below) < 1e-150
    return np.where(vanishes, limit, above / np.where(vanishes, 1.0, below)) if vanishes.any() else above / below
