"""Geometric fractional Brownian motion, in its two readings."""

from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import fft

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Notice, Number
from cppi.quant.markets.base import IndependentReturns
from cppi.quant.markets.diffusion import Diffusion
from cppi.quant.random.draws import Draws


@lru_cache(maxsize=8)
def _root_spectrum(hurst: float, half: int) -> Floats:
    """Of the circulant that embeds the noise's covariance (Davies and Harte 1987).

    The lag in the middle takes its true covariance: padding it with 0 makes eigenvalues negative at high H.
    """
    powers = np.arange(half + 2.0) ** (2 * hurst)
    covariances = np.concatenate(([1.0], np.diff(powers, 2) / 2))
    return np.sqrt(np.maximum(fft.rfft(np.concatenate((covariances, covariances[-2:0:-1]))).real, 0.0))


def fractional_noise(hurst: float, white: Floats, spare: Floats) -> Floats:
    """Unit-variance fractional Gaussian noise, exactly, from two matrices of standard normals (steps, paths)."""
    spectrum = fft.rfft(np.concatenate((white, spare)), axis=0)
    spectrum *= _root_spectrum(hurst, len(white))[:, None]
    return fft.irfft(spectrum, axis=0, overwrite_x=True)[: len(white)]


class Fbm(Diffusion):
    """Fractional Brownian motion, as in Deng and Lun."""

    type: Literal["fbm"] = "fbm"
    hurst: Annotated[Number, Field(ge=0.01, le=0.99)]
    convention: Literal["wick", "pathwise"] = "wick"
    """`wick` acts as independent steps whose variances add up to σ²t^2H. `pathwise` has truly correlated steps."""

    @property
    def _is_correlated(self) -> bool:
        return self.convention == "pathwise" and self.hurst != 0.5

    @property
    def independent_returns(self) -> IndependentReturns | None:
        return None if self._is_correlated else self

    @property
    def description(self) -> str:
        return "the `pathwise` convention"

    @property
    def has_exact_puts(self) -> bool:
        return not self._is_correlated

    @property
    def is_martingale(self) -> bool:
        return not self._is_correlated

    def nanoseconds_per_step(self, years: Floats) -> float:
        return 25.0 if self._is_correlated else super().nanoseconds_per_step(years)

    def variance_shape(self, years: Floats) -> Floats:
        """Under `pathwise`, of each step taken alone, which is all that a dynamic multiplier then sees."""
        return years ** (2 * self.hurst) if self._is_correlated else self._added_variance(years)

    def log_growth(self, years: Floats, draws: Draws) -> Floats:
        if not self._is_correlated:
            return super().log_growth(years, draws)
        assert years[-1] == years[0], "fractional noise is stationary only on equal steps"
        logs = fractional_noise(self.hurst, draws.scores, draws.side_normals("fbm"))
        logs *= self.volatility * years[0] ** self.hurst
        logs -= self.volatility**2 * self._added_variance(years)[:, None] / 2
        return logs

    def check_terms(self, years: Floats, rate_correlation: float) -> None:
        if self._is_correlated and rate_correlation:
            fault = "A rate's `correlation` has no meaning under the `pathwise` convention. Set it to 0."
        elif self._is_correlated and np.ptp(years) > 0:
            fault = (
                "The `pathwise` convention needs equal periods: make `years` × `rebalances_per_year` a whole number."
            )
        else:
            return
        raise InvalidInput("unsupported_terms", fault)

    def notices(self) -> list[Notice]:
        message = "Correlated fractional paths admit arbitrage: read this as a scenario, and not as a price."
        return [Notice(code="not_arbitrage_free", message=message)] if self._is_correlated else []

    def _added_variance(self, years: Floats) -> Floats:
        if self.hurst == 0.5:
            return years
        # Every block asks for this, and `np.diff` with `prepend` would hold the GIL for longer.
        added = years.cumsum() ** (2 * self.hurst)
        added[1:] = added[1:] - added[:-1]
        return added
