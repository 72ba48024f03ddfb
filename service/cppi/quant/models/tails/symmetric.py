"""Symmetric laws of mean 0 and variance 1 with one shape, nu, fitted by maximum likelihood."""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from cppi.quant.base import Floats, Notice
from cppi.quant.models.base import Law, Tail

_SCAN_POINTS = 12


class ShapedLaw(Law):
    nu: float
    """The smaller, the heavier the tails."""
    least_nu: ClassVar[float]
    most_nu: ClassVar[float]

    @abstractmethod
    def log_likelihood(self, residuals: Floats) -> float: ...

    def notices(self, probability: float) -> list[Notice]:
        if self.nu > 1.1 * self.least_nu:
            return []
        message = (
            f"nu is {self.nu:.3g}, at or near its least value. To keep a variance of 1 the law then narrows, and may "
            "understate losses. Look for stale or wrong prices, or choose the `predictive-gpd` tail."
        )
        return [Notice(code="shape_at_bound", message=message)]


class ShapedTail(Tail):
    fitted_type: ClassVar[type[ShapedLaw]]

    def fit(self, residuals: Floats) -> ShapedLaw:
        from scipy.optimize import brentq

        law = self.fitted_type

        def height(log_nu: float) -> float:
            return law(nu=math.exp(log_nu)).log_likelihood(residuals)

        def slope(log_nu: float) -> float:
            return height(log_nu + 1e-4) - height(log_nu - 1e-4)

        scan = np.linspace(math.log(law.least_nu), math.log(law.most_nu), _SCAN_POINTS)
        best = int(np.argmax([height(log_nu) for log_nu in scan]))
        low, high = scan[max(best - 1, 0)], scan[min(best + 1, _SCAN_POINTS - 1)]
        # The root of the slope has all its digits; comparing heights would give half of them.
        return law(nu=math.exp(brentq(slope, low, high, xtol=1e-9) if slope(low) > 0 > slope(high) else scan[best]))

    def seconds_to_fit(self, observations: int) -> float:
        return 1e-3 + 5e-7 * observations
