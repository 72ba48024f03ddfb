"""Merton's (1976) diffusion with normal log jumps."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from cppi.quant.base import Floats, Number
from cppi.quant.markets.diffusion import JumpDiffusion
from cppi.quant.markets.step_law import Lognormal, StepLaw, normal_beyond
from cppi.quant.random.draws import poisson_weights
from cppi.quant.units import Volatility

JumpMean = Annotated[Number, Field(ge=-5, le=1)]
JumpVolatility = Annotated[Volatility, Field(le=2)]

# For fewer, a loop over the series would cost more than its arithmetic.
_FEW_STRIKES = 256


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
        if np.size(log_strikes) < _FEW_STRIKES:
            terms = normal_beyond(
                means + by_share * variances - log_strikes[..., None], variances**0.5, np.asarray(signs)[..., None]
            )
            return np.cumsum(weights * terms, axis=-1)[..., -1]
        total = np.zeros(np.shape(log_strikes))
        for weight, mean, variance in zip(weights, means + by_share * variances, variances, strict=True):
            total += weight * normal_beyond(mean - log_strikes, variance**0.5, signs)
        return total
