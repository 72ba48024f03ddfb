"""The strategies, each reduced to the terms and the signal of the one rebalancing step.

CPPI is that of Black and Jones (1987), and the replicated put that of Rubinstein and Leland (1981).
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Protocol, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from cppi.errors import InvalidInput
from cppi.quant.base import Count, Floats, Name, Notice, Number
from cppi.quant.strategies.limits import Leverage, Multiplier, unbounded_if_none
from cppi.quant.strategies.obpi import replicating_weight
from cppi.quant.strategies.product_terms import ProductTerms
from cppi.quant.strategies.step import ON_CUSHION, ON_VALUE, ONCE, UNTIL_BREACH, WHILE_CUSHIONED, Terms
from cppi.quant.units import Volatility

Share = Annotated[Number, Field(ge=0, le=1000)]
Charge = Annotated[Number, Field(ge=0, le=0.2)]
Horizon = Annotated[Number, Field(gt=0, le=10_000)]
FixedOrDynamic = Annotated[
    Annotated[Multiplier, Tag("number form")] | Annotated[Literal["dynamic"], Tag("word form")],
    Discriminator(lambda value: "word form" if isinstance(value, str) else "number form"),
]


class SignalInputs(Protocol):
    """What a strategy knows as each period starts. Arrays have a row a period, and one column or one a path."""

    def multipliers(self) -> Floats:
        """The multiplier rule's answer; infinite where it sets no bound."""

    def loss_quantiles(self) -> Floats:
        """The simple loss exceeded with probability alpha."""

    def prices(self) -> Floats:
        """The risky asset's price in units of the safe asset, starting at 1."""

    def variances_left(self, volatility: float | None) -> Floats:
        """The variance of the log price up to the end, at this annual volatility or else the market's."""


@dataclass(frozen=True)
class Opening:
    """Today's amounts."""

    value: float
    floor: float


def valis_weight(loss_quantile: Any, horizon: float) -> Any:
    """The share of value that Wang and Chen's eq. 22 puts at risk."""
    return np.maximum(1 - horizon**0.5 * loss_quantile, 0.0)


class BaseStrategy(ProductTerms):
    name: Name | None = None
    floor: Share | None = None
    """A share of the initial value. It grows with cash."""
    protect: Share | None = None
    """A share of the initial value, due at the end. The floor is that zero-coupon bond, which is the safe asset."""
    max_multiplier: Multiplier | None = None
    cost: Charge = 0.0
    """Paid on each amount traded: 0.001 is 10 basis points."""
    fee: Charge = 0.0
    """Annual, on the value."""
    borrow_spread: Charge = 0.0
    """Annual, on what the exposure exceeds the value by."""
    lag: Annotated[Count, Field(ge=0, le=1000)] = 0
    """Periods between a decision and its trade. The opening trade is immediate."""
    step_rule: ClassVar[int]
    needs_floor: ClassVar[bool] = True
    has_ratchet: ClassVar[bool] = False
    """Whether it has a floor even without `floor` or `protect`."""
    replicates_option: ClassVar[bool] = False
    """Whether it needs a volatility, which it can estimate where there is no model."""
    ignores_cushion_size: ClassVar[bool] = False
    """Whether it trades on the value at risk without holding the gap risk to alpha."""

    @model_validator(mode="after")
    def _check_one_floor(self) -> Self:
        if self.floor is not None and self.protect is not None:
            raise ValueError("Give `floor` or `protect`, not both")
        return self

    @property
    def needs_forecasts(self) -> bool:
        return False

    @abstractmethod
    def signals(self, inputs: SignalInputs, opening: Opening) -> Floats | float:
        """The multiple of the cushion or of the value that the rule asks for in each period."""

    def signal_matrix(self, inputs: SignalInputs, opening: Opening, steps: int) -> Floats:
        signals = self.signals(inputs, opening)
        return np.ascontiguousarray(signals) if isinstance(signals, np.ndarray) else np.full((steps, 1), float(signals))

    def terms(self, floor: float) -> Terms:
        """The step's terms, given today's floor as an amount, with any coupons to come."""
        terms = Terms(
            rule=self.step_rule,
            floor=float(floor),
            max_exposure=unbounded_if_none(self.max_exposure),
            max_multiplier=unbounded_if_none(self.max_multiplier),
            lag=self.lag,
            min_exposure=float(self.min_exposure),
            band=float(self.band),
            cost=float(self.cost),
            fee=float(self.fee),
            borrow_spread=float(self.borrow_spread),
        )
        return self.with_product_terms(terms)

    def notices(self) -> list[Notice]:
        return []


class _Multiplied(BaseStrategy):
    multiplier: FixedOrDynamic
    """A number, or `dynamic` for what the request's `rule` and `alpha` give in each period."""
    step_rule: ClassVar[int] = ON_CUSHION

    @property
    def needs_forecasts(self) -> bool:
        return self.multiplier == "dynamic"

    def signals(self, inputs: SignalInputs, opening: Opening) -> Floats | float:
        if self.multiplier != "dynamic":
            return self.multiplier
        multipliers = inputs.multipliers()
        if self.max_exposure is None and self.max_multiplier is None and np.isinf(multipliers).any():
            raise InvalidInput(
                "no_bound",
                "In some periods the rule sets no bound on the multiplier, and the strategy has no limit. "
                "Lower `alpha`, or set `max_multiplier` or `max_exposure`.",
            )
        return multipliers


class Cppi(_Multiplied):
    """Holds the multiplier times the cushion."""

    type: Literal["cppi"] = "cppi"


class Tipp(_Multiplied):
    """CPPI whose floor is also at least a share of the highest value so far (Estep and Kritzman 1988)."""

    type: Literal["tipp"] = "tipp"
    ratchet: Annotated[Number, Field(ge=0, le=1)]
    """That share."""
    has_ratchet: ClassVar[bool] = True

    def terms(self, floor: float) -> Terms:
        return super().terms(floor)._replace(ratchet=float(self.ratchet))


class Valis(BaseStrategy):
    """Wang and Chen's rule: all the value but its value at risk, for as long as there is any cushion."""

    type: Literal["valis"] = "valis"
    horizon: Horizon = 1.0
    """The periods over which the value at risk is taken."""
    step_rule: ClassVar[int] = WHILE_CUSHIONED
    ignores_cushion_size: ClassVar[bool] = True

    @property
    def needs_forecasts(self) -> bool:
        return True

    def signals(self, inputs: SignalInputs, opening: Opening) -> Floats:
        return valis_weight(inputs.loss_quantiles(), self.horizon)


class _Weighted(BaseStrategy):
    weight: Leverage
    """The share of value in the risky asset."""
    needs_floor: ClassVar[bool] = False

    def signals(self, inputs: SignalInputs, opening: Opening) -> float:
        return self.weight

    def notices(self) -> list[Notice]:
        if self.weight <= unbounded_if_none(self.max_exposure):
            return []
        message = f"`weight` is {self.weight:g}, but `max_exposure` holds it at {self.max_exposure:g}. 0.6 means 60%."
        return [Notice(code="weight_capped", message=message)]


class ConstantMix(_Weighted):
    """Trades back to one weight on every date."""

    type: Literal["constant-mix"] = "constant-mix"
    step_rule: ClassVar[int] = ON_VALUE


class BuyAndHold(_Weighted):
    """Buys `weight` of the value and of each contribution, and sells its share of each payout or to keep a limit."""

    type: Literal["buy-and-hold"] = "buy-and-hold"
    weight: Leverage = 1.0
    """The share of value in the risky asset at the start."""
    step_rule: ClassVar[int] = ONCE

    @model_validator(mode="after")
    def _check_no_triggers(self) -> Self:
        if self.triggers:
            raise ValueError("`buy-and-hold` has no target for `triggers` to surround. Choose `constant-mix`")
        return self


class StopLoss(BaseStrategy):
    """Fully invested until the value first reaches the floor, and in the safe asset from then on."""

    type: Literal["stop-loss"] = "stop-loss"
    step_rule: ClassVar[int] = UNTIL_BREACH

    def signals(self, inputs: SignalInputs, opening: Opening) -> float:
        return 1.0


class Obpi(BaseStrategy):
    """Replicates the asset with a Black-Scholes put that pays up to the floor at the end."""

    type: Literal["obpi"] = "obpi"
    volatility: Volatility | None = None
    """Annual, for the put. By default the market's, or in a backtest the model's first forecast."""
    step_rule: ClassVar[int] = ON_VALUE
    replicates_option: ClassVar[bool] = True

    @model_validator(mode="after")
    def _check_one_strike(self) -> Self:
        if moving := self.floor_terms():
            raise ValueError(f"`obpi` strikes its put once, so it cannot protect {moving[0]}. Choose `cppi`")
        return self

    @property
    def needs_forecasts(self) -> bool:
        return self.volatility is None

    def signals(self, inputs: SignalInputs, opening: Opening) -> Floats | float:
        if opening.value <= opening.floor:
            return 0.0
        floor_share = opening.floor / opening.value
        return replicating_weight(inputs.prices(), inputs.variances_left(self.volatility), floor_share)


Strategy = Annotated[Cppi | Tipp | Valis | ConstantMix | BuyAndHold | StopLoss | Obpi, Field(discriminator="type")]
