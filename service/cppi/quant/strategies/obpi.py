"""Option-based portfolio insurance, with the put replicated as in Wang and Chen's eq. 26."""

import math
from functools import lru_cache

import numpy as np
import scipy
from scipy.special import ndtr

from cppi.quant.base import Floats

_LEAST_DEVIATION = 1e-12


@lru_cache(maxsize=64)
def budget_strike(floor_share: float, variance: float) -> float:
    """The discounted strike, for a price of 1, at which asset and put cost the value and guarantee the floor."""
    deviation = max(math.sqrt(variance), _LEAST_DEVIATION)

    def guaranteed_share(log_strike: float) -> float:
        d1 = -log_strike / deviation + deviation / 2
        return 1 / (math.exp(-log_strike) * ndtr(d1) + ndtr(deviation - d1))

    lowest, highest = math.log(floor_share) - 1, 10 * deviation + deviation**2 + 1
    return math.exp(
        scipy.optimize.brentq(lambda k: guaranteed_share(k) - floor_share, lowest, min(highest, 700.0), xtol=1e-14)
    )


def replicating_weight(prices: Floats, variances_left: Floats, floor_share: float) -> Floats | float:
    """The risky share of the asset with its put, for prices in units of the safe asset."""
    if floor_share <= 0:
        return 1.0
    strike = budget_strike(floor_share, float(variances_left[0, 0]))
    deviations = np.maximum(np.sqrt(variances_left), _LEAST_DEVIATION)
    d1 = np.log(np.maximum(prices, 1e-300) / strike) / deviations + deviations / 2
    risky = prices * ndtr(d1)
    return risky / (risky + strike * ndtr(deviations - d1))
