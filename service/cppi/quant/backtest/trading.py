"""A strategy traded along one history, through the one rebalancing step."""

from dataclasses import dataclass

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.backtest.forecaster import Figures
from cppi.quant.backtest.timeline import Timeline
from cppi.quant.base import Floats, Notice
from cppi.quant.strategies.limits import CASH_LOCK_SHARE
from cppi.quant.strategies.step import ONCE, UNTIL_BREACH, Position, Terms, decide, run_strategy
from cppi.quant.strategies.strategy import BaseStrategy, Obpi, Opening, Tipp, Valis

# With no model, OBPI opens at this annual volatility, which then weighs as much as a month of data.
ASSUMED_VOLATILITY, _ASSUMED_YEARS = 0.2, 1 / 12
_LARGEST_FIGURE = 1e100
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Advice:
    """What the model said before each period."""

    figures: Figures
    multipliers: Floats
    """Infinite where the rule sets no bound."""


@dataclass(frozen=True)
class Track:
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
class _Outlook:
    timeline: Timeline
    advice: Advice | None
    log_growth: Floats
    """The risky asset's log return over the safe one's."""

    def multipliers(self) -> Floats:
        assert self.advice is not None
        return self.advice.multipliers[:, None]

    def loss_quantiles(self) -> Floats:
        assert self.advice is not None
        return self.advice.figures.value_at_risk[:, None]

    def prices(self) -> Floats:
        return np.exp(_before_each(self.log_growth))[:, None]

    def variances_left(self, volatility: float | None) -> Floats:
        timeline = self.timeline
        if volatility is None and self.advice is not None:
            return self.advice.figures.sigma[0] ** 2 * np.arange(len(timeline), 0.0, -1)[:, None]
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
class Replay:
    strategy: BaseStrategy
    timeline: Timeline
    initial_value: float

    def check(self, has_model: bool) -> None:
        """Refuse what cannot run, before any fit is paid for."""
        strategy, obpi = self.strategy, isinstance(self.strategy, Obpi)
        if strategy.needs_forecasts and not has_model and not obpi:
            raise InvalidInput("model_needed", "It trades on forecasts, but `model` is null. Name a model.")
        if strategy.needs_floor and not isinstance(strategy, Tipp) and strategy.floor is strategy.protect is None:
            raise InvalidInput("floor_needed", "It has no floor. Give `floor` or `protect`: 0.9 is 90% of the value.")
        if strategy.fee or strategy.borrow_spread:
            self.timeline.periods.years_for("An annual `fee` or `borrow_spread`")
        if obpi and not (has_model and strategy.needs_forecasts):
            self.timeline.periods.years_for("An annual volatility")
        if (share := self._floor_share()) > 1 + _ROUNDING:
            raise InvalidInput(
                "floor_above_value",
                f"Its floor opens at {share:.6g} times the initial value, so it cannot be funded at this rate. "
                "`floor` and `protect` are shares of that value: 0.9 is 90%.",
            )

    def run(self, advice: Advice | None) -> Track:
        # Overflow is looked for once, in the result.
        with np.errstate(all="ignore"):
            track = self._trade(advice)
            growths = (track.values[1:] / track.values[:-1], np.exp(self.timeline.log_returns))
        figures = np.concatenate((track.values, track.floors, track.exposures, track.trades, *growths))
        if not (np.abs(figures) < _LARGEST_FIGURE).all():
            raise InvalidInput(
                "value_overflow", "Its figures pass 1e100. Lower the leverage, or check `rate` and the series."
            )
        return track

    def notices(self, track: Track, advice: Advice | None) -> list[Notice]:
        strategy, notices = self.strategy, self.strategy.notices()
        if strategy.needs_floor and track.values[0] <= track.floors[0]:
            message = "It opens with no cushion. Lower the floor, or for `protect` give a `rate` above 0."
            notices.append(Notice(code="no_cushion", message=message))
        if isinstance(strategy, Obpi) and strategy.volatility is None and advice is None:
            message = (
                f"With no model and no `volatility`, the put is struck at an assumed {ASSUMED_VOLATILITY:.0%} a year, "
                "and hedged at an estimate that moves from there to the volatility seen so far."
            )
            notices.append(Notice(code="volatility_assumed", message=message))
        if isinstance(strategy, Valis) and advice is not None and (exposed := self._exposed_periods(track, advice)):
            message = (
                f"In {exposed} of {len(self.timeline)} periods its chance of breaking the floor was above alpha: "
                "this rule ignores the size of the cushion."
            )
            notices.append(Notice(code="floor_not_protected", message=message))
        if track.values[-1] <= 0:
            message = (
                f"It lost everything {self.timeline.when(len(track.exposures))}, with a deficit of "
                f"{abs(track.values[-1]):.6g}. Its value is reported as 0 from then on."
            )
            notices.append(Notice(code="ruin", message=message))
        return notices

    def _floor_share(self) -> float:
        if self.strategy.protect is None:
            return self.strategy.floor or 0.0
        return self.strategy.protect * float(np.exp(min(self.timeline.log_bond()[0], 200.0)))

    def _trade(self, advice: Advice | None) -> Track:
        timeline, value = self.timeline, float(self.initial_value)
        log_safe = timeline.log_cash() if self.strategy.protect is None else timeline.log_bond()
        safe, log_growth = np.exp(log_safe - log_safe[0]), timeline.log_returns - np.diff(log_safe)
        terms, growth = self.strategy.terms(value * min(self._floor_share(), 1.0)), np.exp(log_growth)
        outlook = _Outlook(timeline, advice, log_growth)
        signals = self.strategy.signal_matrix(outlook, Opening(value, terms.floor), len(timeline))
        surpluses, exposures = run_strategy(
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
        return Track(values[: end + 1], floors, exposures[:end, 0] * safe[:end], trades[:end], locked)

    def _exposed_periods(self, track: Track, advice: Advice) -> int:
        """In how many periods a loss as large as the value at risk would have broken the floor."""
        count = len(track.exposures)
        cushions, interest = track.values[:-1] - track.floors[:count], self.timeline.planned_interest()[:count]
        at_risk = track.exposures * (advice.figures.value_at_risk[:count] + interest)
        return int(np.count_nonzero((track.exposures > 0) & (at_risk > cushions * (1 + interest))))


def _asked_at_end(terms: Terms, signals: Floats, values: Floats, floors: Floats) -> float:
    """The exposure that the rule would ask for on the last date, on its last signal."""
    cushions = values - floors
    if terms.rule == UNTIL_BREACH and cushions.min() <= 0:
        return 0.0
    return float(decide(terms._replace(floor=float(floors[-1])), float(signals[-1, 0]), cushions[-1:], 0.0)[0][0])
