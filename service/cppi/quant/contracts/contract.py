"""A strategy, a market and a guarantee in the one form that every engine prices, and its simulation."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from cppi.quant.allocation.rules import QuantileRule, ShortfallRule
from cppi.quant.base import Floats
from cppi.quant.contracts.exits import staying
from cppi.quant.contracts.guarantees import Guarantee, above_floor
from cppi.quant.contracts.path_forecasts import PathForecasts, StepForecasts
from cppi.quant.contracts.portfolio_paths import PortfolioPaths
from cppi.quant.markets.base import Market, Paths
from cppi.quant.random.draws import Draws
from cppi.quant.rates.base import RateModel, RatePaths, dates_of
from cppi.quant.strategies.schedule import Schedule
from cppi.quant.strategies.simulation import run_strategy
from cppi.quant.strategies.step import ON_CUSHION, Position, Terms, decide
from cppi.quant.strategies.strategy import BaseStrategy, Opening, Valis

_FLOOR_TERMS = ("cash_lock", "floor_rate", "lock_in", "cash_flows")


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
    """Today's, unless `floor_is_due`. Coupons to come are added, unless the schedule is `laid_out`."""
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
    notional: float = 1.0
    """In the money of the strategy's cash flows."""
    per_year: float = 0.0
    """Rebalancing dates a year, where a term needs to know."""
    rides: bool = False
    """Whether today lies between two dates, so that the first period passes with the exposure held."""
    exits: tuple[float, ...] = ()
    """The share of holders who leave in each year; the last goes on."""
    laid_out: Schedule | None = None
    """The events, where they run on beyond the last date. Otherwise they follow from the strategy."""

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
    def schedule(self) -> Schedule:
        if self.laid_out is not None:
            return self.laid_out
        times, logs = dates_of(self.years), -np.log(self.known_rates.cash[:, 0])
        return self.strategy.schedule(
            times, logs, per_year=self.per_year, floor_is_due=self.safe_is_bond, unit=self.notional, rides=self.rides
        )

    @cached_property
    def terms(self) -> Terms:
        own_rate = self.strategy.floor_rate
        discount = self.discount if own_rate is None else math.exp(-own_rate * self.horizon)
        reserve = self.schedule.coupon_reserve if self.laid_out is None else 0.0
        return self.strategy.terms((self.floor * discount if self.floor_is_due else self.floor) + reserve)

    @property
    def floor_moves(self) -> bool:
        """Against the safe asset, and apart from any ratchet."""
        return self.strategy.has_events or self.terms.has_floor_rate

    @property
    def floor_follows_path(self) -> bool:
        return bool(self.schedule.lock_ins.any() or self.schedule.withdrawals.any())

    @cached_property
    def flat_run(self) -> PortfolioPaths:
        """Along the one path on which the asset earns just its drift."""
        return self.trade(self.market.flat_paths(self.steps), self.known_rates)

    @property
    def cushion(self) -> float:
        """Today's, after its events and before any ratchet."""
        return float(self.flat_run.surpluses[0, 0]) if self.floor_moves else self.start.value - self.terms.floor

    @cached_property
    def strike(self) -> float | None:
        """The final surplus below which the guarantee pays, where that alone decides the payment."""
        if self.guarantee.watches_floor:
            return 0.0
        level = self.guarantee.final_level
        if level is None or (self.rates.is_random and not self.safe_is_bond):
            return None
        if not self.floor_moves:
            return float(above_floor(level * self.discount, self.terms.floor))
        if self.floor_is_due and self.floor == level:
            return 0.0
        run = self.flat_run
        due = above_floor(run.guarantees[-1] * self.discount, run.floors[-1])
        return None if self.floor_follows_path or self.rates.is_random else float(due[0])

    @cached_property
    def staying(self) -> Floats:
        """The share of holders still in, on each date."""
        return staying(self.exits, dates_of(self.years))

    @property
    def payment_scale(self) -> float:
        """What a final shortfall of one unit of the safe asset counts for."""
        return 1 / self.discount if self.guarantee.watches_floor else 1.0

    @property
    def payment_is_bounded(self) -> bool:
        """However far the asset rises first."""
        is_fixed = self.strike is not None and not self.schedule.lock_ins.any()
        return is_fixed and self.terms.max_exposure <= 1

    @property
    def usual_payment(self) -> float:
        """A generous size for a payment that was never seen: the whole portfolio, or the whole amount guaranteed."""
        return max(self.start.value, self.terms.floor + (self.strike or 0.0))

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
        if self.floor_moves or self.rides:
            return float(self.flat_run.exposures[0, 0])
        return float(decide(self.terms, self.known_signals[0], np.array([self.cushion]), self.start.exposure)[1][0])

    @cached_property
    def leverage(self) -> float:
        """The exposure over the cushion where no cap binds; today's, for a rule that is not built on the cushion."""
        if self.terms.rule == ON_CUSHION:
            return min(float(self.known_signals.max()), self.terms.max_multiplier)
        return self.opening_exposure / self.cushion if self.cushion > 0 else 0.0

    def without_frictions(self) -> Self:
        """The nearest contract that pays only its gaps."""
        plain: dict[str, object] = dict.fromkeys(("cost", "band", "lag", "fee", "guarantee_fee", "min_exposure"), 0)
        plain |= dict.fromkeys(("triggers", "volatility_cap"))
        return replace(self, strategy=self.strategy.model_copy(update=plain))

    def frictions(self) -> list[str]:
        """The terms under which the next period depends on more than today's value."""
        names = [name for name in ("cost", "band", "lag", "ratchet") if getattr(self.terms, name)]
        return names + [name for name in ("triggers", "volatility_cap") if getattr(self.strategy, name)]

    def floor_terms(self) -> list[str]:
        """The terms that move the floor, or stop the fund before it."""
        return [name for name in self.strategy.product_terms() if name in _FLOOR_TERMS]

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
        in_money = self.safe_is_bond or self.terms.ratchet or self.floor_moves or self.strategy.volatility_cap
        if self.rates.is_random and relative and not (in_money or keeps_cushion):
            return replace(self, rates=self.rates.without_randomness())
        return self

    def simulate(self, draws: Draws, paths: Paths | None = None, with_fees: bool = False) -> PortfolioPaths:
        rates = self.rates.simulate(self.years, draws) if self.rates.is_random else self.known_rates
        return self.trade(paths or self.market.simulate(self.years, draws), rates, with_fees)

    def trade(self, paths: Paths, rates: RatePaths, with_fees: bool = False) -> PortfolioPaths:
        """Run the strategy along these paths, which are left as they are."""
        growth, safe = paths.growth, rates.bond if self.safe_is_bond else rates.cash
        if self.drift or self.shock:
            growth = growth * self.drift_factors
        if safe is not rates.cash:
            cash_in_bonds = rates.cash / safe
            growth = growth * (cash_in_bonds[1:] / cash_in_bonds[:-1])
        signals, level = self._signals(replace(paths, growth=growth), rates), self.guarantee.final_level or 0.0
        is_floor = self.floor_is_due and self.floor == level
        record = ["floors"] * self.floor_moves + ["guarantees"] * (self.floor_moves and not is_floor)
        run = run_strategy(
            self.terms,
            self.start._replace(guarantee=float(level)),
            self.years,
            growth,
            safe,
            signals,
            self._schedule_along(rates),
            record + ["fees"] * with_fees,
        )
        floors, guarantees = run.ledger.floors, run.ledger.guarantees
        return PortfolioPaths(
            floors=floors if len(floors) else np.full((self.steps + 1, 1), self.terms.floor),
            guarantees=guarantees if len(guarantees) else run.final_guarantee[None, :],
            surpluses=run.surpluses,
            exposures=run.exposures,
            signals=signals,
            safe=safe,
            rates=rates,
            locked=run.locked,
            fees=run.ledger.fees,
            first_date=int(self.rides),
        )

    def _schedule_along(self, rates: RatePaths) -> Schedule:
        """With a random rate, what is promised is discounted along each path."""
        schedule = self.schedule
        if rates is self.known_rates or not self.strategy.has_events or self.terms.has_floor_rate:
            return schedule
        if self.safe_is_bond:
            schedule = schedule._replace(discounts=np.ascontiguousarray(rates.bond * self.discount))
        if self.strategy.pays_coupons:
            schedule = schedule._replace(coupons_to_come=self.rates.worth_of_later(self.years, schedule.coupons, rates))
        return schedule

    def _signals(self, paths: Paths, rates: RatePaths) -> Floats:
        forecasts = PathForecasts(self.forecasts, paths, rates.interest)
        return self.strategy.signal_matrix(forecasts, Opening(self.start.value, self.terms.floor), self.steps)
