"""Heston's variance as a Markov chain, with a quadrature of a period's next variance and growth.

The next variance has its exact, noncentral chi-squared law. Given both variances, the integrated one has the mean and
variance of Glasserman and Kim (2011), and the log growth is a normal mixed over it, which Cornish-Fisher follows.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import factorial, ive

from cppi.quant.base import Floats
from cppi.quant.markets.heston_paths import VarianceLaw, next_variances
from cppi.quant.markets.merton import Merton
from cppi.quant.markets.quadrature import normal_rule, rule_from_cumulants
from cppi.quant.markets.state_chain import Outcomes, StateRange
from cppi.quant.random.draws import poisson_weights

# Points at a fineness of 1: of the next variance, with and without a jump; of the growth; and of a single jump.
_VARIANCES, _VARIANCES_AT_JUMP, _GROWTHS, _JUMPS = 5, 2, 3, 6
# More points than this would need more digits in the moments.
_MOST_VARIANCES = 12
_OPENING_GROWTHS = 240
# Several jumps in a period are left out while they are this much less likely than one.
_MOST_EXPECTED_JUMPS, _NEGLIGIBLE = 1.0, 2e-3
_TERMS = np.arange(1.0, 1001.0)


@dataclass(frozen=True)
class VarianceChain:
    law: VarianceLaw
    opening: float
    jumps: Merton | None
    has_rough_outcomes: bool = True

    @property
    def score_share(self) -> tuple[float, float]:
        return -self.law.correlation, -math.sqrt(1 - self.law.correlation**2)

    def state_range(self, years: Floats) -> StateRange:
        law, usual = self.law, max(self.opening, self.law.long_run, 1e-6)
        scale = law.vol_of_vol**2 * float(law.duration(float(years.sum()))) / 2
        return StateRange(0.0, usual, 1.2 * usual + 20 * scale + 7 * math.sqrt(scale * usual), usual / 4)

    def next_states(self, years: float, states: Floats, scores: Floats) -> Floats:
        """One step of the scheme for the whole period."""
        return next_variances(self.law._replace(correlation=0.0), years, states, -scores)

    def has_outcomes(self, years: float) -> bool:
        few_jumps = self.jumps is None or self.jumps.intensity * years <= _MOST_EXPECTED_JUMPS
        return few_jumps and self.law.vol_of_vol >= 0.01 and self._freedom >= 0.01

    def outcomes(self, years: float, states: Floats, fineness: float, opening: bool, rough: bool) -> Outcomes:
        counts, chances = poisson_weights(self.jumps.intensity * years if self.jumps else 0.0)
        mean_jump, jump_variance = (self.jumps.jump_mean, self.jumps.jump_volatility**2) if self.jumps else (0.0, 0.0)
        branches: list[tuple[Floats, Floats, Floats, Floats]] = []
        for variances, has_jump in ((_VARIANCES, False), (_VARIANCES_AT_JUMP, True))[: 1 + bool(self.jumps)]:
            after, shares = self._next_variances(years, states, min(round(variances * fineness), _MOST_VARIANCES))
            mean, variance, third, fourth = (x[..., None] for x in self._cumulants(years, states[:, None], after))
            kept = chances > _NEGLIGIBLE * chances[1] / fineness**4 if has_jump else counts == 0
            for count in counts[kept & ((counts > 0) == has_jump)]:
                size = _JUMPS if count and chances[count] > 0.02 * chances[1] else _GROWTHS
                scores, masses = normal_rule(_OPENING_GROWTHS if opening else round(size * fineness))
                total = np.maximum(variance + count * jump_variance, 1e-100)
                bent = scores if rough else _cornish_fisher(scores, masses, third / total**1.5, fourth / total**2)
                logs, weights = (
                    mean + count * mean_jump + np.sqrt(total) * bent,
                    chances[count] * shares[..., None] * masses,
                )
                branches += [(weights[:, i], logs[:, i], scores, after[:, i : i + 1]) for i in range(after.shape[1])]
        weights, logs, scores, after = (np.concatenate(parts, axis=-1) for parts in zip(*branches, strict=True))
        weights /= weights.sum(axis=1, keepdims=True)
        growth, firsts = np.exp(logs), np.cumsum([0, *(len(branch[2]) for branch in branches)])
        growth /= (weights * growth).sum(axis=1, keepdims=True)
        return Outcomes(weights, growth, scores, firsts, after, firsts, states[:, None].copy())

    @property
    def _freedom(self) -> float:
        return 4 * self.law.mean_reversion * self.law.long_run / self.law.vol_of_vol**2

    def _next_variances(self, years: float, states: Floats, count: int) -> tuple[Floats, Floats]:
        scale = self.law.vol_of_vol**2 * float(self.law.duration(years)) / 4
        shift, orders = states[:, None] * math.exp(-self.law.mean_reversion * years) / scale, np.arange(1, 2 * count)
        cumulants = 2.0 ** (orders - 1) * factorial(orders - 1) * (self._freedom + orders * shift)
        mean, deviation = cumulants[:, :1], np.sqrt(cumulants[:, 1:2])
        points, weights = rule_from_cumulants(cumulants / deviation**orders * (orders > 1))
        return scale * np.maximum(mean + deviation * points, 0.0), weights

    def _cumulants(self, years: float, before: Floats, after: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The first four of the log growth, without jumps."""
        long_run, pull, noise, correlation = self.law
        mean, variance = self._integrated(years, before, after)
        # The integrated variance's third cumulant is taken as a gamma law's.
        third, slope, rest = 2 * variance**2 / mean, correlation * pull / noise - 0.5, 1 - correlation**2
        return (
            correlation / noise * (after - before - pull * long_run * years) + slope * mean,
            rest * mean + slope**2 * variance,
            3 * slope * rest * variance + slope**3 * third,
            3 * rest**2 * variance + 6 * slope**2 * rest * third,
        )

    def _integrated(self, years: float, before: Floats, after: Floats) -> tuple[Floats, Floats]:
        """The integrated variance's mean and variance, from its expansion in gamma variables."""
        pull, noise, order = self.law.mean_reversion * years, self.law.vol_of_vol**2, self._freedom / 2 - 1
        waves = (2 * math.pi * _TERMS) ** 2
        scales, rates = 2 * noise * years**2 / (pull**2 + waves), 4 * waves / (noise * years * (pull**2 + waves))
        tail = noise * years**2 / (2 * math.pi**2 * (len(_TERMS) + 0.5))
        sum_of_scales = scales.sum() + tail
        z = 2 * pull * np.sqrt(before * after) / (noise * years * math.sinh(pull / 2))
        with np.errstate(invalid="ignore", divide="ignore"):
            ratio = ive(order + 1, z) / ive(order, z)
        # Amos's (1974) bound stands in where the functions underflow.
        bessel_mean = z / 2 * np.where(ratio > 0, ratio, z / (order + 0.5 + np.hypot(order + 1.5, z)))
        bessel_variance = np.clip(z**2 / 4 - bessel_mean * (order + bessel_mean), 0.0, bessel_mean)
        shape, ends = order + 1 + 2 * bessel_mean, before + after
        mean = ends * ((rates * scales).sum() + 4 * tail / (noise * years)) + shape * sum_of_scales
        variance = 2 * ends * (rates * scales**2).sum() + shape * (scales**2).sum()
        return mean, variance + 4 * bessel_variance * sum_of_scales**2


def _cornish_fisher(scores: Floats, weights: Floats, skew: Floats, kurtosis: Floats) -> Floats:
    """Points of mean 0 and variance 1. Large corrections are damped, since the expansion then overshoots."""
    bent = (
        scores + skew / (6 + np.abs(skew)) * (scores**2 - 1) + kurtosis / (24 + 5 * kurtosis) * (scores**3 - 3 * scores)
    )
    bent = np.sort(bent, axis=-1)
    bent -= (bent * weights).sum(axis=-1, keepdims=True)
    return bent / np.sqrt((bent**2 * weights).sum(axis=-1, keepdims=True))
