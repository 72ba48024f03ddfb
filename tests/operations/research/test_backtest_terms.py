"""Term sheets along a history."""

import math
import random

import numpy as np
import pytest

from cppi.errors import InvalidInput
from tests.support.backtests import message, refusal, run
from tests.support.data import codes, dates_every, garch_returns, prices_of
from tests.support.plain_step import plain_step, random_strategy

CPPI = {"type": "cppi", "multiplier": 4}


def monthly(prices, strategy, **fields):
    return run(series={"prices": prices, "frequency": "monthly"}, model=None, strategies=[strategy], **fields)


def flows(*each):
    return {"cash_flows": [{"type": kind, "amount": amount, "first": month / 12} for kind, amount, month in each]}


def test_paths_equal_the_plain_twin_under_a_moving_rate():
    dates, times, compared = dates_every(7, 31), np.arange(31) * 7 / 365, 0
    for seed in range(150):
        strategy, returns = random_strategy(random.Random(seed), times[-1]), 3 * np.array(garch_returns(30, seed=seed))
        rates = 0.03 + seed % 2 * 0.02 * np.sin(np.arange(31) / 4)
        series, history = {"prices": prices_of(returns), "dates": dates}, {"type": "history", "dates": dates}
        try:
            result = run(series=series, model=None, strategies=[strategy], rate=history | {"rates": rates.tolist()})
        except InvalidInput as error:
            assert error.code == "floor_above_value"  # noqa: PT017
            continue
        bond = np.exp(-rates * (times[-1] - times))
        safe = bond[1:] / bond[:-1] if "protect" in strategy else np.exp(rates[:-1] * 7 / 365)

        def bond_price(t, u, rates=rates):
            return math.exp(-rates[t] * (times[u] - times[t]))

        books, [found] = plain_step(strategy, times, 1 + returns, safe, bond_price, per_year=52), result.strategies
        books.value = np.maximum(books.value, 0)
        for name in ("value", "floor", "guarantee", "cash_flow", "exposure"):
            assert np.allclose(getattr(found.path, name), getattr(books, name), 1e-9, 1e-9), (seed, name)
        assert found.fees + found.guarantee_fees == pytest.approx(sum(books.fees), abs=1e-9), seed
        assert found.cash_locked or not books.locked
        compared += 1
    assert compared > 120


def test_a_contribution_and_a_lock_in_by_hand():
    """50 at risk gains 10, and 20 comes in. 85% of 130 is then locked in, and 5 × 19.5 loses a tenth."""
    terms = {"multiplier": 5, "protect": 0.9, "lock_in": {"share": 0.85}} | flows(("contribution", 20, 1))
    [found] = monthly([100, 120, 108], CPPI | terms).strategies
    assert found.path.guarantee == pytest.approx([90, 110.5, 110.5])
    assert found.path.value == pytest.approx([100, 130, 120.25])
    assert (found.path.cash_flow, found.paid_in, found.paid_out) == ([0, 20, 0], 120, 0)
    assert found.annual_return == pytest.approx((1.1 * 120.25 / 130) ** 6 - 1)
    growth = (1 + found.money_weighted_return) ** (1 / 12)
    assert 100 * growth**2 + 20 * growth == pytest.approx(120.25)


@pytest.mark.parametrize("strategy", [{"type": "constant-mix", "weight": 0.6}, {"type": "buy-and-hold"}])
def test_cash_flows_do_not_move_time_weighted_figures(strategy):
    prices, moved = (
        prices_of(garch_returns(36)),
        flows(("contribution", 500, 3), ("withdrawal", 400, 9), ("coupon", 7, 36)),
    )
    [plain], [found] = monthly(prices, strategy).strategies, monthly(prices, strategy | moved).strategies
    for name in ("annual_return", "volatility", "max_drawdown", "upside_capture", "downside_capture"):
        assert getattr(found, name) == pytest.approx(getattr(plain, name))
    assert (found.paid_in, found.paid_out) == pytest.approx((600, 407))
    assert (plain.paid_in, plain.money_weighted_return) == (None, None)


def test_cash_earns_its_rate_however_it_is_weighted():
    cash = {"type": "constant-mix", "weight": 0} | flows(("contribution", 50, 2), ("withdrawal", 1000, 5))
    result = monthly([100] * 13, cash, rate=0.04)
    [found] = result.strategies
    assert (found.annual_return, found.money_weighted_return) == pytest.approx([math.expm1(0.04)] * 2)
    assert (found.final_value, found.ruined, found.breached) == (0, False, False)
    assert "ruin" not in codes(result)


def test_coupons_overdraw_an_empty_fund_and_a_contribution_refills_it():
    terms = {"type": "buy-and-hold"} | flows(("coupon", 30, 1), ("contribution", 60, 2))
    result = monthly([100, 20, 20, 22], terms)
    [found] = result.strategies
    assert found.path.value == pytest.approx([100, 0, 50, 55])
    assert (found.ruined, found.breached, found.max_shortfall) == (True, True, pytest.approx(10))
    assert "deficit of 10" in message(result, "ruin")


@pytest.mark.parametrize(
    ("terms", "code", "loc"),
    [
        ({"protect": 0.9} | flows(("coupon", 11, 2)), "floor_above_value", []),
        ({"protect": 0.9, "floor_rate": -0.5} | flows(("coupon", 3, 2)), "floor_above_value", []),
        ({"floor": 0.9} | flows(("coupon", 1, 3)), "invalid_schedule", ["cash_flows", 0, "first"]),
        ({"type": "buy-and-hold", "floor_rate": 0.02}, "floor_needed", []),
        ({"type": "buy-and-hold", "cash_lock": 0.02}, "floor_needed", []),
    ],
)
def test_terms_that_do_not_fit(terms, code, loc):
    strategy = terms if "type" in terms else CPPI | terms
    error = refusal(series={"prices": [100, 101, 99], "frequency": "monthly"}, model=None, strategies=[strategy])
    assert (error.code, error.errors[0]["loc"]) == (code, ["strategies", 0, *loc])


@pytest.mark.parametrize(
    "terms",
    [
        {"volatility_cap": {"level": 0.1, "current": 0.2}},
        {"floor_rate": 0.02},
        {"guarantee_fee": 0.01},
        {"lock_in": {"share": 0.9, "per_year": 1}},
        flows(("coupon", 1, 0)),
    ],
)
def test_annual_terms_need_a_calendar(terms):
    error = refusal(series={"prices": [100, 101, 99]}, model=None, strategies=[CPPI | {"floor": 0.8} | terms])
    assert (error.code, f"`{next(iter(terms))}`" in error.detail) == ("frequency_needed", True)


def test_without_interest_a_lock_in_on_every_date_is_tipp():
    strategies = [CPPI | {"floor": 0, "lock_in": {"share": 0.85}}, CPPI | {"type": "tipp", "ratchet": 0.85}]
    locking, tipp = run(series={"returns": garch_returns(80)}, model=None, strategies=strategies).strategies
    assert locking.path.value == pytest.approx(tipp.path.value, rel=1e-12)
