"""A strategy, a market and a guarantee in the one form that every engine prices, and its simulation."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from cppi.quant.allocation.rules import QuantileRule, ShortfallRule
from cppi.quant.base import Floats
from cppi.quant.contracts.guarantees import FloorBreach, HighWater, Maturity, Periodic, Run, above_floor
from cppi.quant.contracts.path_forecasts import Forecaster, PathOutlook
from cppi.quant.markets.diffusion import ParametricMarket, Paths
from cppi.quant.markets.fitted import FittedProcess
from cppi.quant.markets.step_law import StepLaws
from cppi.quant.random.draws import Draws
from cppi.quant.rates.base import RateModel, RatePaths
from cppi.quant.strategies.step import Position, Terms, run_strategy
from cppi.quant.strategies.strategy import BaseStrategy, Opening, Valis


@dataclass(frozen=True, eq=False)
class Contract:
    years: Floats
    """The length of each rebalancing period; under continuous rebalancing, of each guarantee period."""
    market: ParametricMarket | FittedProcess
    rates: RateModel
    strategy: BaseStrategy
    guarantee: Maturity | HighWater | Periodic | FloorBreach
    start: Position
    floor: float
    """Today's, unless `floor_is_due`."""
    floor_is_due: bool = False
    """Whether `floor` is an amount due at the end."""
    safe_is_bond: bool = False
    continuous: bool = False
    rule: QuantileRule | ShortfallRule = QuantileRule()  # noqa: RUF009
    alpha: float = 0.001
    drift: float = 0.0
    """The annual log growth that the market's returns get on top, over cash."""
    shock: float = 0.0
    """A relative move of the risky asset just after today's trade."""

    @property
    def steps(self) -> int:
        return len(self.years)

    @cached_property
    def horizon(self) -> float:
        return math.fsum(self.years)

    @property
    def parts(self) -> int:
        return self.guarantee.periods if isinstance(self.guarantee, Periodic) else 1

    @cached_property
    def known_rates(self) -> RatePaths:
        return self.rates.known_paths(self.years)

    @property
    def discount(self) -> float:
        return 1 / float(self.known_rates.cash[-1, 0])

    @cached_property
    def terms(self) -> Terms:
        return self.strategy.terms(self.floor * self.discount if self.floor_is_due else self.floor)

    @property
    def cushion(self) -> float:
        """Today's, before any ratchet."""
        return self.start.value - self.terms.floor

    @cached_property
    def strike(self) -> float | None:
        """The final surplus below which the guarantee pays, where that alone decides the payment."""
        if isinstance(self.guarantee, FloorBreach):
            return 0.0
        if isinstance(self.guarantee, Maturity) and (self.safe_is_bond or not self.rates.is_random):
            return float(above_floor(self.guarantee.level * self.discount, self.terms.floor))
        return None

    @property
    def payment_scale(self) -> float:
        """What a final shortfall of one unit of the safe asset counts for."""
        return 1 / self.discount if isinstance(self.guarantee, FloorBreach) else 1.0

    @cached_property
    def boosts(self) -> Floats:
        """The factor that drift and shock put on each period's growth, as a column."""
        boosts = np.exp(self.drift * self.years)[:, None]
        boosts[0] *= 1 + self.shock
        return boosts

    @cached_property
    def laws(self) -> StepLaws:
        assert isinstance(self.market, ParametricMarket)
        return self.market.step_laws(self.years)

    @cached_property
    def forecaster(self) -> Forecaster:
        return Forecaster(self.market, self.years, self.drift, self.rule, self.alpha)

    @cached_property
    def known_signals(self) -> Floats:
        """The strategy's signal in each period, along the path on which nothing moves."""
        still = np.ones((self.steps, 1))
        sigmas = self.market.sigma * still if isinstance(self.market, FittedProcess) else None
        return self._signals(Paths(still, sigmas), self.known_rates)[:, 0]

    def frictions(self) -> list[str]:
        """The terms under which the next period depends on more than today's value."""
        return [name for name in ("cost", "band", "lag", "ratchet") if getattr(self.terms, name)]

    def with_known_rates(self) -> Self:
        """The same contract without randomness in the rate, if the rate cancels out of it."""
        keeps_cushion = self.strategy.needs_forecasts and (
            self.rule.keep_cushion > 0 or isinstance(self.strategy, Valis)
        )
        relative = isinstance(self.guarantee, Periodic) and self.guarantee.relative
        if self.rates.is_random and relative and not (self.safe_is_bond or self.terms.ratchet or keeps_cushion):
            return replace(self, rates=self.rates.model_copy(update={"volatility": 0.0}))
        return self

    def simulate(self, draws: Draws, paths: Paths | None = None) -> Run:
        rates = self.rates.simulate(self.years, draws) if self.rates.is_random else self.known_rates
        return self.trade(paths or self.market.simulate(self.years, draws), rates)

    def trade(self, paths: Paths, rates: RatePaths) -> Run:
        """Run the strategy along these paths, which are left as they are."""
        growth, safe = paths.growth, rates.bond if self.safe_is_bond else rates.cash
        if self.drift or self.shock:
            growth = growth * self.boosts
        if safe is not rates.cash:
            cash_in_bonds = rates.cash / safe
            growth = growth * (cash_in_bonds[1:] / cash_in_bonds[:-1])
        signals = self._signals(replace(paths, growth=growth), rates)
        surpluses, exposures = run_strategy(self.terms, self.start, self.years, growth, safe, signals)
        return Run(self.terms.floor, surpluses, exposures, signals, safe, rates)

    def _signals(self, paths: Paths, rates: RatePaths) -> Floats:
        outlook = PathOutlook(self.forecaster, paths, rates.interest)
        return self.strategy.signal_matrix(outlook, Opening(self.start.value, self.terms.floor), self.steps)
