"""From a guarantee's terms as a desk states them to a contract on a notional of 1."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from cppi.errors import InvalidInput
from cppi.quant.allocation.rules import QuantileRule, ShortfallRule
from cppi.quant.base import Floats, Notice
from cppi.quant.contracts.contract import Contract
from cppi.quant.contracts.guarantees import ROUNDING, Guarantee, Maturity
from cppi.quant.contracts.state import State
from cppi.quant.markets.base import Market
from cppi.quant.rates.base import RateModel
from cppi.quant.strategies.step import ONCE, Position
from cppi.quant.strategies.strategy import BaseStrategy


class _Floor(NamedTuple):
    amount: float
    is_due: bool
    """At the end, and not today."""


@dataclass(frozen=True, eq=False)
class TermSheet:
    """The fields mean what they do in `Contract`, but a `state` is in the currency of `notional`."""

    notional: float
    years: Floats
    continuous: bool
    strategy: BaseStrategy
    guarantee: Guarantee
    rates: RateModel
    state: State | None
    rule: QuantileRule | ShortfallRule
    alpha: float
    per_year: float = 0.0
    exits: tuple[float, ...] = ()
    is_open_ended: bool = False
    """Whether events after the end are left out, and not refused."""

    def contract(self, market: Market, dividend_yield: float = 0.0) -> Contract:
        market.check_terms(self.years, self.rates.asset_correlation)
        self._check()
        contract = Contract(
            years=self.years,
            market=market,
            rates=self.rates,
            strategy=self._running_strategy,
            guarantee=self._running_guarantee,
            start=self._start,
            floor=self._floor.amount,
            floor_is_due=self._floor.is_due,
            safe_is_bond=self._protected is not None,
            continuous=self.continuous,
            rule=self.rule,
            alpha=self.alpha,
            drift=-dividend_yield,
            notional=self.notional,
            per_year=self.per_year,
            rides=bool(self.state and self.state.next_rebalance),
            exits=self.exits,
        )
        self._check_funding(contract)
        return contract

    def notices(self, contract: Contract) -> list[Notice]:
        notices = self._state_notices(self.state) if self.state else []
        if self.strategy.needs_floor and (contract.cushion <= 0 or self._start.value <= self._ratchet * self._peak):
            message = "The value is at or below the floor: there is no cushion, and the rule holds no risky asset."
            notices.append(Notice(code="floor_breached", message=message))
        return notices

    @property
    def _protected(self) -> float | None:
        """A strategy with no floor of its own protects what is guaranteed at the end."""
        is_same = self.strategy.protect is not None and self.strategy.protect == self.guarantee.final_level
        return self.strategy.protect if self._has_own_floor and not is_same else self._running_guarantee.final_level

    @cached_property
    def _running_guarantee(self) -> Guarantee:
        if self.state is None or self.state.guarantee is None:
            return self.guarantee
        if self.guarantee.final_level is None:
            detail = "`state.guarantee` belongs to a `maturity` guarantee. A `high-water` one takes `state.peak`."
            raise InvalidInput("unsupported_terms", detail, loc=("state", "guarantee"))
        return Maturity.model_construct(level=self.state.guarantee / self.notional)

    @property
    def _has_own_floor(self) -> bool:
        return self.strategy.protect is not None or self.strategy.floor is not None

    @property
    def _has_floor(self) -> bool:
        return self._has_own_floor or self._protected is not None

    @property
    def _ratchet(self) -> float:
        return self.strategy.terms(0.0).ratchet

    @property
    def _peak(self) -> float:
        state = self.state
        return (state.peak or max(state.value, self.notional)) / self.notional if state else 1.0

    @cached_property
    def _discount(self) -> float:
        """Of the floor."""
        if self.strategy.floor_rate is not None:
            return math.exp(-self.strategy.floor_rate * math.fsum(self.years))
        return 1 / float(self.rates.known_paths(self.years).cash[-1, 0])

    @property
    def _floor(self) -> _Floor:
        if self.state and self.state.floor is not None:
            stated = self.state.floor / self.notional
            # A floor that the ratchet alone explains is not also one that grows with cash.
            if self._has_floor or stated > self._ratchet * self._peak * (1 + 1e-6):
                return _Floor(stated, False)
        return _Floor(self.strategy.floor or 0.0, False) if self._protected is None else _Floor(self._protected, True)

    @property
    def _floor_today(self) -> float:
        return self._floor.amount * self._discount if self._floor.is_due else self._floor.amount

    @property
    def _start(self) -> Position:
        state = self.state
        value, exposure = (
            (state.value / self.notional, (state.exposure or 0.0) / self.notional) if state else (1.0, 0.0)
        )
        # Leverage would turn a cushion that is only rounding into a position.
        on_floor = abs(value - self._floor_today) <= ROUNDING * value
        return Position(self._floor_today if on_floor else value, exposure, self._peak)

    @property
    def _running_strategy(self) -> BaseStrategy:
        """A strategy that buys once goes on with what it holds."""
        if self.strategy.step_rule == ONCE and self.state and self.state.exposure is not None:
            return self.strategy.model_copy(update={"weight": self.state.exposure / self.state.value})
        return self.strategy

    def _check(self) -> None:
        strategy, state = self.strategy, self.state
        if self.continuous and strategy.needs_forecasts:
            raise InvalidInput(
                "unsupported_terms",
                "A strategy that forecasts the next period needs periods. Give `rebalances_per_year` as a number.",
            )
        self._check_product_terms()
        if abs(self.rates.log_discounts(self.years.sum(keepdims=True))[0]) > 100:
            raise InvalidInput(
                "unsupported_terms",
                "At this `rate`, the bond's price over these `years` is beyond all reason. Check its `volatility`.",
            )
        floored = self._has_floor or strategy.has_ratchet or (state and state.floor is not None)
        if strategy.needs_floor and not floored:
            raise InvalidInput(
                "floor_needed",
                "This strategy needs a `floor` or a `protect` level: only a maturity guarantee supplies one.",
                loc=("strategy", "floor"),
            )
        if state and state.guarantee and not 1e-3 < state.guarantee / state.value < 1e3:
            detail = "`state.guarantee` is an amount, in the currency of `state.value`."
            raise InvalidInput("suspect_unit", detail, loc=("state", "guarantee"))
        if state and not 1e-9 < state.value / self.notional < 1e9:
            raise InvalidInput("suspect_unit", "`state.value` must be in the currency of `notional`.", loc=("state",))

    def _check_product_terms(self) -> None:
        strategy, guarantee = self.strategy, self.guarantee
        if not (terms := strategy.product_terms()):
            return
        refusal = None
        if self.continuous and (timed := [name for name in terms if name != "guarantee_fee"]):
            refusal = timed[0], "needs dates. Give `rebalances_per_year` as a number"
        elif strategy.cash_flows and guarantee.final_level is None:
            refusal = (
                "cash_flows",
                "would count as gains and losses under this guarantee. Use `maturity`, with `lock_in`",
            )
        elif strategy.floor_rate is not None and not (self._has_floor or (self.state and self.state.floor)):
            refusal = "floor_rate", "needs a floor to discount. Give the strategy a `floor` or a `protect` level"
        elif strategy.lock_in and guarantee.final_level is None and not strategy.needs_floor and not self._has_floor:
            refusal = "lock_in", "needs a floor or a `maturity` guarantee to raise"
        if refusal:
            raise InvalidInput("unsupported_terms", "`{}` {}.".format(*refusal), loc=("strategy", refusal[0]))
        strategy.check_schedule(math.fsum(self.years), ["strategy"], self.is_open_ended)

    def _check_funding(self, contract: Contract) -> None:
        if self.state or not (self._has_own_floor or self.strategy.needs_floor) or contract.cushion >= -ROUNDING:
            return
        floor, value = contract.terms.floor, 1.0
        if contract.floor_moves:
            floor = float(contract.flat_run.floors[0, 0])
            value = floor + contract.cushion
        raising = {"cash_flows": self.strategy.pays_coupons, "lock_in": self.strategy.lock_in}
        field = next((name for name, is_on in raising.items() if is_on), None)
        with_terms = f", with its `{field}`," if field else ""
        raise InvalidInput(
            "unfunded_guarantee",
            f"Today's floor{with_terms} is {floor / max(value, 1e-9):.4g} times the initial value, so the guarantee "
            "cannot be funded at this rate. Lower the level (0.9 is 90%), or give the `state` of a running deal.",
            loc=("strategy", field) if field else None,
        )

    def _state_notices(self, state: State) -> list[Notice]:
        strategy, value, assumed = self.strategy, state.value / self.notional, []
        if state.floor is None and strategy.floor and self._discount != 1:
            assumed.append("`floor` is its share of the notional, with no growth so far")
        if state.peak is None and (self._ratchet or self.guarantee.uses_peak):
            assumed.append(f"`peak` is {self._peak * self.notional:g}")
        if state.guarantee is None and self.guarantee.final_level is not None and strategy.has_events:
            assumed.append("no lock-in or cash flow has moved the guarantee, as `guarantee` is not given")
        partly_held = strategy.step_rule == ONCE and getattr(strategy, "weight", 1) != 1
        if state.exposure is None and (strategy.cost or strategy.band or strategy.triggers or partly_held):
            assumed.append("the position is bought afresh today, as `exposure` is not given")
        notices = [Notice(code="state_assumed", message=f"Assumed: {'; '.join(assumed)}.")] if assumed else []
        # An account that is built up from contributions may have outgrown its notional.
        if not 0.05 < value < 20 and state.guarantee is None:
            message = f"`state.value` is {value:.3g} times the `notional`. Both are amounts in one currency."
            notices.append(Notice(code="suspect_unit", message=message))
        return notices
