"""The generalised Pareto tail (McNeil and Frey 2000), by maximum likelihood."""

from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
from scipy.special import exprel

from cppi.quant.base import Floats, Notice
from cppi.quant.models.base import Plausible
from cppi.quant.models.tails.gpd_likelihood import fit_gpd, likelihood_contour
from cppi.quant.models.tails.peaks_over_threshold import LIKELIHOOD_DROP, PeaksLaw, PeaksTail


def gpd_excess(xi: Any, beta: Any, share: Floats) -> Floats:
    """The excess surpassed by this share of exceedances; continuous at xi = 0. The arguments broadcast."""
    depth = -np.log(share)
    return beta * depth * exprel(np.minimum(xi * depth, 200.0))


class GpdLaw(PeaksLaw):
    xi: float
    beta: float

    def excess_quantile(self, share: Floats) -> Floats:
        return gpd_excess(self.xi, self.beta, share)

    def excess_survival(self, excess: Floats) -> Floats:
        if abs(self.xi) < 1e-100:
            return np.exp(-excess / self.beta)
        with np.errstate(divide="ignore"):
            return np.exp(-np.log1p(np.maximum(self.xi * excess / self.beta, -1.0)) / self.xi)

    @cached_property
    def _contour(self) -> tuple[Floats, Floats]:
        return likelihood_contour(self.excesses, LIKELIHOOD_DROP)

    def plausible_excesses(self, share: Floats) -> Plausible:
        xi, beta = self._contour
        return Plausible(gpd_excess(xi[:, None], beta[:, None], share), None)

    def kinks(self) -> Floats:
        return np.append(super().kinks(), self._end) if self.xi < 0 else super().kinks()

    def notices(self, probability: float) -> list[Notice]:
        notices = super().notices(probability)
        if self.xi < 0:
            message = (
                f"The fitted shape is negative (xi = {self.xi:.3g}), which claims that a loss beyond {self._end:.3g} "
                "sigmas is impossible. Small probabilities may be understated; `predictive-gpd` has no such bound."
            )
            notices.append(Notice(code="bounded_tail", message=message))
        return notices

    @property
    def _end(self) -> float:
        return self.threshold - self.beta / self.xi


class Gpd(PeaksTail):
    """A generalised Pareto law above the threshold."""

    type: Literal["gpd"] = "gpd"
    fitted_type: ClassVar = GpdLaw

    def fit(self, residuals: Floats) -> GpdLaw:
        ordered, threshold, count = self.peaks(residuals)
        xi, beta = fit_gpd(ordered[:count] - threshold)
        return GpdLaw(residuals=ordered, threshold=threshold, exceedances=count, xi=xi, beta=beta)
