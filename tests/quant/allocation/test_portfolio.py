"""Expected numbers are identities: the multiplier times the cushion, or a limit times the value."""

import math

import pytest

from cppi.quant.allocation.portfolio import Portfolio
from cppi.quant.strategies.step import ON_CUSHION
from cppi.schemas.validation import parse
from tests.support.routine import refusal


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
    ],
)
def test_the_limit_that_decides_a_multiplier_of_5(portfolio, cap, exposure, binding):
    decision = Portfolio(**{"value": 100, "floor": 90} | portfolio).decide(ON_CUSHION, 5, 0.0, cap)
    assert (decision.exposure, decision.binding) == (pytest.approx(exposure), binding)


def test_a_guarantee_is_discounted_to_a_floor():
    assert Portfolio(value=100, guarantee=100, years_left=5).floor_today(0.03) == pytest.approx(100 / math.exp(0.15))


@pytest.mark.parametrize(
    ("floor", "codes"), [(99.99, []), (100, ["floor_breached"]), (101, ["floor_breached"]), (0.9, ["suspect_unit"])]
)
def test_warnings_about_the_floor(floor, codes):
    assert [notice.code for notice in Portfolio(value=100, floor=floor).notices(0.0)] == codes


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
