"""A few contracts of the sweep in `benchmarks/grid_errors.py`, and those that try the grid hardest."""

from itertools import islice

import pytest

from benchmarks.contracts import random_contracts
from cppi.errors import InvalidInput
from tests.support.data import codes
from tests.support.pricing import (
    CPPI,
    FITTED,
    HOLD,
    KOU,
    MERTON,
    UNLIMITED,
    VASICEK,
    WICK,
    YEARLY,
    assert_agrees,
    price,
    simulate,
)

GRID = {"method": "grid"}
FLOORED = CPPI | {"floor": 0.85}


@pytest.mark.parametrize(
    "terms",
    [
        {"strategy": UNLIMITED},
        {"strategy": UNLIMITED, "rebalances_per_year": 52},
        {"strategy": UNLIMITED, "market": WICK},
        {"strategy": UNLIMITED, "market": WICK | {"hurst": 0.45}, "rebalances_per_year": 52},
        {"strategy": UNLIMITED, "market": MERTON, "years": 2.95},
        {"strategy": UNLIMITED | {"multiplier": "dynamic"}, "market": KOU},
        {"strategy": HOLD | {"weight": 0.7}, "market": KOU},
        {"strategy": HOLD | {"fee": 0.01}, "market": MERTON},
        {"strategy": HOLD, "market": WICK, "guarantee": YEARLY},
        {"strategy": HOLD, "market": MERTON, "guarantee": YEARLY | {"relative": False, "level": [1, 0.9, 1.02]}},
    ],
)
def test_the_stated_error_covers_the_distance_to_the_formula(terms):
    exact, found = price(**terms), price(**terms, engine=GRID)
    assert (exact.method, found.method) == ("closed-form", "grid")
    assert abs(found.value - exact.value) <= found.std_error <= 0.005 * exact.value
    assert found.shortfall_probability == pytest.approx(exact.shortfall_probability, rel=0.005, abs=0)


@pytest.mark.parametrize("terms", list(islice(random_contracts(seed=3), 12)))
def test_random_contracts_agree_with_the_simulation(terms):
    found, simulated = price(**terms, engine=GRID), simulate(**terms)
    assert_agrees(simulated, found.value, found.std_error / 4, within=0.15)
    assert found.shortfall_probability == pytest.approx(simulated.shortfall_probability, rel=0.15, abs=0)


def test_breaches_of_every_period_count_in_a_capped_funds_chance():
    terms = {"strategy": CPPI | {"multiplier": 7}, "rebalances_per_year": 52}
    found, simulated = price(**terms), simulate(**terms)
    assert found.method == "grid"
    assert found.shortfall_probability == pytest.approx(simulated.shortfall_probability, rel=0.01)


@pytest.mark.parametrize("value", [3, 6, 15])
def test_a_remote_payment_is_covered_too(value):
    terms = {"strategy": HOLD, "years": 1, "state": {"value": value}}
    found = price(**terms, engine=GRID)
    assert abs(found.value - price(**terms).value) <= found.std_error


def test_a_finer_tolerance_stays_within_the_coarser_error():
    terms = {"strategy": FLOORED, "guarantee": YEARLY, "market": WICK}
    coarse, fine = price(**terms, engine=GRID), price(**terms, engine=GRID | {"tolerance": 2e-5})
    assert fine.std_error <= 2e-5 * fine.value
    assert abs(fine.value - coarse.value) < coarse.std_error


def test_a_tolerance_out_of_reach_is_reported():
    assert "tolerance_not_met" in codes(price(engine=GRID | {"tolerance": 1e-9}))


@pytest.mark.parametrize(
    ("terms", "named"),
    [
        ({"strategy": CPPI | {"cost": 0.001}}, "cost"),
        ({"strategy": CPPI | {"band": 0.05}}, "band"),
        ({"strategy": CPPI | {"lag": 1}}, "lag"),
        ({"strategy": CPPI | {"type": "tipp", "ratchet": 0.9}}, "ratchet"),
        ({"strategy": {"type": "obpi"}}, "obpi"),
        ({"market": WICK | {"convention": "pathwise"}}, "pathwise"),
        ({"market": FITTED | {"model": "sv-evt-ml"}, "rebalances_per_year": None, "years": 1}, "fitted"),
        ({"rate": VASICEK}, "vasicek"),
        ({"strategy": FLOORED, "guarantee": {"type": "high-water"}}, "high-water"),
    ],
)
def test_what_the_grid_cannot_cover_is_refused_by_name_and_auto_simulates_it(terms, named):
    with pytest.raises(InvalidInput, match=named):
        price(**terms, engine=GRID)
    assert price(**terms, engine={"tolerance": 0.2}).method == "monte-carlo"


@pytest.mark.parametrize(
    ("min_exposure", "level", "within"),
    [(0.005, 1.0, 0.006), (0.02, 0.999, 0.006), (0.06, 1.0, 0.006), (0.002, 0.85, 0.03)],
)
def test_a_fund_that_gaps_far_under_its_floor_still_earns_its_periodic_top_ups(min_exposure, level, within):
    terms = {
        "years": 2,
        "rebalances_per_year": 4,
        "market": MERTON,
        "strategy": CPPI | {"multiplier": 7, "floor": 0.9, "min_exposure": min_exposure},
        "guarantee": {"type": "periodic", "periods": 2, "level": level},
    }
    found, simulated = price(**terms, engine=GRID), price(**terms, engine={"paths": 2**17})
    assert abs(found.value - simulated.value) < found.std_error + 4 * simulated.std_error < within * found.value


def test_fees_carry_a_stopped_fund_down_to_a_guarantee_under_its_floor():
    terms = {
        "years": 5,
        "rebalances_per_year": 12,
        "rate": -0.01,
        "market": {"type": "gbm", "volatility": 0.23},
        "strategy": {"type": "stop-loss", "floor": 0.989, "fee": 0.032, "max_exposure": 0.4, "max_multiplier": 2},
        "guarantee": {"type": "maturity", "level": 0.823},
    }
    found, simulated = price(**terms, engine=GRID), simulate(**terms)
    assert abs(found.value - simulated.value) < found.std_error + 4 * simulated.std_error < 0.03 * found.value


def _flow(kind, amount, **fields):
    return {"cash_flows": [{"type": kind, "amount": amount, "per_year": 12, **fields}]}


@pytest.mark.parametrize(
    ("strategy", "level", "terms"),
    [
        pytest.param(
            _flow("contribution", 0.3, guaranteed=0.9) | {"min_exposure": 0.003},
            0.997,
            {"years": 1, "rebalances_per_year": 4},
            id="contributions lift a fund that has gapped",
        ),
        pytest.param(
            _flow("contribution", 0.01, guaranteed=1) | {"min_exposure": 0.2, "floor": 0.95},
            0.9,
            {"state": {"value": 0.9, "floor": 0.95}},
            id="contributions to a fund that starts under its floor",
        ),
        pytest.param(
            {"multiplier": 1.5, "lock_in": {"share": 0.83, "per_year": 4}, "floor_rate": 0.05, "max_exposure": 0.35},
            0.56,
            {
                "state": {"value": 1.35},
                "market": MERTON | {"intensity": 1.7, "jump_mean": -0.07, "jump_volatility": 0.05},
            },
            id="a lock-in takes most of the cushion",
        ),
        pytest.param(
            _flow("coupon", 0.001) | {"max_exposure": 0.15, "fee": 0.024, "floor_rate": 0.046},
            0.98,
            {"years": 10},
            id="coupons and fees drain an idle fund",
        ),
        pytest.param(
            _flow("coupon", 0.003) | {"multiplier": 12, "floor": 0.8},
            0.7,
            {},
            id="coupons with a guarantee under the floor",
        ),
    ],
)
def test_the_mesh_reaches_wherever_events_take_the_fund(strategy, level, terms):
    contract = {"years": 3, "rebalances_per_year": 12, "rate": 0, "market": MERTON} | terms
    contract |= {
        "strategy": {"type": "cppi", "multiplier": 5} | strategy,
        "guarantee": {"type": "maturity", "level": level},
    }
    found, simulated = price(**contract, engine=GRID), price(**contract, engine={"paths": 2**16})
    assert abs(found.value - simulated.value) < found.std_error + 4 * simulated.std_error < 0.1 * found.value
