"""The data of the figures by which a tail and its threshold are judged. Everything is in standardised losses."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.special import ndtri

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Result
from cppi.quant.models.base import Law
from cppi.quant.models.tails.gpd import Gpd, GpdLaw
from cppi.quant.models.tails.gpd_likelihood import likelihood_contour
from cppi.quant.models.tails.pareto import Pareto
from cppi.quant.models.tails.peaks_over_threshold import LIKELIHOOD_DROP

_THRESHOLDS = 60
_FEWEST_EXCEEDANCES = 10
_MOST_QQ_POINTS = 2000


class MeanExcess(Result):
    """Aligned lists, by rising threshold. A generalised Pareto tail is a straight line from where it holds."""

    threshold: list[float]
    exceedances: list[int]
    mean_excess: list[float]
    lower: list[float]
    """With `upper`, a 90% normal interval."""
    upper: list[float]


class ThresholdStability(Result):
    """Aligned lists, by rising threshold, of tails fitted by maximum likelihood. Look for where they are level."""

    threshold: list[float]
    exceedances: list[int]
    xi: list[float]
    """The generalised Pareto shape."""
    xi_lower: list[float]
    """With `xi_upper`, a 90% interval from the profile likelihood."""
    xi_upper: list[float]
    beta: list[float]
    quantile: list[float]
    """The standardised loss that this generalised Pareto fit exceeds with probability `period_alpha`."""
    index: list[float | None]
    """Hill's Pareto index; null unless the threshold is above 0."""


class QuantilePlot(Result):
    """Aligned lists, smallest loss first. Of a long sample, the extremes are kept and the middle is thinned."""

    probability: list[float]
    """Of a greater loss: (i − 0.5)/n for the i-th largest."""
    theoretical: list[float]
    """The fitted law's quantile."""
    empirical: list[float]
    normal: list[float]
    """The standard normal quantile, for comparison."""


def _thresholds(residuals: Floats) -> list[float]:
    """Residuals from the median up, spaced evenly in the logarithm of their rank."""
    ranks = np.geomspace(_FEWEST_EXCEEDANCES, len(residuals) // 2, _THRESHOLDS).round().astype(np.int64)
    return np.unique(np.sort(residuals)[-1 - ranks]).tolist()


def mean_excess(residuals: Floats) -> MeanExcess:
    """The mean residual life plot (Davison and Smith 1990)."""
    rows = []
    for threshold in _thresholds(residuals):
        excesses = residuals[residuals > threshold] - threshold
        if len(excesses) > 1:
            mean, margin = excesses.mean(), ndtri(0.95) * excesses.std(ddof=1) / len(excesses) ** 0.5
            rows.append((threshold, len(excesses), mean, mean - margin, mean + margin))
    return MeanExcess.model_validate(_columns(MeanExcess, rows))


def threshold_stability(residuals: Floats, probability: float) -> ThresholdStability:
    """The parameter stability plot (Coles 2001)."""
    rows = []
    for threshold in _thresholds(residuals):
        # Ties can leave a threshold too few exceedances for a fit.
        with suppress(InvalidInput):
            rows.append(_fits_above(Gpd.model_construct(threshold=threshold).fit(residuals), probability))
    return ThresholdStability.model_validate(_columns(ThresholdStability, rows))


def _fits_above(law: GpdLaw, probability: float) -> tuple[float | None, ...]:
    shapes = likelihood_contour(law.excesses, LIKELIHOOD_DROP)[0]
    quantile = law.quantile(np.array([probability]))[0]
    index = Pareto.model_construct(threshold=law.threshold).fit(law.residuals).index if law.threshold > 1e-9 else None
    return law.threshold, law.exceedances, law.xi, shapes.min(), shapes.max(), law.beta, quantile, index


def _columns(table: type[Result], rows: Sequence[Sequence[float | None]]) -> dict[str, list[float | None]]:
    """From rows whose entries are in the order of the table's fields."""
    return {name: [row[column] for row in rows] for column, name in enumerate(table.model_fields)}


def quantile_plot(residuals: Floats, law: Law) -> QuantilePlot:
    """The quantile-quantile plot (Wilk and Gnanadesikan 1968)."""
    count = len(residuals)
    ranks = np.arange(count)
    if count > _MOST_QQ_POINTS:
        inwards = np.geomspace(1, count / 2, _MOST_QQ_POINTS // 2).round().astype(np.int64)
        ranks = np.union1d(inwards - 1, count - inwards)
    probabilities = (count - ranks - 0.5) / count
    return QuantilePlot(
        probability=probabilities.tolist(),
        theoretical=law.quantile(probabilities).tolist(),
        empirical=np.sort(residuals)[ranks].tolist(),
        normal=(-ndtri(probabilities)).tolist(),
    )
