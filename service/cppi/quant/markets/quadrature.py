"""Gauss's rules: a few points and weights with the first moments of a law."""

import math
from functools import cache

import numpy as np

from cppi.quant.base import Floats, Integers

Rule = tuple[Floats, Floats]
"""Points, and their weights."""


def two_points_a_cell(points: Floats, weights: Floats, firsts: Integers) -> Rule:
    """For a law on many points, cut into cells at these indices. Each cell keeps its first three moments."""
    masses = np.add.reduceat(weights, firsts)

    def means(figures: Floats) -> Floats:
        return np.add.reduceat(weights * figures, firsts) / masses

    centres = means(points)
    offsets = points - np.repeat(centres, np.diff(firsts, append=len(points)))
    variances = means(offsets**2)
    half_skews = means(offsets**3) / np.maximum(2 * variances, 1e-300)
    reaches = np.sqrt(half_skews**2 + variances)
    low_shares = (1 + half_skews / np.maximum(reaches, 1e-300)) / 2
    pairs = np.column_stack((centres + half_skews - reaches, centres + half_skews + reaches))
    return pairs.ravel(), (masses[:, None] * np.column_stack((low_shares, 1 - low_shares))).ravel()


@cache
def normal_rule(count: int) -> Rule:
    """Gauss-Hermite; or for many points an even mesh, which follows a kink more smoothly."""
    if count < 9:
        points, weights = np.polynomial.hermite_e.hermegauss(count)
    else:
        points = np.linspace(-1.0, 1.0, count) * min(1.2 * count**0.5, 6.0)
        weights = np.exp(-(points**2) / 2)
    return points, weights / weights.sum()


def rule_from_cumulants(cumulants: Floats) -> Rule:
    """For each row's standardised law, from cumulants 1 to 2n − 1, by Chebyshev's algorithm (Gautschi 2004)."""
    orders, count = cumulants.shape[1], (cumulants.shape[1] + 1) // 2
    # Moments are ill-conditioned, so they take the widest floats at hand.
    moments = np.ones((orders + 1, len(cumulants)), np.longdouble)
    for order in range(1, orders + 1):
        choices = np.array([math.comb(order - 1, lower) for lower in range(order)], np.longdouble)
        moments[order] = (choices[:, None] * cumulants.T[:order] * moments[order - 1 :: -1][:order]).sum(axis=0)
    matrices, earlier, current = np.zeros((len(cumulants), count, count)), np.zeros_like(moments), moments
    centre, norm = moments[1], np.zeros_like(moments[0])
    for degree in range(1, count):
        matrices[:, degree - 1, degree - 1] = centre
        earlier, current = current, np.roll(current, -1, axis=0) - centre * current - norm * earlier
        norm = current[degree] / earlier[degree - 1]
        centre = current[degree + 1] / current[degree] - earlier[degree] / earlier[degree - 1]
        matrices[:, degree, degree - 1] = np.sqrt(np.abs(norm))
    matrices[:, -1, -1] = centre
    points, vectors = np.linalg.eigh(matrices)
    return points, vectors[:, 0] ** 2
