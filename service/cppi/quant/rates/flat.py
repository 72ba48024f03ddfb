"""One rate for all maturities."""

from typing import Self

from cppi.quant.base import Floats
from cppi.quant.rates.base import RateModel


class FlatRate(RateModel):
    rate: float

    def log_discounts(self, times: Floats) -> Floats:
        return -self.rate * times

    def shifted(self, addition: float) -> Self:
        return self.model_copy(update={"rate": self.rate + addition})
