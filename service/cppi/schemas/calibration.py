"""A model fitted to the prices of listed options."""

from datetime import date
from typing import Annotated, Self

from pydantic import Field, ValidationError, model_validator
from pydantic_core import InitErrorDetails, PydanticCustomError

from cppi.quant.base import Name, Notice, Number, Result
from cppi.quant.markets.implied import CALIBRATED_MARKETS, CalibratedMarket
from cppi.quant.options.example import EXAMPLE_SURFACE
from cppi.quant.options.models import BOUNDS, MODELS, ModelName
from cppi.quant.options.surface import Surface
from cppi.quant.rates.curve import Curve
from cppi.schemas.common import with_examples
from cppi.schemas.fail_on import FailsOn


class CalibrationRequest(FailsOn):
    model_config = with_examples({"surface": {"id": EXAMPLE_SURFACE}, "model": "heston"})

    surface: Surface
    model: ModelName = "bates"
    fixed: Annotated[dict[Name, Number], Field(max_length=20)] = Field(default_factory=dict)
    """Parameters to hold, named as in the model's market."""

    @model_validator(mode="after")
    def _check_fixed(self) -> Self:
        names = MODELS[self.model].names
        if not self.fixed.keys() <= set(names):
            raise ValueError(f"`fixed` can hold only the parameters of {self.model}: {', '.join(names)}")
        try:
            CALIBRATED_MARKETS[self.model].model_validate({name: BOUNDS[name][0] for name in names} | self.fixed)
        except ValidationError as error:
            faults = [
                InitErrorDetails(
                    type=PydanticCustomError(each["type"], each["msg"]), loc=("fixed", *each["loc"]), input=None
                )
                for each in error.errors()
            ]
            raise ValidationError.from_exception_data(type(self).__name__, faults) from None
        return self


class Forward(Result):
    expiry: date
    forward: float


class SmileFit(Result):
    """Aligned lists, with an entry for each quote used."""

    expiry: list[date]
    strike: list[float]
    market: list[float]
    """Implied volatilities."""
    model: list[float]


class CalibrationResponse(Result):
    market: Annotated[CalibratedMarket, Field(discriminator="type")]
    """For `/guarantee` and `/gap-risk`."""
    rmse: float
    """In implied volatility."""
    used: int
    dropped: dict[str, int]
    """How many quotes went for each reason. With `used` they add up to all."""
    as_of: date
    curve: Curve
    """A `rate` for `/guarantee`."""
    forwards: list[Forward]
    dividend_yield: float | None
    """What the forwards imply. Add it to `market` if the fund does not receive this income."""
    fit: SmileFit
    cached: bool
    warnings: list[Notice]
