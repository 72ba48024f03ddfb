import math
from datetime import date

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from tests.support.backtests import message, refusal, run
from tests.support.data import business_days, codes, dates_every, garch_returns, prices_of

HOLD = {"type": "buy-and-hold"}


def trade(returns, strategy, **fields):
    series = {"prices": prices_of(returns), "dates": dates_every(7, len(returns) + 1)}
    return run(series=series, model=None, strategies=[strategy], **fields)


def ledger(returns, rates, strategy):
    """A CPPI or TIPP kept in money, week by week."""
    week, count = 7 / 365, len(returns)
    if "protect" in strategy:
        safe = [math.exp(-rate * week * (count - t)) for t, rate in enumerate(rates)]
    else:
        safe = [math.exp(week * sum(rates[:t])) for t in range(count + 1)]
    values, floors, exposures, held, costs, fees, turnover = [100.0], [], [], 0.0, 0.0, 0.0, 0.0
    for t in range(count + 1):
        value, base = values[-1], 100 * strategy.get("protect", strategy.get("floor", 0)) * safe[t]
        floors.append(max(base, strategy.get("ratchet", 0) * max(values)))
        if t == count:
            break
        exposure = min(strategy["multiplier"] * max(value - floors[-1], 0), value)
        cost = strategy["cost"] * abs(exposure - held)
        costs, turnover, held = costs + cost, turnover + abs(exposure - held) / value, exposure * (1 + returns[t])
        gross = held + (value - exposure - cost) * safe[t + 1] / safe[t]
        values.append(gross * math.exp(-strategy["fee"] * week))
        fees += gross - values[-1]
        exposures.append(exposure)
    return values, floors, exposures, (costs, fees, turnover)


@pytest.mark.parametrize(
    "terms",
    [
        {"type": "cppi", "floor": 0.85},
        {"type": "cppi", "protect": 0.95},
        {"type": "tipp", "ratchet": 0.85},
        {"type": "tipp", "ratchet": 0.85, "protect": 0.95},
    ],
)
def test_paths_match_a_ledger_under_a_moving_rate(terms):
    """Independent oracle."""
    returns, rates = garch_returns(120, seed=3), (0.03 + 0.02 * np.sin(np.arange(121) / 9)).tolist()
    strategy = terms | {"multiplier": 5, "cost": 0.003, "fee": 0.01}
    history = {"type": "history", "dates": dates_every(7, 121), "rates": rates}
    [found] = trade(returns, strategy, rate=history).strategies
    values, floors, exposures, totals = ledger(returns, rates, strategy)
    assert found.path.value == pytest.approx(values, rel=1e-10)
    assert found.path.floor == pytest.approx(floors, rel=1e-10)
    assert found.path.exposure == pytest.approx(exposures, rel=1e-8)
    assert (found.costs, found.fees, found.turnover) == pytest.approx(totals, rel=1e-9)


def test_figures_of_a_constant_mix():
    """Identity, worked by hand: it earns half of each return."""
    [found] = trade([0.1, -0.2, -0.1, 0.3], {"type": "constant-mix", "weight": 0.5}, initial_value=1000).strategies
    growth = 1.05 * 0.9 * 0.95 * 1.15
    assert found.final_value == pytest.approx(1000 * growth)
    assert found.annual_return == pytest.approx(growth ** (365 / 28) - 1)
    assert found.volatility == pytest.approx(np.std([0.05, -0.1, -0.05, 0.15], ddof=1) * math.sqrt(365 / 7))
    assert found.max_drawdown == pytest.approx(1 - 0.9 * 0.95)
    assert (found.upside_capture, found.downside_capture) == pytest.approx((0.5, 0.5))
    assert (found.name, found.breached, found.cash_locked, found.ruined) == ("constant-mix 0.5", False, False, False)


@pytest.mark.parametrize(
    ("fall", "breached", "locked"),
    [(0.2, False, False), (0.249, False, True), (0.25, False, True), (0.251, True, True)],
)
def test_a_multiplier_of_four_withstands_a_quarter(fall, breached, locked):
    [found] = trade([0.0, -fall], {"type": "cppi", "multiplier": 4, "floor": 0.9}).strategies
    assert (found.breached, found.cash_locked) == (breached, locked)
    assert found.first_breach == (date(2000, 1, 21) if breached else None)
    # Identity.
    assert found.max_shortfall == pytest.approx(max(40 * fall - 10, 0))


def test_a_stop_loss_stays_out_after_its_breach():
    [found] = trade([-0.12, 0.5, 0.1], {"type": "stop-loss", "protect": 0.9}).strategies
    assert found.path.exposure == [100, 0, 0]
    assert (found.breached, found.cash_locked) == (True, True)


def test_ruin_is_reported_and_nothing_compounds_through_zero():
    result = trade([0.0, -0.4, -0.5, 0.2], {"type": "constant-mix", "weight": 3, "max_exposure": None})
    [found] = result.strategies
    assert (found.path.value, found.path.exposure) == ([100, 100, 0, 0, 0], [300, 300, 0, 0])
    assert (found.ruined, found.breached, found.annual_return, found.max_drawdown) == (True, True, -1, 1)
    assert "on 2000-01-21, with a deficit of 20." in message(result, "ruin")


def test_with_no_model_trading_starts_at_the_first_observation():
    series = {"dates": business_days(8, "2024-01-03"), "prices": [100, 104, 105, 101, 102, 103, 99, 110]}
    result = run(series=series, model=None, min_history=5, strategies=[HOLD, HOLD])
    assert [str(day) for day in result.strategies[0].path.dates] == ["2024-01-03", "2024-01-05", "2024-01-12"]
    assert result.strategies[0].path.value == pytest.approx([100, 105, 110])
    assert (result.forecasts, result.coverage) == (None, None)
    assert "`min_history`" in message(result, "unused_field")
    assert len({strategy.name for strategy in result.strategies}) == 2


def test_figures_that_need_a_calendar_are_null_without_one():
    result = run(series={"prices": [100, 90, 80]}, model=None, strategies=[HOLD])
    [found] = result.strategies
    assert (found.annual_return, found.volatility, found.upside_capture, found.path.dates) == (None,) * 4
    assert "`annual_return`" in message(result, "undefined_figure")


def test_obpi_pays_what_the_asset_and_its_put_would():
    """Independent oracle: the payoff at the Black-Scholes budget, which daily hedging nears."""

    def cost(strike):
        d1 = -math.log(strike) / 0.2 + 0.1
        return norm.cdf(d1) + strike * norm.cdf(0.2 - d1)

    strike = brentq(lambda strike: strike / cost(strike) - 0.9, 0.5, 2)
    obpi = {"type": "obpi", "floor": 0.9, "volatility": 0.2}
    for rises in (111, 141):
        moves = np.random.default_rng(rises).permutation([1] * rises + [-1] * (252 - rises)) * 0.2 / math.sqrt(252)
        series = {"returns": moves.tolist(), "compounding": "log", "frequency": "daily"}
        [found] = run(series=series, rebalance="daily", model=None, strategies=[obpi]).strategies
        assert found.final_value == pytest.approx(100 * max(math.exp(moves.sum()), strike) / cost(strike), rel=1e-3)


def test_obpi_takes_the_model_s_first_forecast():
    fields = {
        "series": {"returns": garch_returns(90), "frequency": "weekly"},
        "model": "riskmetrics",
        "min_history": 40,
    }
    implied = run(**fields, strategies=[{"type": "obpi", "floor": 0.9}])
    annual = implied.forecasts.volatility[0] * math.sqrt(52)
    stated = run(**fields, strategies=[{"type": "obpi", "floor": 0.9, "volatility": annual}])
    assert implied.strategies[0].path.value == pytest.approx(stated.strategies[0].path.value)


def test_obpi_with_no_model_says_what_it_assumed_and_does_not_look_ahead():
    returns, obpi = garch_returns(50), {"type": "obpi", "floor": 0.9}
    calm, shaken = trade(returns, obpi), trade([*returns[:30], -0.15, *returns[31:]], obpi)
    assert shaken.strategies[0].path.exposure[:31] == pytest.approx(calm.strategies[0].path.exposure[:31], rel=1e-12)
    assert "volatility_assumed" in codes(calm)


def test_a_floor_that_takes_the_whole_value_warns():
    assert "no_cushion" in codes(trade([0.1, -0.1], {"type": "cppi", "multiplier": 3, "protect": 1}))


@pytest.mark.parametrize(
    ("strategy", "fields", "code"),
    [
        ({"type": "valis", "floor": 0.8}, {}, "model_needed"),
        ({"type": "tipp", "multiplier": "dynamic", "ratchet": 0.8}, {}, "model_needed"),
        ({"type": "cppi", "multiplier": 3}, {}, "floor_needed"),
        (HOLD | {"fee": 0.01}, {}, "frequency_needed"),
        ({"type": "obpi", "floor": 0.9, "volatility": 0.2}, {}, "frequency_needed"),
        (HOLD, {"series": {"returns": [0.2] * 2000}}, "value_overflow"),
    ],
)
def test_a_refusal_names_its_strategy(strategy, fields, code):
    cash = {"type": "constant-mix", "weight": 0}
    error = refusal(**{"series": {"prices": [100, 101, 99]}} | fields, model=None, strategies=[cash, strategy])
    assert (error.code, error.errors[0]["loc"]) == (code, ["strategies", 1])


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"series": {"prices": [100]}}, "too_little_history"),
        ({"rate": {"type": "history", "dates": ["2020-01-01"], "rates": [0.01]}}, "dates_needed"),
        ({"series": {"returns": [0.01, -0.01] * 6000}, "strategies": [HOLD] * 100}, "answer_too_large"),
    ],
)
def test_other_refusals(fields, code):
    assert refusal(**{"series": {"prices": [100, 101]}, "model": None, "strategies": [HOLD]} | fields).code == code
