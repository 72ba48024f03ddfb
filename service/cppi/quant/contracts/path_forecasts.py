"""What a strategy forecasts as it moves along simulated paths."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cppi.quant.allocation.rules import QuantileRule, ShortfallRule
from cppi.quant.base import Floats
from cppi.quant.markets.diffusion import ParametricMarket, Paths
from cppi.quant.markets.fitted import FittedProcess
from cppi.quant.markets.sigma_table import SigmaTable


@dataclass(frozen=True, eq=False)
class Forecaster:
    """The part of the forecasts that all paths share, worked out once."""

    market: ParametricMarket | FittedProcess
    years: Floats
    drift: float
    rule: QuantileRule | ShortfallRule
    alpha: float

    @cached_property
    def bad_growth(self) -> Floats:
        """In a parametric market, the gross return over cash that the rule guards against in each period."""
        assert isinstance(self.market, ParametricMarket)
        laws, probability = self.market.step_laws(self.years), self.rule.period_alpha(self.alpha)
        growth = laws.column(lambda law: law.quantile(probability))
        if isinstance(self.rule, ShortfallRule):
            growth = growth - laws.put(growth)[1] / probability
        return growth * np.exp(self.drift * self.years)[:, None]

    @cached_property
    def variances(self) -> Floats:
        """Of each period's log return, as seen today."""
        if isinstance(self.market, FittedProcess):
            return np.full((len(self.years), 1), self.market.sigma**2)
        return self.market.step_laws(self.years).column(lambda law: law.variance)

    def losses(self, paths: Paths, interest: Floats) -> Floats:
        """The simple loss that the rule guards against."""
        if isinstance(self.market, ParametricMarket) or paths.sigmas is None:
            return 1 - (1 + interest) * self.bad_growth
        if isinstance(self.rule, ShortfallRule):
            return self._shortfalls.at(paths.sigmas)
        return self.market.fit.law.loss(paths.sigmas, self._residual)

    @cached_property
    def _residual(self) -> float:
        assert isinstance(self.market, FittedProcess)
        return float(self.market.fit.tail.quantile(np.array([self.rule.period_alpha(self.alpha)]))[0])

    @cached_property
    def _shortfalls(self) -> SigmaTable:
        assert isinstance(self.market, FittedProcess)
        law = self.market.fit.law
        return self.market.tabulate(lambda sigmas: self.rule.losses(law, sigmas, self.alpha))


@dataclass(frozen=True)
class PathOutlook:
    forecaster: Forecaster
    paths: Paths
    interest: Floats

    def multipliers(self) -> Floats:
        return self.forecaster.rule.multiplier(self.loss_quantiles(), self.interest)

    def loss_quantiles(self) -> Floats:
        return self.forecaster.losses(self.paths, self.interest)

    def prices(self) -> Floats:
        growth = self.paths.growth
        return np.concatenate((np.ones_like(growth[:1]), np.cumprod(growth[:-1], axis=0)))

    def variances_left(self, volatility: float | None) -> Floats:
        years = self.forecaster.years[:, None]
        return np.cumsum((self.forecaster.variances if volatility is None else volatility**2 * years)[::-1], axis=0)[
            ::-1
        ]
