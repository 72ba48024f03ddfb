"""Maximum likelihood for GARCH and GJR: a damped Newton search inside a box, from several starts.

The search runs over (mu, omega, on_loss, on_gain, share, 1/nu), where beta is that share of the persistence which
the two weights leave. Stationarity is then a bound like the others.
"""

import math

import numpy as np

from cppi.quant.base import Flags, Floats
from cppi.quant.compiled import kernel
from cppi.quant.models.volatility.garch_likelihood import BETA, NU, ON_GAIN, ON_LOSS, negative_log_likelihood

MOST_PERSISTENCE = 1 - 1e-6
_LOWER = np.array([-10.0, 1e-8, 0.0, 0.0, 0.0, 1 / 500])
_UPPER = np.array([10.0, 10.0, MOST_PERSISTENCE, MOST_PERSISTENCE, 1.0, 1 / 2.05])
# Pairs of alpha and beta. A short window can have a maximum near each, so every fit tries them all.
STARTS = np.array([(0.05, 0.93), (0.1, 0.8), (0.25, 0.5), (0.1, 0.02), (0.01, 0.985)])
RETRY_STARTS = np.array([(0.5, 0.45), (0.02, 0.5), (0.15, 0.845), (0.6, 0.1), (0.001, 0.9)])
_MOST_STEPS = 400
_SETTLED = 1e-11


@kernel
def _natural(point: Floats, student: bool) -> Floats:
    theta = point.copy()
    theta[BETA] = point[BETA] * (MOST_PERSISTENCE - (point[ON_LOSS] + point[ON_GAIN]) / 2)
    theta[NU] = 1 / point[NU] if student else 0.0
    return theta


@kernel
def _absorb(gradient: Floats, hessian: Floats, target: int, source: int, slope: float) -> None:
    """The chain rule, for a `source` coordinate that moves by `slope` with the `target` coordinate."""
    gradient[target] += slope * gradient[source]
    for i in range(6):
        hessian[target, i] += slope * hessian[source, i]
    for i in range(6):
        hessian[i, target] += slope * hessian[i, source]


@kernel
def _rescale(gradient: Floats, hessian: Floats, index: int, slope: float) -> None:
    gradient[index] *= slope
    for i in range(6):
        hessian[index, i] *= slope
        hessian[i, index] *= slope


@kernel
def _evaluate(losses: Floats, point: Floats, free: Flags, gradient: Floats, hessian: Floats) -> float:
    """The objective, with its derivatives in the search's own coordinates."""
    theta = _natural(point, bool(free[NU]))
    value = negative_log_likelihood(losses, theta, gradient, hessian)
    by_beta, by_nu = gradient[BETA], gradient[NU]
    for weight in (ON_LOSS, ON_GAIN):
        _absorb(gradient, hessian, weight, BETA, -point[BETA] / 2)
    _rescale(gradient, hessian, BETA, MOST_PERSISTENCE - (point[ON_LOSS] + point[ON_GAIN]) / 2)
    for weight in (ON_LOSS, ON_GAIN):
        hessian[weight, BETA] -= by_beta / 2
        hessian[BETA, weight] -= by_beta / 2
    _rescale(gradient, hessian, NU, -(theta[NU] ** 2))
    hessian[NU, NU] += 2 * theta[NU] ** 3 * by_nu
    if not free[ON_GAIN]:
        _absorb(gradient, hessian, ON_LOSS, ON_GAIN, 1.0)
    return value


@kernel
def _newton_step(gradient: Floats, hessian: Floats, moving: Flags, damping: float, step: Floats) -> bool:
    """Solve for the moving coordinates by Cholesky's method. False if the damped Hessian is not positive."""
    factor = np.zeros((6, 6))
    for i in range(6):
        step[i] = -gradient[i] if moving[i] else 0.0
        for j in range(i + 1):
            entry = hessian[i, j] if moving[i] and moving[j] else (1.0 if i == j else 0.0)
            if i == j:
                entry += damping * (abs(entry) + 1.0)
            for k in range(j):
                entry -= factor[i, k] * factor[j, k]
            if i > j:
                factor[i, j] = entry / factor[j, j]
                step[i] -= factor[i, j] * step[j]
            elif entry > 0:
                factor[i, i] = math.sqrt(entry)
            else:
                return False
        step[i] /= factor[i, i]
    for i in range(5, -1, -1):
        for j in range(i + 1, 6):
            step[i] -= factor[j, i] * step[j]
        step[i] /= factor[i, i]
    return True


@kernel
def _propose(point: Floats, gradient: Floats, hessian: Floats, free: Flags, damping: float, trial: Floats) -> float:
    """Write the next point to try, and return the gain that it promises; negative if more damping is needed."""
    moving, step = free.copy(), np.empty(6)
    for i in range(6):
        if (point[i] <= _LOWER[i] and gradient[i] > 0) or (point[i] >= _UPPER[i] and gradient[i] < 0):
            moving[i] = False
    reach, blocked = 1.0, True
    while blocked:
        if not _newton_step(gradient, hessian, moving, damping, step):
            return -1.0
        blocked = False
        for i in range(6):
            if (point[i] <= _LOWER[i] and step[i] < 0) or (point[i] >= _UPPER[i] and step[i] > 0):
                moving[i], blocked = False, True
    # Stop at the first wall: clipping one coordinate would throw the point off the likelihood's narrow ridge.
    promised = 0.0
    for i in range(6):
        promised -= gradient[i] * step[i]
        if step[i] != 0:
            reach = min(reach, ((_UPPER[i] if step[i] > 0 else _LOWER[i]) - point[i]) / step[i] * (1 + 1e-12))
    for i in range(6):
        trial[i] = min(max(point[i] + reach * step[i], _LOWER[i]), _UPPER[i])
    if not free[ON_GAIN]:
        trial[ON_GAIN] = trial[ON_LOSS]
    return promised


@kernel
def _local_search(losses: Floats, point: Floats, free: Flags, known: Floats, known_value: float) -> float:
    """Move `point` to a local optimum and return its value; infinity if it fails, or only finds `known` again."""
    gradient, hessian, trial = np.empty(6), np.empty((6, 6)), np.empty(6)
    trial_gradient, trial_hessian = np.empty(6), np.empty((6, 6))
    value = _evaluate(losses, point, free, gradient, hessian)
    damping = 0.0
    for _ in range(_MOST_STEPS):
        promised = _propose(point, gradient, hessian, free, damping, trial)
        if promised < 0:
            damping = max(4 * damping, 1e-4)
            continue
        if promised < _SETTLED * len(losses) and damping < 1e-2:
            point[:] = trial
            return value
        if damping == 0 and value > known_value and np.abs(trial - known).max() < 2e-3:
            return np.inf
        trial_value = _evaluate(losses, trial, free, trial_gradient, trial_hessian)
        if trial_value <= value + 1e-13 * len(losses):
            point[:] = trial
            value, damping = trial_value, (damping / 8 if damping > 1e-4 else 0.0)
            gradient, hessian, trial_gradient, trial_hessian = trial_gradient, trial_hessian, gradient, hessian
        else:
            damping = max(4 * damping, 1e-3)
    return np.inf


@kernel
def maximise(losses: Floats, asymmetric: bool, student: bool, starts: Floats) -> tuple[Floats, float]:
    """The best parameters for losses of mean 0 and variance 1, and their log-likelihood; −inf if no start settles."""
    free = np.array([True, True, True, asymmetric, True, student])
    best, best_value = np.ones(6), np.inf
    for start in range(len(starts)):
        alpha, beta = starts[start, 0], starts[start, 1]
        lean = alpha / 2 if asymmetric else 0.0
        point = np.array([0.0, 1 - alpha - beta, alpha + lean, alpha - lean, beta / (MOST_PERSISTENCE - alpha), 1 / 8])
        value = _local_search(losses, point, free, best, best_value)
        if value < best_value - 1e-7:
            best, best_value = point, value
    return _natural(best, student), -best_value
