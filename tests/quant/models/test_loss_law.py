import numpy as np
import pytest
from scipy import integrate, stats

from cppi.quant.models.loss_law import LossLaw
from cppi.quant.models.tails.gpd import Gpd, GpdLaw
from cppi.quant.models.tails.normal import NormalLaw
from cppi.quant.models.tails.pareto import Pareto
from cppi.quant.models.tails.predictive_gpd import PredictiveGpd

MU, SIGMA = -0.002, 0.025
RESIDUALS = np.random.default_rng(0).standard_t(5, 800)


def shortfall(law, probability):
    return law.shortfall(np.array([SIGMA]), probability)[0]


def gpd(xi):
    return GpdLaw(residuals=np.linspace(1.6, -3, 1000), threshold=1.2, exceedances=100, xi=xi, beta=0.6)


@pytest.mark.parametrize("probability", [1e-10, 0.001, 0.4])
def test_normal_and_lognormal_losses(probability):
    """Independent oracle: the closed forms."""
    z = stats.norm.isf(probability)
    simple, log = (LossLaw(MU, NormalLaw(), compounding) for compounding in ("simple", "log"))
    assert simple.quantile(SIGMA, probability) == pytest.approx(MU + SIGMA * z)
    assert log.quantile(SIGMA, probability) == pytest.approx(
        1 - stats.lognorm.ppf(probability, SIGMA, scale=np.exp(-MU))
    )
    assert shortfall(simple, probability) == pytest.approx(MU + SIGMA * stats.norm.pdf(z) / probability)
    assert shortfall(log, probability) == pytest.approx(
        1 - np.exp(SIGMA**2 / 2 - MU) * stats.norm.sf(z + SIGMA) / probability
    )
    assert log.exceedance(SIGMA, log.quantile(SIGMA, probability)) == pytest.approx(probability, rel=1e-9, abs=0)
    assert log.quantile_bounds(SIGMA, probability) is log.shortfall_bounds(SIGMA, probability) is None


@pytest.mark.parametrize("xi", [-0.9, -0.2, 0, 0.05])
def test_the_shortfall_of_a_gpd(xi):
    """Published: McNeil and Frey's (2000) closed form, on tails too thin to reach a total loss."""
    z = gpd(xi).quantile(np.array([0.001]))[0]
    expected = MU + SIGMA * (z + 0.6 - xi * 1.2) / (1 - xi)
    assert shortfall(LossLaw(MU, gpd(xi), "simple"), 0.001) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("xi", [0.5, 1, 3])
def test_a_tail_without_a_mean_still_loses_at_most_everything(xi):
    """Independent oracle: SciPy's integral of the loss, cut off at 1."""
    law, peer = LossLaw(MU, gpd(xi), "simple"), stats.genpareto(xi, MU + 1.2 * SIGMA, 0.6 * SIGMA)
    loss = peer.isf(0.5)
    assert shortfall(law, 0.05) == pytest.approx(loss + integrate.quad(peer.sf, loss, 1)[0] / 0.5)
    assert law.quantile(SIGMA, 1e-9) == shortfall(law, 1e-9) == 1
    assert law.exceedance(SIGMA, 1.0) == law.mean_excess(SIGMA, 1.0) == 0


@pytest.mark.parametrize("tail", [Gpd(), Pareto(), PredictiveGpd()])
def test_the_shortfall_is_the_mean_of_the_quantiles_beyond(tail):
    """Identity, from inside the empirical part, and integrated over the logarithm of the probability."""
    law, depths = LossLaw(MU, tail.fit(RESIDUALS), "log"), np.linspace(0, 22, 2001)
    worse = law.loss(SIGMA, law.tail.quantile(0.2 * np.exp(-depths)))
    assert shortfall(law, 0.2) == pytest.approx(integrate.simpson(worse * np.exp(-depths), x=depths), rel=1e-4)


def test_many_sigmas_at_once_give_what_each_gives_alone():
    """Identity."""
    law, sigmas = LossLaw(MU, Gpd().fit(RESIDUALS), "log"), np.geomspace(0.002, 0.2, 150)
    assert law.shortfall(sigmas, 0.4) == pytest.approx(
        [law.shortfall(sigma, 0.4)[0] for sigma in sigmas[:, None]], rel=1e-9
    )


def test_the_shortfall_s_interval_follows_the_index():
    """Identity: a Pareto shortfall is its quantile times index/(index − 1). Sigma is small, so no loss nears 1."""
    law = LossLaw(0.0, Pareto().fit(RESIDUALS), "simple")
    quantiles = np.array(law.quantile_bounds(1e-9, 0.001))
    indices = np.log(100) / np.log(quantiles / (1e-9 * law.tail.threshold))
    assert law.shortfall_bounds(1e-9, 0.001) == pytest.approx(quantiles * indices / (indices - 1), rel=1e-5, abs=0)


def test_the_interval_covers_the_truth_nine_times_in_ten():
    """Identity: its stated level, on residuals whose tail is exactly generalised Pareto."""
    generator, truth, covered = np.random.default_rng(0), stats.genpareto(0.15), 0
    for residuals in truth.rvs((400, 1000), random_state=generator):
        low, high = LossLaw(0.0, Gpd().fit(residuals), "simple").quantile_bounds(0.01, 0.001)
        covered += low < 0.01 * truth.isf(0.001) < high
    least, most = stats.binom.interval(0.99, 400, 0.9)
    assert least <= covered <= most
