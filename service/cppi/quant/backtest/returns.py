"""Annual returns: time-weighted, which cash flows do not move, and money-weighted, which is the holder's own (GIPS)."""

import math

import numpy as np
from scipy.optimize import brentq

from cppi.quant.base import Floats

_LARGEST_LOG = 200.0


def annual_return(growth: float, years: float) -> float | None:
    if not years:
        return None
    if not growth:
        return -1.0
    rate = math.log(growth) / years
    return math.expm1(rate) if rate < _LARGEST_LOG else None


def money_weighted_return(paid: Floats, times: Floats, near: float | None) -> float | None:
    """The internal rate of return of net payments into a fund; of several, one close to `near`."""
    dates = np.flatnonzero(paid)
    if len(dates) and (paid >= 0).all():
        return -1.0
    if len(dates) < 2:
        return None
    amounts, waits = paid[dates], times[dates]

    def balance(rate: float) -> float:
        logs = -rate * waits
        return float(amounts @ np.exp(logs - logs.max()))

    guess = math.log1p(near) if near is not None and near > -1 else 0.0
    for reach in 1e-3 * 2.0 ** np.arange(19):
        for other in (guess + reach, guess - reach):
            if np.sign(balance(guess)) != np.sign(balance(other)):
                rate = brentq(balance, guess, other, xtol=1e-14)
                return math.expm1(rate) if rate < _LARGEST_LOG else None
    return None
