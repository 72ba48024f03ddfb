"""The volatilities that need no search: a constant, and RiskMetrics' moving average."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cppi.quant.models.presets import model_of
from cppi.quant.models.volatility.constant import Constant
from cppi.quant.models.volatility.ewma import Ewma
from cppi.quant.series.periods import Sample
from tests.support.data import garch_returns

SAMPLE = Sample(-np.array(garch_returns(200)))


def test_a_constant_is_the_normal_estimate():
    """Independent oracle."""
    fitted, (mean, deviation) = Constant().fit(SAMPLE), stats.norm.fit(SAMPLE.losses)
    assert fitted.mu == pytest.approx(mean)
    assert fitted.filter(SAMPLE) == pytest.approx([deviation] * 201)
    assert fitted.simulator(SAMPLE)(np.full((2, 3), 9.0)) == pytest.approx(np.full((2, 3), deviation))


@pytest.mark.parametrize("decay", [0.5, 0.94, 0.99])
def test_ewma_starts_at_the_mean_square_of_the_first_30(decay):
    """Independent oracle: pandas."""
    squares = SAMPLE.losses**2
    peer = pd.Series([squares[:30].mean(), *squares]).ewm(alpha=1 - decay, adjust=False).mean()
    fitted = Ewma(decay=decay).fit(SAMPLE)
    assert fitted.filter(SAMPLE) ** 2 == pytest.approx(peer.to_numpy(), rel=1e-12)
    assert fitted.parameters() == {"mu": 0, "decay": decay}


def test_ewma_s_simulator_is_its_filter():
    """Identity."""
    fitted = Ewma().fit(SAMPLE)
    sigmas = fitted.filter(SAMPLE)[50:-1]
    simulated = fitted.simulator(Sample(SAMPLE.losses[:50]))((SAMPLE.losses[50:] / sigmas)[:, None])
    assert simulated[:, 0] == pytest.approx(sigmas, rel=1e-9)


def test_riskmetrics_on_moves_of_one_size():
    """Published: the normal table's 1.644854 at 5%."""
    fit = model_of("riskmetrics").fit(Sample(np.tile([0.02, -0.02], 15)))
    assert fit.law.quantile(fit.sigma, 0.05) == pytest.approx(1 - np.exp(-0.02 * 1.644854))
    assert fit.notices(0.05) == []
