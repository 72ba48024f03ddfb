"""A Pareto tail with Hill's (1975) index, as in Djomou et al. (2021)."""

import math
from typing import ClassVar, Literal

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.base import Floats
from cppi.quant.models.base import Plausible
from cppi.quant.models.tails.gpd_likelihood import scale_ratios
from cppi.quant.models.tails.peaks_over_threshold import LIKELIHOOD_DROP, PeaksLaw, PeaksTail


class ParetoLaw(PeaksLaw):
    index: float

    def excess_quantile(self, share: Floats) -> Floats:
        return self.threshold * np.expm1(np.minimum(-np.log(share) / self.index, 200.0))

    def excess_survival(self, excess: Floats) -> Floats:
        return np.exp(-self.index * np.log1p(excess / self.threshold))

    def plausible_excesses(self, share: Floats) -> Plausible:
        # ln(z/u) is exponential with the scale 1/index.
        scales = np.array(scale_ratios(LIKELIHOOD_DROP / self.exceedances)) / self.index
        return Plausible(self.threshold * np.expm1(np.minimum(np.outer(scales, -np.log(share)), 200.0)), None)


class Pareto(PeaksTail):
    """A power law above the threshold."""

    type: Literal["pareto"] = "pareto"
    fitted_type: ClassVar = ParetoLaw

    def fit(self, residuals: Floats) -> ParetoLaw:
        ordered, threshold, count = self.peaks(residuals)
        if threshold < 1e-9:
            raise InvalidInput(
                "threshold_too_low",
                f"A Pareto tail needs a threshold above 0, and this one is {threshold:.4g}. "
                "Raise `threshold`, lower `fraction`, or choose the `gpd` tail.",
            )
        index = 1 / (float(np.log(ordered[:count]).mean()) - math.log(threshold))
        return ParetoLaw(residuals=ordered, threshold=threshold, exceedances=count, index=index)
