"""Interpolation in the tables that stand in for a fitted law, which is too slow to call on every step."""

import math
from dataclasses import dataclass

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.compiled import inlined, kernel


@inlined
def _cell(place: float, size: int) -> tuple[int, float]:
    place = min(max(place, 0.0), size - 1.000000001)
    return int(place), place - int(place)


@kernel
def look_up(table: Floats, first: float, spacing: float, places: Floats) -> Floats:
    """In an evenly spaced table, which is flat beyond its ends."""
    found = np.empty_like(places)
    for row in range(places.shape[0]):
        for column in range(places.shape[1]):
            cell, share = _cell((places[row, column] - first) / spacing, len(table))
            found[row, column] = table[cell] + share * (table[cell + 1] - table[cell])
    return found


@dataclass(frozen=True)
class SigmaTable:
    """A smooth function of sigma, on nodes that are even in its root and include today's sigma."""

    spacing: float
    values: Floats
    """An entry, or a row, for each node."""

    def at(self, sigmas: Floats) -> Floats:
        return look_up(self.values, 0.0, self.spacing, np.sqrt(sigmas))


@kernel
def beyond_shocks(
    shocks: Floats, sigmas: Floats, scores: Floats, residuals: Floats, depths: Floats, spacing: float
) -> tuple[Floats, Floats]:
    """The chance that sigma times the residual exceeds each shock, and sigma times the depth at that point.

    The `residuals` fall as their normal `scores` rise. `depths` has a row for each node of a `SigmaTable`.
    """
    chances, found, rising = np.zeros_like(shocks), np.zeros_like(shocks), -residuals
    for row in range(shocks.shape[0]):
        for column in range(shocks.shape[1]):
            sigma = max(sigmas[row, column], 1e-12)
            wanted = -shocks[row, column] / sigma
            if not wanted > rising[0]:
                continue
            cell = min(np.searchsorted(rising, wanted), len(rising) - 1) - 1
            share = min((wanted - rising[cell]) / (rising[cell + 1] - rising[cell]), 1.0)
            chances[row, column] = math.erfc(-(scores[cell] + share * (scores[1] - scores[0])) / 2**0.5) / 2
            node, across = _cell(sigma**0.5 / spacing, len(depths))
            low = depths[node, cell] + share * (depths[node, cell + 1] - depths[node, cell])
            high = depths[node + 1, cell] + share * (depths[node + 1, cell + 1] - depths[node + 1, cell])
            found[row, column] = sigma * (low + across * (high - low))
    return chances, found
