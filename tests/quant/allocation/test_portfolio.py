"""Expected numbers are identities: the multiplier times the cushion, or a limit times the value."""

import math
import random

import numpy as np
import pytest

from cppi.quant.allocation.decision import decide_today
from cppi.quant.allocation.gap import breach_loss
from cppi.quant.allocation.portfolio import Portfolio, portfolio_notices
from cppi.quant.strategies.simulation import run_strategy
from cppi.quant.strategies.step import ON_CUSHION
from cppi.schemas.validation import parse
from tests.support.plain_step import random_terms
from tests.support.routine import refusal

TRIGGERS = {"low": 0.8, "high": 1.2}


@pytest.mark.parametrize(
    ("portfolio", "cap", "exposure", "binding"),
    [
        ({}, None, 50, None),
        ({}, 4, 40, "max_multiplier"),
        ({"floor": 70}, None, 100, "max_exposure"),
        ({"floor": 70, "max_exposure": None}, None, 150, None),
        ({"floor": 99, "min_exposure": 0.2}, None, 20, "min_exposure"),
        ({"band": 0.05, "exposure": 46}, None, 46, "band"),
        ({"band": 0.05, "exposure": 45}, None, 45, "band"),
        ({"band": 0.05, "exposure": 44.9}, None, 50, None),
        ({"band": 0.05, "exposure": 100, "floor": 70}, None, 100, "max_exposure"),
        ({"floor": 100, "exposure": 3, "band": 0.05}, None, 0, "floor"),
        ({"floor": 105, "exposure": 30}, None, 0, "floor"),
        ({"floor": 105, "min_exposure": 0.1}, None, 10, "min_exposure"),
        ({"triggers": TRIGGERS, "exposure": 40}, None, 40, "triggers"),
        ({"triggers": TRIGGERS, "exposure": 39.9}, None, 50, None),
        ({"triggers": TRIGGERS, "exposure": 60}, None, 60, "triggers"),
        ({"triggers": TRIGGERS, "exposure": 60.1}, None, 50, None),
        ({"triggers": TRIGGERS, "exposure": 58, "max_exposure": 0.55}, None, 55, "max_exposure"),
        ({"cash_lock": 0.099}, None, 50, None),
        ({"cash_lock": 0.1, "min_exposure": 0.2, "band": 0.5, "exposure": 10}, None, 0, "cash_lock"),
        ({"volatility_cap": {"level": 0.1, "current": 0.25}}, None, 40, "volatility_cap"),
        ({"volatility_cap": {"level": 0.1, "current": 0.25}}, 3, 30, "max_multiplier"),
        ({"volatility_cap": {"level": 0.1, "current": 0.25}, "min_exposure": 0.45}, None, 45, "min_exposure"),
        ({"volatility_cap": {"level": 0.1, "current": 0}}, None, 50, None),
        ({"lock_in": {"share": 0.95}}, None, 25, None),
        ({"lock_in": {"share": 0.95, "per_year": 1}}, None, 50, None),
        ({"cash_flows": [{"type": "contribution", "amount": 10, "first": 0, "guaranteed": 0.8}]}, None, 60, None),
        ({"cash_flows": [{"type": "withdrawal", "amount": 20, "first": 0}]}, None, 40, None),
        ({"cash_flows": [{"type": "withdrawal", "amount": 200, "first": 0}], "exposure": 9}, None, 0, "floor"),
    ],
)
def test_the_limit_that_decides_a_multiplier_of_5(portfolio, cap, exposure, binding):
    decision = decide_today(
        Portfolio(**{"value": 100, "floor": 90} | portfolio).standing(0.0, None), ON_CUSHION, 5, cap
    )
    assert (decision.exposure.item(), decision.binding.item()) == (pytest.approx(exposure), binding)


def test_a_guarantee_is_discounted_to_a_floor():
    assert Portfolio(value=100, guarantee=100, years_left=5).standing(0.03, None).floor == pytest.approx(
        100 / math.exp(0.15)
    )


@pytest.mark.parametrize(
    ("floor", "codes"), [(99.99, []), (100, ["floor_breached"]), (101, ["floor_breached"]), (0.9, ["suspect_unit"])]
)
def test_warnings_about_the_floor(floor, codes):
    assert [notice.code for notice in portfolio_notices(Portfolio(value=100, floor=floor).standing(0.0, None))] == codes


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"guarantee": 90},
        {"floor": 90, "years_left": 1},
        {"floor": 90, "guarantee": 90, "years_left": 1},
        {"floor": 90, "min_exposure": 20},
        {"floor": 90, "band": 5},
    ],
)
def test_an_inconsistent_portfolio_is_refused(fields):
    refusal(422, "invalid_request", parse, Portfolio, {"value": 100} | fields)


@pytest.mark.parametrize(
    "floor", [{"floor": 80}, {"guarantee": 90, "years_left": 3.3}, {"guarantee": 90, "years_left": 3.21}]
)
@pytest.mark.parametrize("seed", range(25))
def test_today_is_the_first_date_of_a_horizon(seed, floor):
    """Two computations of the floor, the trade and the next period's breach loss."""
    draw, rate, period = random.Random(seed), 0.03, 1 / 12
    terms = random_terms(draw, 3.21)
    portfolio = Portfolio(value=110, exposure=draw.uniform(0, 90), band=0.01, **floor, **terms)
    standing = portfolio.standing(rate, period)
    exposure = decide_today(standing, ON_CUSHION, 4).exposure.item()
    course = portfolio.course(4, None, rate=rate, period=period, periods=2)
    loss = breach_loss(standing.gap_cushion.item(), exposure, math.expm1(rate * period)) if exposure else 0.0
    growth, cash = np.full((2, 1), (1 - loss) / math.exp(rate * period)), np.exp(rate * period * np.arange(3))[:, None]
    step = course.strategy.terms(course.floor), course.start, np.full(2, period), growth, cash, np.full((2, 1), 4.0)

    run = run_strategy(*step, course.schedule, ["floors"])

    today = 110 * np.array([run.ledger.floors[0, 0], run.exposures[0, 0]])
    assert today == pytest.approx([standing.floor.item(), exposure], rel=1e-10)
    if exposure and not any(by_date[1:2].any() for by_date in course.schedule[:5]):
        assert run.surpluses[1, 0] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("fields", "code", "words"),
    [
        ({"cash_flows": [{"type": "coupon", "amount": 1, "per_year": 1}]}, "invalid_schedule", "`last`"),
        ({"guarantee_fee": 0.01}, "frequency_needed", "`guarantee_fee`"),
    ],
)
def test_terms_that_a_floor_on_undated_data_cannot_honour(fields, code, words):
    assert words in refusal(422, code, Portfolio(value=100, floor=90, **fields).standing, 0.0, None)


def test_a_held_position_has_no_trade_to_trigger():
    portfolio = Portfolio(value=100, floor=90, triggers=TRIGGERS)
    assert "`triggers`" in refusal(422, "unsupported_terms", portfolio.strategy, None, None)
