"""The posterior predictive generalised Pareto tail (Coles and Powell 1996), which estimation error widens."""

from functools import cached_property
from typing import Any, ClassVar, Literal

from cppi.quant.base import Floats
from cppi.quant.models.base import Plausible
from cppi.quant.models.tails.gpd import gpd_excess
from cppi.quant.models.tails.gpd_posterior import mixture_quantile, mixture_survival, posterior_grid
from cppi.quant.models.tails.peaks_over_threshold import PeaksLaw, PeaksTail


class PredictiveGpdLaw(PeaksLaw):
    @cached_property
    def _posterior(self) -> tuple[Floats, Floats, Floats]:
        return posterior_grid(self.excesses)

    def rank_probability(self, rank: Any) -> Any:
        # A new observation is equally likely to take each of the n + 1 ranks.
        return (rank + 1) / (len(self.residuals) + 1)

    def excess_quantile(self, share: Floats) -> Floats:
        return mixture_quantile(*self._posterior, share.ravel()).reshape(share.shape)

    def excess_survival(self, excess: Floats) -> Floats:
        return mixture_survival(*self._posterior, excess.ravel()).reshape(excess.shape)

    def plausible_excesses(self, share: Floats) -> Plausible:
        xi, beta, weights = self._posterior
        return Plausible(gpd_excess(xi[:, None], beta[:, None], share), weights)

    def parameters(self) -> dict[str, Any]:
        xi, beta, weights = self._posterior
        return super().parameters() | {"xi": float(weights @ xi), "beta": float(weights @ beta)}


class PredictiveGpd(PeaksTail):
    """The posterior predictive generalised Pareto law. Its reported xi and beta are posterior means."""

    type: Literal["predictive-gpd"] = "predictive-gpd"
    fitted_type: ClassVar = PredictiveGpdLaw

    def fit(self, residuals: Floats) -> PredictiveGpdLaw:
        ordered, threshold, count = self.peaks(residuals)
        return PredictiveGpdLaw(residuals=ordered, threshold=threshold, exceedances=count)

    def seconds_to_fit(self, observations: int) -> float:
        return 2e-3 + 2e-7 * observations
