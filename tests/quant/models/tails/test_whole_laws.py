"""The tails that describe every residual: Student's, the generalised error, the empirical and Johnson's."""

import json
import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from cppi.quant.models.loss_law import LossLaw
from cppi.quant.models.tails.empirical import Empirical
from cppi.quant.models.tails.ged import Ged, GedLaw
from cppi.quant.models.tails.johnson import Johnson
from cppi.quant.models.tails.student import Student, StudentLaw

HEAVY = np.random.default_rng(0).standard_t(5, 1000) * math.sqrt(0.6)
LIGHT = np.random.default_rng(0).uniform(-1.73, 1.73, 1000)
PROBABILITIES = np.concatenate((np.geomspace(1e-16, 0.5, 80), 1 - np.geomspace(0.4, 1e-7, 30)))
TAILS = [Student(), Ged(), Empirical(), Johnson()]


def unit_variance(family, nu):
    return family(nu, scale=1 / family(nu).std())


@pytest.fixture(params=[(tail, sample) for tail in TAILS for sample in (HEAVY, LIGHT)])
def law(request):
    tail, sample = request.param
    return tail.fit(sample)


@pytest.mark.parametrize(
    ("kind", "family", "nu"),
    [(StudentLaw, stats.t, nu) for nu in (2.05, 5, 500)] + [(GedLaw, stats.gennorm, nu) for nu in (0.3, 1, 2, 10)],
)
def test_far_quantiles_have_their_probability(kind, family, nu):
    """Independent oracle."""
    quantiles = kind(nu=nu).quantile(PROBABILITIES)
    assert unit_variance(family, nu).sf(quantiles) == pytest.approx(PROBABILITIES, rel=1e-9, abs=0)
    assert kind(nu=nu).survival(quantiles) == pytest.approx(PROBABILITIES, rel=1e-9, abs=0)


def test_the_t_law_is_standardised():
    """Independent oracle: 0.02 × 5.893430 × √(3/5), from the t table."""
    assert LossLaw(0.0, StudentLaw(nu=5), "simple").quantile(0.02, 0.001) == pytest.approx(0.091301, abs=1e-6)


@pytest.mark.parametrize(("tail", "family", "bounds"), [(Student(), stats.t, (3, 30)), (Ged(), stats.gennorm, (1, 3))])
def test_the_shape_has_the_greatest_likelihood(tail, family, bounds):
    """Independent oracle."""
    peer = optimize.minimize_scalar(lambda nu: -unit_variance(family, nu).logpdf(HEAVY).sum(), bounds=bounds)
    assert tail.fit(HEAVY).nu == pytest.approx(peer.x, rel=1e-4)
    assert tail.fit(HEAVY).notices(0.001) == []


@pytest.mark.parametrize("tail", [Student(), Ged()])
def test_a_shape_that_collapses_onto_the_centre_warns(tail):
    residuals = np.where(np.arange(1000) % 5, 0.0, HEAVY)
    assert [notice.code for notice in tail.fit(residuals).notices(0.001)] == ["shape_at_bound"]


def test_the_empirical_law_is_numpys_and_warns_beyond_its_sample():
    """Independent oracle."""
    law = Empirical().fit(HEAVY)
    assert law.quantile(PROBABILITIES) == pytest.approx(np.quantile(HEAVY, 1 - PROBABILITIES))
    assert law.notices(0.001) == []
    assert [notice.code for notice in law.notices(0.00099)] == ["beyond_sample"]


def test_quantiles_fall_and_survival_inverts_them(law):
    """Identity. A bounded law's last quantiles differ only by rounding."""
    quantiles = law.quantile(PROBABILITIES)
    assert np.isfinite(quantiles).all()
    assert (np.diff(quantiles) <= 0).all()
    assert law.survival(quantiles) == pytest.approx(PROBABILITIES, rel=1e-7, abs=1e-15)


def test_survival_takes_any_number(law):
    assert law.survival(np.array([-np.inf, -1.7e308, 1.7e308, np.inf])) == pytest.approx([1, 1, 0, 0], abs=1e-100)


@pytest.mark.parametrize("probability", [0.001, 0.3])
def test_the_shortfall_is_the_mean_of_the_quantiles_beyond(law, probability):
    """Identity, integrated over the logarithm of the probability."""
    losses, depths = LossLaw(0.001, law, "log"), np.linspace(0, 30, 20_001)
    worse = losses.loss(0.02, law.quantile(probability * np.exp(-depths)))
    expected = integrate.simpson(worse * np.exp(-depths), x=depths)
    assert losses.shortfall(np.array([0.02]), probability)[0] == pytest.approx(expected, rel=1e-5)


def test_a_law_survives_json(law):
    restored = type(law).model_validate(json.loads(json.dumps(law.model_dump(mode="json"))))
    assert (restored.quantile(PROBABILITIES) == law.quantile(PROBABILITIES)).all()


@pytest.mark.parametrize("tail", TAILS)
def test_rounding_in_the_data_changes_nothing(tail):
    nudged = HEAVY + 1e-10 * np.random.default_rng(1).standard_normal(len(HEAVY))
    assert tail.fit(nudged).quantile(PROBABILITIES) == pytest.approx(tail.fit(HEAVY).quantile(PROBABILITIES), rel=1e-6)
