"""Term sheets in the pricer: its paths, its two engines, the fee, exits and `solve`."""

import math
import random

import numpy as np
import pytest

import cppi
from cppi.errors import InvalidInput
from cppi.operations.pricing.contracts import contract_of
from cppi.quant.markets.base import Paths
from cppi.runtime.context import default_context
from cppi.schemas.validation import parse
from tests.support.plain_step import plain_step, random_strategy
from tests.support.pricing import BATES, CPPI, DEAL, GBM, HOLD, MERTON, assert_agrees, price, simulate
from tests.support.routine import refusal

RATE, TIMES = 0.04, np.arange(25) / 12
NOTE = {"notional": 100, "market": MERTON}


def flow(kind, amount, **timing):
    return {"cash_flows": [{"type": kind, "amount": amount, **timing}]}


def paths_of_random_deals(count):
    """The strategy, the asset's gross returns, and the pricer's contract and path for them."""
    draw, found = random.Random(0), 0
    while found < count:
        strategy = random_strategy(draw, 2)
        growth = np.exp([[draw.gauss(0, 0.06) - 0.3 * (draw.random() < 0.03)] for _ in TIMES[1:]])
        fields = DEAL | {
            "notional": 100,
            "years": 2,
            "strategy": strategy,
            "guarantee": {"type": "maturity", "level": 0.7},
        }
        try:
            contract = contract_of(parse(cppi.GuaranteeRequest, fields), default_context())[0]
        except InvalidInput:
            continue
        found += 1
        run = contract.trade(Paths(growth), contract.known_rates, with_fees=True)
        yield strategy, growth[:, 0] * math.exp(RATE / 12), contract, run


def twin(strategy, risky):
    def bond(date, due):
        return math.exp(-RATE * (TIMES[due] - TIMES[date]))

    return plain_step(strategy, TIMES.tolist(), risky, [math.exp(RATE / 12)] * 24, bond, per_year=12, promise=70.0)


def test_the_pricers_path_and_payment_are_the_plain_twins():
    for strategy, risky, contract, run in paths_of_random_deals(150):
        books, in_money = twin(strategy, risky), 100 * run.safe[:, 0]
        assert (run.surpluses + run.floors)[:, 0] * in_money == pytest.approx(books.value, abs=1e-8), strategy
        assert run.exposures[:, 0] * in_money[:-1] == pytest.approx(books.exposure, abs=1e-8), strategy
        owed = max(books.promise[-1] - books.value[-1], 0) * math.exp(-2 * RATE)
        assert 100 * contract.guarantee.pay(run, 1.0)[0][0] == pytest.approx(owed, abs=1e-8), strategy


def test_no_money_is_made_or_lost_but_by_the_assets_gains():
    """Identity: discounted, final value + payouts + fees + costs − contributions − gains is the initial value."""
    for strategy, risky, _, run in paths_of_random_deals(150):
        if "borrow_spread" in strategy:
            continue
        discounts, in_money = np.exp(-RATE * TIMES), 100 * run.safe[:, 0]
        exposures, final = run.exposures[:, 0] * in_money[:-1], (run.surpluses + run.floors)[-1, 0] * in_money[-1]
        costs = strategy.get("cost", 0) * np.abs(exposures - np.append(0, exposures * risky)[:-1]) @ discounts[:-1]
        fees, paid_in = run.fees[:, 0] * in_money[1:] @ discounts[1:], twin(strategy, risky).cash_flow @ discounts
        gains = exposures @ (risky * discounts[1:] - discounts[:-1])
        assert final * discounts[-1] + fees + costs - paid_in - gains == pytest.approx(100, abs=1e-8), strategy


def test_a_backtest_along_a_path_is_the_pricers_path():
    for strategy, risky, _, run in paths_of_random_deals(40):
        series = {"returns": (risky - 1).tolist(), "frequency": "monthly"}
        fields = {"series": series, "rebalance": "monthly", "model": None, "rate": RATE, "strategies": [strategy]}
        [tested] = cppi.backtest(parse(cppi.BacktestRequest, fields | {"initial_value": 100})).strategies
        priced = 100 * ((run.surpluses + run.floors) * run.safe)[:, 0]
        # A backtest reports a deficit as ruin, with a value of 0.
        assert tested.path.value == pytest.approx(np.maximum(priced, 0), abs=1e-8), strategy
        assert tested.ruined or priced.min() > -1e-8


@pytest.mark.parametrize(
    "terms",
    [
        {"cash_lock": 0.05},
        {"floor_rate": 0.06},
        {"floor_rate": 0.02},
        {"lock_in": {"share": 0.95, "per_year": 1}},
        {"lock_in": {"share": 0.9}, "guarantee_fee": 0.005},
        flow("coupon", 1, per_year=2),
        flow("contribution", 5, per_year=12, guaranteed=1),
        flow("contribution", 1, per_year=1, first=0, guaranteed=0.5) | {"fee": 0.01, "floor_rate": 0.05},
    ],
)
def test_the_grid_agrees_with_simulation(terms):
    found = price(**NOTE, strategy=CPPI | terms)
    assert found.method == "grid"
    assert_agrees(simulate(2**15, **NOTE, strategy=CPPI | terms), found.value, found.std_error)


@pytest.mark.parametrize(
    "terms", [flow("withdrawal", 5, per_year=2), flow("contribution", 5, per_year=2) | {"lock_in": {"share": 0.9}}]
)
def test_the_grid_names_a_term_that_needs_a_second_state(terms):
    deal = NOTE | {"strategy": CPPI | terms, "engine": {"method": "grid"}}
    assert "`cash_flows`" in refusal(422, "unsupported_terms", price, **deal)


def test_a_payment_counts_for_those_who_stay_and_a_fee_for_those_still_in():
    """By hand: the fund is a martingale but for its fee."""
    deal = NOTE | {"strategy": CPPI | {"guarantee_fee": 0.01}}
    everyone, fewer = price(**deal), price(**deal, exits=[0.2, 0.1])
    assert fewer.value == pytest.approx(everyone.value * 0.8 * 0.9**2)
    assert everyone.fee_value == pytest.approx(100 * -math.expm1(-0.03))
    starts = np.arange(36) / 12
    still_in = 0.8 ** np.minimum(starts, 1) * 0.9 ** np.maximum(starts - 1, 0)
    assert fewer.fee_value == pytest.approx(100 * -math.expm1(-0.01 / 12) * still_in @ np.exp(-0.01 * starts))


def test_a_simulated_fee_allows_for_payouts():
    """By hand: half the fund is withdrawn after one year of three, and never more than it holds."""
    found = price(**NOTE, strategy=CPPI | {"guarantee_fee": 0.01} | flow("withdrawal", 50, first=1))
    exact = 100 * -math.expm1(-0.03) - 50 * math.exp(-RATE) * -math.expm1(-0.02)
    assert found.fee_value == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("deal", [NOTE, NOTE | {"market": BATES, "engine": {"tolerance": 0.02}}])
def test_the_fair_fee_pays_for_the_guarantee_and_for_just_that_multiplier(deal):
    found = price(**deal, solve="guarantee_fee")
    assert abs(found.fee_value - found.value) <= 2 * found.std_error
    charged = deal | {"strategy": CPPI | {"guarantee_fee": found.solved.value}}
    assert price(**charged).value == found.value
    most = price(**charged | {"strategy": charged["strategy"] | {"multiplier": 2}}, solve="multiplier").solved
    assert most.name == "multiplier"
    assert_agrees(most, 5, 5 * found.solved.std_error / found.solved.value, within=0.05)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"strategy": HOLD, "guarantee": {"type": "maturity", "level": 1.3}, "solve": "guarantee_fee"}, "At 0.2 it is"),
        ({"strategy": CPPI | {"floor_rate": 0.3, "guarantee_fee": 1e-4}, "solve": "multiplier"}, "At 1 it is"),
        ({"solve": "multiplier"}, "no `guarantee_fee`"),
    ],
)
def test_no_solution_gives_both_ends(changes, words):
    assert words in refusal(422, "no_solution", price, **NOTE | changes)


def test_between_dates_the_exposure_rides():
    """With no date left to trade on, a fund that holds only the asset is a plain put."""
    state = {"value": 100, "exposure": 100, "next_rebalance": 0.08}
    riding = price(notional=100, years=0.08, market=GBM, state=state)
    assert riding.value == pytest.approx(price(notional=100, years=0.08, market=GBM, strategy=HOLD).value, rel=5e-3)


def test_simulation_warns_where_upward_jumps_hide_the_value():
    wild = {"type": "merton", "volatility": 0.2, "intensity": 1, "jump_mean": 1, "jump_volatility": 0.1}
    deal = {"market": wild, "strategy": CPPI | {"multiplier": 3, "floor": 0.8}}
    growing = simulate(**deal, guarantee={"type": "periodic", "periods": 3, "level": 0.97})
    assert [warning.code for warning in growing.warnings] == ["heavy_tailed_payoff"]
    assert simulate(**deal).warnings == []
