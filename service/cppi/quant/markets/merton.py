"""Merton's (1976) diffusion with normal log jumps."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from cppi.quant.base import Floats, Number
from cppi.quant.compiled import kernel
from cppi.quant.markets.diffusion import JumpDiffusion
from cppi.quant.markets.step_law import TINY, Lognormal, StepLaw
from cppi.quant.random.draws import poisson_weights
from cppi.quant.units import Volatility

JumpMean = Annotated[Number, Field(ge=-5, le=1)]
JumpVolatility = Annotated[Volatility, Field(le=2)]


class Merton(JumpDiffusion):
    """A diffusion with normally distributed log jumps."""

    type: Literal["merton"] = "merton"
    jump_mean: JumpMean
    """Of the log jump: −0.15 is a fall of about 14%."""
    jump_volatility: JumpVolatility
    """The standard deviation of the log jump."""

    @property
    def mean_jump(self) -> float:
        return math.expm1(self.jump_mean + self.jump_volatility**2 / 2)

    @property
    def jumps_per_year(self) -> float:
        return self.intensity if self.jump_mean or self.jump_volatility else 0.0

    def jump_sizes(self, scores: Floats) -> Floats:
        return self.jump_mean + self.jump_volatility * scores

    def law(self, variance: Any, years: float) -> StepLaw:
        return _MertonLaw(self, variance, self.intensity * years) if self.jumps_per_year else Lognormal(variance)


@dataclass(frozen=True)
class _MertonLaw(StepLaw):
    market: Merton
    diffusive_variance: float
    expected_jumps: float

    @property
    def variance(self) -> float:
        market = self.market
        return self.diffusive_variance + self.expected_jumps * (market.jump_mean**2 + market.jump_volatility**2)

    @property
    def diffusion(self) -> Lognormal:
        return Lognormal(self.diffusive_variance)

    def beyond(self, log_strikes: Floats, signs: Floats, by_share: bool = False) -> Floats:
        market = self.market
        counts, weights = poisson_weights(self.expected_jumps * (1 + market.mean_jump if by_share else 1))
        variances = self.diffusive_variance + counts * market.jump_volatility**2
        means = counts * market.jump_mean - self.diffusive_variance / 2 - self.expected_jumps * market.mean_jump
        strikes, signs = np.broadcast_arrays(log_strikes, signs)
        flat = (np.array(each, float).ravel() for each in (strikes, signs))
        return _series(weights, means + by_share * variances, np.sqrt(variances), *flat).reshape(strikes.shape)


@kernel
def _series(weights: Floats, means: Floats, deviations: Floats, log_strikes: Floats, signs: Floats) -> Floats:
    """The weighted sum of `normal_beyond`, up to the term from which the rest is lost in rounding."""
    rests, totals = np.cumsum(weights[::-1])[::-1], np.zeros(len(log_strikes))
    for at, strike in enumerate(log_strikes):
        for term, weight in enumerate(weights):
            if rests[term] < 1e-17 * totals[at]:
                break
            score = signs[at] * (means[term] - strike + TINY) / max(deviations[term], TINY * 1e-4)
            totals[at] += weight * math.erfc(-score / math.sqrt(2)) / 2
    return totals
