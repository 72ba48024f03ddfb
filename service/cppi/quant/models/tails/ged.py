"""The generalised error distribution (Nelson 1991), with unit variance. nu = 2 is the normal law, and 1 Laplace's."""

import math
from typing import ClassVar, Literal

import numpy as np
from scipy.special import gammaincc, gammainccinv

from cppi.quant.base import Floats
from cppi.quant.models.tails.symmetric import ShapedLaw, ShapedTail


class GedLaw(ShapedLaw):
    least_nu: ClassVar[float] = 0.3
    most_nu: ClassVar[float] = 10.0

    def quantile(self, probability: Floats) -> Floats:
        depth = gammainccinv(1 / self.nu, 2 * np.minimum(probability, 1 - probability))
        return np.sign(0.5 - probability) * self._scale * depth ** (1 / self.nu)

    def survival(self, z: Floats) -> Floats:
        beyond = gammaincc(1 / self.nu, self._depth(z)) / 2
        return np.where(z > 0, beyond, 1 - beyond)

    def kinks(self) -> Floats:
        # A light tail falls too steeply for wide panels, so integrals also split at every power of ten.
        return np.append(self.quantile(np.logspace(-1.0, -16.0, 16, dtype=np.float64)), 0.0)

    def log_likelihood(self, residuals: Floats) -> float:
        constant = -math.log(2 * self._scale) - math.lgamma(1 + 1 / self.nu)
        return len(residuals) * constant - float(self._depth(residuals).sum())

    @property
    def _scale(self) -> float:
        return math.exp((math.lgamma(1 / self.nu) - math.lgamma(3 / self.nu)) / 2)

    def _depth(self, z: Floats) -> Floats:
        """How far the log density at z is below its peak."""
        return (np.minimum(np.abs(z), 1e20) / self._scale) ** self.nu


class Ged(ShapedTail):
    """The generalised error distribution with unit variance and a fitted shape."""

    type: Literal["ged"] = "ged"
    fitted_type: ClassVar = GedLaw
