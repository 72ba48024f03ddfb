"""EGARCH(1,1) (Nelson 1991), in loss space: gamma is positive where a loss raises the variance more than a gain.

ln sigma²(t + 1) = omega + alpha (|z| − √(2/π)) + gamma z + beta ln sigma²(t)
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Notice
from cppi.quant.models.base import FittedVolatility, Simulator, Volatility
from cppi.quant.models.volatility.egarch_recursion import (
    LogRecursion,
    filter_log_variance,
    forgets_its_start,
    log_likelihood,
    simulate_egarch,
)
from cppi.quant.models.volatility.garch import Errors
from cppi.quant.models.volatility.newton import Box, LocalMaximum, best_maximum, local_maximum
from cppi.quant.models.volatility.zero_returns import ZEROS_SKIPPED, observed, standardise
from cppi.quant.series.periods import Sample

_MOST_BETA, _MOST_WEIGHT = 0.9999, 2.0
# The search runs over mu, omega, the weights on a loss and on a gain, beta and, with t errors, 1/nu.
_UPPER = np.array([3, 5, _MOST_WEIGHT, _MOST_WEIGHT, _MOST_BETA, 1 / 2.05])
_FREE_LOWER = np.array([-3, -10, -1, -1, 0, 1 / 500])
_RESTRICTED_LOWER = np.array([-3, -10, 0, 0, 0, 1 / 500])
# Pairs of alpha and beta.
_STARTS = ((0.15, 0.97), (0.25, 0.85), (0.2, 0.4))
_RETRY_STARTS = ((0.05, 0.99), (0.5, 0.7), (0.02, 0.1))


class FittedEgarch(FittedVolatility):
    omega: float
    alpha: float
    gamma: float
    beta: float
    nu: float | None
    presample_variance: float
    restricted: bool
    """Whether the fit had to keep alpha ≥ |gamma|."""
    skips_zeros: bool
    """Whether a loss of exactly 0 counts as not observed."""

    def filter(self, sample: Sample) -> Floats:
        shocks = observed(sample.losses, self.skips_zeros) - self.mu
        return np.exp(filter_log_variance(shocks, self._recursion, 0.0) / 2)

    def simulator(self, sample: Sample) -> Simulator:
        return Simulator(partial(simulate_egarch, self._recursion), float(self.filter(sample)[-1]))

    def parameters(self) -> dict[str, Any]:
        return self.model_dump(exclude={"presample_variance", "restricted", "skips_zeros"}, exclude_none=True)

    def notices(self) -> list[Notice]:
        notices = [ZEROS_SKIPPED] if self.skips_zeros else []
        if self.restricted:
            message = (
                "The free EGARCH fit is unstable on these data: large moves would lower its volatility, or its errors "
                "would never fade. This fit keeps alpha at least |gamma|. A longer history, or `gjr`, is steadier."
            )
            notices.append(Notice(code="fit_restricted", message=message))
        if self.beta >= _MOST_BETA:
            message = "beta is at its bound: shocks to the volatility never fade in this fit. Consider a later `start`."
            notices.append(Notice(code="persistence_at_bound", message=message))
        if self.alpha + abs(self.gamma) > _MOST_WEIGHT - 1e-9:
            message = "The volatility reacts to a move as sharply as the model allows. Look for stale or wrong prices."
            notices.append(Notice(code="volatility_at_bound", message=message))
        return notices

    @property
    def _recursion(self) -> LogRecursion:
        return LogRecursion(self.omega, self.alpha, self.gamma, self.beta, math.log(self.presample_variance))


def _recursion_at(point: Floats) -> LogRecursion:
    omega, on_loss, on_gain, beta = point[1:5].tolist()
    return LogRecursion(omega, (on_loss + on_gain) / 2, (on_loss - on_gain) / 2, beta, 0.0)


def _stable_maxima(losses: Floats, student: bool, restricted: bool) -> Iterator[LocalMaximum]:
    """Local maxima for losses of mean 0 and variance 1, without those whose filter cannot be trusted."""

    def objective(point: Floats) -> float:
        return log_likelihood(losses - point[0], _recursion_at(point), 1 / point[5] if student else 0.0)

    size = 6 if student else 5
    box = Box((_RESTRICTED_LOWER if restricted else _FREE_LOWER)[:size], _UPPER[:size], 1e-5)
    for alpha, beta in _STARTS + _RETRY_STARTS if restricted else _STARTS:
        peak = local_maximum(objective, np.array([0, 0, alpha, alpha, beta, 1 / 8])[:size], box)
        if peak is not None:
            recursion = _recursion_at(peak.point)
            if recursion.alpha >= 0 and forgets_its_start(losses - peak.point[0], recursion):
                yield peak


class Egarch(Volatility):
    """Exponential GARCH(1,1) with a constant mean."""

    type: Literal["egarch"] = "egarch"
    errors: Errors = "normal"
    """The law that the likelihood assumes. The model's tail is fitted afterwards, whatever this is."""
    fitted_type: ClassVar = FittedEgarch

    def fit(self, sample: Sample) -> FittedEgarch:
        losses, mean, deviation, skips_zeros = standardise(sample.losses)
        student, variance = self.errors == "t", deviation**2
        for restricted in (False, True):
            if (peak := best_maximum(_stable_maxima(losses, student, restricted))) is not None:
                omega, alpha, gamma, beta, _ = _recursion_at(peak.point)
                return FittedEgarch(
                    mu=mean + float(peak.point[0]) * deviation,
                    omega=omega + (1 - beta) * math.log(variance),
                    alpha=alpha,
                    gamma=gamma,
                    beta=beta,
                    nu=1 / float(peak.point[5]) if student else None,
                    presample_variance=variance,
                    restricted=restricted,
                    skips_zeros=skips_zeros,
                )
        raise InvalidInput(
            "fit_failed",
            "No start gave an EGARCH fit that converges and is stable. "
            "Look for stale or wrong prices, or choose the `gjr` volatility.",
        )

    def seconds_to_fit(self, observations: int) -> float:
        return 0.05 + (7e-5 if self.errors == "t" else 4e-5) * observations
