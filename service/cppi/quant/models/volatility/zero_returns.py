"""Returns of exactly 0, for the laws of the log variance.

A few are ordinary data. Many make such a likelihood grow without limit as the variance falls, so they then count as
periods that were not observed.
"""

from typing import NamedTuple

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Notice

_STALE_SHARE, _STALE_RUN = 0.15, 5

ZEROS_SKIPPED = Notice(
    code="zeros_skipped",
    message="So many returns are exactly 0 that they look like prices carried forward. The volatility treats them as "
    "not observed. Send traded days only.",
)


class Standardised(NamedTuple):
    losses: Floats
    """Of mean 0 and variance 1; NaN where not observed."""
    mean: float
    deviation: float
    skips_zeros: bool


def observed(losses: Floats, skips_zeros: bool) -> Floats:
    return np.where(losses == 0, np.nan, losses) if skips_zeros else losses


def standardise(losses: Floats) -> Standardised:
    moves = np.flatnonzero(losses)
    longest_run = np.diff(moves, prepend=-1, append=len(losses)).max() - 1
    skips_zeros = bool(len(moves) < (1 - _STALE_SHARE) * len(losses) or longest_run >= _STALE_RUN)
    losses = observed(losses, skips_zeros)
    mean, deviation = float(np.nanmean(losses)), float(np.nanstd(losses))
    if deviation <= 1e-9 * abs(mean):
        raise InvalidInput(
            "no_variation", "Apart from zeros, all the returns are equal, so there is no volatility. Check the series."
        )
    return Standardised((losses - mean) / deviation, mean, deviation, skips_zeros)
