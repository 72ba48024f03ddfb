import math

import numpy as np
import pytest

from cppi.errors import InvalidInput
from cppi.quant.models.volatility import newton
from cppi.quant.models.volatility.egarch import Egarch
from cppi.quant.models.volatility.egarch_recursion import LogRecursion, forgets_its_start
from cppi.quant.series.periods import Sample, resample
from cppi.store.examples import example_series


@pytest.fixture(scope="module")
def weekly():
    return resample(example_series("example-sp500").history(), "weekly").sample("log")


@pytest.mark.parametrize("errors", ["normal", "t"])
def test_the_fit_is_archs(weekly, errors):
    """Independent oracle. arch describes returns, so its mu and gamma have the other sign."""
    from arch import arch_model

    scale = weekly.losses.std()
    peer = arch_model(-weekly.losses / scale, vol="EGARCH", o=1, dist=errors).fit(disp="off", backcast=1.0, tol=1e-10)
    mu, omega, alpha, gamma, beta, *nu = peer.params
    fitted = Egarch(errors=errors).fit(weekly)
    assert (fitted.mu / scale, fitted.alpha, fitted.gamma, fitted.beta) == pytest.approx(
        (-mu, alpha, -gamma, beta), abs=2e-3
    )
    assert fitted.omega - (1 - fitted.beta) * math.log(scale**2) == pytest.approx(omega, abs=2e-3)
    assert fitted.nu == (pytest.approx(nu[0], rel=5e-3) if nu else None)
    assert fitted.filter(weekly)[:-1] == pytest.approx(scale * peer.conditional_volatility, rel=3e-3)
    assert fitted.notices() == []


def test_the_simulator_is_the_filter(weekly):
    """Identity."""
    fitted = Egarch().fit(weekly)
    sigmas = fitted.filter(weekly)[500:-1]
    residuals = (weekly.losses[500:] - fitted.mu) / sigmas
    assert fitted.simulator(Sample(weekly.losses[:500]))(residuals[:, None])[:, 0] == pytest.approx(sigmas, rel=1e-9)


@pytest.mark.parametrize(("alpha", "invertible"), [(0.1, True), (-0.1, False)])
def test_invertibility(alpha, invertible):
    """Identity: shocks of size 1 multiply an error by about beta − alpha/2."""
    recursion = LogRecursion(-alpha * (1 - math.sqrt(2 / math.pi)), alpha, 0.0, 0.99, 0.0)
    assert forgets_its_start(np.tile([1.0, -1.0], 25), recursion) == invertible


def test_an_unstable_fit_is_restricted_and_says_so():
    fitted = Egarch().fit(Sample(np.random.default_rng(0).uniform(-0.02, 0.02, 300)))
    assert "fit_restricted" in [notice.code for notice in fitted.notices()]
    assert fitted.alpha >= abs(fitted.gamma)


def test_a_search_that_never_settles_is_refused(monkeypatch, weekly):
    monkeypatch.setattr(newton, "_MOST_STEPS", 1)
    with pytest.raises(InvalidInput) as refusal:
        Egarch().fit(weekly)
    assert refusal.value.code == "fit_failed"
