"""Tests of a quantile forecast's breaches: their number, their timing and their size."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import chdtrc, stdtr, xlogy

from cppi.quant.base import Flags, Floats, Result

LEAST_BREACHES = 3
_LEAST_SHAPE, _GREATEST_SHAPE = 0.01, 20.0


class Verdict(Result):
    """Both figures are null where the data cannot support the test; a warning then says why."""

    statistic: float | None = None
    p_value: float | None = None


def _chi_squared(statistic: float, freedom: int) -> Verdict:
    statistic = max(float(statistic), 0.0)
    return Verdict(statistic=statistic, p_value=float(chdtrc(freedom, statistic)))


def _log_likelihood(breaches: int, periods: int, probability: float | None = None) -> float:
    """Of independent breaches with this probability, by default their own rate."""
    probability = breaches / periods if probability is None else probability
    return xlogy(breaches, probability) + xlogy(periods - breaches, 1 - probability)


def binomial(breaches: int, periods: int, alpha: float) -> Verdict:
    """Exact and two-sided. The statistic is the number of breaches."""
    from scipy.stats import binomtest

    return Verdict(statistic=breaches, p_value=float(binomtest(breaches, periods, alpha).pvalue))


def kupiec(breaches: int, periods: int, alpha: float) -> Verdict:
    """Kupiec's (1995) proportion-of-failures test: the likelihood ratio of the observed rate of breaches to alpha."""
    return _chi_squared(2 * (_log_likelihood(breaches, periods) - _log_likelihood(breaches, periods, alpha)), 1)


def independence(hits: Flags) -> Verdict:
    """Christoffersen's (1998) Markov test that a breach is no likelier straight after another."""
    following = hits[1:]
    groups = (following[hits[:-1]], following[~hits[:-1]])
    if not all(len(group) for group in groups):
        return Verdict()
    apart = sum(_log_likelihood(int(group.sum()), len(group)) for group in groups)
    return _chi_squared(2 * (apart - _log_likelihood(int(following.sum()), len(following))), 1)


def conditional_coverage(of_rate: Verdict, of_independence: Verdict) -> Verdict:
    """Christoffersen's (1998) joint test of both."""
    if of_rate.statistic is None or of_independence.statistic is None:
        return Verdict()
    return _chi_squared(of_rate.statistic + of_independence.statistic, 2)


def duration(hits: Flags) -> Verdict:
    """Christoffersen and Pelletier's (2004) test that the wait for a breach has no memory.

    The alternative is Haas's (2005) discrete Weibull law, P(wait > d) = exp(−(d/scale)^shape). The continuous law
    would reject a true model on a long history, only because waits are whole numbers.
    """
    places = np.flatnonzero(hits)
    if len(places) < LEAST_BREACHES or hits.all():
        return Verdict()
    waits, counts = np.unique(np.diff(places), return_counts=True)
    # The waits before the first breach and after the last are only known to be longer than these.
    unfinished = np.array([places[0], len(hits) - 1 - places[-1]])
    ended, watched = len(places) - 1, len(hits) - 1
    mean_wait = watched / ended

    def misfit(point: Floats) -> float:
        shape, level = point[0], np.exp(point[1])
        before, after, so_far = (level * (d / mean_wait) ** shape for d in (waits - 1, waits, unfinished))
        return counts @ (before - np.log(np.maximum(-np.expm1(before - after), 1e-300))) + so_far.sum()

    bounds = [(_LEAST_SHAPE, _GREATEST_SHAPE), (-50.0, 50.0)]
    options = {"initial_simplex": [(1.0, 0.0), (0.8, 0.0), (1.0, 0.2)], "xatol": 1e-6, "fatol": 1e-9, "maxiter": 2000}
    best = minimize(misfit, (1.0, 0.0), method="Nelder-Mead", bounds=bounds, options=options)
    return _chi_squared(2 * (-best.fun - _log_likelihood(ended, watched)), 1)


def shortfall(losses: Floats, shortfalls: Floats) -> Verdict:
    """A one-sided t test, on the breaches alone, that loss ÷ expected shortfall averages no more than 1.

    It is a variant of McNeil and Frey's (2000) test of exceedance residuals, which scales by sigma and bootstraps.
    """
    if len(losses) < LEAST_BREACHES or shortfalls.min() < 1e-100:
        return Verdict()
    surprises = losses / shortfalls - 1
    deviation = surprises.std(ddof=1)
    if deviation <= 1e-12 * (1 + abs(surprises.mean())):
        return Verdict()
    statistic = float(surprises.mean() / deviation * len(losses) ** 0.5)
    return Verdict(statistic=statistic, p_value=float(stdtr(len(losses) - 1, -statistic)))
