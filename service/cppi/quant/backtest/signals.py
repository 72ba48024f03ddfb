"""What a strategy knows as each period of a history starts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cppi.quant.backtest.timeline import Timeline
from cppi.quant.base import Floats

# With no model, OBPI opens at this annual volatility, which then weighs as much as a month of data.
ASSUMED_VOLATILITY, _ASSUMED_YEARS = 0.2, 1 / 12


class ModelSignals(NamedTuple):
    """What the model said before each period, at one rule and alpha."""

    sigma: Floats
    losses: Floats
    """What the rule guards against; for VALIS, the value at risk."""
    multipliers: Floats
    """Infinite where the rule sets no bound."""

    def part(self, start: int, length: int) -> "ModelSignals":
        return ModelSignals(*(figures[start : start + length] for figures in self))


@dataclass(frozen=True)
class HistoricalInputs:
    timeline: Timeline
    model_signals: ModelSignals | None
    log_growth: Floats
    """The risky asset's log return over the safe one's."""

    def multipliers(self) -> Floats:
        assert self.model_signals is not None
        return self.model_signals.multipliers[:, None]

    def loss_quantiles(self) -> Floats:
        assert self.model_signals is not None
        return self.model_signals.losses[:, None]

    def prices(self) -> Floats:
        return np.exp(_before_each(self.log_growth))[:, None]

    def variances_left(self, volatility: float | None) -> Floats:
        timeline = self.timeline
        if volatility is None and self.model_signals is not None:
            return self.model_signals.sigma[0] ** 2 * np.arange(len(timeline), 0.0, -1)[:, None]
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
