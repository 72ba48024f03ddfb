from dataclasses import replace

import pytest

import cppi
from cppi.operations.research.backtest import plan_backtest
from cppi.quant.models.model import Model
from cppi.quant.models.presets import PRESETS
from tests.support.backtests import message, refusal, run
from tests.support.data import codes, daily_prices, dates_every, garch_returns, real_prices

DAILY = daily_prices(1500)
WEEKLY = {"returns": garch_returns(320), "dates": dates_every(7, 320)}
DYNAMIC = {"type": "cppi", "multiplier": "dynamic", "floor": 0.95}
QUICK_PRESETS = [
    name for name, preset in PRESETS.items() if getattr(preset.model.volatility, "estimator", "") != "mcmc"
]


def assert_live(forecasts, index, series, **fields):
    """Identity: the forecast is what the live call answers on the data up to the previous close."""
    live = cppi.multiplier(cppi.MultiplierRequest(series=series | {"end": forecasts.dates[index - 1]}, **fields))
    for name in ("multiplier", "loss_quantile", "expected_shortfall", "volatility"):
        assert getattr(forecasts, name)[index] == pytest.approx(getattr(live, name), rel=1e-10)


@pytest.mark.parametrize("model", QUICK_PRESETS)
def test_forecasts_are_the_live_ones(model):
    forecasts = run(series=DAILY, model=model, min_history=280, refit_every=9, rate=0.03).forecasts
    for index in (9, 18):
        assert_live(forecasts, index, DAILY, model=model, rate=0.03)


@pytest.mark.parametrize("model", PRESETS)
def test_the_shortest_windows_are_the_live_ones(model):
    series = WEEKLY | {"end": WEEKLY["dates"][103]}
    forecasts = run(series=series, model=model, min_history=100, refit_every=3).forecasts
    assert_live(forecasts, 3, series, model=model)


@pytest.mark.parametrize(("rebalance", "days"), [("daily", 130), ("monthly", 2400)])
def test_other_periods_are_the_live_ones(rebalance, days):
    series = daily_prices(days)
    forecasts = run(series=series, rebalance=rebalance, min_history=100, rate=0.03).forecasts
    for index in range(1, len(forecasts.dates), 3):
        assert_live(forecasts, index, series, rebalance=rebalance, rate=0.03)


@pytest.mark.parametrize("rule", ["quantile", "expected-shortfall"])
def test_rolling_windows_rules_and_week_ends_are_the_live_ones(rule):
    fields = {"alpha": 0.05, "rule": {"type": rule, "periods": 52, "keep_cushion": 0.5}, "week_ends": "wednesday"}
    result = run(series=DAILY, min_history=150, window=130, **fields)
    assert_live(result.forecasts, 140, DAILY | {"start": result.forecasts.dates[9]}, **fields)
    assert result.coverage.alpha == pytest.approx(1 - 0.95 ** (1 / 52))


def test_a_forecast_takes_the_rate_known_before_its_period():
    rate = {"type": "history", "dates": ["1999-01-01", WEEKLY["dates"][299]], "rates": [0.01, 0.2]}
    forecasts = run(series=WEEKLY, model="riskmetrics", rate=rate).forecasts
    assert_live(forecasts, 39, WEEKLY, model="riskmetrics", rate=0.01)
    assert_live(forecasts, 40, WEEKLY, model="riskmetrics", rate=0.2)


@pytest.mark.parametrize(("model", "refit_every"), [("calibrated", 1), *((name, 45) for name in QUICK_PRESETS)])
def test_no_look_ahead(model, refit_every):
    returns = garch_returns(640, volatility=0.01)
    strategies = [DYNAMIC | {"max_exposure": None}, {"type": "obpi", "floor": 0.9}, {"type": "valis", "floor": 0.5}]
    calm, shaken = (
        run(series={"returns": given}, model=model, min_history=580, refit_every=refit_every, strategies=strategies)
        for given in (returns, [*returns[:600], -0.15, *returns[601:]])
    )
    assert shaken.forecasts.loss[20] == pytest.approx(0.15)
    for name in ("multiplier", "expected_shortfall"):
        assert getattr(shaken.forecasts, name)[:21] == pytest.approx(getattr(calm.forecasts, name)[:21], rel=1e-12)
    assert shaken.forecasts.multiplier[21] < 0.9 * calm.forecasts.multiplier[21]
    for before, after in zip(calm.strategies, shaken.strategies, strict=True):
        assert after.path.exposure[:21] == pytest.approx(before.path.exposure[:21], rel=1e-12)
        assert after.path.exposure[21] < before.path.exposure[21]


def test_an_unlimited_dynamic_cppi_breaks_its_floor_at_the_first_breach():
    """Identity: that is what the multiplier means."""
    result = run(series=WEEKLY, model="riskmetrics", alpha=0.1, strategies=[DYNAMIC | {"max_exposure": None}])
    table = result.forecasts
    first = next(day for day, x, q in zip(table.dates, table.loss, table.loss_quantile, strict=True) if x > q)
    assert result.strategies[0].first_breach == first
    assert result.strategies[0].path.dates[1:] == table.dates


def test_valis_reads_alpha_itself_whatever_the_rule():
    fields = {"series": WEEKLY, "model": "riskmetrics", "alpha": 0.05}
    fields["strategies"] = [{"type": "valis", "horizon": 4, "floor": 0.99}]
    plain, spread_out = run(**fields), run(**fields, rule={"type": "quantile", "periods": 10})
    # Identity.
    assert plain.strategies[0].path.exposure[0] == pytest.approx(100 * (1 - 2 * plain.forecasts.loss_quantile[0]))
    assert spread_out.strategies == plain.strategies
    assert "floor_not_protected" in codes(plain)


def test_coverage_is_that_of_the_forecasts():
    result = run(series=WEEKLY, model="riskmetrics", alpha=0.05, min_history=30)
    columns = result.forecasts.model_dump(include={"loss", "loss_quantile", "expected_shortfall"})
    assert dict(cppi.coverage(cppi.CoverageRequest(alpha=0.05, **columns))) == dict(result.coverage)
    assert result.coverage.shortfall.p_value is not None


def test_a_move_across_a_gap_is_forecast_counted_and_borne():
    dates, returns = dates_every(7, 346), list(WEEKLY["returns"])
    del dates[300:326]
    returns[300] = -0.15
    series = {"returns": returns, "dates": dates}
    result = run(series=series, model="garch-gpd", strategies=[{"type": "buy-and-hold"}])
    values = result.strategies[0].path.value
    assert values[41] / values[40] == pytest.approx(0.85)
    assert {"data_gap", "breach_across_gap", "low_power"} <= codes(result)
    for index in (40, 41):
        assert_live(result.forecasts, index, series, model="garch-gpd")


def test_failed_refits_are_listed_by_date():
    returns = WEEKLY["returns"][:100] + [0.0] * 31 + WEEKLY["returns"][131:]
    result = run(series=WEEKLY | {"returns": returns}, model="riskmetrics", min_history=30, window=30)
    listed = [(refit.period, str(refit.as_of), refit.code) for refit in result.failed_refits]
    assert listed == [(period, WEEKLY["dates"][period - 1], "no_variation") for period in (130, 131)]
    assert len(result.forecasts.multiplier) == result.periods == 290


def test_a_rule_without_a_bound_gives_nulls_or_needs_a_limit():
    series = {"returns": [0.01 + value / 20 for value in garch_returns(120)]}
    model = {"volatility": {"type": "constant"}, "tail": {"type": "normal"}}
    fields = {"series": series, "model": model, "min_history": 100}
    result = run(**fields, strategies=[DYNAMIC])
    assert set(result.forecasts.multiplier) == {None}
    assert "In 20 periods" in message(result, "no_bound")
    assert result.strategies[0].path.exposure[0] == 100
    assert refusal(**fields, strategies=[DYNAMIC | {"max_exposure": None}]).code == "no_bound"


@pytest.mark.parametrize(
    ("fields", "code", "words"),
    [
        ({"min_history": 320}, "too_little_history", "gives 320"),
        ({"min_history": 99}, "too_little_history", "at least 100"),
        ({"window": 50}, "too_little_history", "`window` is 50"),
        ({"rule": {"type": "valis"}}, "invalid_request", "`strategies`"),
        ({"model": None}, "invalid_request", "nothing to test"),
        ({"rate": 3}, "suspect_unit", "0.03"),
        ({"series": {"returns": WEEKLY["returns"]}, "rate": 0.03}, "frequency_needed", "`rate`"),
        ({"rate": {"type": "history", "dates": ["2030-01-01"], "rates": [0.01]}}, "rate_unknown", "2030-01-01"),
        ({"strategies": [{"type": "stop-loss", "name": "mine"}]}, "floor_needed", "'mine'"),
        ({"strategies": [DYNAMIC | {"floor": 90}]}, "floor_above_value", "0.9 is 90%"),
        ({"series": {"returns": [0.01, -0.01] * 90_000}}, "too_much_work", "`refit_every`"),
    ],
)
def test_refusals_come_before_any_fit(fields, code, words, monkeypatch):
    monkeypatch.setattr(Model, "fit", lambda *_: pytest.fail("fitted"))
    error = refusal(**{"series": WEEKLY} | fields)
    assert (error.code, words in error.detail) == (code, True), error.detail


def test_progress_rises_to_one_and_can_stop_the_run(open_context, sqlite_url):
    context, shares = open_context(sqlite_url), []
    run(replace(context, progress=shares.append), series=WEEKLY)
    assert shares == sorted(shares)
    assert (len(shares) > 5, shares[-1]) == (True, 1.0)
    with pytest.raises(ZeroDivisionError):
        run(replace(context, progress=lambda share: 1 / 0), series=WEEKLY)
    # Window fits stay out of the cache.
    request = cppi.MultiplierRequest(series=WEEKLY | {"end": WEEKLY["dates"][-2]})
    assert not cppi.multiplier(request, context).model.cached


def test_a_plan_made_again_from_json_finishes_the_first_one_s_parts(open_context, sqlite_url):
    context = open_context(sqlite_url)
    request = cppi.BacktestRequest(series=WEEKLY, refit_every=5, strategies=[DYNAMIC])
    work = plan_backtest(request, context)
    parts = [work.run(chunk) for chunk in work.next_round([]).chunks]
    again = plan_backtest(cppi.BacktestRequest.model_validate_json(request.model_dump_json()), context)
    assert again.next_round(parts) is None
    assert again.finish(parts) == cppi.backtest(request, context)


@pytest.mark.parametrize(("market", "year", "final"), [("hangseng", 1994, 78.2), ("nikkei225", 2008, 78.0)])
def test_valis_breaks_its_floor(market, year, final):
    """Independent oracle: a separate implementation."""
    series = real_prices(market, f"{year - 2}", f"{year}-12-31")
    earlier = sum(day < str(year) for day in series["dates"]) - 1
    valis = {"type": "valis", "horizon": 3, "floor": 0.8}
    fields = {"model": "riskmetrics", "rebalance": "daily", "alpha": 0.05, "min_history": earlier}
    assert run(series=series, strategies=[valis], **fields).strategies[0].final_value == pytest.approx(final, abs=0.05)
