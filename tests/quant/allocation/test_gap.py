"""Expected numbers are identities of C' = C(1 + r) − E(x + r), or closed forms in SciPy."""

import numpy as np
import pytest
from scipy.stats import norm

from cppi.quant.allocation.gap import next_gap

SIGMA = 0.04


class NormalLoss:
    def exceedance(self, loss):
        return norm.sf(loss / SIGMA)

    def mean_excess(self, loss):
        return SIGMA * norm.pdf(loss / SIGMA) - loss * self.exceedance(loss)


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
