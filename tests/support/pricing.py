"""Contracts, shortcuts and textbook formulas for the pricing tests."""

import math

from scipy.stats import norm

from cppi.operations.pricing.gap_risk import gap_risk
from cppi.operations.pricing.guarantee import guarantee
from cppi.schemas.gap_risk import GapRiskRequest
from cppi.schemas.guarantee import GuaranteeRequest
from cppi.schemas.validation import parse

GBM = {"type": "gbm", "volatility": 0.25}
WICK = {"type": "fbm", "volatility": 0.2, "hurst": 0.7}
MERTON = {"type": "merton", "volatility": 0.18, "intensity": 0.5, "jump_mean": -0.12, "jump_volatility": 0.1}
KOU = {"type": "kou", "volatility": 0.16, "intensity": 2, "down_probability": 0.7, "up_mean": 0.04, "down_mean": 0.07}
FITTED = {"type": "fitted", "series": {"id": "example-sp500", "end": "2018-12-21"}}
HESTON = {"type": "heston", "volatility": 0.2, "long_run_volatility": 0.25}
HESTON |= {"mean_reversion": 4, "vol_of_vol": 1.5, "correlation": -0.75}
BATES = HESTON | {"type": "bates", "intensity": 0.1, "jump_mean": -0.25, "jump_volatility": 0.2}
VASICEK = {"type": "vasicek", "r0": 0.02, "mean_reversion": 0.3, "long_run": 0.04, "volatility": 0.02}
CPPI = {"type": "cppi", "multiplier": 5}
UNLIMITED = CPPI | {"max_exposure": None}
HOLD = {"type": "buy-and-hold"}
YEARLY = {"type": "periodic", "periods": 3, "level": 0.97}
DEAL = {"years": 3, "rebalances_per_year": 12, "rate": 0.04, "market": GBM, "strategy": CPPI}
BOND = math.exp(-0.12)


def price(**changes):
    return guarantee(parse(GuaranteeRequest, DEAL | changes))


def simulate(paths=2**14, seed=0, **changes):
    found = price(**changes, engine={"paths": paths, "seed": seed})
    assert found.method == "monte-carlo"
    return found


def weekly_gap(market, years=5, **terms):
    """The fields of a CPPI that is guaranteed at its floor of 0.85."""
    guarantee = {"type": "maturity", "level": 0.85}
    return {
        "years": years,
        "rebalances_per_year": 52,
        "rate": 0,
        "market": market,
        "strategy": CPPI | terms,
        "guarantee": guarantee,
    }


def risk(**fields):
    return gap_risk(parse(GapRiskRequest, fields))


def assert_agrees(found, value, error=0.0, within=0.02):
    """Bounds both the distance in standard errors and the standard error itself."""
    assert abs(found.value - value) <= 4 * math.hypot(found.std_error, error)
    assert found.std_error <= within * abs(value)


def black_put(forward, strike, variance):
    d1 = (math.log(forward / strike) + variance / 2) / variance**0.5
    return strike * norm.cdf(variance**0.5 - d1) - forward * norm.cdf(-d1)
