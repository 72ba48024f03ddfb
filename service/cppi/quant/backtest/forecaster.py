"""One fit's forecasts for the periods after its window, each from earlier data only."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.allocation.rules import QuantileRule, ShortfallRule
from cppi.quant.base import Flags, Floats
from cppi.quant.models.model import Fit, Model
from cppi.quant.series.periods import Periods, Sample

# Costs on one core: the Python around a fit, and filtering one observation.
_SECONDS_PER_WINDOW, _SECONDS_PER_OBSERVATION = 2e-4, 1e-7
# One period's shortfall, and each further panel of its quadrature.
_SECONDS_PER_SHORTFALL, _SECONDS_PER_PANEL = 1e-5, 4e-7
# A tail's survival function at the nodes of one more shortfall.
_SECONDS_PER_TAIL = 1e-3


class RiskForecasts(NamedTuple):
    """One entry for each period. Losses are simple, and read at the rule's probability for one period."""

    sigma: Floats
    quantile: Floats
    shortfall: Floats
    value_at_risk: Floats
    """The quantile at alpha itself."""


class TailReading(NamedTuple):
    """A loss at a probability for one period."""

    probability: float
    mean_beyond: bool
    """Whether it is the expected shortfall, and not the quantile."""

    @classmethod
    def of(cls, rule: QuantileRule | ShortfallRule, alpha: float) -> "TailReading":
        return cls(rule.period_alpha(alpha), rule.type == "expected-shortfall")


@dataclass(frozen=True)
class Forecaster:
    periods: Periods
    model: Model
    rule: QuantileRule | ShortfallRule
    alpha: float
    window: int | None
    """The most periods that a fit sees."""
    wanted: tuple[TailReading, ...] = ()
    """What strategies with a rule or an alpha of their own read from the same fits."""

    @property
    def probability(self) -> float:
        return self.rule.period_alpha(self.alpha)

    @property
    def readings(self) -> list[TailReading]:
        """Those of `RiskForecasts`, and then any others that are wanted."""
        own = [
            TailReading(self.probability, False),
            TailReading(self.probability, True),
            TailReading(self.alpha, False),
        ]
        return own + [reading for reading in dict.fromkeys(self.wanted) if reading not in own]

    def fit(self, before: int) -> Fit:
        """What a live call would have fitted just before this period."""
        return self.model.fit(self._sample(before, before))

    def figures(self, fit: Fit, fitted_before: int, first: int, last: int) -> Floats:
        """Sigma and each reading, for periods `first` to `last` − 1. After its window only the fit's filter runs on."""
        sigmas, law = self._sigmas(fit, fitted_before, first, last), fit.law
        readings = self.readings
        losses = {
            reading: (law.shortfall if reading.mean_beyond else law.quantile)(sigmas, reading.probability)
            for reading in set(readings)
        }
        return np.array([sigmas, *(losses[reading] for reading in readings)])

    def seconds(self, before: int, forecasts: int) -> float:
        """A rough cost on one core of the fit before this period, and of so many forecasts from it."""
        sample = self._sample(before, before)
        # A shortfall integrates over the sample's own quantiles where alpha is above the usual tail.
        panels = max(self.probability - 0.1, 0.0) * len(sample.losses)
        each = _SECONDS_PER_SHORTFALL + _SECONDS_PER_PANEL * panels
        if self.model.compounding == "simple":
            # No two sigmas then share their nodes.
            each += self.model.tail.seconds_to_fit(0) / 2
        readings = self.readings
        each *= sum(reading.mean_beyond for reading in readings)
        further = sum(_SECONDS_PER_TAIL if reading.mean_beyond else _SECONDS_PER_WINDOW for reading in readings[3:])
        # Every gap before the next refit restarts the filter.
        restarts = float(self._restarts.mean()) * (forecasts - 1)
        filtering = restarts * _SECONDS_PER_OBSERVATION * len(self.periods.history.log_returns)
        return _SECONDS_PER_WINDOW + self.model.seconds_to_fit(sample) + forecasts * each + further + filtering

    def _sample(self, fitted_before: int, stop: int) -> Sample:
        """From the start of a fit's window up to this period, cut into periods as a live call would then cut it."""
        periods, last = self.periods.as_known_before(stop)
        seen = None if self.window is None else self.window + stop - fitted_before
        return self.model.sample(periods, 0 if seen is None else max(last - seen, 0), last)

    @property
    def _restarts(self) -> Flags:
        """The periods that later samples skip or regroup: their sigma is the last of a sample that stops there."""
        return self.periods.gaps | self.periods.regroups

    def _sigmas(self, fit: Fit, fitted_before: int, first: int, last: int) -> Floats:
        if last == fitted_before + 1:
            return np.array([fit.sigma])
        stops = [*(first + np.flatnonzero(self._restarts[first : last - 1])).tolist(), last - 1]
        counts = np.diff([first - 1, *stops])
        pieces = [self._filter(fit, fitted_before, stop)[-count:] for stop, count in zip(stops, counts, strict=True)]
        return np.concatenate(pieces)

    def _filter(self, fit: Fit, fitted_before: int, stop: int) -> Floats:
        sample = self._sample(fitted_before, stop)
        lost_fine_data = self.model.volatility.uses_fine_data and sample.fine is None
        if lost_fine_data and self._sample(fitted_before, fitted_before).fine is not None:
            raise InvalidInput(
                "uneven_frequency",
                "The series thins out to one observation a period, so a fit to finer data cannot be carried on. "
                "Use `start` or `end` to keep one frequency, or refit in every period.",
            )
        sigmas = fit.volatility.filter(sample)
        if not np.isfinite(sigmas).all():
            raise InvalidInput(
                "fit_failed", "The volatility overflows between two refits. Lower `refit_every`, or check the prices."
            )
        return sigmas
