"""Importance sampling of a market's state, by an approximate Doob h-transform (Asmussen and Glynn 2007).

Most of a gap's value lies in rare bursts of volatility, which no drift of the whole path makes likelier. So each step's
score is drawn in proportion to h, the gaps to be expected from the state that it leads to. The change is a monotone map
of the score whose likelihood ratio is known exactly: a poor h costs speed, and never honesty.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from cppi.quant.base import Floats
from cppi.quant.compiled import fast_kernel
from cppi.quant.contracts.contract import Contract
from cppi.quant.markets.state_chain import STATE_NORMALS
from cppi.quant.random.draws import Draws

_STATES, _REACH, _SPACING = 48, 7.5, 0.125
_SCORES = np.arange(-_REACH, _REACH + _SPACING / 2, _SPACING)
_FINE_SCORES = np.arange(-9.0, 9.01, 1 / 32)
# States in which a period breaches more often than this count no more: few funds live to see them.
_SATURATION = 0.1
# h forgets over this share of the term, which bounds the weights by about exp(1 / share).
_MEMORY = 0.7
# This share of today's h is added to all of it, so that quiet paths keep a moderate weight.
_DEFENSIVE_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class StateTilt:
    table: Floats
    """By state and cell of score: the new score at the cell's start, its slope, that slope's log, and the state's move
    at the cell's start with its slope. States are counted in nodes."""
    opening: float
    score_share: tuple[float, float]

    @classmethod
    def of(cls, contract: Contract) -> Self | None:
        """None where the state makes no gap likelier."""
        chain = contract.market.state_chain
        if chain is None or contract.leverage <= 1 or contract.steps < 2:
            return None
        bounds = chain.state_range(contract.years)
        low, high = np.log([bounds.low + bounds.offset, bounds.high + bounds.offset])
        if high - low < 0.01:
            return None
        states = np.maximum(np.exp(np.linspace(low, high, _STATES)) - bounds.offset, 0.0)

        def places(found: Floats) -> Floats:
            return np.clip((np.log(np.maximum(found + bounds.offset, 1e-300)) - low) / (high - low), 0, 1) * (
                _STATES - 1
            )

        after = places(chain.next_states(float(contract.years.max()), states, _FINE_SCORES))
        opening = float(places(np.array(contract.market.opening_state)))
        gaps = _expected_gaps(contract, states)
        if not gaps.max() > 1e-200:
            return None
        return cls(
            _table(after, _future_gaps(after, gaps / gaps.max(), opening, contract.steps)), opening, chain.score_share
        )

    def apply(self, draws: Draws) -> Floats:
        """Change the draws in place. Returns the log of each path's weight on each date."""
        along, across = self.score_share
        sides = draws.side_normals(STATE_NORMALS) if across else draws.scores
        return _tilt(self.table, self.opening, draws.scores, sides, along, across)


def _expected_gaps(contract: Contract, states: Floats) -> Floats:
    """In one period from each state, for each unit of cushion."""
    multipliers = np.full((1, _STATES), contract.leverage)
    if contract.strategy.needs_forecasts:
        interest = contract.known_rates.interest
        losses = contract.forecasts.losses(np.tile(states, (contract.steps, 1)), interest)[1:2]
        multipliers = np.clip(
            contract.rule.multiplier(losses, interest[0]), 1.0, min(contract.terms.max_multiplier, 1e3)
        )
    chances, puts = contract.market.step_puts(contract.years.max(keepdims=True)).at(
        1 - 1 / multipliers, states[None, :]
    )
    gaps = multipliers * puts
    return np.minimum(gaps, gaps[chances <= max(_SATURATION, chances.min())].max())[0]


def _future_gaps(after: Floats, gaps: Floats, opening: float, steps: int) -> Floats:
    """h at each node: it solves h = gaps + δ P h."""
    weights = np.exp(-(_FINE_SCORES**2) / 2)
    weights /= weights.sum()
    below, rows = np.minimum(after.astype(np.int64), _STATES - 2), np.arange(_STATES)[:, None] * _STATES
    matrix = np.bincount((rows + below).ravel(), (weights * (below + 1 - after)).ravel(), _STATES**2)
    matrix += np.bincount((rows + below + 1).ravel(), (weights * (after - below)).ravel(), _STATES**2)
    decay = np.exp(-1 / (_MEMORY * steps))
    future = np.maximum(np.linalg.solve(np.eye(_STATES) - decay * matrix.reshape(_STATES, _STATES), gaps), 1e-14)
    return future + _DEFENSIVE_SHARE * np.interp(opening, np.arange(_STATES), future)


def _table(after: Floats, future: Floats) -> Floats:
    masses = np.exp(np.interp(after, np.arange(_STATES), np.log(future)) - _FINE_SCORES**2 / 2)
    masses /= masses.sum(axis=1, keepdims=True)
    below, above = np.cumsum(masses, axis=1) - masses / 2, np.cumsum(masses[:, ::-1], axis=1)[:, ::-1] - masses / 2
    drawn = np.where(below < 0.5, ndtri(np.minimum(below, 0.5)), -ndtri(np.minimum(above, 0.5)))
    # The small part of the old score keeps the map strictly rising where the table ends.
    scores = 0.999 * np.array([np.interp(_SCORES, row, _FINE_SCORES) for row in drawn]) + 0.001 * _SCORES
    moves = np.array([np.interp(row, _FINE_SCORES, reached) for row, reached in zip(scores, after, strict=True)])
    moves -= np.arange(_STATES)[:, None]
    slopes = np.diff(scores)
    slopes[:, [0, -1]] = _SPACING
    scores[:, 0] = scores[:, 1] - _SPACING
    return np.stack((scores[:, :-1], slopes, np.log(slopes / _SPACING), moves[:, :-1], np.diff(moves)), axis=-1)


@fast_kernel
def _tilt(table: Floats, opening: float, scores: Floats, sides: Floats, along: float, across: float) -> Floats:
    steps, paths = scores.shape
    logs, places = np.empty((steps + 1, paths)), np.full(paths, opening)
    logs[0] = 0.0
    for step in range(steps):
        for path in range(paths):
            old = along * scores[step, path] + across * sides[step, path]
            position = (old + _REACH) / _SPACING
            cell = np.uint64(min(max(position, 0.0), table.shape[1] - 1.0))
            state, within = np.uint64(places[path] + 0.5), position - cell
            new = table[state, cell, 0] + within * table[state, cell, 1]
            logs[step + 1, path] = logs[step, path] + table[state, cell, 2] + (old * old - new * new) / 2
            moved = places[path] + table[state, cell, 3] + within * table[state, cell, 4]
            places[path] = min(max(moved, 0.0), table.shape[0] - 1.0)
            scores[step, path] += along * (new - old)
            sides[step, path] += across * (new - old)
    return logs
