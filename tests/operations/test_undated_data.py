"""Every route reads undated data in the same way."""

import math

import pytest

import cppi
from cppi.schemas.validation import parse
from tests.support.data import garch_returns
from tests.support.routine import refusal

RETURNS = garch_returns(300)
ROUTES = [
    (cppi.multiplier, cppi.MultiplierRequest, {}),
    (cppi.gap_risk, cppi.GapRiskRequest, {"multiplier": 10, "periods": 2, "engine": {"paths": 256}}),
    (cppi.diagnostics, cppi.DiagnosticsRequest, {}),
    (cppi.backtest, cppi.BacktestRequest, {"strategies": [{"type": "constant-mix", "weight": 0.5}]}),
]


@pytest.mark.parametrize(("operation", "kind", "fields"), ROUTES)
def test_daily_rebalancing_states_the_frequency_and_nothing_else_does(operation, kind, fields):
    def call(series, **more):
        request = parse(
            kind, {"series": {"returns": RETURNS} | series, "model": "riskmetrics", "rate": 0.03} | fields | more
        )
        return operation(request).model_dump(exclude={"model"})

    assert call({}, rebalance="daily") == call({"frequency": "daily"}, rebalance="daily")
    for rebalance in (None, "weekly", "monthly"):
        refusal(422, "frequency_needed", call, {}, rebalance=rebalance)


@pytest.mark.parametrize(
    ("model", "months", "refit_every"), [("riskmetrics", 40, 1), ("riskmetrics", 400, 5), ("calibrated", 110, 1)]
)
def test_a_backtest_groups_undated_weeks_as_a_live_call_would_have(model, months, refit_every):
    """`riskmetrics` estimates only its start, which 400 months forget, so there this holds between refits too."""
    weeks, common = garch_returns(math.ceil((months + 6) * 52 / 12) + 2), {"model": model, "rebalance": "monthly"}
    series = {"returns": weeks, "frequency": "weekly"}
    result = cppi.backtest(cppi.BacktestRequest(series=series, min_history=months, refit_every=refit_every, **common))
    assert result.periods == 6
    for t, quantile in enumerate(result.forecasts.loss_quantile):
        known = len(weeks) - round((6 - t) * 52 / 12)
        live = cppi.multiplier(cppi.MultiplierRequest(series=series | {"returns": weeks[:known]}, **common))
        assert quantile == pytest.approx(live.loss_quantile, rel=1e-9)
