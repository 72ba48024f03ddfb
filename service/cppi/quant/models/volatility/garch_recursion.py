"""The variance recursion that EWMA, GARCH and GJR share.

variance(t + 1) = omega + (on_loss if shock(t) > 0 else on_gain) shock(t)² + beta variance(t)
"""

from typing import NamedTuple

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.compiled import kernel

# A simulated sigma stops here: heavy tails fed back through the recursion would otherwise overflow.
LARGEST_SIGMA = 3.0


class Recursion(NamedTuple):
    omega: float
    on_loss: float
    on_gain: float
    beta: float

    @property
    def persistence(self) -> float:
        return (self.on_loss + self.on_gain) / 2 + self.beta


@kernel
def filter_variance(shocks: Floats, recursion: Recursion, first: float) -> Floats:
    """The variance before each shock and after the last."""
    variances = np.empty(len(shocks) + 1)
    variances[0] = first
    for t, shock in enumerate(shocks):
        weight = recursion.on_loss if shock > 0 else recursion.on_gain
        variances[t + 1] = recursion.omega + weight * shock * shock + recursion.beta * variances[t]
    return variances


@kernel
def simulate_sigma(recursion: Recursion, first: float, residuals: Floats) -> Floats:
    """Sigma for residuals of shape (periods, paths), starting from the sigma `first`."""
    sigmas = np.empty_like(residuals)
    variances = np.full(residuals.shape[1], first**2)
    ceiling = max(LARGEST_SIGMA, first) ** 2
    for t in range(residuals.shape[0]):
        for path in range(residuals.shape[1]):
            z, variance = residuals[t, path], variances[path]
            sigmas[t, path] = np.sqrt(variance)
            weight = recursion.on_loss if z > 0 else recursion.on_gain
            variances[path] = min(recursion.omega + (weight * z * z + recursion.beta) * variance, ceiling)
    return sigmas
