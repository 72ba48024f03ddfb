"""Student's t law, scaled to unit variance as in Bollerslev (1987)."""

import math
from typing import ClassVar, Literal

import numpy as np
from scipy.special import poch, stdtr, stdtrit

from cppi.quant.base import Floats
from cppi.quant.models.tails.symmetric import ShapedLaw, ShapedTail


def student_log_likelihood(squares: Floats, nu: float) -> float:
    """Of residuals with these squares."""
    constant = math.log(poch(nu / 2, 0.5) / math.sqrt(math.pi * (nu - 2)))
    return len(squares) * constant - (nu + 1) / 2 * float(np.log1p(squares / (nu - 2)).sum())


class StudentLaw(ShapedLaw):
    least_nu: ClassVar[float] = 2.05
    most_nu: ClassVar[float] = 500.0

    def quantile(self, probability: Floats) -> Floats:
        return -self._scale * stdtrit(self.nu, probability)

    def survival(self, z: Floats) -> Floats:
        return stdtr(self.nu, -np.clip(z, -1e150, 1e150) / self._scale)

    def log_likelihood(self, residuals: Floats) -> float:
        return student_log_likelihood(residuals**2, self.nu)

    @property
    def _scale(self) -> float:
        return math.sqrt(1 - 2 / self.nu)


class Student(ShapedTail):
    """Student's t with unit variance and fitted degrees of freedom."""

    type: Literal["student-t"] = "student-t"
    fitted_type: ClassVar = StudentLaw
