"""From the law of a period's loss to the largest multiplier that it allows.

The quantile condition on the multiplier is that of Bertrand and Prigent (2002).
"""

import math
from typing import Annotated, Any, ClassVar, Literal, Protocol, TypeVar

import numpy as np
from pydantic import Field

from cppi.quant.allocation.forecast import Interval, LossForecast
from cppi.quant.allocation.standing import Standing
from cppi.quant.base import Count, Floats, Notice, Number, Spec
from cppi.quant.models.loss_law import LossLaw
from cppi.quant.strategies.step import ON_CUSHION, WHILE_CUSHIONED
from cppi.quant.strategies.strategy import Horizon, valis_weight

Loss_co = TypeVar("Loss_co", covariant=True)


class TailMeasures(Protocol[Loss_co]):
    """Simple losses at a rule's probability: numbers for one period, or arrays for many."""

    @property
    def quantile(self) -> Loss_co: ...

    @property
    def shortfall(self) -> Loss_co: ...


class _CushionRule(Spec):
    periods: Annotated[Count, Field(ge=1, le=100_000)] = 1
    """alpha is the probability of a breach in any of this many periods."""
    keep_cushion: Annotated[Number, Field(ge=0, le=100)] = 0.0
    """The share of the cushion that must be left after the loss: 0.75 is 75%."""
    step_rule: ClassVar[int] = ON_CUSHION

    def period_alpha(self, alpha: float) -> float:
        return alpha if self.periods == 1 else -math.expm1(math.log1p(-alpha) / self.periods)

    def multiplier(self, loss: Any, interest: Any) -> Any:
        """The largest multiplier that withstands this simple loss; infinite if even the loss beats cash."""
        spare, shortfall = 1 + interest - self.keep_cushion, loss + interest
        bounded = np.where(shortfall > 0, spare / np.maximum(shortfall, 1e-300), np.inf)
        return np.where(spare > 0, bounded, 0.0)

    def signal(self, loss: float, interest: float) -> float:
        """What the rebalancing step is given: a multiple of the cushion."""
        return float(self.multiplier(loss, interest))

    def multiplier_for(self, standing: Standing | None, loss: float, interest: float) -> float:
        """The same for every portfolio."""
        return self.signal(loss, interest)

    def notices(self, loss: float, interest: float) -> list[Notice]:
        if self.keep_cushion >= 1 + interest:
            message = "No exposure can keep that much of the cushion. `keep_cushion` is a share: 0.75 is 75%."
            return [Notice(code="no_exposure", message=message)]
        if loss + interest <= 0:
            message = "At this alpha even the bad case beats cash, so the rule sets no bound. Lower `alpha`."
            return [Notice(code="no_bound", message=message)]
        return []


class QuantileRule(_CushionRule):
    """Withstands the loss that is exceeded with probability alpha (Xing et al.; Lu and Yao)."""

    type: Literal["quantile"] = "quantile"

    def loss(self, forecast: TailMeasures[Loss_co]) -> Loss_co:
        """The loss to withstand."""
        return forecast.quantile

    def loss_bounds(self, forecast: LossForecast) -> Interval | None:
        return forecast.quantile_bounds

    def losses(self, law: LossLaw, sigmas: Floats, alpha: float) -> Floats:
        """The loss to withstand at each sigma."""
        return law.quantile(sigmas, self.period_alpha(alpha))


class ShortfallRule(_CushionRule):
    """Withstands the mean loss beyond that quantile (Hamidi, Maillet and Prigent 2014)."""

    type: Literal["expected-shortfall"] = "expected-shortfall"

    def loss(self, forecast: TailMeasures[Loss_co]) -> Loss_co:
        """The loss to withstand."""
        return forecast.shortfall

    def loss_bounds(self, forecast: LossForecast) -> Interval | None:
        return forecast.shortfall_bounds

    def losses(self, law: LossLaw, sigmas: Floats, alpha: float) -> Floats:
        """The loss to withstand at each sigma."""
        return law.shortfall(sigmas, self.period_alpha(alpha))


class ValisRule(Spec):
    """Wang and Chen's rule. It ignores the size of the cushion, so it does not hold the gap risk to alpha."""

    type: Literal["valis"] = "valis"
    horizon: Horizon = 1.0
    """The periods over which the value at risk is taken."""
    step_rule: ClassVar[int] = WHILE_CUSHIONED

    def period_alpha(self, alpha: float) -> float:
        return alpha

    def loss(self, forecast: LossForecast) -> float:
        """One period's value at risk."""
        return forecast.quantile

    def loss_bounds(self, forecast: LossForecast) -> Interval | None:
        return forecast.quantile_bounds

    def signal(self, loss: float, interest: float) -> float:
        """What the rebalancing step is given: a share of the value."""
        return float(valis_weight(loss, self.horizon))

    def multiplier_for(self, standing: Standing | None, loss: float, interest: float) -> float:
        """The exposure that the rule asks for, over this portfolio's cushion."""
        assert standing is not None
        value, cushion = standing.value.item(), standing.cushion.item()
        return value * self.signal(loss, interest) / cushion if cushion > 0 else 0.0

    def notices(self, loss: float, interest: float) -> list[Notice]:
        if self.signal(loss, interest) > 0:
            return []
        return [Notice(code="no_exposure", message="The value at risk over `horizon` is the whole value.")]


CushionRule = Annotated[QuantileRule | ShortfallRule, Field(discriminator="type")]
Rule = Annotated[QuantileRule | ShortfallRule | ValisRule, Field(discriminator="type")]
