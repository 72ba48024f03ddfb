"""The tails above a threshold: generalised Pareto, Pareto, and the predictive mixture."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from cppi.errors import InvalidInput
from cppi.quant.models.tails.gpd import Gpd, GpdLaw
from cppi.quant.models.tails.pareto import Pareto
from cppi.quant.models.tails.predictive_gpd import PredictiveGpd
from tests.support.data import real_file

RESIDUALS = np.random.default_rng(0).standard_t(4, 1005)
ORDERED = np.sort(RESIDUALS)[::-1]
TAILS = [Gpd(), Pareto(), PredictiveGpd()]
DROP = stats.chi2.ppf(0.9, 1) / 2


def above_zero(excesses):
    """Residuals whose top tenth are these excesses over 0."""
    return np.concatenate((excesses, np.linspace(0, -3, 9 * len(excesses))))


def quantile(law, probability):
    return law.quantile(np.array([probability]))[0]


def interval(law, probability):
    plausible = law.plausible(np.array([probability]))
    return plausible.bounds(plausible.quantiles[:, 0])


def warned(law):
    return [notice.code for notice in law.notices(0.001)]


@pytest.mark.parametrize("xi", [-0.4, 0, 0.3, 1.5])
@pytest.mark.parametrize("count", [30, 500])
def test_gpd_has_scipys_maximum(xi, count):
    """Independent oracle."""
    excesses = stats.genpareto.rvs(xi, scale=0.6, size=count, random_state=1)
    law, (shape, _, scale) = Gpd().fit(above_zero(excesses)), stats.genpareto.fit(excesses, floc=0)
    assert (law.xi, law.beta) == pytest.approx((shape, scale), abs=3e-4)
    assert quantile(law, 0.001) == pytest.approx(stats.genpareto.isf(0.01, law.xi, scale=law.beta))
    assert ("bounded_tail" in warned(law)) == (shape < 0)


def test_danish_fire_losses():
    """Published: McNeil (1997)."""
    law = Gpd(threshold=10).fit(np.loadtxt(real_file("benchmarks", "danish.csv"), skiprows=1))
    assert (law.exceedances, law.xi, law.beta) == pytest.approx((109, 0.497, 6.975), abs=1e-3)


@pytest.mark.parametrize("xi", [0, 1e-12, -1e-12, 1e-17])
def test_gpd_is_continuous_at_the_exponential(xi):
    """Identity: 2 + 0.5 ln 100."""
    law = GpdLaw(residuals=np.linspace(3, -3, 1000), threshold=2, exceedances=100, xi=xi, beta=0.5)
    assert quantile(law, 0.001) == pytest.approx(4.302585, abs=1e-6)
    assert law.survival(np.array([4.302585])) == pytest.approx(0.001, rel=1e-6)


def test_xi_stays_above_minus_one_where_the_likelihood_has_no_peak():
    law = Gpd().fit(above_zero([0.5, 0.8, 0.9, 0.95, 1.0]))
    assert -1 < law.xi < -0.99
    assert law.survival(np.array([0.999, 1.001])).astype(bool).tolist() == [True, False]
    assert warned(law) == ["few_exceedances", "bounded_tail"]


def test_pareto_has_hills_index():
    """Independent oracle."""
    law, index = Pareto().fit(RESIDUALS), stats.pareto.fit(ORDERED[:100], floc=0, fscale=ORDERED[100])[0]
    assert law.index == pytest.approx(index)
    assert quantile(law, 0.001) == pytest.approx(stats.pareto.isf(0.001 * 1005 / 100, index, scale=ORDERED[100]))


@pytest.mark.parametrize("probability", [0.01, 0.001])
def test_gpd_s_interval_is_where_the_profile_likelihood_drops(probability):
    """Independent oracle: SciPy's density, maximised over xi at each end's quantile."""
    law = Gpd().fit(RESIDUALS)

    def misfit(xi, z):
        beta = (z - law.threshold) / stats.genpareto.isf(probability * 1005 / 100, xi)
        return stats.genpareto.nnlf((xi, 0, beta), law.excesses)

    least = stats.genpareto.nnlf((law.xi, 0, law.beta), law.excesses)
    low, high = interval(law, probability)
    drops = [optimize.minimize_scalar(misfit, bounds=(-0.1, 1), args=(z,)).fun - least for z in (low, high)]
    assert drops == pytest.approx([DROP, DROP], abs=2e-3)
    assert low < quantile(law, probability) < high


def test_pareto_s_interval_is_where_the_likelihood_drops():
    """Independent oracle."""
    law = Pareto().fit(RESIDUALS)
    indices = [math.log(100 / 1.005) / math.log(z / law.threshold) for z in interval(law, 0.001)]
    least, *ends = (stats.pareto.nnlf((index, 0, law.threshold), ORDERED[:100]) for index in (law.index, *indices))
    assert ends == pytest.approx([least + DROP] * 2)
    assert indices[1] < law.index < indices[0]


@pytest.mark.parametrize(("count", "xi"), [(10, 0.2), (26, -0.3), (130, 0.2), (130, 0.9)])
def test_the_predictive_law_is_the_posterior_mean(count, xi):
    """Independent oracle: SciPy's law on a plain, fine grid in xi and ln beta."""
    excesses = stats.genpareto.rvs(xi, scale=0.6, size=count, random_state=2)
    shapes, scales = np.meshgrid(np.linspace(-0.75, 1.1, 150), np.geomspace(0.08, 6, 170))
    heights = stats.norm.logpdf(shapes, 0.1, 0.15) + sum(stats.genpareto.logpdf(y, shapes, 0, scales) for y in excesses)
    weights = np.exp(heights - heights.max())
    weights /= weights.sum()
    law, tail_share = PredictiveGpd().fit(above_zero(excesses)), (count + 1) / (10 * count + 1)
    for probability in (0.01, 1e-3, 1e-5):
        survival = (weights * stats.genpareto.sf(quantile(law, probability), shapes, 0, scales)).sum()
        assert tail_share * survival == pytest.approx(probability, rel=2e-3)
    means = [(weights * values).sum() for values in (shapes, scales)]
    assert [law.parameters()[name] for name in ("xi", "beta")] == pytest.approx(means, abs=1e-3)
    candidates = stats.genpareto.isf(0.001 / tail_share, shapes, 0, scales)
    assert [weights[candidates < end].sum() for end in interval(law, 0.001)] == pytest.approx([0.05, 0.95], abs=0.008)


def test_the_predictive_law_keeps_its_promise_where_the_plug_in_does_not():
    """Identity: averaged over the prior, a predictive quantile is exceeded exactly as often as it says."""
    generator, rates = np.random.default_rng(0), []
    for xi in generator.normal(0.1, 0.15, 1500):
        # Above any threshold these are generalised Pareto with the same xi.
        residuals = np.expm1(xi * generator.exponential(size=260)) / xi
        quantiles = [quantile(tail.fit(residuals), 0.001) for tail in (PredictiveGpd(), Gpd())]
        rates.append(stats.genpareto.sf(quantiles, xi) / 0.001)
    predictive, plug_in = np.transpose(rates)
    assert abs(predictive.mean() - 1) < 3 * stats.sem(predictive) < 0.12
    assert plug_in.mean() > 2


@pytest.mark.parametrize("tail", TAILS)
def test_the_threshold_is_the_next_residual_after_the_top_tenth(tail):
    law = tail.fit(RESIDUALS)
    assert (law.exceedances, law.threshold) == (100, ORDERED[100])


@pytest.mark.parametrize("tail", TAILS)
def test_below_the_threshold_the_law_is_empirical_and_joins_the_tail(tail):
    """Identity, and NumPy's quantile within the spacing of the residuals."""
    law = tail.fit(RESIDUALS)
    assert quantile(law, 0.2) == pytest.approx(np.quantile(RESIDUALS, 0.8), abs=ORDERED[199] - ORDERED[202])
    assert law.quantile(law.tail_share + np.array([-1e-10, 0, 1e-10])) == pytest.approx(law.threshold)
    assert law.plausible(np.array([0.2])) is None


@pytest.mark.parametrize("tail", TAILS)
def test_survival_inverts_the_quantile(tail):
    """Identity."""
    law, probabilities = tail.fit(RESIDUALS), np.geomspace(1e-12, 0.99, 200)
    assert law.survival(law.quantile(probabilities)) == pytest.approx(probabilities, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("tail", "residuals", "code", "words"),
    [
        (Gpd(threshold=50), RESIDUALS, "too_few_exceedances", "There are 0 exceedances"),
        (Pareto(fraction=0.004), RESIDUALS, "too_few_exceedances", "There are 4 exceedances"),
        (Gpd(), np.minimum(RESIDUALS, 1), "too_few_exceedances", "There are 0 exceedances"),
        (PredictiveGpd(), above_zero([2.0] * 30), "too_few_exceedances", "30 exceedances"),
        (Gpd(threshold=-50), RESIDUALS, "threshold_too_low", "All 1005"),
        (Pareto(threshold=-0.1), RESIDUALS, "threshold_too_low", "above 0"),
    ],
)
def test_refusals(tail, residuals, code, words):
    with pytest.raises(InvalidInput, match=words) as refusal:
        tail.fit(residuals)
    assert refusal.value.code == code
