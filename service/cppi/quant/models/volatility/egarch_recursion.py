"""The EGARCH (Nelson 1991) recursion of the log variance: its filter, likelihood and simulation."""

import math
from typing import NamedTuple

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.compiled import inlined, kernel
from cppi.quant.models.tails.student import student_log_likelihood
from cppi.quant.models.volatility.garch_recursion import LARGEST_SIGMA

_MEAN_SIZE = math.sqrt(2 / math.pi)
# Sigma stays within a factor of 30 of the sample's: a shock enters through an exponential, so a crash would overflow.
_REACH = 2 * math.log(30)
# The likelihood rounds the corner of |z| this far out, since corners would give it many tiny maxima in mu.
_ROUNDING = 0.02


class LogRecursion(NamedTuple):
    omega: float
    alpha: float
    gamma: float
    beta: float
    presample: float
    """The log variance of the fitting window."""


@inlined
def _advance(recursion: LogRecursion, level: float, z: float, size: float) -> float:
    level = recursion.omega + recursion.alpha * (size - _MEAN_SIZE) + recursion.gamma * z + recursion.beta * level
    return min(max(level, recursion.presample - _REACH), recursion.presample + _REACH)


@kernel
def filter_log_variance(shocks: Floats, recursion: LogRecursion, rounding: float) -> Floats:
    """The log variance before each shock and after the last. A NaN shock is one that was not observed."""
    levels = np.empty(len(shocks) + 1)
    levels[0] = _advance(recursion, recursion.presample, 0.0, _MEAN_SIZE)
    for t, shock in enumerate(shocks):
        z = shock * math.exp(-levels[t] / 2)
        size = abs(z) if abs(z) >= rounding else (z * z / rounding + rounding) / 2
        if math.isnan(z):
            z, size = 0.0, _MEAN_SIZE
        levels[t + 1] = _advance(recursion, levels[t], z, size)
    return levels


def _residuals(shocks: Floats, recursion: LogRecursion) -> tuple[Floats, Floats]:
    """The log variance and z of each observed shock."""
    seen = ~np.isnan(shocks)
    levels = filter_log_variance(shocks, recursion, _ROUNDING)[:-1][seen]
    return levels, shocks[seen] * np.exp(-levels / 2)


def log_likelihood(shocks: Floats, recursion: LogRecursion, nu: float) -> float:
    """With standardised t errors, or with normal ones if nu is 0."""
    levels, z = _residuals(shocks, recursion)
    squares = z * z
    if nu == 0:
        return -float((levels + squares).sum() + len(z) * math.log(2 * math.pi)) / 2
    return student_log_likelihood(squares, nu) - float(levels.sum()) / 2


def forgets_its_start(shocks: Floats, recursion: LogRecursion) -> bool:
    """Whether the filter is invertible on these data: an error in the log variance shrinks on average."""
    z = _residuals(shocks, recursion)[1]
    growth = np.abs(recursion.beta - (recursion.alpha * np.abs(z) + recursion.gamma * z) / 2)
    return bool(np.log(np.maximum(growth, 1e-300)).mean() < 0)


@kernel
def simulate_egarch(recursion: LogRecursion, first: float, residuals: Floats) -> Floats:
    """Sigma for residuals of shape (periods, paths), starting from the sigma `first`."""
    sigmas = np.empty_like(residuals)
    levels = np.full(residuals.shape[1], 2 * math.log(first))
    largest = max(LARGEST_SIGMA, first)
    for t in range(residuals.shape[0]):
        for path in range(residuals.shape[1]):
            z = residuals[t, path]
            sigmas[t, path] = min(math.exp(levels[path] / 2), largest) if t else first
            levels[path] = _advance(recursion, levels[path], z, abs(z))
    return sigmas
