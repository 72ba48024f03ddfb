"""Black's (1976) formula and its inverse, for options out of the money.

Strikes and prices are shares of the forward, and prices are undiscounted. A deviation is volatility times √years.
"""

import numpy as np
from scipy.special import ndtr

from cppi.quant.base import Floats

_ROOT_TWO_PI = np.sqrt(2 * np.pi)
_MOST_STEPS = 40
# Halley's method triples the digits, so after a step this small the error is that of rounding.
_LAST_STEP = 1e-4


def time_values(strikes: Floats, deviations: Floats) -> Floats:
    """The put's price under the forward, and the call's over it."""
    near = deviations / 2 - np.abs(np.log(strikes)) / deviations
    return np.minimum(strikes, 1) * ndtr(near) - np.maximum(strikes, 1) * ndtr(near - deviations)


def vegas(strikes: Floats, deviations: Floats) -> Floats:
    """Per unit of deviation."""
    return np.exp(-0.5 * (deviations / 2 - np.log(strikes) / deviations) ** 2) / _ROOT_TWO_PI


def implied_deviations(strikes: Floats, values: Floats, guesses: Floats | None = None) -> Floats:
    """The inverse of `time_values`, for values between 0 and min(strike, 1), by Halley's method on their logarithms."""
    distances = np.abs(np.log(strikes))
    if guesses is None:
        scaled = values / np.sqrt(strikes)
        guesses = np.maximum(distances / np.sqrt(-2 * np.log(scaled)), _ROOT_TWO_PI * scaled)
    found = np.maximum(guesses, distances / 30)
    open_ = np.arange(len(found))
    for _ in range(_MOST_STEPS):
        deviations, their_strikes = found[open_], strikes[open_]
        reached = np.maximum(time_values(their_strikes, deviations), 1e-300)
        slopes = np.maximum(vegas(their_strikes, deviations) / reached, 1e-100)
        newton = np.log(values[open_] / reached) / slopes
        bends = distances[open_] ** 2 / deviations**3 - deviations / 4 - slopes
        steps = np.clip(newton / np.maximum(1 + newton * bends / 2, 0.25) / deviations, -0.6, 2.0)
        found[open_] = deviations * (1 + steps)
        open_ = open_[np.abs(steps) > _LAST_STEP]
        if not len(open_):
            break
    return found
