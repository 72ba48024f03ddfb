"""The projected Newton method (Bertsekas 1982), with numerical derivatives, for likelihoods of a few parameters.

A quasi-Newton search stops somewhere within its tolerance, and rounding decides where. Newton's last step lands on the
maximum itself, so estimates are smooth in the data, and its Hessian also shapes the sampler's proposal.
"""

from collections.abc import Callable, Iterable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cppi.quant.base import Floats

Objective = Callable[[Floats], float]

_MOST_STEPS = 80
_SETTLED_GAIN = 1e-8
_LEAST_CURVATURE = 1e-4


class Box(NamedTuple):
    """The objective must also be defined within `spacing` outside it."""

    lower: Floats
    upper: Floats
    spacing: float
    """Of the finite differences."""


class LocalMaximum(NamedTuple):
    point: Floats
    height: float


def derivatives(objective: Objective, point: Floats, height: float, spacing: float) -> tuple[Floats, Floats]:
    """The gradient and the Hessian, by central differences."""
    moves = spacing * np.eye(len(point))
    ahead, behind = (np.array([objective(point + side * move) for move in moves]) for side in (1, -1))
    bends = np.diag(ahead + behind - 2 * height)
    for i, j in combinations(range(len(point)), 2):
        together = objective(point + moves[i] + moves[j]) + objective(point - moves[i] - moves[j]) - 2 * height
        bends[i, j] = bends[j, i] = (together - bends[i, i] - bends[j, j]) / 2
    return (ahead - behind) / (2 * spacing), bends / spacing**2


def laplace_covariance(hessian: Floats) -> Floats:
    """Minus the inverse Hessian, made positive where the objective is flat or bends upwards."""
    curvatures, axes = np.linalg.eigh(hessian)
    return (axes / np.maximum(np.abs(curvatures), _LEAST_CURVATURE)) @ axes.T


def _newton_step(point: Floats, gradient: Floats, hessian: Floats, box: Box) -> Floats:
    """Newton's step in the coordinates that no wall blocks."""
    free, step = np.ones(len(point), dtype=np.bool_), gradient
    while True:
        free &= ~(((point <= box.lower) & (step < 0)) | ((point >= box.upper) & (step > 0)))
        step = np.zeros(len(point))
        step[free] = laplace_covariance(hessian[np.ix_(free, free)]) @ gradient[free]
        if not (((point <= box.lower) & (step < 0)) | ((point >= box.upper) & (step > 0))).any():
            return step


def local_maximum(objective: Objective, start: Floats, box: Box) -> LocalMaximum | None:
    """The local maximum above `start`, or None if the search does not settle."""
    point, height = start, objective(start)
    for _ in range(_MOST_STEPS):
        gradient, hessian = derivatives(objective, point, height, box.spacing)
        if not np.isfinite(hessian).all():
            return None
        step = _newton_step(point, gradient, hessian, box)
        if gradient @ step < _SETTLED_GAIN:
            return LocalMaximum(np.clip(point + step, box.lower, box.upper), height)
        step /= max(1.0, np.abs(step).max())
        for _ in range(30):
            trial = np.clip(point + step, box.lower, box.upper)
            # The allowance is for the error of the differences, whose zero is a hair off the true maximum.
            if (trial_height := objective(trial)) > height - 1e-6:
                break
            step /= 2
        else:
            return None
        point, height = trial, trial_height
    return None


def best_maximum(peaks: Iterable[LocalMaximum | None]) -> LocalMaximum | None:
    """Of peaks that differ only by rounding, the first."""
    best = None
    for peak in peaks:
        if peak is not None and (best is None or peak.height > best.height + 1e-6):
            best = peak
    return best
