"""One period on the grid over cushion and market state, as a sparse matrix.

Two figures are carried at each node: the payment's value per unit of cushion, which is nearly flat, and the chance of a
breach. Interpolation is by Lagrange's polynomials, and never crosses the kink where the cap on exposure starts to bind.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cppi.quant.base import Floats, Integers
from cppi.quant.compiled import fast_kernel, inlined
from cppi.quant.markets.put_table import cubic_stencil

# The value is steep in the state and a step moves it by less than a cell, so that axis needs the higher order.
STATE_POINTS = 6


class CushionAxis(NamedTuple):
    """Nodes at ln(cushion / kink) = width × sinh(spacing × j), for j from −below to above."""

    width: float
    spacing: float
    below: int
    above: int

    def logs(self) -> Floats:
        return self.width * np.sinh(self.spacing * np.arange(-self.below, self.above + 1))


class Moves(NamedTuple):
    """Where a period leads, from starts with a row for each state and a column for each cushion."""

    cushions: Floats
    kept: Floats
    """The cushion that a total loss would leave."""
    exposures: Floats
    surviving: Floats
    """E[next cushion⁺], exactly."""
    breaches: Floats
    """The exact chance of a next cushion below 0."""
    growth: Floats
    """By state and innovation, as are the next two."""
    places: Floats
    """Of the next state, counted in its nodes."""
    kinks: Floats
    """The cushion at the kink, in the next state."""
    weights: Floats


class Sparse(NamedTuple):
    """Rows as runs of adjacent columns, with a weight for each of the two figures."""

    first_runs: Integers
    run_columns: Integers
    run_starts: Integers
    weights: NDArray[np.float64]


@inlined
def _state_stencil(place: float, size: int, weights: Floats) -> tuple[int, int]:
    count = min(STATE_POINTS, size)
    place = min(max(place, 0.0), size - 1.0)
    first = min(max(int(place) - (count - 1) // 2, 0), size - count)
    for node in range(count):
        weights[node] = 1.0
        for other in range(count):
            if other != node:
                weights[node] *= (place - first - other) / (node - other)
    return first, count


@inlined
def _cushion_stencil(axis: CushionAxis, ratio: float) -> tuple[int, tuple[float, float, float, float]]:
    place = math.asinh(math.log(max(ratio, 1e-300)) / axis.width) / axis.spacing
    if place < 0:
        return cubic_stencil(place + axis.below, axis.below + 1)
    first, weights = cubic_stencil(place, axis.above + 1)
    return first + axis.below, weights


@fast_kernel
def transition(moves: Moves, axis: CushionAxis, states: int) -> Sparse:
    starts, columns = moves.cushions.shape
    points, size = len(moves.weights), axis.below + axis.above + 1
    first_runs, run_columns = np.zeros(starts * columns + 1, np.int64), np.empty(starts * columns * states, np.int64)
    run_starts, weights = np.zeros(len(run_columns) + 1, np.int64), np.empty((2, starts * columns * 256))
    row, lows, highs = np.zeros((2, states, size)), np.empty(states, np.int64), np.empty(states, np.int64)
    stencils, firsts, count = np.empty((points, STATE_POINTS)), np.empty(points, np.int64), 0
    reached, runs = np.cumsum(moves.weights), 0
    for start in range(starts):
        for point in range(points):
            firsts[point], count = _state_stencil(moves.places[start, point], states, stencils[point])
        for column in range(columns):
            kept, exposure = moves.kept[start, column], moves.exposures[start, column]
            total = 0.0
            for point in range(points):
                total += moves.weights[point] * max(kept + exposure * moves.growth[start, point], 0.0)
            # The quadrature misses a little at the breach, and 260 periods would compound that.
            scale = moves.surviving[start, column] / (total * moves.cushions[start, column]) if total > 0 else 0.0
            lows[:], highs[:] = size, 0
            for point in range(points):
                cushion = max(kept + exposure * moves.growth[start, point], 0.0)
                # Each point stands for an interval of probability, of which the part beyond the breach survives.
                alive = min(max(reached[point] - moves.breaches[start, column], 0.0), moves.weights[point])
                if alive == 0 and cushion == 0:
                    continue
                value = moves.weights[point] * cushion * scale
                first, along = _cushion_stencil(axis, cushion / moves.kinks[start, point])
                for node in range(count):
                    state, share = firsts[point] + node, stencils[point, node]
                    lows[state], highs[state] = min(lows[state], first), max(highs[state], first + 4)
                    for j in range(4):
                        row[0, state, first + j] += value * share * along[j]
                        row[1, state, first + j] += alive * share * along[j]
            if run_starts[runs] + states * size > weights.shape[1]:
                weights = np.concatenate((weights, np.empty((2, weights.shape[1] // 2 + states * size))), axis=1)
            for state in range(states):
                if highs[state] > 0:
                    at = run_starts[runs] - lows[state]
                    for j in range(lows[state], highs[state]):
                        for figure in range(2):
                            weights[figure, at + j], row[figure, state, j] = row[figure, state, j], 0.0
                    run_columns[runs], run_starts[runs + 1] = state * size + lows[state], at + highs[state]
                    runs += 1
            first_runs[start * columns + column + 1] = runs
    return Sparse(first_runs, run_columns, run_starts, weights)


@fast_kernel
def step_back(matrix: Sparse, gaps: Floats, later: Floats, count: int) -> Floats:
    """Both figures, as two rows, so many periods earlier. `gaps` are what each period adds at once."""
    for _ in range(count):
        figures = np.empty_like(gaps)
        for row in range(gaps.shape[1]):
            value, chance = gaps[0, row], gaps[1, row]
            for run in range(matrix.first_runs[row], matrix.first_runs[row + 1]):
                shift = np.uint64(matrix.run_columns[run] - matrix.run_starts[run])
                for entry in range(np.uint64(matrix.run_starts[run]), np.uint64(matrix.run_starts[run + 1])):
                    value += matrix.weights[0, entry] * later[0, entry + shift]
                    chance += matrix.weights[1, entry] * later[1, entry + shift]
            figures[0, row], figures[1, row] = value, chance
        later = figures
    return later
