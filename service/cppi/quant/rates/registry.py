"""The rates that a request for a price may name."""

from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from cppi.quant.rates.base import RateModel
from cppi.quant.rates.curve import Curve
from cppi.quant.rates.flat import FlatRate
from cppi.quant.rates.vasicek import Vasicek
from cppi.quant.units import Rate


def _form(value: Any) -> str:
    return "object form" if isinstance(value, dict | RateModel) else "number form"


PricingRate = Annotated[
    Annotated[Rate, Tag("number form")]
    | Annotated[Annotated[Vasicek | Curve, Field(discriminator="type")], Tag("object form")],
    Discriminator(_form),
]


def rate_model(rate: float | Vasicek | Curve) -> RateModel:
    return rate if isinstance(rate, RateModel) else FlatRate(rate=rate)
