"""Stochastic volatility by maximum likelihood (Fridman and Harris 1998), for losses of mean 0 and variance 1.

The search runs over mu, v, artanh phi and the stationary spread of the log variance.
"""

import math

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.models.volatility.newton import Box, best_maximum, local_maximum
from cppi.quant.models.volatility.sv_filter import SvParameters, run_filter

MOST_PHI = 0.9995
_LEAST_SPREAD, MOST_SPREAD = 0.01, 4.0
# A negative phi would forecast calm after every storm; it only ever fits noise.
_BOX = Box(np.array([-3, -15, 0, _LEAST_SPREAD]), np.array([3, 5, math.atanh(MOST_PHI), MOST_SPREAD]), 1e-4)
# Pairs of phi and the spread. Clustering and mere heavy tails can each give a maximum.
_STARTS = ((0.97, 0.7), (0.5, 0.7))
_RETRY_STARTS = ((0.995, 1.5), (0.85, 0.3), (0.1, 1.5))


def _parameters(point: Floats) -> SvParameters:
    mu, v, slope, spread = point.tolist()
    return SvParameters(mu, v, math.tanh(slope), spread / math.cosh(slope))


def maximum_likelihood(losses: Floats) -> SvParameters | None:
    """None if no start settles."""

    def log_likelihood(point: Floats) -> float:
        return run_filter(losses, _parameters(point)).log_likelihood

    for starts in (_STARTS, _RETRY_STARTS):
        points = (np.array([0, -(spread**2) / 2, math.atanh(phi), spread]) for phi, spread in starts)
        peak = best_maximum(local_maximum(log_likelihood, point, _BOX) for point in points)
        if peak is not None:
            # Without a spread phi means nothing, and the search leaves it anywhere.
            return _parameters(peak.point if peak.point[3] > _LEAST_SPREAD else np.array([0, 0, 0, _LEAST_SPREAD]))
    return None
