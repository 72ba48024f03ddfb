"""A market that no engine has heard of is one class and one line."""

import math
from typing import Literal

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from cppi.errors import InvalidInput
from cppi.quant.markets.base import Market, MarketSpec, Paths, StepPuts
from cppi.quant.markets.registry import MARKETS
from cppi.quant.markets.step_law import Lognormal
from cppi.schemas.gap_risk import GapRiskRequest
from cppi.schemas.guarantee import GuaranteeRequest
from tests.support.pricing import HOLD, UNLIMITED, assert_agrees, black_put, price, risk


class Nervous(MarketSpec, Market):
    """The volatility is doubled in a step that follows a shock downwards."""

    type: Literal["nervous"] = "nervous"
    volatility: float

    @property
    def annual_volatility(self):
        return self.volatility

    @property
    def opening_state(self):
        return self.volatility

    def with_added_volatility(self, addition):
        return self.model_copy(update={"volatility": self.volatility + addition})

    def simulate(self, years, draws):
        states = np.full_like(draws.scores, self.volatility)
        states[1:] *= 1 + (draws.scores[:-1] < 0)
        deviations = states * np.sqrt(years)[:, None]
        return Paths(np.exp(deviations * draws.scores - deviations**2 / 2), states)

    def step_puts(self, years):
        return StepPuts(lambda strikes, states: Lognormal(states**2 * years[:, None]).put(strikes))


@pytest.fixture(scope="module", autouse=True)
def _registered():
    def rebuild():
        for request in (GuaranteeRequest, GapRiskRequest):
            request.model_rebuild(force=True)

    MARKETS.append(Nervous)
    rebuild()
    yield
    MARKETS.remove(Nervous)
    rebuild()


NERVOUS = {"type": "nervous", "volatility": 0.2}
TWO_YEARS = {"market": NERVOUS, "years": 2, "rebalances_per_year": 1, "rate": 0}


def two_year_put(spot=1.0, volatility=0.2, rate=0.0):
    """The oracle: Black's put in the second year, integrated over the first."""

    def given(score):
        forward = spot * math.exp(volatility * score - volatility**2 / 2)
        return norm.pdf(score) * black_put(forward, math.exp(-2 * rate), (volatility * (1 + (score < 0))) ** 2)

    return quad(given, -9, 0)[0] + quad(given, 0, 9)[0]


def test_it_gets_a_price_and_greeks():
    found = price(**TWO_YEARS, strategy=HOLD, greeks=True, engine={"paths": 2**16})
    assert_agrees(found, two_year_put(), within=0.002)
    for name, argument, at in (("delta", "spot", 1.0), ("vega", "volatility", 0.2), ("rho", "rate", 0.0)):
        slope = (two_year_put(**{argument: at + 1e-3}) - two_year_put(**{argument: at - 1e-3})) / 2e-3
        assert getattr(found.greeks, name).value == pytest.approx(slope, rel=0.005)
    curvature = (two_year_put(1.01) - 2 * two_year_put() + two_year_put(0.99)) / 1e-4
    assert_agrees(found.greeks.gamma, curvature, within=0.03)


def test_it_gets_a_horizon_gap():
    first = (math.log(0.75) + 0.02) / 0.2
    calm, nervous = norm.cdf(first), norm.cdf((math.log(0.75) + 0.08) / 0.4)
    found = risk(market=NERVOUS, rebalances_per_year=1, multiplier=4, periods=2)
    assert found.gap_probability == pytest.approx(calm)
    assert abs(found.horizon.probability - (calm + (0.5 - calm) * nervous + 0.5 * calm)) < 4 * found.horizon.std_error
    assert found.horizon.std_error < 0.005 * found.horizon.probability


def test_a_dynamic_multiplier_follows_its_state():
    found = risk(market=NERVOUS, multiplier="dynamic", alpha=0.01, periods=6)
    assert found.horizon.probability == pytest.approx(1 - 0.99**6, rel=0.01)


@pytest.mark.parametrize("method", ["closed-form", "grid"])
def test_an_engine_that_cannot_cover_it_gives_its_own_reason(method):
    with pytest.raises(InvalidInput, match=f"The {method} engine does not cover a market whose returns depend"):
        price(market=NERVOUS, strategy=UNLIMITED, engine={"method": method})
