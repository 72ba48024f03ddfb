"""A decision, a gap risk, a backtest and a price all make the same trade from the same position."""

import math
from statistics import NormalDist

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import cppi

WEEK, VOLATILITY = 1 / 52, 0.2
MARKET = {"type": "gbm", "volatility": VOLATILITY}
# Wild enough for multipliers from about 2 to 15.
HISTORY = {"returns": [0.08 * math.sin(week * week) for week in range(120)], "frequency": "weekly"}


def hundredths(low, high):
    return st.integers(round(100 * low), round(100 * high)).map(lambda count: count / 100)


TERMS = st.fixed_dictionaries(
    {},
    optional={
        "max_exposure": st.none() | hundredths(0.3, 2),
        "min_exposure": hundredths(0, 0.2),
        "band": hundredths(0, 0.15),
        "cash_lock": hundredths(0.01, 0.08),
        "triggers": st.fixed_dictionaries({"low": hundredths(0.5, 0.95), "high": hundredths(1.05, 1.5)}),
        "volatility_cap": st.fixed_dictionaries({"level": hundredths(0.05, 0.3), "current": st.just(VOLATILITY)}),
    },
)
ALPHAS = hundredths(1, 12).map(lambda digits: 10**-digits)
# The offset keeps a position off the very edge of a band or a lock, where rounding would decide.
FLOORS = hundredths(0.6, 0.99).map(lambda floor: floor + 0.00071)
RATES = hundredths(-0.01, 0.06)


def decided(portfolio, alpha, rate):
    return cppi.multiplier(
        cppi.MultiplierRequest(series=HISTORY, model="riskmetrics", portfolio=portfolio, alpha=alpha, rate=rate)
    )


def at_risk(portfolio, multiplier, rate):
    request = cppi.GapRiskRequest(market=MARKET, portfolio=portfolio, multiplier=multiplier, rate=rate)
    return cppi.gap_risk(request).exposure


def priced(position, terms, multiplier, rate):
    """A guarantee of a week's interest on the value is a put, struck at the forward, on just the amount exposed."""
    request = cppi.GuaranteeRequest(
        notional=position["value"],
        years=WEEK,
        state=position,
        strategy={"type": "cppi", "multiplier": multiplier} | terms,
        guarantee={"type": "maturity", "level": math.exp(rate * WEEK)},
        market=MARKET,
        rate=rate,
        engine={"method": "monte-carlo", "paths": 4096},
    )
    price, put = cppi.guarantee(request), 2 * NormalDist().cdf(VOLATILITY * math.sqrt(WEEK) / 2) - 1
    if price.value < 1e-9:
        return pytest.approx(0, abs=1e-6)
    assert price.std_error <= 1e-3 * price.value
    return pytest.approx(price.value / put, abs=5 * price.std_error / put + 1e-9)


@settings(max_examples=150, phases=[Phase.generate])
@given(TERMS, ALPHAS, FLOORS, RATES, hundredths(-0.4, 0.2))
def test_every_route_makes_the_same_trade(terms, alpha, floor, rate, move):
    """First from cash, and then from wherever a move has left the fund, which may be under its floor."""
    multiplier = decided(None, alpha, rate).multiplier
    series = {"returns": [move, 0.01], "frequency": "weekly", "unit": "fraction"}
    strategy = {"type": "cppi", "multiplier": multiplier, "floor": floor} | terms
    path = (
        cppi.backtest(cppi.BacktestRequest(series=series, model=None, strategies=[strategy], rate=rate))
        .strategies[0]
        .path
    )
    first, second = path.exposure
    cash = math.exp(rate * WEEK)
    opening = {"value": 100, "floor": 100 * floor, "exposure": 0}
    moved = {
        "value": first * (1 + move) + (100 - first) * cash,
        "floor": 100 * floor * cash,
        "exposure": first * (1 + move),
    }
    # A position alone does not tell that the fund opened locked, or how the move changed its cap's volatility.
    has_memory = 1 - floor <= terms.get("cash_lock", 0) or "volatility_cap" in terms
    for position, exposure in [(opening, first), (moved, second)][: 1 if has_memory else 2]:
        assert decided(position | terms, alpha, rate).allocation.exposure == pytest.approx(exposure, abs=1e-9)
        assert at_risk(position | terms, multiplier, rate) == pytest.approx(exposure, abs=1e-9)
        assert exposure == priced(position, terms, multiplier, rate)
