"""A curve of zero rates."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from cppi.quant.base import Floats, Notice, Number
from cppi.quant.rates.base import RateModel
from cppi.quant.units import Rate


class Curve(RateModel):
    """Zero rates, linear between their maturities and flat outside them."""

    type: Literal["curve"] = "curve"
    years: Annotated[list[Annotated[Number, Field(ge=0, le=200)]], Field(min_length=1, max_length=1000)]
    zero_rates: Annotated[list[Rate], Field(min_length=1, max_length=1000)]

    @model_validator(mode="after")
    def _check_points(self) -> Self:
        if len(self.years) != len(self.zero_rates):
            raise ValueError(f"There are {len(self.years)} `years` and {len(self.zero_rates)} `zero_rates`")
        if any(earlier >= later for earlier, later in pairwise(self.years)):
            raise ValueError("The curve's `years` must rise")
        return self

    def log_discounts(self, times: Floats) -> Floats:
        return -np.interp(times, self.years, self.zero_rates) * times

    def shifted(self, addition: float) -> Self:
        return self.model_copy(update={"zero_rates": [rate + addition for rate in self.zero_rates]})

    def notices(self, horizon: float) -> list[Notice]:
        message = f"The curve ends at {self.years[-1]:g} years; its last zero rate is used up to {horizon:g}."
        return [Notice(code="curve_extended", message=message)] if horizon > self.years[-1] * (1 + 1e-9) else []
