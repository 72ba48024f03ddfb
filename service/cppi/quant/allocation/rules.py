"""From the law of a period's loss to the largest multiplier that it allows."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from cppi.quant.base import Count, Floats, Number, Spec
from cppi.quant.models.loss_law import LossLaw
from cppi.quant.strategies.strategy import Horizon


class _CushionRule(Spec):
    periods: Annotated[Count, Field(ge=1, le=100_000)] = 1
    """alpha is the probability of a breach in any of this many periods."""
    keep_cushion: Annotated[Number, Field(ge=0, le=100)] = 0.0
    """The share of the cushion that must be left after the loss: 0.75 is 75%."""

    def period_alpha(self, alpha: float) -> float:
        return alpha if self.periods == 1 else -math.expm1(math.log1p(-alpha) / self.periods)

    def multiplier(self, loss: Any, interest: Any) -> Any:
        """The largest multiplier that withstands this simple loss; infinite if even the loss beats cash."""
        spare, shortfall = 1 + interest - self.keep_cushion, loss + interest
        bounded = np.where(shortfall > 0, spare / np.maximum(shortfall, 1e-300), np.inf)
        return np.where(spare > 0, bounded, 0.0)


class QuantileRule(_CushionRule):
    """Withstands the loss that is exceeded with probability alpha (Xing et al.; Lu and Yao)."""

    type: Literal["quantile"] = "quantile"

    def losses(self, law: LossLaw, sigmas: Floats, alpha: float) -> Floats:
        """The loss to withstand at each sigma."""
        return law.quantile(sigmas, self.period_alpha(alpha))


class ShortfallRule(_CushionRule):
    """Withstands the mean loss beyond that quantile (Hamidi, Maillet and Prigent 2014)."""

    type: Literal["expected-shortfall"] = "expected-shortfall"

    def losses(self, law: LossLaw, sigmas: Floats, alpha: float) -> Floats:
        """The loss to withstand at each sigma."""
        return law.shortfall(sigmas, self.period_alpha(alpha))


class ValisRule(Spec):
    """Wang and Chen's rule. It ignores the size of the cushion, so it does not hold the gap risk to alpha."""

    type: Literal["valis"] = "valis"
    horizon: Horizon = 1.0
    """The periods over which the value at risk is taken."""

    def period_alpha(self, alpha: float) -> float:
        return alpha


CushionRule = Annotated[QuantileRule | ShortfallRule, Field(discriminator="type")]
Rule = Annotated[QuantileRule | ShortfallRule | ValisRule, Field(discriminator="type")]
