"""What every preset promises of a multiplier, however awkward the series. The expected values are identities."""

import math

import numpy as np
import pytest

import cppi
from cppi.errors import InvalidInput
from cppi.quant.models.presets import PRESETS
from cppi.quant.models.volatility import garch
from tests.support.data import codes, garch_returns

RETURNS = np.array(garch_returns(600))
NOISE = np.random.default_rng(0).standard_normal(600)
# Those that carry the unit of the returns, and one that is a word.
NOT_COMPARED = ("mu", "omega", "v", "family")
# MCMC is slow, and has tests of its own.
every_preset = pytest.mark.parametrize("model", [name for name in PRESETS if name != "sv-evt"])


def ask(returns, model, context=None, compounding="simple"):
    series = {"returns": returns.tolist(), "compounding": compounding}
    return cppi.multiplier(cppi.MultiplierRequest(series=series, model=model), context)


def refusal(*arguments):
    with pytest.raises(InvalidInput) as raised:
        ask(*arguments)
    return raised.value


def changed(returns, where, value):
    returns = returns.copy()
    returns[where] = value
    return returns


@pytest.mark.parametrize("model", PRESETS)
def test_the_least_history(model):
    least = 30 if model == "riskmetrics" else 100
    for count in (13, least - 1):
        error = refusal(RETURNS[:count], model)
        assert (error.code, f"at least {least} " in error.detail) == ("too_little_history", True)


@pytest.mark.parametrize(("count", "warned"), [(100, True), (249, True), (250, False)])
def test_a_short_history_warns(count, warned):
    assert ("short_history" in codes(ask(RETURNS[:count], "calibrated"))) is warned


@every_preset
@pytest.mark.parametrize("value", [0.0, 0.001])
def test_equal_returns_are_refused(model, value):
    assert refusal(np.full(300, value), model).code == "no_variation"


@every_preset
def test_a_fit_follows_the_scale_of_the_returns(model):
    compounding = PRESETS[model].model.compounding
    whole, hundredth = (ask(scale * RETURNS, model, compounding=compounding) for scale in (1, 0.01))
    assert hundredth.volatility == pytest.approx(0.01 * whole.volatility, rel=1e-6)
    for part, parameters in whole.model.parameters.items():
        free_of_scale = {name: value for name, value in parameters.items() if name not in NOT_COMPARED}
        assert {name: hundredth.model.parameters[part][name] for name in free_of_scale} == pytest.approx(
            free_of_scale, 1e-5
        )


@every_preset
@pytest.mark.parametrize("returns", [RETURNS, RETURNS[:120], 0.02 * NOISE], ids=["long", "short", "unclustered"])
def test_rounding_in_the_returns_leaves_six_digits(model, returns):
    nudged = returns + 1e-12 * NOISE[::-1][: len(returns)]
    assert ask(nudged, model).multiplier == pytest.approx(ask(returns, model).multiplier, rel=5e-7)


@every_preset
def test_the_last_return_is_in_the_forecast(model):
    calm, shaken = (ask(np.append(RETURNS, last), model) for last in (0.001, -0.08))
    assert shaken.volatility > 1.2 * calm.volatility
    assert shaken.multiplier < 0.9 * calm.multiplier


@every_preset
def test_a_tenfold_volatility_is_followed(model):
    found = ask(np.repeat([0.003, 0.03], 300) * NOISE, model)
    assert found.volatility == pytest.approx(0.03, rel=0.35)
    assert ("persistence_at_bound" in codes(found)) == ("omega" in found.model.parameters["volatility"])


@every_preset
@pytest.mark.parametrize(
    ("returns", "code"),
    [
        (changed(0.005 * NOISE, 400, -0.6), "suspect_jump"),
        (changed(RETURNS, 400, -0.5), "suspect_jump"),
        (changed(RETURNS, slice(0, None, 3), 0), "stale_prices"),
        (changed(RETURNS, slice(0, 300), 0), "stale_prices"),
        (changed(RETURNS, slice(200, 500), 0), "stale_prices"),
        (changed(RETURNS, slice(300, None), 0), "stale_prices"),
    ],
    ids=["crash", "split", "every third 0", "frozen first", "frozen between", "frozen last"],
)
def test_wrong_prices_give_a_finite_answer_and_a_warning(model, returns, code):
    found = ask(returns, model)
    assert 1 <= found.multiplier < math.inf
    assert 0 < found.loss_quantile <= found.expected_shortfall <= 1
    assert code in codes(found)


@pytest.mark.parametrize("model", ["calibrated", "riskmetrics"])
def test_interpolated_prices_at_the_end_warn_though_none_is_unchanged(model):
    assert "volatility_collapsed" in codes(ask(changed(RETURNS, slice(450, None), -1e-4), model))
    assert "volatility_collapsed" not in codes(ask(RETURNS, model))


def test_a_failed_fit_is_not_cached(monkeypatch, open_context, sqlite_url):
    context = open_context(sqlite_url)
    with monkeypatch.context() as patch:
        for starts in ("STARTS", "RETRY_STARTS"):
            patch.setattr(garch, starts, np.full((1, 2), np.nan))
        assert refusal(RETURNS, "garch-gpd", context).code == "fit_failed"
    assert not ask(RETURNS, "garch-gpd", context).model.cached
