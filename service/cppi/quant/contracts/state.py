"""Where a running deal stands."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from cppi.quant.base import Amount, Spec


class State(Spec):
    """A running deal today, before its trade. Amounts are in the notional's currency."""

    value: Annotated[Amount, Field(gt=0)]
    floor: Annotated[Amount, Field(ge=0)] | None = None
    """Today's floor. By default the strategy's, over the time left."""
    exposure: Annotated[Amount, Field(ge=0)] | None = None
    """The amount now in the risky asset."""
    peak: Annotated[Amount, Field(gt=0)] | None = None
    """The highest value on a rebalancing date so far. By default the greater of the value and the notional."""

    @model_validator(mode="after")
    def _check_peak(self) -> Self:
        if self.peak is not None and self.peak < self.value:
            raise ValueError(f"`peak` ({self.peak:g}) is below `value` ({self.value:g}), but it includes today")
        return self
