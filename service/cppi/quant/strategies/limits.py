"""The limits that a mandate puts on any rule."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from cppi.quant.base import Number, Spec

Leverage = Annotated[Number, Field(ge=0, le=1000)]
Band = Annotated[Number, Field(ge=0, le=1)]
Multiplier = Annotated[Number, Field(ge=0, le=1e6)]
# A rule that asks for less than this share of the value has, in effect, left the market for good.
CASH_LOCK_SHARE = 0.01


def unbounded_if_none(limit: float | None) -> float:
    return math.inf if limit is None else float(limit)


class Limits(Spec):
    max_exposure: Leverage | None = 1.0
    """The most in the risky asset, as a share of value; null for no limit."""
    min_exposure: Leverage = 0.0
    """The least in the risky asset, as a share of value. It holds below the floor too."""
    band: Band = 0.0
    """Trade only if the change exceeds this share of value."""

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.min_exposure > unbounded_if_none(self.max_exposure):
            raise ValueError(
                f"`min_exposure` ({self.min_exposure:g}) is above `max_exposure` ({self.max_exposure:g}). "
                "Both are shares of value: 0.2 is 20%"
            )
        return self
