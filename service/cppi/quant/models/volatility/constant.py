"""A volatility that never changes."""

from typing import ClassVar, Literal

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.models.base import FittedVolatility, Simulator, Volatility
from cppi.quant.series.periods import Sample


class FittedConstant(FittedVolatility):
    sigma: float

    def filter(self, sample: Sample) -> Floats:
        return np.full(len(sample.losses) + 1, self.sigma)

    def simulator(self, sample: Sample) -> Simulator:
        return Simulator(lambda first, residuals: np.full_like(residuals, first), self.sigma)


class Constant(Volatility):
    """The sample's mean and standard deviation."""

    type: Literal["constant"] = "constant"
    fitted_type: ClassVar = FittedConstant

    def fit(self, sample: Sample) -> FittedConstant:
        return FittedConstant(mu=float(sample.losses.mean()), sigma=float(sample.losses.std()))
