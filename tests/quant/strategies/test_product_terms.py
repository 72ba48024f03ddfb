"""Schedules, counted by hand, and terms that are refused."""

import numpy as np
import pytest

from cppi.errors import InvalidInput
from cppi.quant.allocation.portfolio import Portfolio
from cppi.quant.strategies.strategy import BuyAndHold, Cppi, Obpi
from cppi.schemas.validation import parse
from tests.support.routine import refusal

QUARTERS = np.arange(9) / 4


def coupon(**timing):
    return {"cash_flows": [{"type": "coupon", "amount": 1, **timing}]}


def schedule(terms, **options):
    return Cppi(multiplier=4, **terms).schedule(QUARTERS, 0 * QUARTERS, per_year=4, floor_is_due=True, **options)


@pytest.mark.parametrize(
    ("timing", "amounts"),
    [
        ({"per_year": 1}, [0, 0, 0, 0, 1, 0, 0, 0, 1]),
        ({"per_year": 12, "first": 0, "last": 0.5}, [1, 3, 3, 0, 0, 0, 0, 0, 0]),
        ({"first": 0.2500009}, [0, 1, 0, 0, 0, 0, 0, 0, 0]),
        ({"first": 0.2500011}, [0, 0, 1, 0, 0, 0, 0, 0, 0]),
        ({"first": 2.0000009}, [0, 0, 0, 0, 0, 0, 0, 0, 1]),
    ],
)
def test_an_event_falls_on_the_first_date_at_or_after_its_time(timing, amounts):
    assert schedule(coupon(**timing)).coupons.tolist() == amounts


def test_between_two_dates_nothing_happens_today():
    assert schedule(coupon(first=0), rides=True).coupons[:2].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("timing", "dates"),
    [
        ({}, range(9)),
        ({"first": 0.3, "last": 1}, [2, 3, 4]),
        ({"first": 0.3, "last": 0.4}, [2]),
        ({"per_year": 1}, [4, 8]),
    ],
)
def test_lock_in_dates(timing, dates):
    assert np.flatnonzero(schedule({"lock_in": {"share": 0.9, **timing}}).lock_ins).tolist() == list(dates)


@pytest.mark.parametrize(
    ("terms", "loc"),
    [
        (coupon(first=51), ["cash_flows", 0, "first"]),
        (coupon(per_year=0.01), ["cash_flows", 0, "per_year"]),
        (coupon(per_year=1, last=51), ["cash_flows", 0, "last"]),
        ({"lock_in": {"share": 0.9, "last": 51}}, ["lock_in", "last"]),
        ({"cash_flows": coupon(per_year=1000)["cash_flows"] * 20}, ["cash_flows"]),
    ],
)
def test_a_schedule_must_fit_the_term(terms, loc):
    with pytest.raises(InvalidInput) as caught:
        Cppi(multiplier=4, **terms).check_schedule(50)
    assert (caught.value.code, caught.value.errors[0]["loc"]) == ("invalid_schedule", loc)


@pytest.mark.parametrize(
    "terms",
    [
        {"cash_lock": 8},
        {"floor_rate": 3},
        {"guarantee_fee": 0.5},
        {"lock_in": {"share": 90}},
        {"triggers": {"low": 0.8, "high": 120}},
        {"volatility_cap": {"level": 10, "current": 0.2}},
        {"volatility_cap": {"level": 0.1, "current": 0.2, "decay": 94}},
        {"cash_flows": [{"type": "contribution", "amount": 1, "first": 1, "guaranteed": 100}]},
    ],
)
def test_percent_for_a_fraction(terms):
    refusal(422, "suspect_unit", parse, Cppi, {"multiplier": 4} | terms)


@pytest.mark.parametrize(
    ("kind", "terms", "name"),
    [
        (BuyAndHold, {"triggers": {"low": 0.8, "high": 1.2}}, "`triggers`"),
        (Obpi, {"lock_in": {"share": 0.9}}, "`lock_in`"),
        (Obpi, coupon(first=1), "coupon"),
        (Obpi, {"triggers": {"low": 1.2, "high": 0.8}}, "`low`"),
        (BuyAndHold, coupon(), "`first`"),
        (BuyAndHold, coupon(first=1, last=2), "`per_year`"),
        (BuyAndHold, coupon(first=1, guaranteed=1), "`guaranteed`"),
        (BuyAndHold, coupon(per_year=1, last=0.5), "`last`"),
        (BuyAndHold, coupon(per_year=1e6), "per_year"),
    ],
)
def test_terms_with_no_meaning_are_refused_by_name(kind, terms, name):
    assert name in refusal(422, "invalid_request", parse, kind, terms)


def test_terms_that_are_off_leave_a_requests_fingerprint_alone():
    written = Portfolio(value=1, floor=0).model_dump_json() + Cppi(multiplier=4).model_dump_json()
    assert not any(name in written for name in ("triggers", "lock", "volatility", "rate", "flows", "guarantee_fee"))
