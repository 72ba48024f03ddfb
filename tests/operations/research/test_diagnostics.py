from typing import get_args

import numpy as np
import pytest
from scipy import stats

import cppi
from cppi.quant.models.tails import AnyTail
from cppi.quant.models.volatility import AnyVolatility
from tests.support.data import SP500, codes, daily_prices, dates_every, garch_returns, prices_of, real_prices
from tests.support.processes import problem

RETURNS = np.array(garch_returns(800))
SERIES = {"returns": RETURNS.tolist()}
RESIDUALS = (RETURNS.mean() - RETURNS) / RETURNS.std()


def model(volatility, tail):
    return {"volatility": {"type": volatility}, "tail": {"type": tail}, "compounding": "simple"}


def diagnose(**fields):
    return cppi.diagnostics(cppi.DiagnosticsRequest(**fields))


def types_of(union):
    return [kind.model_fields["type"].default for kind in get_args(get_args(union)[0])]


@pytest.fixture(scope="module")
def plain():
    return diagnose(series=SERIES, model=model("constant", "normal"), lags=7)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_statistics(plain):
    """Independent oracles: SciPy, and statsmodels' own tests."""
    from statsmodels.stats import diagnostic, stattools
    from statsmodels.tsa.stattools import adfuller

    found, peer = plain.statistics, stats.describe(RETURNS)
    assert (found.observations, found.minimum, found.maximum, found.mean) == pytest.approx(
        (800, *peer.minmax, peer.mean)
    )
    assert (found.std**2, found.skewness, found.kurtosis - 3) == pytest.approx(
        (peer.variance, peer.skewness, peer.kurtosis)
    )
    for test, expected in [
        (found.jarque_bera, stattools.jarque_bera(RETURNS)),
        (found.adf, adfuller(RETURNS)),
        (found.ljung_box, diagnostic.acorr_ljungbox(RETURNS, lags=[7]).to_numpy()[0]),
        (found.arch_lm, diagnostic.het_arch(RETURNS - RETURNS.mean(), nlags=7)),
    ]:
        assert (test.statistic, test.p_value) == pytest.approx(tuple(expected)[:2])


def test_xings_table_1():
    """Published; the paper cuts digits off and does not round."""
    found = diagnose(series=real_prices("ssec", "1996-12-27", "2010-12-31"), model="riskmetrics").statistics
    assert (found.observations, found.skewness, found.kurtosis) == pytest.approx((700, 0.194, 4.570), abs=1e-3)
    assert (found.jarque_bera.statistic, found.adf.statistic) == pytest.approx((76.36, -13.03), abs=0.01)


def test_a_good_volatility_leaves_no_clustering():
    found = diagnose(series=SP500)
    assert found.statistics.arch_lm.p_value < 1e-10
    assert found.residual_statistics.arch_lm.p_value > 0.05


def test_the_mean_excess(plain):
    """Independent oracle."""
    curve = plain.mean_excess
    assert (curve.exceedances[0], curve.exceedances[-1]) == (400, 10)
    excesses = np.sort(RESIDUALS)[-10:] - np.sort(RESIDUALS)[-11]
    assert curve.mean_excess[-1] == pytest.approx(excesses.mean())
    assert (curve.lower[-1], curve.upper[-1]) == pytest.approx(
        stats.norm.interval(0.9, excesses.mean(), stats.sem(excesses))
    )


def test_the_tail_against_the_threshold(plain):
    """Independent oracle."""
    curve, row = plain.threshold_stability, 20
    threshold, peaks = curve.threshold[row], np.sort(RESIDUALS)[-curve.exceedances[row] :]
    xi, _, beta = stats.genpareto.fit(peaks - threshold, floc=0)
    assert (curve.xi[row], curve.beta[row]) == pytest.approx((xi, beta), abs=1e-3)
    assert curve.quantile[row] == pytest.approx(stats.genpareto.isf(0.8 / len(peaks), xi, threshold, beta), rel=1e-3)
    assert curve.index[row] == pytest.approx(stats.pareto.fit(peaks, floc=0, fscale=threshold)[0])
    assert curve.xi_lower[row] < xi < curve.xi_upper[row]


def test_the_quantile_plot(plain):
    """Identity."""
    assert plain.qq.empirical == pytest.approx(np.sort(RESIDUALS))
    assert plain.qq.theoretical == plain.qq.normal == pytest.approx(stats.norm.ppf((np.arange(800) + 0.5) / 800))


def test_a_long_quantile_plot_keeps_its_extremes():
    found = diagnose(series=SP500, rebalance="daily", model="riskmetrics")
    table, plot = found.residual_statistics, found.qq
    assert len(plot.empirical) <= 2000 < table.observations
    assert (plot.empirical[0], plot.empirical[-1]) == (table.minimum, table.maximum)
    assert plot.probability[-50:] == pytest.approx((np.arange(50)[::-1] + 0.5) / table.observations)


def test_the_in_sample_multiplier_follows_the_rule_and_leaves_out_gaps():
    """Identity."""
    dates = dates_every(7, 300) + dates_every(7, 101, "2010-01-01")
    series = {"dates": dates, "prices": prices_of(RETURNS[:400])}
    rule = {"type": "quantile", "periods": 4, "keep_cushion": 0.5}
    terms = {"model": "riskmetrics", "alpha": 0.2, "rate": 0.052, "rule": rule, "max_multiplier": 18}
    found = diagnose(series=series, **terms).in_sample
    assert list(map(str, found.dates)) == dates[1:300] + dates[301:]
    assert found.loss == pytest.approx(-np.delete(RETURNS[:400], 299))
    quantiles, interest = -np.expm1(-stats.norm.ppf(0.8**0.25) * np.array(found.volatility)), np.expm1(0.001)
    assert found.multiplier == pytest.approx(np.minimum((0.5 + interest) / (quantiles + interest), 18))
    assert (found.breaches, found.expected_breaches) == pytest.approx(
        ((found.loss > quantiles).sum(), 399 * (1 - 0.8**0.25))
    )
    earlier = cppi.multiplier(cppi.MultiplierRequest(series=series | {"end": dates[-2]}, **terms))
    assert found.volatility[-1] == pytest.approx(earlier.volatility)


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"series": {"returns": [0.01, -0.01] * 60}}, "undefined_test"),
        ({"series": {"returns": [0.01] + [0.0] * 60}}, "undefined_test"),
        ({"series": {"returns": RETURNS[:30].tolist()}, "lags": 100}, "undefined_test"),
        ({"series": SERIES, "alpha": 0.5}, "no_bound"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_an_undefined_figure_is_null_with_a_warning(fields, code):
    found = diagnose(model="riskmetrics", **fields)
    assert code in codes(found)
    assert found.statistics.arch_lm is None or None in found.in_sample.multiplier


@pytest.mark.parametrize("volatility", types_of(AnyVolatility))
@pytest.mark.parametrize("tail", types_of(AnyTail))
def test_every_volatility_works_with_every_tail(volatility, tail):
    """Identity: the gap probability of the multiplier is alpha."""
    terms = {"series": {"returns": RETURNS[:400].tolist()}, "model": model(volatility, tail)}
    assert diagnose(**terms, alpha=0.05).in_sample.breaches == pytest.approx(20, abs=10)
    allowed = cppi.multiplier(cppi.MultiplierRequest(**terms, alpha=0.01))
    assert allowed.model.cached
    assert cppi.gap_risk(cppi.GapRiskRequest(**terms, multiplier=allowed.multiplier)).gap_probability == pytest.approx(
        0.01
    )


def test_the_example_gives_over_http_what_it_gives_in_python(service):
    [example] = cppi.DiagnosticsRequest.model_json_schema()["examples"]
    served, direct = service.post("/diagnostics", **example), diagnose(**example).model_dump(mode="json")
    assert served | {"model": served["model"]["id"]} == direct | {"model": direct["model"]["id"]}


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"series": daily_prices(60)}, "too_little_history"),
        ({"series": SERIES, "lags": 0}, "invalid_request"),
        ({"series": SERIES, "rate": 0.02}, "frequency_needed"),
        ({"series": {"returns": SERIES["returns"] * 30}, "model": "riskmetrics", "lags": 100}, "too_much_work"),
        ({"series": {"returns": SERIES["returns"] * 30}, "model": "sv-evt"}, "too_much_work"),
    ],
)
def test_refusals(service, fields, code):
    assert problem(service.http.post("/diagnostics", json=fields))["code"] == code
