"""A book of guarantees equals its accounts, priced one by one."""

import math
from dataclasses import replace

import numpy as np
import pytest

import cppi
from cppi.runtime.context import default_context
from cppi.schemas.validation import parse
from tests.support.pricing import BATES, CPPI, FITTED, GBM, HOLD, KOU, MERTON, UNLIMITED, WICK, price
from tests.support.routine import refusal

TERMS = {"strategy": CPPI, "market": MERTON, "rate": 0.03, "rebalances_per_year": 12}
TWO = {"id": ["a", "b"], "value": [104, 120], "guarantee": 100, "years": [1, 2]}
PAID_IN = [{"type": "contribution", "amount": 1, "per_year": 12, "guaranteed": 1}]


def book(accounts, **changes):
    return cppi.guarantee_book(parse(cppi.GuaranteeBookRequest, TERMS | changes | {"accounts": accounts}))


def alone(accounts, at, **changes):
    value, guarantee, years = (accounts[name][at] for name in ("value", "guarantee", "years"))
    state = {"value": value, "guarantee": guarantee}
    return price(**TERMS | changes, notional=guarantee or value, years=years, state=state)


def drawn(size, shortest=0.05, longest=8.0):
    """Any size and any maturity. The first is under its floor."""
    draw = np.random.default_rng(0)
    guarantees, years = draw.uniform(50, 500, size), np.geomspace(longest, shortest, size)
    values = guarantees * np.exp(-0.03 * years) * np.append(0.98, draw.uniform(1.02, 1.7, size - 1))
    return {"value": values.tolist(), "guarantee": guarantees.tolist(), "years": years.tolist()}


def assert_within_errors(value, error, single):
    assert abs(value - single.value) <= error + single.std_error + 1e-9


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"strategy": CPPI | {"fee": 0.01, "guarantee_fee": 0.005}, "exits": [0.1, 0.05]},
        {"strategy": CPPI | {"multiplier": "dynamic"}, "market": KOU, "alpha": 0.01},
        {"strategy": CPPI | {"cash_lock": 0.01, "floor_rate": 0.032}},
        {"strategy": HOLD, "market": GBM},
        {"rate": {"type": "curve", "years": [1, 10], "zero_rates": [0.03, 0.04]}},
        {"market": FITTED, "rebalances_per_year": 52},
        {"market": BATES, "exits": 0.05, "engine": {"tolerance": 0.01}},
    ],
)
def test_one_grid_serves_every_size_and_maturity(changes):
    accounts = drawn(120, longest=3.0)
    found = book(accounts, **changes)
    assert found.methods == ["grid"]
    assert found.total.value == pytest.approx(math.fsum(found.accounts.value))
    assert found.total.std_error < 0.01 * found.total.value
    assert "floor_breached" in [warning.code for warning in found.warnings] or changes.get("strategy") == HOLD
    for at in (0, 1, 40, 80, 119):
        assert_within_errors(found.accounts.value[at], found.accounts.std_error[at], alone(accounts, at, **changes))


@pytest.mark.parametrize(
    "changes",
    [{"market": WICK, "strategy": CPPI | {"multiplier": 9}}, {"strategy": CPPI | {"lock_in": {"share": 0.9}}}],
)
def test_terms_that_change_with_the_date_take_a_grid_for_each_maturity(changes):
    accounts = {"value": [101, 125, 150, 108], "guarantee": [100, 100, 120, 100], "years": [1, 1, 2.5, 2.5]}
    found = book(accounts, **changes).accounts
    for at in range(4):
        assert_within_errors(found.value[at], found.std_error[at], alone(accounts, at, **changes))


@pytest.mark.parametrize(
    ("changes", "method"),
    [
        ({"strategy": CPPI | {"triggers": {"low": 0.8, "high": 1.2}}, "engine": {"paths": 4096}}, "monte-carlo"),
        ({"strategy": CPPI | {"cash_flows": PAID_IN}}, "grid"),
        ({"strategy": UNLIMITED, "rebalances_per_year": "continuous"}, "closed-form"),
    ],
)
def test_other_terms_give_each_account_the_digits_of_a_single_deal(changes, method):
    accounts = {"value": [104, 208, 120], "guarantee": [100, 200, 100], "years": [1, 1, 2]}
    found = book(accounts, **changes)
    assert found.methods == [method]
    assert found.accounts.value == pytest.approx([alone(accounts, at, **changes).value for at in range(3)], rel=1e-9)


def test_greeks_and_scenarios():
    accounts = {"value": [104, 260, 95], "guarantee": [100, 200, 90], "years": [1.3, 2, 3.21]}
    asked = {"greeks": True, "scenarios": [{"name": "crash", "shock": -0.25}]}
    found, singles = book(accounts, **asked), [alone(accounts, at, **asked) for at in range(3)]
    for name, each in found.accounts.greeks:
        for at, single in enumerate(singles):
            assert_within_errors(each.value[at], each.std_error[at], getattr(single.greeks, name))
        assert getattr(found.total.greeks, name).value == pytest.approx(sum(each.value))
    [crash] = found.total.scenarios
    assert crash.name == "crash"
    assert crash.change == pytest.approx(sum(single.scenarios[0].change for single in singles), rel=2e-3)


def test_an_account_with_no_guarantee_is_worth_nothing():
    found = book({"value": 110, "guarantee": [100, 0, 90], "years": 2}).accounts.value
    assert found[1] == 0 < found[0]


@pytest.mark.parametrize(
    ("accounts", "code", "words"),
    [
        ({"value": [104, -1]}, "invalid_request", "'b'"),
        ({"years": [1, 2, 3]}, "invalid_request", "years"),
        ({"id": ["a", "a"]}, "invalid_request", "'a'"),
        ({"value": [104, 1e6]}, "suspect_unit", "'b'"),
    ],
)
def test_a_bad_account_is_named(accounts, code, words):
    assert words in refusal(422, code, book, TWO | accounts)


def test_a_large_book_that_needs_simulation_is_refused_before_it_starts():
    request = parse(cppi.GuaranteeBookRequest, TERMS | {"strategy": CPPI | {"cost": 0.001}, "accounts": drawn(20_000)})
    over_http = replace(default_context(), max_seconds=default_context().settings.max_request_seconds)
    assert "round their `years`" in refusal(422, "too_much_work", cppi.guarantee_book, request, over_http)
