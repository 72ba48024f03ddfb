"""The stochastic volatility filter, cheap enough to run along every simulated path.

The log variance is taken to be normal, with variance P, before each period. Given that period's residual z, its mode
moves by w − P/2, where w exp(w) = P exp(P) z²/2, and Laplace's expansion around the mode gives the new normal law.
"""

import math

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.compiled import inlined, kernel
from cppi.quant.models.volatility.garch_recursion import LARGEST_SIGMA
from cppi.quant.models.volatility.sv_filter import SvParameters


@inlined
def lambert_w(x: float) -> float:
    """The w with w exp(w) = x, within 0.01% for x up to 1e6: a ratio of polynomials fitted in ln(1 + x)."""
    y = math.log(1 + x)
    above = 1 + y * (1.1812954 + y * (0.2590638 + y * 0.0596664))
    return y * above / (1 + y * (1.6802474 + y * (0.4455186 + y * 0.0617202)))


@kernel
def simulate_sv(parameters: SvParameters, uncertainty: float, first: float, residuals: Floats) -> Floats:
    """Sigma for residuals of shape (periods, paths), from the sigma `first` and the P `uncertainty`."""
    _, v, phi, tau = parameters
    sigmas, paths = np.empty_like(residuals), residuals.shape[1]
    largest = max(LARGEST_SIGMA, first)
    ceiling = 2 * math.log(largest)
    # Each path's state is ln E[sigma²] and P.
    levels, doubts = np.full(paths, 2 * math.log(first)), np.full(paths, uncertainty)
    for t in range(residuals.shape[0]):
        for path in range(paths):
            sigmas[t, path] = min(math.exp(levels[path] / 2), largest) if t else first
        for path in range(paths):
            z, p = min(abs(residuals[t, path]), 1e50), doubts[path]
            w = lambert_w(p * math.exp(p) * z * z / 2)
            narrowed = p / (1 + w)
            mean = levels[path] - p + w + narrowed * w / (2 + 2 * w)
            variance = narrowed * (1 + narrowed * w * (w - 1) / (2 * (1 + w) ** 2))
            doubts[path] = phi * phi * variance + tau * tau
            levels[path] = min(v + phi * (mean - v) + doubts[path] / 2, ceiling)
    return sigmas
