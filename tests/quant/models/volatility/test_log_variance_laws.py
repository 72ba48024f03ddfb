"""What stochastic volatility and EGARCH both promise. The expected values are identities."""

import json

import numpy as np
import pytest

from cppi.errors import InvalidInput
from cppi.quant.models.volatility.egarch import Egarch
from cppi.quant.models.volatility.garch_recursion import LARGEST_SIGMA
from cppi.quant.models.volatility.sv import Sv
from cppi.quant.series.periods import Sample
from tests.support.data import garch_returns

LOSSES = -np.array(garch_returns(800))


@pytest.fixture(scope="module", params=[Sv(), Egarch(), Egarch(errors="t")], ids=["sv", "egarch", "egarch-t"])
def law(request):
    return request.param


@pytest.fixture(scope="module")
def fitted(law):
    return law.fit(Sample(LOSSES))


def changed(where, value):
    losses = LOSSES.copy()
    losses[where] = value
    return Sample(losses)


def test_a_fit_follows_the_scale_and_ignores_rounding(law, fitted):
    other = Sample(0.01 * (LOSSES + 1e-12 * np.random.default_rng(0).standard_normal(len(LOSSES))))
    assert law.fit(other).filter(other) == pytest.approx(0.01 * fitted.filter(Sample(LOSSES)), rel=1e-6)


def test_a_fit_survives_json(law, fitted):
    assert law.fitted_type.model_validate(json.loads(json.dumps(fitted.model_dump(mode="json")))) == fitted


@pytest.mark.parametrize("crash", [0.15, 0.99, 25.0])
def test_a_crash_beyond_the_fit_raises_only_later_sigmas(fitted, crash):
    before, after = fitted.filter(Sample(LOSSES)), fitted.filter(changed(600, crash))
    assert (after[:601] == before[:601]).all()
    assert after[601] > 1.3 * before[601]
    assert np.isfinite(after).all()
    assert after[-1] == pytest.approx(before[-1], rel=0.1)


@pytest.mark.parametrize("loss", [0.0, -1e10])
def test_a_long_calm_or_absurd_gains_leave_sigma_finite_and_positive(fitted, loss):
    assert np.isfinite(np.log(fitted.filter(changed(slice(200, 700), loss)))).all()


def test_a_simulation_starts_at_the_forecast_and_stays_capped(fitted):
    residuals = np.tile([0.0, 1.0, -30.0, 1e6, 1e200], (300, 1))
    sigmas = fitted.simulator(Sample(LOSSES))(residuals)
    assert (sigmas[0] == fitted.filter(Sample(LOSSES))[-1]).all()
    assert 0 < sigmas.min() < sigmas.max() <= LARGEST_SIGMA


@pytest.mark.parametrize("where", [slice(0, None, 3), slice(200, 500), slice(500, None)])
def test_carried_prices_do_not_pass_for_calm(law, where):
    stale = changed(where, 0.0)
    fitted = law.fit(stale)
    assert "zeros_skipped" in [notice.code for notice in fitted.notices()]
    assert fitted.filter(stale).min() > 0.4 * LOSSES.std()


def test_one_move_among_zeros_is_refused(law):
    with pytest.raises(InvalidInput) as refusal:
        law.fit(changed(slice(1, None), 0.0))
    assert refusal.value.code == "no_variation"


def test_a_change_of_regime_is_followed(law):
    sample = Sample(np.repeat([0.003, 0.03], 300) * np.random.default_rng(0).standard_normal(600))
    assert law.fit(sample).filter(sample)[[290, -1]] == pytest.approx([0.003, 0.03], rel=0.4)


def test_one_crash_in_a_calm_series_gives_an_answer(law):
    losses = 0.005 * np.random.default_rng(0).standard_normal(400)
    losses[200] = 0.6
    assert 0.002 < law.fit(Sample(losses)).filter(Sample(losses))[-1] < 2 * losses.std()
