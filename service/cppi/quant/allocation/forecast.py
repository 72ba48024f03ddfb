"""The next period's value at risk and expected shortfall, conditional on its volatility (McNeil and Frey 2000)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cppi.quant.models.model import Fit

Interval = tuple[float, float]


@dataclass(frozen=True)
class LossForecast:
    """Simple losses, as positive fractions of the price. Each is computed when first read, and then kept."""

    fit: Fit
    probability: float
    """Of a loss beyond `quantile`, in one period."""

    @cached_property
    def quantile(self) -> float:
        return float(self.fit.law.quantile(self.fit.sigma, self.probability))

    @cached_property
    def shortfall(self) -> float:
        return float(self.fit.law.shortfall(np.array([self.fit.sigma]), self.probability)[0])

    @cached_property
    def quantile_bounds(self) -> Interval | None:
        return self.fit.law.quantile_bounds(self.fit.sigma, self.probability)

    @cached_property
    def shortfall_bounds(self) -> Interval | None:
        return self.fit.law.shortfall_bounds(self.fit.sigma, self.probability)
