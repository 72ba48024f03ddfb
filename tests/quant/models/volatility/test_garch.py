import numpy as np
import pytest
from scipy import optimize, signal, stats

from cppi.errors import InvalidInput
from cppi.quant.models.volatility import garch
from cppi.quant.models.volatility.garch import Garch, Gjr
from cppi.quant.models.volatility.garch_likelihood import negative_log_likelihood
from cppi.quant.models.volatility.garch_optimiser import STARTS, maximise
from cppi.quant.models.volatility.garch_recursion import LARGEST_SIGMA
from cppi.quant.series.periods import Sample, resample
from cppi.store.examples import example_series
from tests.support.data import garch_returns, real_file


@pytest.fixture(scope="module")
def weeks():
    return resample(example_series("example-sp500").history(), "weekly")


def standardised(losses):
    return (losses - np.mean(losses)) / np.std(losses)


def plain_misfit(losses, mu, omega, on_loss, on_gain, beta, nu=0):
    """The negative log-likelihood from SciPy's filter and densities, with a presample variance of 1."""
    shocks = losses - mu
    news = np.append((on_loss + on_gain) / 2 + beta, np.where(shocks > 0, on_loss, on_gain)[:-1] * shocks[:-1] ** 2)
    sigmas = np.sqrt(signal.lfilter([1], [1, -beta], omega + news))
    if nu:
        return -stats.t.logpdf(shocks, nu, scale=sigmas * np.sqrt(1 - 2 / nu)).sum()
    return (np.log(2 * np.pi * sigmas**2) + (shocks / sigmas) ** 2).sum() / 2


def evaluate(losses, theta):
    gradient, hessian = np.empty(6), np.empty((6, 6))
    return negative_log_likelihood(losses, theta, gradient, hessian), gradient, hessian


@pytest.mark.parametrize("nu", [0, 2.5, 40])
def test_the_likelihood_and_its_derivatives(nu):
    """Independent oracle for the value, and central differences for the rest."""
    losses, theta = standardised(garch_returns(2000)), np.array([0.03, 0.06, 0.15, 0.04, 0.83, nu])
    value, gradient, hessian = evaluate(losses, theta)
    assert value == pytest.approx(plain_misfit(losses, *theta), rel=1e-12)
    for index, move in enumerate(1e-6 * np.eye(6)[: 6 if nu else 5]):
        ahead, behind = evaluate(losses, theta + move), evaluate(losses, theta - move)
        assert gradient[index] == pytest.approx((ahead[0] - behind[0]) / 2e-6, rel=1e-6, abs=1e-5)
        assert hessian[index] == pytest.approx((ahead[1] - behind[1]) / 2e-6, rel=1e-6, abs=1e-5)


@pytest.mark.parametrize("errors", ["normal", "t"])
@pytest.mark.parametrize("kind", [Garch, Gjr])
def test_the_fit_and_its_forecast_are_archs(weeks, kind, errors):
    """Independent oracle. arch describes returns, so its mu has the other sign."""
    from arch import arch_model

    sample = weeks.sample("log")
    scale, fitted = sample.losses.std(), kind(errors=errors).fit(sample)
    model = arch_model(-sample.losses / scale, o=int(kind is Gjr), dist=errors)
    peer = model.fit(disp="off", backcast=1.0, tol=1e-11)
    ours = fitted.parameters() | {"mu": -fitted.mu / scale, "omega": fitted.omega / scale**2}
    assert ours == pytest.approx(
        {name.removesuffix("[1]"): value for name, value in peer.params.items()}, rel=1e-3, abs=1e-5
    )
    sigmas = fitted.filter(sample) / scale
    assert sigmas[:-1] == pytest.approx(peer.conditional_volatility, rel=1e-4)
    assert sigmas[-1] ** 2 == pytest.approx(peer.forecast().variance.iloc[-1, 0], rel=1e-4)
    assert fitted.notices() == []


def test_the_mark_pound_benchmark():
    """Published: Fiorentini, Calzolari and Panattoni (1996), in percent. Their presample variance moves with mu."""
    fitted = Garch().fit(Sample(-np.loadtxt(real_file("benchmarks", "dem2gbp.csv"), skiprows=1)))
    assert (fitted.omega, fitted.alpha, fitted.beta) == pytest.approx((0.0107613, 0.153134, 0.805974), rel=1e-4)


def test_a_period_s_variance_sums_archs_daily_forecasts(weeks):
    """Independent oracle, at each week's close."""
    from arch import arch_model

    sample = weeks.sample("log", fine=True)
    fitted = Gjr(sampling="finest").fit(sample)
    parameters = [-100 * fitted.centre, 1e4 * fitted.omega, fitted.alpha, fitted.gamma, fitted.beta]
    peer = arch_model(-100 * sample.fine.losses, o=1).fix(parameters).forecast(horizon=5, start=0)
    # The first year is left out, where arch's own presample variance still counts.
    summed = peer.variance.sum(axis=1).to_numpy()[sample.fine.marks[52:] - 1]
    assert 1e4 * fitted.filter(sample)[52:] ** 2 == pytest.approx(summed, rel=1e-6)
    assert (fitted.mu, fitted.steps_per_period) == (pytest.approx(sample.losses.mean()), 5)


@pytest.mark.parametrize("seed", [2, 34])
def test_a_short_window_gets_the_highest_of_its_maxima(seed):
    """Independent oracle: a global search. On these windows the usual start climbs a lower peak."""
    losses = standardised(garch_returns(150, seed))

    def misfit(point):
        mu, omega, alpha, share = point
        return plain_misfit(losses, mu, omega, alpha, alpha, share * (1 - alpha))

    bounds = [(-0.5, 0.5), (1e-8, 1.5), (0, 1), (0, 1)]
    best = -optimize.differential_evolution(misfit, bounds, strategy="rand1bin", tol=1e-5, rng=0).fun
    assert maximise(losses, False, False, STARTS[:1])[1] < best - 0.1
    assert maximise(losses, False, False, STARTS)[1] == pytest.approx(best, abs=1e-4)


def test_other_starts_are_tried_before_a_refusal(monkeypatch):
    sample, hopeless = Sample(np.array(garch_returns(500))), np.full((1, 2), np.nan)
    expected = Garch().fit(sample).parameters()
    monkeypatch.setattr(garch, "STARTS", hopeless)
    assert Garch().fit(sample).parameters() == pytest.approx(expected, rel=1e-6)
    monkeypatch.setattr(garch, "RETRY_STARTS", hopeless)
    with pytest.raises(InvalidInput) as refusal:
        Garch().fit(sample)
    assert refusal.value.code == "fit_failed"


def test_a_fit_that_ignores_losses_warns():
    # Every large move is followed by a small one.
    losses = np.tile([0.03, 0.003], 150) * np.random.default_rng(0).standard_normal(300)
    assert "no_clustering" in [notice.code for notice in Garch().fit(Sample(losses)).notices()]


def test_the_simulator_is_the_filter(weeks):
    """Identity."""
    sample = weeks.sample("log")
    fitted = Gjr().fit(sample)
    sigmas = fitted.filter(sample)[500:-1]
    residuals = (sample.losses[500:] - fitted.mu) / sigmas
    assert fitted.simulator(Sample(sample.losses[:500]))(residuals[:, None])[:, 0] == pytest.approx(sigmas, rel=1e-9)


def test_a_daily_fit_is_simulated_by_a_weekly_one_from_today_s_forecast(weeks):
    """Identity."""
    sample = weeks.sample("log", fine=True)
    daily, weekly = Gjr(sampling="finest").fit(sample), Gjr().fit(weeks.sample("log"))
    today = daily.filter(sample)[-1]
    first, second = daily.simulator(sample)(np.array([[2.0, -2.0, 1e9], [0.0, 0.0, 0.0]]))
    weights = np.array([weekly.alpha + weekly.gamma, weekly.alpha])
    assert first == pytest.approx(today)
    assert second[:2] ** 2 == pytest.approx(weekly.omega + (4 * weights + weekly.beta) * today**2)
    assert second[2] == LARGEST_SIGMA
