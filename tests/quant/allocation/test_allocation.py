"""Rules, gap and allocation. Expected numbers are arithmetic on C' = C(1 + r) − E(x + r), or closed forms in SciPy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from cppi.quant.allocation.gap import breach_loss, next_gap
from cppi.quant.allocation.portfolio import Portfolio
from cppi.quant.allocation.rules import QuantileRule
from cppi.quant.strategies.step import ON_CUSHION
from cppi.schemas.validation import parse
from tests.support.routine import refusal

SIGMA = 0.04


class NormalLoss:
    def exceedance(self, loss):
        return norm.sf(loss / SIGMA)

    def mean_excess(self, loss):
        return SIGMA * norm.pdf(loss / SIGMA) - loss * self.exceedance(loss)


@given(st.floats(0.01, 1), st.floats(-0.005, 0.02), st.floats(0, 0.99))
def test_the_rules_loss_leaves_just_the_kept_cushion(loss, interest, kept):
    multiplier = QuantileRule(keep_cushion=kept).multiplier(loss, interest)
    assert (1 + interest) - multiplier * (loss + interest) == pytest.approx(kept, abs=1e-12)
    if kept == 0:
        assert breach_loss(7, 7 * multiplier, interest) == pytest.approx(loss)


def test_the_edges_of_the_rule():
    assert QuantileRule().multiplier(np.array([0.125, -0.001, -0.002]), 0.001).tolist() == [
        pytest.approx(1.001 / 0.126),
        math.inf,
        math.inf,
    ]
    assert [QuantileRule(keep_cushion=kept).multiplier(0.1, 0.0) for kept in (1, 2)] == [0, 0]


@pytest.mark.parametrize("alpha", [0.05, 1e-12])
def test_alpha_is_shared_among_the_periods(alpha):
    weekly = QuantileRule(periods=52).period_alpha(alpha)
    assert math.fsum(weekly * (1 - weekly) ** week for week in range(52)) == pytest.approx(alpha, rel=1e-9, abs=0)


def test_the_gap_is_that_of_simulated_losses():
    """Independent oracle: the portfolio is revalued at a million evenly spread quantiles."""
    losses = SIGMA * norm.ppf((np.arange(1e6) + 0.5) / 1e6)
    under_floor = 90 * 1.002 - (150 * (1 - losses) + (100 - 150) * 1.002)
    gap = next_gap(NormalLoss(), cushion=10, exposure=150, interest=0.002)
    assert gap.probability == pytest.approx(np.mean(under_floor > 0), abs=1e-6)
    assert gap.expected_shortfall == pytest.approx(under_floor[under_floor > 0].mean(), rel=1e-4)


@pytest.mark.parametrize(
    ("cushion", "exposure", "probability", "shortfall", "code"),
    [
        (5, 0, 0, None, "no_exposure"),
        (0, 0, 0, None, "no_exposure"),
        (-5, 0, 1, 5.05, "no_exposure"),
        (50, 1, 0, None, "no_breach_possible"),
    ],
)
def test_gaps_that_no_loss_decides(cushion, exposure, probability, shortfall, code):
    gap = next_gap(NormalLoss(), cushion, exposure, 0.01)
    assert (gap.probability, gap.expected_shortfall, gap.notices[0].code) == (probability, shortfall, code)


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
