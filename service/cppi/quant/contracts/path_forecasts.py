"""What a strategy forecasts as it moves along simulated paths."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cppi.quant.allocation.rules import QuantileRule, ShortfallRule
from cppi.quant.base import Floats
from cppi.quant.markets.base import LossForecast, Market, Paths


@dataclass(frozen=True, eq=False)
class StepForecasts:
    """The part of the forecasts that all paths share, worked out once."""

    market: Market
    years: Floats
    drift: float
    rule: QuantileRule | ShortfallRule
    alpha: float

    @cached_property
    def losses(self) -> LossForecast:
        """The simple loss that the rule guards against."""
        mean_beyond = self.rule.type == "expected-shortfall"
        return self.market.loss_forecast(self.years, self.drift, self.rule.period_alpha(self.alpha), mean_beyond)

    @cached_property
    def variances(self) -> Floats:
        return self.market.step_variances(self.years)


@dataclass(frozen=True)
class PathForecasts:
    shared: StepForecasts
    paths: Paths
    interest: Floats

    def multipliers(self) -> Floats:
        return self.shared.rule.multiplier(self.loss_quantiles(), self.interest)

    def loss_quantiles(self) -> Floats:
        return self.shared.losses(self.paths.states, self.interest)

    def prices(self) -> Floats:
        growth = self.paths.growth
        return np.concatenate((np.ones_like(growth[:1]), np.cumprod(growth[:-1], axis=0)))

    def variances_left(self, volatility: float | None) -> Floats:
        variances = self.shared.variances if volatility is None else volatility**2 * self.shared.years[:, None]
        return np.cumsum(variances[::-1], axis=0)[::-1]
