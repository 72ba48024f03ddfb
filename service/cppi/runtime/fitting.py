"""From a request's series and model to its periods and their fit."""

from dataclasses import dataclass
from typing import Self

from cppi.quant.base import Notice
from cppi.quant.models.model import Model
from cppi.quant.models.presets import model_of, name_of
from cppi.quant.series.calendar import Frequency, Weekday
from cppi.quant.series.history import History
from cppi.quant.series.periods import Periods, Sample
from cppi.quant.series.references import Series
from cppi.runtime.context import REFERENCE_CORES, Context
from cppi.runtime.fit_cache import CachedFit
from cppi.runtime.series_sources import Sources
from cppi.schemas.common import FitSummary

_FEWEST_EXPECTED_BREACHES = 0.01


@dataclass(frozen=True)
class Fitted:
    periods: Periods
    sample: Sample
    entry: CachedFit
    summary: FitSummary

    @classmethod
    def of(cls, periods: Periods, sample: Sample, entry: CachedFit, name: str, cached: bool) -> Self:
        return cls(
            periods, sample, entry, FitSummary(id=entry.id, name=name, cached=cached, parameters=entry.parameters)
        )

    def notices(self, probability: float) -> list[Notice]:
        """Warnings about the data and about the fit, when its tail is read at this probability."""
        return [*self.periods.notices, *self.entry.notices(probability)]


def extrapolated_alpha(alpha: float, periods: int) -> list[Notice]:
    """A warning if a loss of this probability a period would not be seen once in a hundred such histories."""
    if alpha * periods >= _FEWEST_EXPECTED_BREACHES:
        return []
    message = (
        f"A probability of {alpha:.3g} a period is one loss in {1 / alpha:,.0f} periods, and the model rests on "
        f"{periods}. The answer follows from the tail's assumed shape, which no data confirm. "
        f"Raise `alpha` until a period's share of it is {_FEWEST_EXPECTED_BREACHES / periods:.2g} or more."
    )
    return [Notice(code="extrapolated_alpha", message=message)]


def load_history(series: Series, context: Context) -> History:
    """A stored series' history is shared between calls: do not write to its arrays."""
    return Sources(context).history(series)


def check_fit_work(model: Model, sample: Sample, context: Context) -> None:
    # One fit runs on one core.
    context.check_work(REFERENCE_CORES * model.seconds_to_fit(sample), "send a shorter history")


def fit_periods(periods: Periods, choice: str | Model, context: Context) -> Fitted:
    model = model_of(choice)
    sample = model.sample(periods)
    check_fit_work(model, sample, context)
    entry, cached = context.fits.get(model, sample)
    return Fitted.of(periods, sample, entry, name_of(choice), cached)


def fit_series(
    series: Series, choice: str | Model, rebalance: Frequency | None, week_ends: Weekday, context: Context
) -> Fitted:
    return fit_periods(Sources(context).periods(series, rebalance, week_ends), choice, context)
