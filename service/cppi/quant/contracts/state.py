"""Where a running deal stands."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from cppi.quant.base import Amount, Number, Spec
from cppi.quant.strategies.product_terms import left_out


class State(Spec):
    """A running deal today, before its trade. Amounts are in the notional's currency."""

    value: Annotated[Amount, Field(gt=0)]
    floor: Annotated[Amount, Field(ge=0)] | None = None
    """Today's floor. By default the strategy's, over the time left. Any coupons to come are added to it."""
    exposure: Annotated[Amount, Field(ge=0)] | None = None
    """The amount now in the risky asset."""
    peak: Annotated[Amount, Field(gt=0)] | None = None
    """The highest value on a rebalancing date so far. By default the greater of the value and the notional."""
    guarantee: Annotated[Amount, Field(ge=0)] | None = left_out()
    """What a maturity guarantee has come to, after past lock-ins and cash flows. By default its `level`."""
    next_rebalance: Annotated[Number, Field(ge=0, le=100)] = left_out(0.0)
    """The years to the next trading date. Until then the `exposure` just rides."""

    @model_validator(mode="after")
    def _check_peak(self) -> Self:
        if self.next_rebalance and self.exposure is None:
            raise ValueError("`next_rebalance` needs the `exposure` that is held until then")
        if self.peak is not None and self.peak < self.value and not self.next_rebalance:
            raise ValueError(f"`peak` ({self.peak:g}) is below `value` ({self.value:g}), but it includes today")
        return self
