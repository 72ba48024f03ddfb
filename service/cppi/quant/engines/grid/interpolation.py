"""Bessel's cubic interpolation (de Boor 1978), which has a continuous slope, between nodes that may hold jumps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cppi.quant.base import Flags, Floats, Integers
from cppi.quant.compiled import kernel
from cppi.quant.engines.grid.mesh import twins_of

# A neighbouring cell that is this many times as wide or as narrow says little about the curvature.
_UNEQUAL = 5.0


class Stencils(NamedTuple):
    """A row for each point: four nodes, and their weights."""

    nodes: Integers
    weights: Floats

    def read(self, figures: Floats) -> Floats:
        """From a row of figures at each node to one at each point."""
        return _read(self.nodes, self.weights, np.ascontiguousarray(figures))


def stencils(nodes: Floats, points: Floats, corners: Sequence[float] = ()) -> Stencils:
    """No curve crosses a node that is one of the `corners`. Beyond the end nodes functions go on straight."""
    if len(nodes) == 1:
        return Stencils(np.zeros((len(points), 4), np.int64), np.full((len(points), 4), 0.25))
    return Stencils(
        *_stencils(np.ascontiguousarray(nodes), twins_of(nodes), ~np.isin(nodes, corners), np.ascontiguousarray(points))
    )


@kernel
def _stencils(nodes: Floats, twins: Flags, is_smooth: Flags, points: Floats) -> tuple[Integers, Floats]:
    places, weights, last = np.empty((len(points), 4), np.int64), np.zeros((len(points), 4)), len(nodes) - 1
    for row, x in enumerate(points):
        cell = min(max(np.searchsorted(nodes, x, "right") - 1, 0), last - 1)
        a, b = nodes[cell], nodes[cell + 1]
        share = 1.0 * (x >= (a + b) / 2) if twins[cell] else (x - a) / (b - a)
        for column in range(4):
            places[row, column] = min(max(cell - 1 + column, 0), last)
        weights[row, 1], weights[row, 2] = 1 - share, share
        if twins[cell] or not 0 < share < 1:
            continue
        has_left = cell > 0 and is_smooth[cell] and 1 / _UNEQUAL < (a - nodes[cell - 1]) / (b - a) < _UNEQUAL
        has_right = (
            cell + 1 < last and is_smooth[cell + 1] and 1 / _UNEQUAL < (nodes[cell + 2] - b) / (b - a) < _UNEQUAL
        )
        # A blend of the parabolas through the cell and each neighbour.
        for column, is_there, part in (
            (0, has_left, 1 - share * has_right),
            (3, has_right, 1 - (1 - share) * has_left),
        ):
            if is_there:
                c = nodes[places[row, column]]
                bend = part * (x - a) * (x - b)
                weights[row, column] = bend / ((c - a) * (c - b))
                weights[row, 1] += bend / ((a - b) * (a - c))
                weights[row, 2] += bend / ((b - a) * (b - c))
    return places, weights


@kernel
def _read(nodes: Integers, weights: Floats, figures: Floats) -> Floats:
    found = np.zeros((len(nodes), figures.shape[1]))
    for row in range(len(nodes)):
        for near in range(4):
            for column in range(figures.shape[1]):
                found[row, column] += weights[row, near] * figures[nodes[row, near], column]
    return found
