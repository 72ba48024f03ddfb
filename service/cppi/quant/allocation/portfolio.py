"""A fund's position today, and the exposure that a rule gives it."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from cppi.quant.base import Amount, Name, Notice, Number
from cppi.quant.strategies.limits import Limits, unbounded_if_none
from cppi.quant.strategies.step import Terms, decide

Binding = Literal["floor", "max_multiplier", "max_exposure", "min_exposure", "band"]


@dataclass(frozen=True)
class Decision:
    exposure: float
    """Infinite if neither the rule nor a limit bounds it."""
    binding: Binding | None


class Portfolio(Limits):
    """Amounts are in the fund's currency."""

    value: Annotated[Amount, Field(gt=0)]
    floor: Annotated[Amount, Field(ge=0)] | None = None
    """Today's floor, as an amount."""
    guarantee: Annotated[Amount, Field(ge=0)] | None = None
    """The amount due in `years_left`. The floor is its value today at the request's `rate`."""
    years_left: Annotated[Number, Field(ge=0, le=100)] | None = None
    exposure: Annotated[Amount, Field(ge=0)] = 0.0
    """The amount in the risky asset now."""
    id: Name | None = None
    """If given, `/multiplier` records its decision under this name."""

    @model_validator(mode="after")
    def _check_floor(self) -> Self:
        if (self.floor is None) == (self.guarantee is None) or (self.guarantee is None) != (self.years_left is None):
            raise ValueError("Give either `floor`, or `guarantee` with `years_left`")
        return self

    def floor_today(self, rate: float) -> float:
        if self.floor is not None:
            return self.floor
        return (self.guarantee or 0.0) * math.exp(-rate * (self.years_left or 0.0))

    def decide(self, rule: int, signal: float, rate: float, max_multiplier: float | None = None) -> Decision:
        """Run today's rebalancing step on this signal."""
        floor = float(self.floor_today(rate))
        cushion = self.value - floor
        terms = Terms(
            rule,
            floor,
            max_exposure=unbounded_if_none(self.max_exposure),
            min_exposure=float(self.min_exposure),
            max_multiplier=unbounded_if_none(max_multiplier),
            # A fund without a cushion sells, however small the trade.
            band=float(self.band) if cushion > 0 else 0.0,
        )
        target, exposure = (float(x[0]) for x in decide(terms, float(signal), np.array([cushion]), self.exposure))
        limits: dict[Binding, float] = {
            "max_exposure": terms.max_exposure * self.value,
            "max_multiplier": terms.max_multiplier * cushion,
            "min_exposure": terms.min_exposure * self.value,
        }
        if exposure == target:
            return Decision(exposure, "floor" if cushion <= 0 else None)
        reached = (name for name, limit in limits.items() if math.isclose(exposure, limit, rel_tol=1e-12))
        kept = exposure == self.exposure and terms.band > 0 and not _pressed_against(limits, target, exposure)
        return Decision(exposure, "band" if kept else next(reached, "band"))

    def notices(self, rate: float) -> list[Notice]:
        floor = self.floor_today(rate)
        if self.value <= floor:
            message = f"The value, {self.value:.8g}, is at or below the floor, {floor:.8g}: there is no cushion."
            return [Notice(code="floor_breached", message=message)]
        if 0 < floor <= 1 and self.value >= 20:
            message = f"The floor is {floor:g} and the value {self.value:.8g}. Both are amounts here, not shares."
            return [Notice(code="suspect_unit", message=message)]
        return []


def _pressed_against(limits: dict[Binding, float], target: float, exposure: float) -> bool:
    """Whether a limit would have given this exposure even without a band."""
    allowed = max(min(target, limits["max_exposure"], limits["max_multiplier"]), limits["min_exposure"])
    return math.isclose(allowed, exposure, rel_tol=1e-12)
