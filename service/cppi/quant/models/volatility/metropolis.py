"""Metropolis-Hastings (Hastings 1970) for a smooth density in a few dimensions. Every run uses the same seed.

Most moves are independent draws from a Student law fitted to the density, so successive states are nearly
uncorrelated. The others are a random walk, which reaches what that law covers badly.
Such a mixture of an independence sampler and a random walk is Tierney's (1994).
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.models.volatility.newton import Objective
from cppi.quant.threads import in_parallel

CHAINS, WARM_UP, DRAWS = 4, 50, 1000
PILOT_DRAWS = 400
_DEGREES_OF_FREEDOM = 6
_WALKING_SHARE = 0.1


@dataclass(frozen=True)
class Proposal:
    """A multivariate Student law."""

    centre: Floats
    root: Floats
    whitener: Floats

    @classmethod
    def around(cls, centre: Floats, scatter: Floats) -> Self:
        root = np.asarray(np.linalg.cholesky(scatter), dtype=np.float64)
        return cls(centre, root, np.asarray(np.linalg.inv(root), dtype=np.float64))

    def offset(self, generator: np.random.Generator) -> Floats:
        stretch = math.sqrt(_DEGREES_OF_FREEDOM / generator.chisquare(_DEGREES_OF_FREEDOM))
        return stretch * (self.root @ generator.standard_normal(len(self.centre)))

    def log_density(self, point: Floats) -> float:
        """Up to a constant."""
        distance = self.whitener @ (point - self.centre)
        return -(_DEGREES_OF_FREEDOM + len(point)) / 2 * math.log1p(distance @ distance / _DEGREES_OF_FREEDOM)


class State(NamedTuple):
    point: Floats
    log_density: float


def sweep(state: State, target: Objective, proposal: Proposal, generator: np.random.Generator) -> State:
    """One move, which leaves the density exp(target) unchanged."""
    if generator.random() < _WALKING_SHARE:
        point, correction = state.point + proposal.offset(generator), 0.0
    else:
        point = proposal.centre + proposal.offset(generator)
        correction = proposal.log_density(state.point) - proposal.log_density(point)
    log_density = target(point)
    accepted = log_density + correction + generator.exponential() > state.log_density
    return State(point, log_density) if accepted else state


def _refined(target: Objective, guess: Proposal, generator: np.random.Generator) -> Proposal:
    """Match the target's mean and covariance by importance sampling, leaning on the guess if few draws count."""
    points = np.array([guess.centre + guess.offset(generator) for _ in range(PILOT_DRAWS)])
    log_weights = np.array([target(point) - guess.log_density(point) for point in points])
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    centre, doubt = weights @ points, 10 / (10 + 1 / (weights @ weights))
    scatter = (weights * (points - centre).T) @ (points - centre)
    return Proposal.around(centre, (1 - doubt) * scatter + doubt * guess.root @ guess.root.T)


def _chain(target: Objective, proposal: Proposal, generator: np.random.Generator) -> Floats:
    # Starts are wider apart than the target is wide, so that R-hat can tell chains that have not met.
    start = proposal.centre + 2 * proposal.offset(generator)
    state, points = State(start, target(start)), np.empty((WARM_UP + DRAWS, len(start)))
    for row in points:
        state = sweep(state, target, proposal, generator)
        row[:] = state.point
    return points[WARM_UP:]


def draw_chains(target: Objective, guess: Proposal) -> Floats:
    """Draws from the density exp(target), of shape (chains, draws, dimensions)."""
    pilot, *generators = np.random.default_rng(0).spawn(1 + CHAINS)
    return np.array(list(in_parallel(partial(_chain, target, _refined(target, guess, pilot)), generators)))
