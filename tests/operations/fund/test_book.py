"""Identity: a book is its accounts, one by one."""

import math
import random

import numpy as np
import pytest

from cppi.errors import InvalidInput
from cppi.operations.fund.book import multiplier_book
from cppi.operations.fund.multiplier import multiplier
from cppi.quant.allocation.portfolio import Portfolio
from cppi.schemas.multiplier import MultiplierRequest
from cppi.schemas.multiplier_book import MultiplierBookRequest, PortfolioAccounts
from cppi.schemas.validation import parse
from tests.support.data import codes
from tests.support.plain_step import random_terms

SP500 = {"series": {"id": "example-sp500", "end": "2018-12-21"}}
THREE = {"id": ["a", "b", "c"], "value": [100, 90, 80], "floor": 90}


def book(accounts, **fields):
    return multiplier_book(parse(MultiplierBookRequest, SP500 | {"accounts": accounts} | fields))


def assert_alone(result, accounts, positions, **fields):
    for at in positions:
        own = {name: entries[at] if isinstance(entries, list) else entries for name, entries in accounts.items()}
        alone = multiplier(parse(MultiplierRequest, SP500 | {"portfolio": own} | fields)).allocation.model_dump()
        found = {name: entries[at] for name, entries in result.accounts if name != "id" and entries is not None}
        assert found.pop("gap_probability") == pytest.approx(alone.pop("gap_probability"), rel=1e-8, abs=1e-290)
        assert found.pop("binding") == alone.pop("binding")
        assert found == pytest.approx(alone, rel=1e-12, abs=1e-11)


@pytest.mark.parametrize("seed", range(12))
def test_each_account_is_what_it_would_be_alone(seed):
    draw, size = random.Random(seed), 25
    choices = {"max_exposure": [None, 0.6, 1], "min_exposure": [0, 0, 0.1], "band": [0, 0.1]}
    choices |= {"cash_lock": [None, 0.04], "floor_rate": [None, 0.01, 0.05], "guarantee_fee": [0, 0.01]}
    ends = [draw.choice([None, draw.uniform(2, 9)]) for _ in range(size)]
    accounts = {name: [draw.choice(options) for _ in ends] for name, options in choices.items()}
    accounts |= {"value": [draw.uniform(85, 130) for _ in ends], "exposure": [draw.uniform(0, 90) for _ in ends]}
    accounts |= {
        "years_left": ends,
        "guarantee": [end and 95 for end in ends],
        "floor": [None if end else 88 for end in ends],
    }
    accounts = random_terms(draw, 2) | accounts
    accounts["cash_flows"] = (
        *accounts.get("cash_flows", ()),
        *[{"type": "coupon", "amount": 1, "first": 2}] * (seed % 2),
    )
    rule = {"type": ["quantile", "expected-shortfall", "valis"][seed % 3]}
    fields = {"rate": 0.03, "rule": rule, "max_multiplier": draw.choice([None, 5])}
    assert_alone(book(accounts, **fields), accounts, range(size), **fields)


def test_a_book_has_every_field_of_a_portfolio():
    assert {name: field.default for name, field in PortfolioAccounts.model_fields.items()} == {
        name: field.default for name, field in Portfolio.model_fields.items()
    }


@pytest.mark.parametrize("model", ["calibrated", "garch-gpd", "johnson-garch", "riskmetrics"])
def test_many_gap_probabilities_are_as_exact_as_one(model):
    """Positions that the band holds, with breach losses from 0 to beyond 1."""
    accounts = {"value": 100, "floor": np.linspace(40, 101, 12_000).tolist(), "exposure": 55, "band": 1}
    assert_alone(book(accounts, model=model), accounts, range(0, 12_000, 97), model=model)


def test_totals_and_stress_by_hand():
    """At 5 times the cushion, the first account is on its floor after a loss of 20%, and the last is 10 under it."""
    result = book(THREE | {"exposure": [20, 5, 7]}, max_multiplier=5)
    assert dict(result.totals) == {
        "value": 270,
        "exposure": 50,
        "buys": 30,
        "sells": 12,
        "net_trade": 18,
        "below_floor": 1,
    }
    assert result.stress.loss == pytest.approx(np.linspace(0.05, 0.5, 10))
    assert result.stress.accounts == [1] * 4 + [2] * 6
    assert result.stress.shortfall == pytest.approx([10] * 4 + [12.5, 15, 17.5, 20, 22.5, 25])
    assert (result.multiplier, result.accounts.id, result.decision_id) == (5, ["a", "b", "c"], None)
    assert "2 of 3 accounts, first in account 'b'" in result.warnings[0].message


def test_warnings_count_their_accounts():
    result = book({"value": np.array([100, 100]), "floor": np.array([0.9, 99]), "min_exposure": 0.5})
    assert set(codes(result)) == {"suspect_unit", "floor_not_protected"}


@pytest.mark.parametrize(
    ("accounts", "code", "loc", "words"),
    [
        ({"value": [100, -1, 80]}, "invalid_request", ["value", 1], "'b'"),
        ({"value": [100, 90, None]}, "invalid_request", ["value", 2], "'c'"),
        ({"value": [100, True, 1]}, "invalid_request", ["value", 1], "'b'"),
        ({"value": [100, math.nan, 1], "id": None}, "invalid_request", ["value", 1], "account 1"),
        ({"value": [100, 90]}, "invalid_request", ["value"], "'c' has none"),
        ({"value": [], "id": []}, "invalid_request", ["id"], "at least 1"),
        ({"value": [1] * 200_001, "id": None}, "invalid_request", ["value"], "200,000"),
        ({"id": ["a", "b", "a"]}, "invalid_request", ["id", 2], "more than one account 'a'"),
        ({"id": "a"}, "invalid_request", ["id"], "more than one account 'a'"),
        ({"id": ["a", "b\n", "c"]}, "invalid_request", ["id", 1], "control character"),
        ({"id": ["a", 2, "c"]}, "invalid_request", ["id", 1], "account 1"),
        ({"flor": 1}, "invalid_request", ["flor"], "Unknown field"),
        ({"cash_lock": [0, 0, 8]}, "suspect_unit", ["cash_lock", 2], "'c'"),
        ({"floor": [90, None, 90]}, "invalid_request", ["floor", 1], "'b'"),
        ({"floor": None, "guarantee": 90}, "invalid_request", ["years_left"], "'a' and 2 more"),
        ({"min_exposure": [0, 2, 0]}, "invalid_request", ["min_exposure", 1], "'b'"),
        (
            {"cash_flows": [{"type": "coupon", "amount": 1, "per_year": 1}]},
            "invalid_schedule",
            ["cash_flows"],
            "`last`",
        ),
    ],
)
def test_a_refusal_names_the_field_and_the_account(accounts, code, loc, words):
    with pytest.raises(InvalidInput) as caught:
        book(THREE | accounts)
    assert (caught.value.code, caught.value.errors[0]["loc"]) == (code, ["accounts", *loc])
    assert words in caught.value.detail


def test_an_unbounded_exposure_is_refused():
    with pytest.raises(InvalidInput, match="'a'") as caught:
        book(THREE | {"max_exposure": None}, alpha=0.5, rate=-0.3)
    assert caught.value.code == "no_bound"
