"""The standard normal law."""

from typing import ClassVar, Literal

from scipy.special import ndtr, ndtri

from cppi.quant.base import Floats
from cppi.quant.models.base import Law, Tail


class NormalLaw(Law):
    def quantile(self, probability: Floats) -> Floats:
        return -ndtri(probability)

    def survival(self, z: Floats) -> Floats:
        return ndtr(-z)


class Normal(Tail):
    """The standard normal law: nothing is fitted."""

    type: Literal["normal"] = "normal"
    fitted_type: ClassVar = NormalLaw
    minimum_periods: ClassVar[int] = 1

    def fit(self, residuals: Floats) -> NormalLaw:
        return NormalLaw()
