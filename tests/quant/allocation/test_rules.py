"""Expected numbers are identities of C' = C(1 + r) − E(x + r)."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cppi.quant.allocation.gap import breach_loss
from cppi.quant.allocation.rules import QuantileRule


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
