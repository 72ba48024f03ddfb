"""A strategy traded along one history, through the one rebalancing step."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.backtest.signals import ASSUMED_VOLATILITY, HistoricalInputs, ModelSignals
from cppi.quant.backtest.timeline import Timeline
from cppi.quant.base import Floats, Notice
from cppi.quant.strategies.limits import CASH_LOCK_SHARE
from cppi.quant.strategies.schedule import Schedule
from cppi.quant.strategies.simulation import Run, run_strategy
from cppi.quant.strategies.step import ONCE, UNTIL_BREACH, Position, Terms, decide
from cppi.quant.strategies.strategy import BaseStrategy, Opening

_LARGEST_FIGURE = 1e100
_ROUNDING = 1e-12
# On one core: the Python around a run, the same for its schedule, one period, and one discount factor.
_SECONDS_PER_RUN, _SECONDS_PER_FLOW, _SECONDS_PER_PERIOD, _SECONDS_PER_FACTOR = 1.5e-4, 5e-5, 4e-7, 2e-8


@dataclass(frozen=True)
class PortfolioPath:
    """Amounts of money. Without cash flows it stops at ruin, and only its last value can be 0 or less."""

    values: Floats
    """On each date, after its cash flows and before its trade."""
    floors: Floats
    """On each date, also after ruin, as are the next two."""
    guarantees: Floats
    cash_flows: Floats
    """Paid in, less paid out."""
    exposures: Floats
    """Held through each period."""
    trades: Floats
    """Bought at the start of each period; negative if sold."""
    cash_locked: bool

    @property
    def shortfalls(self) -> Floats:
        """The amount under the floor on each date, without what is only rounding."""
        floors = self.floors[: len(self.values)]
        return np.where(floors - self.values > _ROUNDING * np.abs(floors), floors - self.values, 0.0)

    @property
    def ruin(self) -> int | None:
        """The first date on which more was lost or owed than the fund had. A holder who withdraws all is not ruined."""
        lost = self.values < 0 if self.cash_flows.any() else self.values <= 0
        return int(lost.argmax()) if lost.any() else None


@dataclass(frozen=True)
class StrategyBacktest:
    strategy: BaseStrategy
    timeline: Timeline
    initial_value: float

    def check(self, has_model: bool) -> None:
        """Refuse what cannot run, before any fit is paid for."""
        strategy = self.strategy
        if strategy.needs_forecasts and not has_model and not strategy.replicates_option:
            raise InvalidInput("model_needed", "It trades on forecasts, but `model` is null. Name a model.")
        if strategy.needs_floor and not strategy.has_ratchet and strategy.floor is strategy.protect is None:
            raise InvalidInput("floor_needed", "It has no floor. Give `floor` or `protect`: 0.9 is 90% of the value.")
        has_floor = strategy.floor is not None or strategy.protect is not None
        if not has_floor and strategy.floor_terms() == ["`floor_rate`"]:
            raise InvalidInput("floor_needed", "`floor_rate` has no floor to discount. Give `floor` or `protect`.")
        if not (has_floor or strategy.has_ratchet or strategy.floor_terms()) and strategy.cash_lock is not None:
            raise InvalidInput("floor_needed", "`cash_lock` watches the cushion. Give `floor` or `protect`.")
        if strategy.fee or strategy.borrow_spread:
            self.timeline.periods.years_for("An annual `fee` or `borrow_spread`")
        for name in strategy.product_terms():
            if name not in ("triggers", "cash_lock") and not (name == "lock_in" and _is_timeless(strategy)):
                self.timeline.periods.years_for(f"`{name}`")
        if strategy.replicates_option and not (has_model and strategy.needs_forecasts):
            self.timeline.periods.years_for("An annual volatility")
        strategy.check_schedule(float(self.timeline.times[-1]), open_ended=True)

    def check_term(self) -> None:
        """Refuse a schedule or a floor that does not fit these very dates."""
        if self.strategy.has_events:
            self.strategy.check_schedule(float(self.timeline.times[-1]))
        if (share := self._opening.floor / self._opening.value) > 1 + _ROUNDING:
            coupons = ", with the coupons to come," if self.strategy.pays_coupons else ""
            raise InvalidInput(
                "floor_above_value",
                f"Its floor{coupons} opens at {share:.6g} times the initial value, so it cannot be funded at this "
                "rate. `floor` and `protect` are shares of that value: 0.9 is 90%.",
            )

    def seconds(self) -> float:
        """A rough cost of one run on one core."""
        strategy, periods, end = self.strategy, len(self.timeline), float(self.timeline.times[-1])
        events = sum(flow.count(end) for flow in strategy.cash_flows)
        factors = periods * min(events, periods) if self._marks_to_market and strategy.pays_coupons else 0
        schedule = _SECONDS_PER_FLOW * (len(strategy.cash_flows) + 3 * strategy.has_events)
        return _SECONDS_PER_RUN + schedule + _SECONDS_PER_PERIOD * periods + _SECONDS_PER_FACTOR * (factors + events)

    def run(self, model_signals: ModelSignals | None) -> PortfolioPath:
        # Overflow is looked for once, in the result.
        with np.errstate(all="ignore"):
            path = self._trade(model_signals)
            growths = path.values[1:] / np.where(path.values[:-1] > 0, path.values[:-1], np.inf)
            market = np.exp(self.timeline.log_returns.max(keepdims=True))
        figures = np.concatenate(
            (path.values, path.floors, path.guarantees, path.exposures, path.trades, growths, market)
        )
        if not np.abs(figures).max() < _LARGEST_FIGURE:
            raise InvalidInput(
                "value_overflow", "Its figures pass 1e100. Lower the leverage, or check `rate` and the series."
            )
        return path

    def notices(self, path: PortfolioPath, model_signals: ModelSignals | None) -> list[Notice]:
        strategy, notices = self.strategy, self.strategy.notices()
        if strategy.needs_floor and path.values[0] <= path.floors[0]:
            message = "It opens with no cushion. Lower the floor, or for `protect` give a `rate` above 0."
            notices.append(Notice(code="no_cushion", message=message))
        if strategy.replicates_option and strategy.needs_forecasts and model_signals is None:
            message = (
                f"With no model and no `volatility`, the put is struck at an assumed {ASSUMED_VOLATILITY:.0%} a year, "
                "and hedged at an estimate that moves from there to the volatility seen so far."
            )
            notices.append(Notice(code="volatility_assumed", message=message))
        if (
            strategy.ignores_cushion_size
            and model_signals is not None
            and (exposed := self._exposed_periods(path, model_signals))
        ):
            message = (
                f"In {exposed} of {len(self.timeline)} periods its chance of breaking the floor was above alpha: "
                "this rule ignores the size of the cushion."
            )
            notices.append(Notice(code="floor_not_protected", message=message))
        if (ruin := path.ruin) is not None:
            message = (
                f"It lost everything {self.timeline.when(ruin)}, with a deficit of {abs(path.values[ruin]):.6g}. "
                f"Its value is reported as 0 {'while that lasts' if strategy.cash_flows else 'from then on'}."
            )
            notices.append(Notice(code="ruin", message=message))
        return notices

    @property
    def _marks_to_market(self) -> bool:
        return self.strategy.floor_rate is None and self.timeline.rate_moves

    @cached_property
    def schedule(self) -> Schedule:
        strategy, timeline, due = self.strategy, self.timeline, self.strategy.protect is not None
        if not (strategy.has_events or strategy.volatility_cap):
            return Schedule()
        times, per_year = timeline.times, 1 / (timeline.periods.years or math.inf)
        with np.errstate(all="ignore"):
            schedule = strategy.schedule(times, -timeline.rates[0] * times, per_year=per_year, floor_is_due=due)
            if not (strategy.has_events and self._marks_to_market):
                return schedule
            return schedule._replace(
                discounts=np.exp(timeline.log_bond).reshape(-1, 1) if due else schedule.discounts,
                coupons_to_come=timeline.worth_of_later(schedule.coupons).reshape(-1, 1),
            )

    @cached_property
    def _floor(self) -> float:
        """At the open, before its events."""
        strategy, value, share = self.strategy, float(self.initial_value), self.strategy.floor or 0.0
        if strategy.protect is not None:
            rate = self.timeline.rates[0] if strategy.floor_rate is None else strategy.floor_rate
            share = strategy.protect * float(np.exp(min(-rate * self.timeline.years_left[0], 200.0)))
        floor = value * share + self.schedule.coupon_reserve
        return value if value < floor <= value * (1 + _ROUNDING) else floor

    @property
    def _opening(self) -> Opening:
        """With any contribution of the first date."""
        schedule, value = self.schedule, float(self.initial_value)
        if not self.strategy.has_events:
            return Opening(value, self._floor)
        return Opening(
            value + schedule.contributions[0], self._floor + schedule.guaranteed[0] * schedule.discounts[0, 0]
        )

    def _trade(self, model_signals: ModelSignals | None) -> PortfolioPath:
        strategy, timeline, value = self.strategy, self.timeline, float(self.initial_value)
        safe, log_growth, growth = timeline.cash if strategy.protect is None else timeline.bond
        terms, start = strategy.terms(self._floor), Position(value, guarantee=value * (strategy.protect or 0.0))
        signals = strategy.signal_matrix(
            HistoricalInputs(timeline, model_signals, log_growth), self._opening, len(timeline)
        )
        record = ("floors", "guarantees", "peaks", "flows") if strategy.has_events or terms.has_floor_rate else ()
        run = run_strategy(
            terms, start, timeline.years, growth.reshape(-1, 1), safe.reshape(-1, 1), signals, self.schedule, record
        )
        values, floors, guarantees, flows = self._in_money(run, terms, start, safe)
        exposures = run.exposures[:, 0]
        held = np.concatenate(((0.0,), exposures * growth))
        trades = (exposures - held[:-1]) * safe[:-1]
        # Contributions can refill a fund, and coupons go on being paid from an empty one.
        stops = not flows.any() and values.min() <= 0
        end = int((values <= 0).argmax()) if stops else len(timeline)
        wanted = held[end] * safe[end] if terms.rule == ONCE else _asked_at_end(terms, signals, values, floors)
        locked = bool(stops or values[-1] <= 0 or run.locked[0] or wanted < CASH_LOCK_SHARE * values[-1])
        return PortfolioPath(
            values[: end + 1], floors, guarantees, flows, exposures[:end] * safe[:end], trades[:end], locked
        )

    def _in_money(self, run: Run, terms: Terms, start: Position, safe: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Each date's value, floor, guarantee and cash flow."""
        ledger, moves = run.ledger, len(run.ledger.floors) > 0
        floor = ledger.floors[:, 0] if moves else terms.floor
        values, floors = (floor + run.surpluses[:, 0]) * safe, floor * safe
        if self.strategy.protect is not None:
            guarantees = ledger.guarantees[:, 0] if moves else np.full(len(safe), start.guarantee)
        elif self.strategy.pays_coupons:
            guarantees = np.maximum(floors - self.schedule.coupons_to_come[:, 0], 0.0)
        else:
            guarantees = floors
        if terms.ratchet:
            floors = np.maximum(
                floors, terms.ratchet * (ledger.peaks[:, 0] if moves else np.maximum.accumulate(values))
            )
        return values, floors, guarantees, ledger.flows[:, 0] if moves else np.zeros(len(safe))

    def _exposed_periods(self, path: PortfolioPath, model_signals: ModelSignals) -> int:
        """In how many periods a loss as large as the value at risk would have broken the floor."""
        count = len(path.exposures)
        cushions, interest = path.values[:-1] - path.floors[:count], self.timeline.planned_interest()[:count]
        at_risk = path.exposures * (model_signals.losses[:count] + interest)
        return int(np.count_nonzero((path.exposures > 0) & (at_risk > cushions * (1 + interest))))


def _is_timeless(strategy: BaseStrategy) -> bool:
    """Whether its lock-in is on every date, so that their times do not matter."""
    lock_in = strategy.lock_in
    return lock_in is not None and not (lock_in.per_year or lock_in.first) and lock_in.last is None


def _asked_at_end(terms: Terms, signals: Floats, values: Floats, floors: Floats) -> float:
    """The exposure that the rule would ask for on the last date, on its last signal."""
    cushions = values - floors
    if terms.rule == UNTIL_BREACH and cushions.min() <= 0:
        return 0.0
    return float(decide(terms._replace(floor=float(floors[-1])), float(signals[-1, 0]), cushions[-1:], 0.0)[0][0])
