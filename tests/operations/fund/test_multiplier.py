"""The multiplier, and the next period's gap risk. Expected numbers are identities unless a test says otherwise."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from cppi.operations.pricing.gap_risk import gap_risk
from cppi.runtime.context import Context
from cppi.schemas.gap_risk import GapRiskRequest
from cppi.schemas.validation import parse
from cppi.settings import Settings
from tests.support.data import SP500, codes, garch_returns
from tests.support.routine import PRICES, ask, refusal, rows

PRESETS = ["calibrated", "garch-evt", "garch-gpd", "riskmetrics"]
RETURNS = garch_returns(800)
WEEKLY = {"returns": RETURNS, "frequency": "weekly"}
FUND = {"value": 100, "floor": 95, "exposure": 40}
RISING = {"returns": [0.01 + value / 100 for value in RETURNS], "frequency": "weekly"}
CONSTANT = {"volatility": {"type": "constant"}, "tail": {"type": "normal"}}


@pytest.fixture(scope="module")
def context(tmp_path_factory):
    """Shared, so that each model is fitted once."""
    opened = Context.open(Settings(database_url=f"sqlite:///{tmp_path_factory.mktemp('fits') / 'cppi.db'}"))
    yield opened
    opened.database.close()


def gap(context, series, **fields):
    return gap_risk(parse(GapRiskRequest, {"series": series, **fields}), context)


def test_riskmetrics_against_its_formulas(context):
    """Independent oracle: the EWMA by a plain loop, and the lognormal's partial mean."""
    logs = np.log1p(RETURNS)
    variance = np.mean(logs[:30] ** 2)
    for value in logs:
        variance = 0.94 * variance + 0.06 * value**2
    sigma, z = math.sqrt(variance), norm.isf(0.001)
    loss = 1 - math.exp(-sigma * z)
    shortfall = 1 - math.exp(variance / 2) * norm.sf(z + sigma) / 0.001

    answer = ask(context, WEEKLY, model="riskmetrics")
    found = answer.volatility, answer.loss_quantile, answer.expected_shortfall, answer.multiplier
    assert found == pytest.approx((sigma, loss, shortfall, 1 / loss), rel=1e-8)
    assert (answer.interval, answer.observations, answer.as_of, answer.warnings) == (None, 800, None, [])


@pytest.mark.parametrize("model", PRESETS)
@pytest.mark.parametrize(("alpha", "rate"), [(0.2, 0.0), (0.01, 0.04), (1e-4, -0.01)])
def test_gap_risk_inverts_the_multiplier(context, model, alpha, rate):
    fund = FUND | {"max_exposure": None}
    answer = ask(context, SP500, model=model, rate=rate, alpha=alpha, portfolio=fund)
    alone = gap(context, SP500, model=model, rate=rate, multiplier=answer.multiplier)
    held = gap(context, SP500, model=model, rate=rate, portfolio=fund | {"exposure": answer.allocation.exposure})
    probabilities = [alone.gap_probability, held.gap_probability, answer.allocation.gap_probability]
    assert probabilities == pytest.approx([alpha] * 3, rel=1e-6)
    assert alone.breach_loss == pytest.approx(answer.loss_quantile)
    beyond = answer.expected_shortfall - answer.loss_quantile
    assert held.expected_shortfall == pytest.approx(answer.allocation.exposure * beyond, rel=1e-6)
    assert "floor_not_protected" not in codes(answer)


def test_a_multiplier_with_a_portfolio_keeps_its_limits(context):
    capped = gap(context, SP500, multiplier=30, portfolio=FUND)
    assert (capped.exposure, capped.gap_probability) == (100, gap(context, SP500, multiplier=20).gap_probability)


@pytest.mark.parametrize("model", PRESETS[:3])
@pytest.mark.parametrize("rule", ["quantile", "expected-shortfall"])
def test_the_interval_holds_the_multiplier_and_obeys_the_cap(context, model, rule):
    answer = ask(context, SP500, model=model, rule={"type": rule})
    low, high = answer.interval
    assert 1 <= low < answer.multiplier < high
    capped = ask(context, SP500, model=model, rule={"type": rule}, max_multiplier=answer.multiplier)
    assert capped.interval == (low, answer.multiplier)


@pytest.mark.parametrize(
    ("rule", "loss"), [("quantile", "loss_quantile"), ("expected-shortfall", "expected_shortfall")]
)
def test_a_kept_cushion_and_a_budget_for_a_year(context, rule, loss):
    yearly = ask(context, SP500, alpha=0.05, rate=0.03, rule={"type": rule, "periods": 52, "keep_cushion": 0.75})
    weekly, interest = ask(context, SP500, alpha=1 - 0.95 ** (1 / 52)), math.expm1(0.03 / 52)
    assert yearly.multiplier == pytest.approx((0.25 + interest) / (getattr(weekly, loss) + interest))


def test_the_allocation_adds_up(context):
    answer = ask(context, SP500, rate=0.02, portfolio={"value": 100, "guarantee": 100, "years_left": 2, "exposure": 40})
    floor = 100 * math.exp(-0.04)
    exposure = answer.multiplier * (100 - floor)
    amounts = answer.allocation.model_dump(exclude={"binding", "gap_probability"})
    assert list(amounts.values()) == pytest.approx([floor, 100 - floor, exposure, 100 - exposure, exposure - 40])


@pytest.mark.parametrize("rule", ["quantile", "expected-shortfall", "valis"])
@pytest.mark.parametrize(("value", "probability"), [(95, 0), (94, 1)])
def test_without_a_cushion_everything_is_sold(context, rule, value, probability):
    answer = ask(context, SP500, rule={"type": rule}, portfolio=FUND | {"value": value, "band": 0.5})
    allocation = answer.allocation
    assert (allocation.trade, allocation.binding, allocation.gap_probability) == (-40, "floor", probability)
    assert "floor_breached" in codes(answer)


@pytest.mark.parametrize("limit", [{"min_exposure": 0.9}, {"exposure": 90, "band": 0.8}])
def test_a_limit_that_leaves_too_much_risk_warns(context, limit):
    answer = ask(context, SP500, portfolio=FUND | limit)
    assert (answer.allocation.exposure, "floor_not_protected" in codes(answer)) == (90, True)


@pytest.mark.parametrize(("floor", "protected"), [(99, False), (20, True)])
def test_valis_ignores_the_cushion_and_reports_its_true_risk(context, floor, protected):
    fund = {"value": 100, "floor": floor}
    answer = ask(context, WEEKLY, model="riskmetrics", alpha=0.05, rule={"type": "valis", "horizon": 3}, portfolio=fund)
    exposure = 100 * (1 - math.sqrt(3) * answer.loss_quantile)
    assert (answer.allocation.exposure, answer.multiplier) == pytest.approx((exposure, exposure / (100 - floor)))
    true_risk = gap(context, WEEKLY, model="riskmetrics", portfolio=fund | {"exposure": exposure}).gap_probability
    assert answer.allocation.gap_probability == pytest.approx(true_risk)
    assert ("floor_not_protected" not in codes(answer)) == protected
    assert "portfolio" in refusal(422, "invalid_request", ask, context, WEEKLY, rule={"type": "valis"})


def test_a_bad_case_that_beats_cash_sets_no_bound(context):
    free = ask(context, RISING, model=CONSTANT, portfolio=FUND)
    assert (free.multiplier, free.allocation.exposure, "no_bound" in codes(free)) == (None, 100, True)
    assert ask(context, RISING, model=CONSTANT, max_multiplier=6).multiplier == 6
    assert ask(context, RISING, model=CONSTANT, portfolio=FUND | {"max_exposure": None}).allocation is None


def test_a_cushion_that_cannot_be_kept_gives_no_exposure(context):
    answer = ask(context, WEEKLY, rule={"type": "quantile", "keep_cushion": 75}, portfolio=FUND)
    assert (answer.multiplier, answer.allocation.exposure, "no_exposure" in codes(answer)) == (0, 0, True)


def test_the_default_forecast_includes_the_days_of_an_unfinished_week(context):
    whole, crashed = rows(PRICES, last=-5), rows(PRICES, last=-4)
    crashed["prices"][-1] = 0.92 * whole["prices"][-1]
    before, after = ask(context, whole), ask(context, crashed)
    assert (codes(after) - codes(before), str(after.as_of)) == ({"partial_period"}, crashed["dates"][-1])
    assert after.volatility > 1.5 * before.volatility


@pytest.mark.parametrize(
    ("fields", "code", "words"),
    [
        ({"alpha": 0.99}, "invalid_alpha", "confidence level"),
        ({"alpha": 0}, "invalid_request", "`alpha`"),
        ({"rate": 3}, "suspect_unit", "0.03"),
        ({"model": "garch"}, "invalid_request", "garch-gpd"),
        ({"rule": {"type": "var"}}, "invalid_request", "expected-shortfall"),
        ({"model": CONSTANT | {"tail": {"type": "gpd", "threshold": 50}}}, "too_few_exceedances", "0"),
    ],
)
def test_slips_are_explained(context, fields, code, words):
    assert words in refusal(422, code, ask, context, WEEKLY, **fields)
