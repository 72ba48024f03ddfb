"""One period on the grid over cushion and market state, as a sparse matrix.

Two figures are carried at each node: the payment's value per unit of cushion, which is nearly flat, and the chance of a
breach. Interpolation is by Lagrange's polynomials, and never crosses the kink where the cap on exposure starts to bind.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cppi.quant.base import Floats, Integers
from cppi.quant.compiled import fast_kernel, inlined, kernel
from cppi.quant.markets.put_table import cubic_stencil
from cppi.quant.markets.state_chain import Outcomes

# The value is steep in the state and a step moves it by less than a cell, so that axis needs the higher order.
STATE_POINTS = 6
# So many columns of values share one reading of the matrix.
LANES = 4
# Both figures are at most about 1, so a weight below this share of a node's own chance of a breach adds nothing to it.
_NEGLIGIBLE = 1e-6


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
    outcomes: Outcomes
    places: Floats
    """Of each next state, counted in its nodes."""
    log_kinks: Floats
    """Of the cushion at the kink, at each node of the state."""


class Sparse(NamedTuple):
    """Rows as blocks of four adjacent columns, with a weight for each figure. Loops of one length are fast."""

    first_blocks: Integers
    columns: NDArray[np.uint32]
    weights: Floats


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
    distance = abs(math.log(max(ratio, 1e-300))) / axis.width
    place = math.log(distance + math.sqrt(1 + distance * distance)) / axis.spacing
    if ratio < 1:
        return cubic_stencil(axis.below - place, axis.below + 1)
    first, weights = cubic_stencil(place, axis.above + 1)
    return first + axis.below, weights


@fast_kernel
def _survivors(moves: Moves, start: int, column: int, found: Floats) -> None:
    """By outcome: the next cushion, and its weight in the value for each unit of today's. The third row is scratch."""
    cushions, values, nearness = found[0], found[1], found[2]
    weights, growth, today = moves.outcomes.weights[start], moves.outcomes.growth[start], moves.cushions[start, column]
    kept, exposure, total, near = moves.kept[start, column], moves.exposures[start, column], 0.0, 1e-300
    for point in range(len(weights)):
        cushions[point] = max(kept + exposure * growth[point], 0.0)
        total += weights[point] * cushions[point]
        nearness[point] = weights[point] * max(1 - cushions[point] / today, 0.0) ** 4 * (cushions[point] > 0)
        near += nearness[point]
    # The quadrature misses a little at the breach, which many periods would compound. The points near it make it up.
    missed, mended = (moves.surviving[start, column] - total) / near, 1e-300
    for point in range(len(weights)):
        usual = weights[point] * cushions[point]
        values[point] = min(max(usual + missed * nearness[point], 0.0), usual + weights[point] * today)
        mended += values[point]
    values *= moves.surviving[start, column] / today / max(mended, 1e-100)


@fast_kernel
def _unbreached(moves: Moves, start: int, column: int, alive: Floats, breaching: Floats) -> None:
    """Each outcome stands for an interval of its branch's probability, of which the part beyond the breach survives."""
    weights, growth, scores = moves.outcomes.weights[start], moves.outcomes.growth[start], moves.outcomes.scores
    edges, total = moves.outcomes.branches, 1e-300
    strike = -moves.kept[start, column] / max(moves.exposures[start, column], 1e-300)
    for branch in range(len(edges) - 1):
        point = edges[branch]
        while point < edges[branch + 1] - 2 and growth[point + 1] < strike:
            point += 1
        slope = (scores[point + 1] - scores[point]) / max(growth[point + 1] - growth[point], 1e-12)
        score = scores[point] + slope * (strike - growth[point])
        share = math.erfc(-max(score, -30.0) / math.sqrt(2)) / 2
        breaching[branch] = share * weights[edges[branch] : edges[branch + 1]].sum()
        total += breaching[branch]
    left = moves.breaches[start, column]
    for branch in range(len(edges) - 1):
        # What a branch is too light to bear passes to the next.
        due = left * breaching[branch] / max(total, 1e-300) if branch < len(edges) - 2 else left
        total -= breaching[branch]
        for point in range(edges[branch], edges[branch + 1]):
            lost = min(due, weights[point], left)
            alive[point], due, left = weights[point] - lost, due - lost, left - lost


@fast_kernel
def transition(moves: Moves, axis: CushionAxis, states: int) -> Sparse:
    starts, columns = moves.cushions.shape
    groups, size, edges = moves.places.shape[1], axis.below + axis.above + 1, moves.outcomes.firsts
    first_blocks, room = np.zeros(starts * columns + 1, np.int64), 2 * starts * columns * states
    block_columns, weights = np.empty(room, np.uint32), np.empty((room, 8))
    row, lows, highs = np.zeros((states, size, 2)), np.empty(states, np.int64), np.empty(states, np.int64)
    stencils, firsts, count = np.empty((groups, STATE_POINTS)), np.empty(groups, np.int64), 0
    found, line, per_kink, blocks = np.empty((4, edges[-1])), np.zeros((size, 2)), np.empty(groups), 0
    for start in range(starts):
        for group in range(groups):
            firsts[group], count = _state_stencil(moves.places[start, group], states, stencils[group])
            # Interpolated as the figures are. With the next state's true kink, each period would shift the cushion.
            log_kink = 0.0
            for node in range(count):
                log_kink += stencils[group, node] * moves.log_kinks[firsts[group] + node]
            per_kink[group] = math.exp(-log_kink)
        for column in range(columns):
            _survivors(moves, start, column, found)
            _unbreached(moves, start, column, found[2], found[3])
            lows[:], highs[:] = size, 0
            for group in range(groups):
                low, high, inverse = size, 0, per_kink[group]
                for point in range(np.uint64(edges[group]), np.uint64(edges[group + 1])):
                    if found[1, point] > 0 or found[2, point] > 0:
                        first, along = _cushion_stencil(axis, found[0, point] * inverse)
                        low, high = min(low, first), max(high, first + 4)
                        for j in range(4):
                            line[np.uint64(first + j), 0] += found[1, point] * along[j]
                            line[np.uint64(first + j), 1] += found[2, point] * along[j]
                for node in range(count * (high > 0)):
                    state, share = np.uint64(firsts[group] + node), stencils[group, node]
                    lows[state], highs[state] = min(lows[state], low), max(highs[state], high)
                    for j in range(np.uint64(low), np.uint64(high)):
                        row[state, j, 0] += share * line[j, 0]
                        row[state, j, 1] += share * line[j, 1]
                for j in range(np.uint64(low), np.uint64(high)):
                    line[j, 0] = line[j, 1] = 0.0
            if blocks + states * size > len(weights):
                # Pages that are never written take no memory, so ample room is cheaper than a second copy.
                room = 3 * len(weights) + states * size
                more_columns, more_weights = np.empty(room, np.uint32), np.empty((room, 8))
                for block in range(blocks):
                    more_columns[block] = block_columns[block]
                    for k in range(8):
                        more_weights[block, k] = weights[block, k]
                block_columns, weights = more_columns, more_weights
            # Today's own row keeps all, so that delta and gamma see a smooth value.
            least = _NEGLIGIBLE * moves.breaches[start, column] * (starts > 1)
            for level in range(states):
                for j in range(lows[level], highs[level], 4):
                    at, largest = min(j, size - 4), 0.0
                    for k in range(4):
                        weights[blocks, k], weights[blocks, 4 + k] = row[level, at + k, 0], row[level, at + k, 1]
                        largest = max(largest, abs(row[level, at + k, 0]), abs(row[level, at + k, 1]))
                        row[level, at + k, 0] = row[level, at + k, 1] = 0.0
                    block_columns[blocks], blocks = level * size + at, blocks + (largest > least)
            first_blocks[start * columns + column + 1] = blocks
    return Sparse(first_blocks, block_columns, weights)


@kernel
def expectation(matrix: Sparse, later: Floats) -> Floats:
    """Of both figures, as two rows, one period earlier."""
    figures, weights, values, chances = np.empty((2, len(matrix.first_blocks) - 1)), matrix.weights, later[0], later[1]
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)
    for row in range(figures.shape[1]):
        value = chance = 0.0
        for b in range(np.uint64(matrix.first_blocks[row]), np.uint64(matrix.first_blocks[row + 1])):
            j = np.uint64(matrix.columns[b])
            value += (weights[b, 0] * values[j] + weights[b, 1] * values[j + one]) + (
                weights[b, 2] * values[j + two] + weights[b, 3] * values[j + three]
            )
            chance += (weights[b, 4] * chances[j] + weights[b, 5] * chances[j + one]) + (
                weights[b, 6] * chances[j + two] + weights[b, 7] * chances[j + three]
            )
        figures[0, row], figures[1, row] = value, chance
    return figures


def for_values(matrix: Sparse) -> Sparse:
    """Without the weights of the chance, so that `expected_values` reads half as much memory."""
    return matrix._replace(weights=np.ascontiguousarray(matrix.weights[: matrix.first_blocks[-1], :4]))


@fast_kernel
def expected_values(matrix: Sparse, later: Floats) -> Floats:
    """Of the value alone, one period earlier, for a column of nodes each. There are four columns, or eight, or more."""
    values, weights = np.empty((len(matrix.first_blocks) - 1, later.shape[1])), matrix.weights
    for lane in range(0, later.shape[1], LANES):
        lanes = np.ascontiguousarray(later[:, lane : lane + LANES]).ravel()
        for row in range(len(values)):
            first = second = third = fourth = 0.0
            for b in range(np.uint64(matrix.first_blocks[row]), np.uint64(matrix.first_blocks[row + 1])):
                j = np.uint64(matrix.columns[b]) * np.uint64(LANES)
                first += _block(weights, b, lanes, j)
                second += _block(weights, b, lanes, j + np.uint64(1))
                third += _block(weights, b, lanes, j + np.uint64(2))
                fourth += _block(weights, b, lanes, j + np.uint64(3))
            values[row, lane], values[row, lane + 1] = first, second
            values[row, lane + 2], values[row, lane + 3] = third, fourth
    return values


@inlined
def _block(weights: Floats, b: int, lanes: Floats, j: np.uint64) -> float:
    near = weights[b, 0] * lanes[j] + weights[b, 1] * lanes[j + np.uint64(LANES)]
    far = weights[b, 2] * lanes[j + np.uint64(2 * LANES)] + weights[b, 3] * lanes[j + np.uint64(3 * LANES)]
    return float(near + far)
