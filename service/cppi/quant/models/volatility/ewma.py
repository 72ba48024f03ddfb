"""The exponentially weighted variance of RiskMetrics (J.P. Morgan 1996), as Wang and Chen (2002) use it."""

from functools import partial
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from cppi.quant.base import Floats, Number
from cppi.quant.models.base import FittedVolatility, Simulator, Volatility
from cppi.quant.models.volatility.garch_recursion import Recursion, filter_variance, simulate_sigma
from cppi.quant.series.periods import Sample

_STARTING_PERIODS = 30


class FittedEwma(FittedVolatility):
    decay: float
    first_variance: float
    least_variance: float
    """Keeps residuals finite after a long run of unchanged prices."""

    def filter(self, sample: Sample) -> Floats:
        variances = filter_variance(sample.losses, self._recursion, self.first_variance)
        return np.sqrt(np.maximum(variances, self.least_variance))

    def simulator(self, sample: Sample) -> Simulator:
        return Simulator(partial(simulate_sigma, self._recursion), float(self.filter(sample)[-1]))

    def parameters(self) -> dict[str, Any]:
        return {"mu": self.mu, "decay": self.decay}

    @property
    def _recursion(self) -> Recursion:
        return Recursion(0.0, 1 - self.decay, 1 - self.decay, self.decay)


class Ewma(Volatility):
    """An exponentially weighted mean of squared losses, with mean 0."""

    type: Literal["ewma"] = "ewma"
    decay: Annotated[Number, Field(gt=0, lt=1)] = 0.94
    """The weight that the previous variance keeps."""
    fitted_type: ClassVar = FittedEwma
    minimum_periods: ClassVar[int] = _STARTING_PERIODS

    def fit(self, sample: Sample) -> FittedEwma:
        squares = sample.losses**2
        return FittedEwma(
            mu=0.0,
            decay=self.decay,
            first_variance=float(squares[:_STARTING_PERIODS].mean()),
            least_variance=1e-8 * float(squares.mean()),
        )
