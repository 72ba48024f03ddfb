import json
import math

import numpy as np
import pytest
from scipy import optimize, special, stats

from cppi.errors import InvalidInput
from cppi.quant.models.model import Fit
from cppi.quant.models.presets import model_of
from cppi.quant.models.volatility import metropolis, newton
from cppi.quant.models.volatility.convergence import summarise
from cppi.quant.models.volatility.sv import FittedSv, Sv
from cppi.quant.models.volatility.sv_filter import SvParameters, run_filter
from cppi.quant.models.volatility.sv_posterior import Posterior
from cppi.quant.models.volatility.sv_simulation import lambert_w
from cppi.quant.series.periods import Sample
from tests.support.data import real_file

TRUTH = SvParameters(mu=-0.001, v=-7.5, phi=0.95, tau=0.25)


def simulate(parameters, count, generator):
    mu, v, phi, tau = parameters
    levels = [parameters.spread * generator.standard_normal()]
    for shock in generator.standard_normal(count - 1):
        levels.append(phi * levels[-1] + tau * shock)
    return mu + np.exp((v + np.array(levels)) / 2) * generator.standard_normal(count)


def losses_of(count, seed=0):
    return simulate(TRUTH, count, np.random.default_rng(seed))


def dense_filter(losses, parameters):
    """The textbook filter, on a grid far finer than needed."""
    mu, v, phi, tau = parameters
    levels, spacing = np.linspace(v - 9 * parameters.spread, v + 13 * parameters.spread, 600, retstep=True)
    moves = spacing * stats.norm.pdf(levels[:, None], v + phi * (levels - v), tau)
    predicted, total, sigmas = spacing * stats.norm.pdf(levels, v, parameters.spread), 0.0, []
    for densities in stats.norm.pdf(losses[:, None], mu, np.exp(levels / 2)):
        sigmas.append(math.sqrt(predicted @ np.exp(levels)))
        total += math.log(predicted @ densities)
        predicted = moves @ (predicted * densities) / (predicted @ densities)
    return total, [*sigmas, math.sqrt(predicted @ np.exp(levels))]


@pytest.mark.parametrize(("phi", "tau"), [(0.95, 0.25), (0.995, 0.08), (0.0, 0.9), (0.6, 0.7), (-0.5, 0.4)])
def test_the_filter_agrees_with_a_dense_one(phi, tau):
    """Independent oracle, on data with a loss of nine sigmas and one equal to the mean."""
    parameters, losses = TRUTH._replace(phi=phi, tau=tau), losses_of(150)
    losses[[60, 90]] = 0.22, TRUTH.mu
    log_likelihood, sigmas = dense_filter(losses, parameters)
    found = run_filter(losses, parameters)
    assert found.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    assert found.sigmas == pytest.approx(sigmas, rel=1e-4)


def test_unobserved_periods_leave_the_stationary_law():
    """Identity: the mean of a lognormal variance."""
    found = run_filter(np.full(50, np.nan), TRUTH)
    assert found.log_likelihood == 0
    assert found.sigmas == pytest.approx(math.exp(TRUTH.v / 2 + TRUTH.spread**2 / 4), rel=1e-6)
    assert found.uncertainty == pytest.approx(TRUTH.spread**2, rel=1e-6)


def test_maximum_likelihood_finds_scipys_maximum_and_the_truth():
    """Independent oracle; the truth is within about three standard errors."""
    losses = losses_of(2000)
    fitted = Sv().fit(Sample(losses))

    def objective(point):
        return -run_filter(losses, SvParameters(point[0] / 100, *point[1:])).log_likelihood

    peer = optimize.minimize(objective, [0, -7.5, 0.95, 0.25], method="Nelder-Mead", options={"xatol": 1e-5})
    assert [100 * fitted.mu, fitted.v, fitted.phi, fitted.tau] == pytest.approx(peer.x, abs=1e-4)
    assert (np.abs(np.subtract(list(fitted.parameters().values()), TRUTH)) < [0.0015, 0.35, 0.035, 0.08]).all()


def test_the_pound_dollar_benchmark():
    """Independent oracle: a separate grid filter's maximum with mu = 0. Published: Kim et al.'s posterior means."""
    returns = np.loadtxt(real_file("benchmarks", "svpdx.csv"), skiprows=1)
    returns -= returns.mean()
    best = SvParameters(0.0, 2 * math.log(0.6315), 0.9741, 0.1715)
    assert run_filter(returns, best).log_likelihood == pytest.approx(-918.65, abs=0.01)
    fitted = Sv(estimator="mcmc").fit(Sample(returns))
    assert fitted.phi == pytest.approx(0.9778, abs=0.003)
    assert fitted.tau == pytest.approx(0.1585, abs=0.01)


@pytest.fixture(scope="module")
def bayesian():
    return model_of("sv-evt").fit(Sample(losses_of(400)))


def test_mcmc_mixes_and_covers_the_truth(bayesian):
    for name, truth in TRUTH._asdict().items():
        summary = bayesian.parameters()["posterior"][name]
        assert abs(summary["mean"] - truth) < 3 * summary["sd"]
        assert summary["lower"] < summary["mean"] == getattr(bayesian.volatility, name) < summary["upper"]
    assert bayesian.volatility.notices() == []


def test_mcmc_is_smooth_in_the_data_and_follows_their_scale(bayesian):
    """Identity."""
    nudged = losses_of(400) + 1e-12 * np.random.default_rng(1).standard_normal(400)
    other = model_of("sv-evt").fit(Sample(0.01 * nudged))
    assert (100 * other.sigma, other.volatility.phi) == pytest.approx(
        (bayesian.sigma, bayesian.volatility.phi), rel=1e-6
    )


def test_a_bayesian_fit_survives_json(bayesian):
    assert Fit.from_data(json.loads(json.dumps(bayesian.to_data()))).parameters() == bayesian.parameters()


def test_chains_that_are_too_short_warn(monkeypatch):
    monkeypatch.setattr(metropolis, "DRAWS", 40)
    [notice] = Sv(estimator="mcmc").fit(Sample(losses_of(100))).notices()
    assert (notice.code, "phi has ESS" in notice.message) == ("chains_not_mixed", True)


def test_gewekes_joint_distribution():
    """Identity: sweeps leave the joint law of parameters and data unchanged. The priors are SciPy's.

    Each short chain starts from its own draw of that law, so the changes are independent and have mean 0.
    """
    generator, replicates, count = np.random.default_rng(0), 1500, 8
    priors = stats.norm(0, 1), stats.norm(0, 5), stats.beta(20, 1.5, -1, 2), stats.invgamma(2.5, scale=0.025)
    before, after = [], []
    for mu, v, phi, tau_squared in np.transpose([prior.rvs(replicates, random_state=generator) for prior in priors]):
        truth = SvParameters(mu, v, phi, math.sqrt(tau_squared))
        losses = simulate(truth, count, generator)
        posterior = Posterior(losses, math.log(losses.var()))
        scatter = np.diag([losses.std() / count**0.5, 1, 0.5, 0.35]) ** 2
        proposal = metropolis.Proposal.around(np.array([losses.mean(), 0, 1.4, -2.2]), scatter)
        score = (v - posterior.v_centre) / posterior.v_error(phi, truth.tau)
        point = np.array([mu, score, math.atanh(phi), math.log(truth.tau)])
        state = metropolis.State(point, posterior.log_density(point))
        for _ in range(6):
            state = metropolis.sweep(state, posterior.log_density, proposal, generator)
        for draws, drawn in ((before, truth), (after, posterior.parameters(state.point))):
            draws.append((*drawn[:3], drawn.tau**2, run_filter(losses, drawn).log_likelihood))

    def figures(draws):
        *parameters, log_likelihoods = np.transpose(draws)
        shares = np.array([prior.cdf(values) for prior, values in zip(priors, parameters, strict=True)])
        return np.vstack((shares, (shares - 0.5) ** 2, log_likelihoods))

    changes = figures(after) - figures(before)
    assert (np.abs(changes[2]) > 1e-9).mean() > 0.8, "a sampler that never moves would pass"
    assert np.abs(stats.ttest_1samp(changes, 0, axis=1).statistic).max() < 3.5


def test_the_summaries_of_an_autoregression():
    """Identity: with correlation 0.8 the effective share of draws is (1 − 0.8)/(1 + 0.8)."""
    from scipy.signal import lfilter

    chains = lfilter([0.6], [1, -0.8], np.random.default_rng(0).standard_normal((4, 20_000)))
    summary = summarise(chains)
    assert summary.ess == pytest.approx(80_000 / 9, rel=0.1)
    assert (summary.sd, summary.upper, summary.r_hat) == pytest.approx((1, 1.645, 1), rel=0.02)
    assert summary.mixed
    assert summarise(chains + np.array([[0], [0], [0], [1]])).r_hat > 1.05
    assert summarise(chains * np.array([[1], [1], [1], [3]])).r_hat > 1.05
    assert not summarise(np.ones((4, 1000))).mixed


def test_lambert_w():
    """Independent oracle."""
    points = np.geomspace(1e-6, 1e6, 200)
    assert [lambert_w(x) for x in points] == pytest.approx(special.lambertw(points).real, rel=1e-4)


@pytest.mark.parametrize(("phi", "tau"), [(0.95, 0.25), (0.99, 0.1), (0.6, 0.6)])
def test_the_simulator_tracks_the_grid_filter(phi, tau):
    """It is given only the residuals, so its errors add up and never correct themselves."""
    parameters = TRUTH._replace(phi=phi, tau=tau)
    losses, fitted = simulate(parameters, 1100, np.random.default_rng(2)), FittedSv(**parameters._asdict())
    sigmas = fitted.filter(Sample(losses))[100:-1]
    simulated = fitted.simulator(Sample(losses[:100]))(((losses[100:] - fitted.mu) / sigmas)[:, None])[:, 0]
    assert simulated == pytest.approx(sigmas, rel=0.05)
    assert np.log(simulated / sigmas).mean() == pytest.approx(0, abs=0.01)


def test_a_few_zero_returns_are_data():
    losses = losses_of(600)
    losses[::12] = 0
    fitted = Sv().fit(Sample(losses))
    assert fitted.notices() == []
    assert fitted.filter(Sample(np.append(losses, 0)))[-1] < fitted.filter(Sample(losses))[-1]


@pytest.mark.parametrize(
    ("losses", "code"),
    [
        (np.random.default_rng(0).uniform(-0.02, 0.02, 300), "no_clustering"),
        (np.repeat([0.02, 1e-6], 100) * np.random.default_rng(0).standard_normal(200), "volatility_at_bound"),
    ],
)
def test_a_fit_on_a_bound_warns(losses, code):
    assert code in [notice.code for notice in Sv().fit(Sample(losses)).notices()]


@pytest.mark.parametrize("estimator", ["ml", "mcmc"])
def test_a_search_that_never_settles_is_refused(monkeypatch, estimator):
    monkeypatch.setattr(newton, "_MOST_STEPS", 1)
    with pytest.raises(InvalidInput) as refusal:
        Sv(estimator=estimator).fit(Sample(losses_of(100)))
    assert refusal.value.code == "fit_failed"
