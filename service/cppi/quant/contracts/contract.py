"""A strategy, a market and a guarantee in the one form that every engine prices, and its simulation."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from cppi.quant.allocation.rules import QuantileRule, ShortfallRule
from cppi.quant.base import Floats
from cppi.quant.contracts.guarantees import Guarantee, above_floor
from cppi.quant.contracts.path_forecasts import PathForecasts, StepForecasts
from cppi.quant.contracts.portfolio_paths import PortfolioPaths
from cppi.quant.markets.base import Market, Paths
from cppi.quant.random.draws import Draws
from cppi.quant.rates.base import RateModel, RatePaths
<<<<<<< ours
from cppi.quant.strategies.step import ON_CUSHION, Position, Terms, decide, run_strategy
=======
from cppi.quant.strategies.simulation import run_strategy
from cppi.quant.strategies.step import Position, Terms, decide
>>>>>>> theirs
from cppi.quant.strategies.strategy import BaseStrategy, Opening, Valis


@dataclass(frozen=True, eq=False)
class Contract:
    """Complete and frozen when made. Amounts are shares of the notional."""

    years: Floats
    """The length of each rebalancing period; under continuous rebalancing, of each guarantee period."""
    market: Market
    rates: RateModel
    strategy: BaseStrategy
    guarantee: Guarantee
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
        return self.guarantee.parts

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
        if self.guarantee.watches_floor:
            return 0.0
        level = self.guarantee.final_level
        if level is not None and (self.safe_is_bond or not self.rates.is_random):
            return float(above_floor(level * self.discount, self.terms.floor))
        return None

    @property
    def payment_scale(self) -> float:
        """What a final shortfall of one unit of the safe asset counts for."""
        return 1 / self.discount if self.guarantee.watches_floor else 1.0

    @cached_property
    def drift_factors(self) -> Floats:
        """The factor that drift and shock put on each period's growth, as a column."""
        drift_factors = np.exp(self.drift * self.years)[:, None]
        drift_factors[0] *= 1 + self.shock
        return drift_factors

    @cached_property
    def forecasts(self) -> StepForecasts:
        return StepForecasts(self.market, self.years, self.drift, self.rule, self.alpha)

    @cached_property
    def known_signals(self) -> Floats:
        """The strategy's signal in each period, along the path on which nothing moves."""
        return self._signals(self.market.flat_paths(self.steps), self.known_rates)[:, 0]

    @cached_property
    def opening_exposure(self) -> float:
        """After today's trade."""
        return float(decide(self.terms, self.known_signals[0], np.array([self.cushion]), self.start.exposure)[1][0])

    @cached_property
    def leverage(self) -> float:
        """The exposure over the cushion where no cap binds; today's, for a rule that is not built on the cushion."""
        if self.terms.rule == ON_CUSHION:
            return min(float(self.known_signals.max()), self.terms.max_multiplier)
        return self.opening_exposure / self.cushion if self.cushion > 0 else 0.0

    def without_frictions(self) -> Self:
        """The nearest contract that pays only its gaps."""
        plain = dict.fromkeys(("cost", "band", "lag", "fee", "min_exposure"), 0)
        return replace(self, strategy=self.strategy.model_copy(update=plain))

    def frictions(self) -> list[str]:
        """The terms under which the next period depends on more than today's value."""
        return [name for name in ("cost", "band", "lag", "ratchet") if getattr(self.terms, name)]

    def bumped(self, shock: float, volatility: float, rate: float, moves_state: bool = False) -> Self:
        """Another contract: after this move of the asset, and with these additions to the volatility and all rates."""
        market = self.market.with_added_volatility(volatility) if volatility else self.market
        market = market.after_shock(shock) if shock and moves_state else market
        return replace(self, shock=shock, market=market, rates=self.rates.shifted(rate) if rate else self.rates)

    def with_known_rates(self) -> Self:
        """The same contract without randomness in the rate, if the rate cancels out of it."""
        keeps_cushion = self.strategy.needs_forecasts and (
            self.rule.keep_cushion > 0 or isinstance(self.strategy, Valis)
        )
        relative = self.guarantee.is_relative_to_cash
        if self.rates.is_random and relative and not (self.safe_is_bond or self.terms.ratchet or keeps_cushion):
            return replace(self, rates=self.rates.without_randomness())
        return self

    def simulate(self, draws: Draws, paths: Paths | None = None) -> PortfolioPaths:
        rates = self.rates.simulate(self.years, draws) if self.rates.is_random else self.known_rates
        return self.trade(paths or self.market.simulate(self.years, draws), rates)

    def trade(self, paths: Paths, rates: RatePaths) -> PortfolioPaths:
        """Run the strategy along these paths, which are left as they are."""
        growth, safe = paths.growth, rates.bond if self.safe_is_bond else rates.cash
        if self.drift or self.shock:
            growth = growth * self.drift_factors
        if safe is not rates.cash:
            cash_in_bonds = rates.cash / safe
            growth = growth * (cash_in_bonds[1:] / cash_in_bonds[:-1])
        signals = self._signals(replace(paths, growth=growth), rates)
        run = run_strategy(self.terms, self.start, self.years, growth, safe, signals)
        return PortfolioPaths(self.terms.floor, run.surpluses, run.exposures, signals, safe, rates)

    def _signals(self, paths: Paths, rates: RatePaths) -> Floats:
        forecasts = PathForecasts(self.forecasts, paths, rates.interest)
        return self.strategy.signal_matrix(forecasts, Opening(self.start.value, self.terms.floor), self.steps)
