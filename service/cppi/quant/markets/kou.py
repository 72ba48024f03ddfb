"""Kou's (2002) diffusion with double-exponential log jumps."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field
from scipy.special import log_ndtr

from cppi.quant.base import Floats, Number
from cppi.quant.markets.diffusion import JumpDiffusion
from cppi.quant.markets.kou_series import crossing_chances, uncancelled_jumps
from cppi.quant.markets.step_law import TINY, Lognormal, StepLaw, normal_beyond
from cppi.quant.random.draws import poisson_weights


class Kou(JumpDiffusion):
    """A diffusion with exponentially distributed log jumps, up and down."""

    type: Literal["kou"] = "kou"
    down_probability: Annotated[Number, Field(ge=0, le=1)]
    up_mean: Annotated[Number, Field(ge=1e-6, lt=1)]
    """The mean size of an upward log jump. From 1 on the asset would have no mean."""
    down_mean: Annotated[Number, Field(ge=1e-6, le=3)]
    """The mean size of a downward log jump, as a positive number."""

    @property
    def mean_jump(self) -> float:
        down = self.down_probability
        return (1 - down) * self.up_mean / (1 - self.up_mean) - down * self.down_mean / (1 + self.down_mean)

    def jump_sizes(self, scores: Floats) -> Floats:
        falls = log_ndtr(scores) - np.log(max(self.down_probability, TINY))
        rises = np.log(max(1 - self.down_probability, TINY)) - log_ndtr(-scores)
        return np.where(falls < 0, self.down_mean * falls, self.up_mean * np.maximum(rises, 0.0))

    def law(self, variance: Any, years: float) -> StepLaw:
        return _KouLaw(self, variance, self.intensity * years) if self.intensity else Lognormal(variance)


class _Side(NamedTuple):
    mean_size: float
    more_than: Floats
    """The chance that more than j jumps of this side are left when rises and falls have cancelled."""


def _count_probabilities(mean: float) -> Floats:
    counts, weights = poisson_weights(mean)
    return np.concatenate((np.zeros(counts[0]), weights))


def _sides(falls: float, fall_size: float, rises: float, rise_size: float) -> tuple[_Side, _Side]:
    left = uncancelled_jumps(
        _count_probabilities(falls), _count_probabilities(rises), rise_size / (rise_size + fall_size)
    )
    down, up = (np.ascontiguousarray(np.cumsum(exactly[::-1])[::-1][1:]) for exactly in left)
    return _Side(fall_size, down), _Side(rise_size, up)


@dataclass(frozen=True)
class _KouLaw(StepLaw):
    market: Kou
    diffusive_variance: float
    expected_jumps: float

    @property
    def variance(self) -> float:
        down, market = self.market.down_probability, self.market
        squares = down * market.down_mean**2 + (1 - down) * market.up_mean**2
        return self.diffusive_variance + 2 * self.expected_jumps * squares

    @property
    def diffusion(self) -> Lognormal:
        return Lognormal(self.diffusive_variance)

    @cached_property
    def _by_measure(self) -> list[tuple[_Side, _Side]]:
        """Weighting by X gives another law of the same kind."""
        market, falls = self.market, self.expected_jumps * self.market.down_probability
        rises = self.expected_jumps * (1 - market.down_probability)
        return [
            _sides(falls / down, market.down_mean / down, rises / up, market.up_mean / up)
            for down, up in ((1.0, 1.0), (1 + market.down_mean, 1 - market.up_mean))
        ]

    def beyond(self, log_strikes: Floats, signs: Floats, by_share: bool = False) -> Floats:
        down, up = self._by_measure[by_share]
        mean = self.diffusive_variance * (by_share - 0.5) - self.expected_jumps * self.market.mean_jump
        gaps, deviation = np.ravel(mean - log_strikes), float(self.diffusive_variance) ** 0.5
        # Falls carry across the strike some paths that the diffusion left above it, and rises some that it left below.
        moved_down = crossing_chances(gaps + TINY, deviation, *down) - crossing_chances(-gaps - TINY, deviation, *up)
        found = normal_beyond(mean - log_strikes, deviation, signs) - signs * moved_down.reshape(np.shape(log_strikes))
        return np.clip(found, 0.0, 1.0)
