"""One fit's forecasts for the periods after its window, each from earlier data only."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.allocation.rules import QuantileRule, ShortfallRule
from cppi.quant.base import Floats
from cppi.quant.models.model import Fit, Model
from cppi.quant.series.periods import Periods

# Costs on one core: the Python around a fit, and filtering one observation.
_SECONDS_PER_WINDOW, _SECONDS_PER_OBSERVATION = 2e-4, 1e-7
# One period's shortfall, and each further panel of its quadrature.
_SECONDS_PER_SHORTFALL, _SECONDS_PER_PANEL = 1e-5, 4e-7


class RiskForecasts(NamedTuple):
    """One entry for each period. Losses are simple, and read at the rule's probability for one period."""

    sigma: Floats
    quantile: Floats
    shortfall: Floats
    value_at_risk: Floats
    """The quantile at alpha itself."""


@dataclass(frozen=True)
class Forecaster:
    periods: Periods
    model: Model
    rule: QuantileRule | ShortfallRule
    alpha: float
    window: int | None
    """The most periods that a fit sees."""

    @property
    def probability(self) -> float:
        return self.rule.period_alpha(self.alpha)

    def fit(self, before: int) -> Fit:
        """What a live call would have fitted just before this period."""
        return self.model.fit(self.model.sample(self.periods, self._opening(before), before))

    def figures(self, fit: Fit, fitted_before: int, first: int, last: int) -> Floats:
        """`RiskForecasts` rows for periods `first` to `last` − 1. After its window only the fit's filter runs on."""
        sigmas, law = self._sigmas(fit, fitted_before, first, last), fit.law
        quantiles = law.quantile(sigmas, self.probability)
        shortfalls = law.shortfall(sigmas, self.probability)
        at_alpha = quantiles if self.alpha == self.probability else law.quantile(sigmas, self.alpha)
        return np.array((sigmas, quantiles, shortfalls, at_alpha))

    def seconds(self, before: int, forecasts: int) -> float:
        """A rough cost on one core of the fit before this period, and of so many forecasts from it."""
        sample = self.model.sample(self.periods, self._opening(before), before)
        # A shortfall integrates over the sample's own quantiles where alpha is above the usual tail.
        panels = max(self.probability - 0.1, 0.0) * len(sample.losses)
        each = _SECONDS_PER_SHORTFALL + _SECONDS_PER_PANEL * panels
        if self.model.compounding == "simple":
            # No two sigmas then share their nodes.
            each += self.model.tail.seconds_to_fit(0) / 2
        # Every gap before the next refit restarts the filter.
        restarts = float(self.periods.gaps.mean()) * (forecasts - 1)
        filtering = restarts * _SECONDS_PER_OBSERVATION * len(self.periods.history.log_returns)
        return _SECONDS_PER_WINDOW + self.model.seconds_to_fit(sample) + forecasts * each + filtering

    def _opening(self, before: int) -> int:
        return 0 if self.window is None else max(before - self.window, 0)

    def _sigmas(self, fit: Fit, fitted_before: int, first: int, last: int) -> Floats:
        if last == fitted_before + 1:
            return np.array([fit.sigma])
        # A sample skips a period that spans a gap, so that period's sigma is the last of a sample that stops there.
        stops = [*(first + np.flatnonzero(self.periods.gaps[first : last - 1])).tolist(), last - 1]
        counts = np.diff([first - 1, *stops])
        pieces = [self._filter(fit, fitted_before, stop)[-count:] for stop, count in zip(stops, counts, strict=True)]
        return np.concatenate(pieces)

    def _filter(self, fit: Fit, fitted_before: int, stop: int) -> Floats:
        opening = self._opening(fitted_before)
        sample = self.model.sample(self.periods, opening, stop)
        lost_fine_data = self.model.volatility.uses_fine_data and sample.fine is None
        if lost_fine_data and self.model.sample(self.periods, opening, fitted_before).fine is not None:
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
