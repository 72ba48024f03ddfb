"""A strategy traded along one history, through the one rebalancing step."""

from dataclasses import dataclass

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.backtest.forecaster import RiskForecasts
from cppi.quant.backtest.timeline import Timeline
from cppi.quant.base import Floats, Notice
from cppi.quant.strategies.limits import CASH_LOCK_SHARE
from cppi.quant.strategies.simulation import run_strategy
from cppi.quant.strategies.step import ONCE, UNTIL_BREACH, Position, Terms, decide
from cppi.quant.strategies.strategy import BaseStrategy, Opening

# With no model, OBPI opens at this annual volatility, which then weighs as much as a month of data.
ASSUMED_VOLATILITY, _ASSUMED_YEARS = 0.2, 1 / 12
_LARGEST_FIGURE = 1e100
_ROUNDING = 1e-12


@dataclass(frozen=True)
class ModelSignals:
    """What the model said before each period."""

    figures: RiskForecasts
    multipliers: Floats
    """Infinite where the rule sets no bound."""


@dataclass(frozen=True)
class PortfolioPath:
    """Amounts of money, up to the end or to the date of ruin. Only the last value can be 0 or less."""

    values: Floats
    """On each date, before its trade."""
    floors: Floats
    """On each date, also after ruin."""
    exposures: Floats
    """Held through each period."""
    trades: Floats
    """Bought at the start of each period; negative if sold."""
    cash_locked: bool

    @property
    def shortfalls(self) -> Floats:
        """The amount under the floor on each date, without what is only rounding."""
        floors = self.floors[: len(self.values)]
        return np.where(floors - self.values > _ROUNDING * floors, floors - self.values, 0.0)


@dataclass(frozen=True)
class _HistoricalInputs:
    timeline: Timeline
    model_signals: ModelSignals | None
    log_growth: Floats
    """The risky asset's log return over the safe one's."""

    def multipliers(self) -> Floats:
        assert self.model_signals is not None
        return self.model_signals.multipliers[:, None]

    def loss_quantiles(self) -> Floats:
        assert self.model_signals is not None
        return self.model_signals.figures.value_at_risk[:, None]

    def prices(self) -> Floats:
        return np.exp(_before_each(self.log_growth))[:, None]

    def variances_left(self, volatility: float | None) -> Floats:
        timeline = self.timeline
        if volatility is None and self.model_signals is not None:
            return self.model_signals.figures.sigma[0] ** 2 * np.arange(len(timeline), 0.0, -1)[:, None]
        variance: Floats | float
        if volatility is None:
            squares = ASSUMED_VOLATILITY**2 * _ASSUMED_YEARS + _before_each(timeline.log_returns**2)
            variance = squares / (_ASSUMED_YEARS + _before_each(timeline.years))
        else:
            variance = volatility**2
        return (variance * timeline.years_left[:-1])[:, None]


def _before_each(terms: Floats) -> Floats:
    """The sum of the earlier terms."""
    return np.append(0.0, np.cumsum(terms[:-1]))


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
        if strategy.fee or strategy.borrow_spread:
            self.timeline.periods.years_for("An annual `fee` or `borrow_spread`")
        if strategy.replicates_option and not (has_model and strategy.needs_forecasts):
            self.timeline.periods.years_for("An annual volatility")
        if (share := self._floor_share()) > 1 + _ROUNDING:
            raise InvalidInput(
                "floor_above_value",
                f"Its floor opens at {share:.6g} times the initial value, so it cannot be funded at this rate. "
                "`floor` and `protect` are shares of that value: 0.9 is 90%.",
            )

    def run(self, model_signals: ModelSignals | None) -> PortfolioPath:
        # Overflow is looked for once, in the result.
        with np.errstate(all="ignore"):
            path = self._trade(model_signals)
            growths = (path.values[1:] / path.values[:-1], np.exp(self.timeline.log_returns))
        figures = np.concatenate((path.values, path.floors, path.exposures, path.trades, *growths))
        if not (np.abs(figures) < _LARGEST_FIGURE).all():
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
        if path.values[-1] <= 0:
            message = (
                f"It lost everything {self.timeline.when(len(path.exposures))}, with a deficit of "
                f"{abs(path.values[-1]):.6g}. Its value is reported as 0 from then on."
            )
            notices.append(Notice(code="ruin", message=message))
        return notices

    def _floor_share(self) -> float:
        if self.strategy.protect is None:
            return self.strategy.floor or 0.0
        return self.strategy.protect * float(np.exp(min(self.timeline.log_bond()[0], 200.0)))

    def _trade(self, model_signals: ModelSignals | None) -> PortfolioPath:
        timeline, value = self.timeline, float(self.initial_value)
        log_safe = timeline.log_cash() if self.strategy.protect is None else timeline.log_bond()
        safe, log_growth = np.exp(log_safe - log_safe[0]), timeline.log_returns - np.diff(log_safe)
        terms, growth = self.strategy.terms(value * min(self._floor_share(), 1.0)), np.exp(log_growth)
        inputs = _HistoricalInputs(timeline, model_signals, log_growth)
        signals = self.strategy.signal_matrix(inputs, Opening(value, terms.floor), len(timeline))
        surpluses, exposures, *_ = run_strategy(
            terms, Position(value), timeline.years, growth.reshape(-1, 1), safe.reshape(-1, 1), signals
        )
        values = (terms.floor + surpluses[:, 0]) * safe
        floors = np.maximum(terms.floor * safe, terms.ratchet * np.maximum.accumulate(values))
        ruined = values <= 0
        end = int(ruined.argmax()) if ruined.any() else len(timeline)
        held = np.append(0.0, exposures[:, 0] * growth)
        trades = (exposures[:, 0] - held[:-1]) * safe[:-1]
        wanted = held[end] * safe[end] if terms.rule == ONCE else _asked_at_end(terms, signals, values, floors)
        locked = bool(ruined.any() or wanted < CASH_LOCK_SHARE * values[-1])
        return PortfolioPath(values[: end + 1], floors, exposures[:end, 0] * safe[:end], trades[:end], locked)

    def _exposed_periods(self, path: PortfolioPath, model_signals: ModelSignals) -> int:
        """In how many periods a loss as large as the value at risk would have broken the floor."""
        count = len(path.exposures)
        cushions, interest = path.values[:-1] - path.floors[:count], self.timeline.planned_interest()[:count]
        at_risk = path.exposures * (model_signals.figures.value_at_risk[:count] + interest)
        return int(np.count_nonzero((path.exposures > 0) & (at_risk > cushions * (1 + interest))))


def _asked_at_end(terms: Terms, signals: Floats, values: Floats, floors: Floats) -> float:
    """The exposure that the rule would ask for on the last date, on its last signal."""
    cushions = values - floors
    if terms.rule == UNTIL_BREACH and cushions.min() <= 0:
        return 0.0
    return float(decide(terms._replace(floor=float(floors[-1])), float(signals[-1, 0]), cushions[-1:], 0.0)[0][0])
