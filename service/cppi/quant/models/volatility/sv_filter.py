"""The forward filter of stochastic volatility, on a grid of log variances (Kitagawa 1987; Fridman and Harris 1998).

The trapezoid rule converges geometrically on Gaussians, so nodes one tau apart give the likelihood to about eight
digits. The grid therefore grows with the persistence: about 60 nodes at phi = 0.95, and 130 at 0.99.
"""

import math
from typing import NamedTuple

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.compiled import fast_kernel, inlined

# In stationary deviations of the log variance. Crashes lie further out than calms do.
_BELOW, _ABOVE = 6.0, 12.0
_WIDEST = 20.0
# One observation's likelihood needs this spacing, however large tau is.
_WIDEST_SPACING = 0.6
_LONGEST_MOVE_IN_TAUS = 7.0
# Bands are summed this many at a time, under unsigned indices, so that the loop over nodes vectorises.
_GROUP = 6
# With these, no crash can underflow the filter.
_LEAST_PROBABILITY = 1e-100
_LARGEST_EXPONENT = 350.0


class SvParameters(NamedTuple):
    """ln sigma²(t) = v + phi (ln sigma²(t − 1) − v) + tau eta, for losses of mean mu."""

    mu: float
    v: float
    phi: float
    tau: float

    @property
    def spread(self) -> float:
        """The stationary standard deviation of the log variance."""
        return self.tau / math.sqrt(1 - self.phi**2)


class FilterOutput(NamedTuple):
    log_likelihood: float
    sigmas: Floats
    """The root of the predicted variance, before each loss and after the last."""
    uncertainty: float
    """The variance of the log variance that is predicted after the last loss."""


def run_filter(losses: Floats, parameters: SvParameters) -> FilterOutput:
    """Start from the stationary law. A NaN loss is one that was not observed."""
    mu, v, phi, tau = parameters
    spread, spacing = parameters.spread, 1 / math.hypot(1 / tau, 1 / _WIDEST_SPACING)
    first, last = (math.ceil(min(reach * spread, _WIDEST) / spacing) for reach in (_BELOW, _ABOVE))
    levels: Floats = spacing * np.arange(-first, last + 1, dtype=np.float64)
    # The moves to a node come from a band of nodes around it, which mean reversion shifts outwards.
    behind, ahead = (
        min(math.ceil((1 - phi) * edge + _LONGEST_MOVE_IN_TAUS * tau / spacing), first + last) for edge in (first, last)
    )
    ahead += -(behind + ahead + 1) % _GROUP
    sources = levels + spacing * np.arange(-behind, ahead + 1)[:, None]
    bands = _normal_masses(levels - phi * sources, tau, spacing)
    predicted, variances = _normal_masses(levels, spread, spacing), np.empty(len(losses) + 1)
    log_likelihood = _forward(losses - mu, np.exp(v + levels), bands, behind, predicted, variances)
    predicted /= predicted.sum()
    return FilterOutput(log_likelihood, np.sqrt(variances), float(predicted @ (levels - predicted @ levels) ** 2))


def _normal_masses(distances: Floats, deviation: float, spacing: float) -> Floats:
    exponents = (distances / deviation) ** 2 / 2
    # Smaller masses would give subnormal products, on which some processors crawl.
    masses = np.exp(-exponents, where=exponents < 80, out=np.zeros_like(exponents))
    return masses * (spacing / (deviation * math.sqrt(2 * math.pi)))


@inlined
def _decay(exponent: float) -> float:
    """exp(−exponent), as a power of a short series: a call to `exp` would keep the loop from vectorising."""
    x = min(exponent, _LARGEST_EXPONENT) * (-1 / 1024)
    power = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040)))))))
    for _ in range(10):
        power *= power
    return power


@fast_kernel
def _forward(shocks: Floats, nodes: Floats, bands: Floats, behind: int, predicted: Floats, variances: Floats) -> float:
    """Returns the log-likelihood, fills in `variances`, and leaves the last prediction in `predicted`."""
    size = len(nodes)
    heights, precisions = np.empty(size), np.empty(size)
    for j in range(size):
        heights[j] = 1 / math.sqrt(2 * math.pi * nodes[j])
        precisions[j] = 1 / nodes[j] - 1 / nodes[size - 1]
    padded = np.zeros(size + len(bands))
    updated = padded[behind:]
    log_likelihood = 0.0
    for t in range(len(shocks) + 1):
        mass = moment = 0.0
        for j in range(size):
            mass += predicted[j]
            moment += predicted[j] * nodes[j]
        variances[t] = moment / mass
        if t == len(shocks):
            break
        half_square, total = shocks[t] ** 2 / 2, 0.0
        if math.isnan(half_square):
            total = mass
            for j in range(size):
                updated[j] = predicted[j]
        else:
            for j in range(size):
                updated[j] = predicted[j] * heights[j] * _decay(half_square * precisions[j])
            for j in range(size):
                total += updated[j]
            log_likelihood += math.log(total) - half_square / nodes[size - 1]
        for j in range(size):
            updated[j] /= total
        for j in range(size):
            predicted[j] = _LEAST_PROBABILITY
        for group in range(len(bands) // _GROUP):
            for j in range(size):
                inflow = predicted[j]
                for member in range(_GROUP):
                    band = np.uint64(_GROUP * group + member)
                    inflow += bands[band, j] * padded[band + np.uint64(j)]
                predicted[j] = inflow
    return log_likelihood
