"""Whether chains have mixed: the rank-normalised, split R-hat and effective sample size of Vehtari et al. (2021)."""

import numpy as np
from scipy.special import ndtri

from cppi.quant.base import Floats, Spec

LEAST_ESS, MOST_R_HAT = 400, 1.02


class PosteriorSummary(Spec):
    """One parameter's posterior."""

    mean: float
    sd: float
    lower: float
    """The 5% point."""
    upper: float
    """The 95% point."""
    ess: float
    r_hat: float

    @property
    def mixed(self) -> bool:
        return self.ess >= LEAST_ESS and self.r_hat <= MOST_R_HAT


def summarise(chains: Floats) -> PosteriorSummary:
    """From draws of shape (chains, draws)."""
    half = chains.shape[1] // 2
    halves = np.concatenate((chains[:, :half], chains[:, -half:]))
    scores, folded = _normal_scores(halves), _normal_scores(np.abs(halves - np.median(halves)))
    lower, upper = np.quantile(chains, [0.05, 0.95])
    return PosteriorSummary(
        mean=chains.mean(),
        sd=chains.std(ddof=1),
        lower=lower,
        upper=upper,
        ess=_effective_size(scores),
        r_hat=max(np.sqrt(pooled / within) for within, pooled in map(_variances, (scores, folded))),
    )


def _normal_scores(draws: Floats) -> Floats:
    ordered = np.sort(draws, axis=None)
    ranks = (np.searchsorted(ordered, draws) + np.searchsorted(ordered, draws, side="right") + 1) / 2
    return ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))


def _variances(chains: Floats) -> tuple[float, float]:
    """Within a chain, and over all of them. The floor keeps the figures of frozen chains finite."""
    within = max(float(chains.var(axis=1, ddof=1).mean()), 1e-12)
    return within, within * (1 - 1 / chains.shape[1]) + float(chains.mean(axis=1).var(ddof=1))


def _effective_size(chains: Floats) -> float:
    """Sums the autocorrelations over Geyer's (1992) initial monotone sequence."""
    length = chains.shape[1]
    spectra = np.abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariances = np.fft.irfft(spectra.mean(axis=0))[: length - length % 2] / length
    correlations = 1 - (covariances[0] - covariances) / _variances(chains)[1]
    pairs = np.maximum(np.minimum.accumulate(correlations[0::2] + correlations[1::2]), 0.0)
    return chains.size / max(2 * float(pairs.sum()) - 1, 1 / np.log10(chains.size))
