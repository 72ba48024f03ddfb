"""One period's expectation of a function known at the nodes, as a matrix.

A piecewise-linear function is a sum of options, so a row is the interpolation at the mean plus the second difference,
in strike, of out-of-the-money prices.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from cppi.quant.base import Flags, Floats, Integers
from cppi.quant.compiled import kernel
from cppi.quant.engines.grid.mesh import twins_of
from cppi.quant.markets.step_law import Lognormal, StepLaw
from cppi.quant.strategies.step import Terms, decide

# Beyond this many deviations a lognormal option is worth less than rounding.
_BAND = 8.5


@dataclass(frozen=True)
class Period:
    law: StepLaw
    years: float
    signal: float
    drift_factor: float
    drag: float = 0.0
    """The part of the fee that stands for a rising floor, and so applies to a negative value too."""
    held: float | None = None
    """An exposure that rides through it untraded."""

    def shocked(self, shock: float) -> Self:
        """With this relative move of the asset just after the trade."""
        return replace(self, drift_factor=self.drift_factor * (1 + shock))


class _Move(NamedTuple):
    """From each start the next surplus, before the fee, is mean + amount (X − 1)."""

    means: Floats
    amounts: Floats
    places: Floats
    """The nodes, before the fee."""
    twins: Flags
    """The cells that hold a jump and have no width."""


def transition(terms: Terms, period: Period, starts: Floats, nodes: Floats) -> Floats:
    """Weights on the nodes, for each starting surplus. Beyond the end nodes functions go on straight."""
    return _weights(period.law, _move(terms, period, starts, nodes))


def step_matrix(terms: Terms, period: Period, nodes: Floats, weights: Floats | None = None) -> Floats:
    """From node to node, less the variance that interpolation adds, which is taken out at each row's own node.

    The period's `transition`, if given as `weights`, is changed in place.
    """
    move = _move(terms, period, nodes, nodes)
    weights = _weights(period.law, move) if weights is None else weights
    _remove_interpolation_variance(weights, move, float(period.law.diffusion.variance) ** 0.5)
    return weights


def _move(terms: Terms, period: Period, starts: Floats, nodes: Floats) -> _Move:
    exposures = (
        decide(terms, period.signal, starts, 0.0)[1] if period.held is None else np.full_like(starts, period.held)
    )
    values = nodes + terms.floor
    borrowed = np.maximum(exposures - starts - terms.floor, 0.0) * (exposures > 0)
    return _Move(
        means=starts
        + exposures * (period.drift_factor - 1)
        - math.expm1(terms.borrow_spread * period.years) * borrowed,
        amounts=exposures * period.drift_factor,
        places=nodes + values * np.where(values > 0, *np.expm1(np.array([terms.fee, period.drag]) * period.years)),
        twins=twins_of(nodes),
    )


def _weights(law: StepLaw, move: _Move) -> Floats:
    reach = math.exp(_BAND * law.variance**0.5 + law.variance) if isinstance(law, Lognormal) else math.inf
    cells, strikes = _strikes(move, reach)
    return _assemble(move, cells, strikes, *law.outside(strikes))


@kernel
def _strikes(move: _Move, reach: float) -> tuple[Integers, Floats]:
    """The options that matter: their places in the flattened matrix, and their strikes on X."""
    places, size = move.places, len(move.places)
    cells, strikes = np.empty(len(move.means) * size, np.int64), np.empty(len(move.means) * size)
    count = 0
    for row, amount in enumerate(move.amounts):
        for node in range(size if amount > 0 else 0):
            place, beside_jump = places[node], False
            for cell in (node - 1, node):
                if 0 <= cell < size - 1 and move.twins[cell]:
                    place, beside_jump = (places[cell] + places[cell + 1]) / 2, True
            strike = 1 + (place - move.means[row]) / amount
            if strike > 0 and (beside_jump or 1 / reach < strike < reach):
                cells[count], strikes[count] = row * size + node, strike
                count += 1
    return cells[:count], strikes[:count]


@kernel
def _assemble(move: _Move, cells: Integers, strikes: Floats, chances: Floats, prices: Floats) -> Floats:
    places, size = move.places, len(move.places)
    weights = np.zeros((len(move.means), size))
    for row, mean in enumerate(move.means):
        cell = min(max(np.searchsorted(places, mean) - 1, 0), size - 2)
        low, high = places[cell], places[cell + 1]
        share = 1.0 * (mean >= (low + high) / 2) if move.twins[cell] else (mean - low) / (high - low)
        weights[row, cell], weights[row, cell + 1] = 1 - share, share
    for option, flat in enumerate(cells):
        row, node = divmod(flat, size)
        price = move.amounts[row] * prices[option] if 0 < node < size - 1 else 0.0
        for cell, other in ((node - 1, node - 1), (node, node + 1)):
            if not 0 <= cell < size - 1:
                continue
            if not move.twins[cell]:
                moved = price / (places[cell + 1] - places[cell])
            elif cell == node:
                # Across a jump the option is a digital, and a strike at the mean may round to either side of 1.
                above = move.means[row] >= (places[cell] + places[cell + 1]) / 2
                moved = chances[option] - above if strikes[option] > 1 else (not above) - chances[option]
            else:
                continue
            weights[row, node] -= moved
            weights[row, other] += moved
    return weights


@kernel
def _remove_interpolation_variance(weights: Floats, move: _Move, step_deviation: float) -> None:
    places = move.places
    for row in range(1, len(places) - 1):
        left, right = places[row] - places[row - 1], places[row + 1] - places[row]
        # Next to a far wider cell the formula for an even mesh no longer holds.
        if move.twins[row - 1] or move.twins[row] or max(left, right) >= 5 * min(left, right):
            continue
        offset, deviation = move.means[row] - places[row], move.amounts[row] * step_deviation
        cell = math.sqrt(left * right) if deviation > 0 else (left if offset < 0 else right)
        added = cell**2 * _added_variance(offset / cell, deviation / cell)
        weights[row, row - 1] -= added / (left * (left + right))
        weights[row, row + 1] -= added / (right * (left + right))
        weights[row, row] += added / (left * right)


@kernel
def _added_variance(offset: float, deviation: float) -> float:
    """E[s (1 − s)], where s is the place within its cell of a normal move. Lengths are in cells."""
    offset = abs(offset - np.rint(offset))
    if deviation < 0.12:
        score = offset / max(deviation, 1e-100)
        distance = deviation * math.sqrt(2 / math.pi) * math.exp(-(score**2) / 2) + offset * math.erf(score / 2**0.5)
        return distance - offset**2 - deviation**2
    added = 1 / 6
    for wave in range(1, 7):
        angle = math.pi * wave
        added -= math.cos(2 * angle * offset) * math.exp(-2 * (angle * deviation) ** 2) / angle**2
    return added
