"""A few points that stand for a step's innovation: two in each cell of normal score, with the cell's first moments."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from cppi.quant.base import Floats
from cppi.quant.markets.state_chain import StateChain

_LOWEST_SCORE, _HIGHEST_SCORE, _FINE_CELLS = -8.25, 6.0, 3648


class Quadrature(NamedTuple):
    """From the worst outcome to the best."""

    innovations: Floats
    weights: Floats


def fine_quadrature(chain: StateChain) -> Quadrature:
    edges = np.linspace(_LOWEST_SCORE, _HIGHEST_SCORE, _FINE_CELLS + 1)
    scores = (edges[1:] + edges[:-1]) / 2
    weights = np.exp(-(scores**2) / 2)
    return Quadrature(chain.innovations(scores), weights / weights.sum())


def gauss_quadrature(fine: Quadrature, cells: int) -> Quadrature:
    """Gauss's two-point rule in each cell. One edge lies on 0, where a variance's recursion has a corner."""
    points, weights = fine
    scores = np.linspace(_LOWEST_SCORE, _HIGHEST_SCORE, _FINE_CELLS)
    # Beyond these scores one cell is enough for what chance is left.
    inner = np.linspace(-6.5, 4.5, cells - 1)
    zero = float(scores[np.argmin(np.abs(points))])
    inner += zero - inner[np.argmin(np.abs(inner - zero))]
    firsts = np.unique(np.append(0, np.searchsorted(scores, inner[ndtr(inner) > 1e-14])))
    counts = np.diff(firsts, append=len(points))

    def means(figures: Floats) -> Floats:
        return np.add.reduceat(weights * figures, firsts) / masses

    masses = np.add.reduceat(weights, firsts)
    centres = means(points)
    offsets = points - np.repeat(centres, counts)
    variances = means(offsets**2)
    half_skews = means(offsets**3) / np.maximum(2 * variances, 1e-300)
    reaches = np.sqrt(half_skews**2 + variances) * (1 if points[-1] > points[0] else -1)
    with np.errstate(invalid="ignore"):
        first_shares = np.nan_to_num((1 + half_skews / reaches) / 2, nan=0.5)
    pairs = np.column_stack((centres + half_skews - reaches, centres + half_skews + reaches))
    return Quadrature(pairs.ravel(), (masses[:, None] * np.column_stack((first_shares, 1 - first_shares))).ravel())
