"""Expected numbers are identities: the quotes are made from a known rate, yield and model."""

import numpy as np
import pytest

from cppi.errors import InvalidInput
from cppi.quant.options.cleaning import clean
from cppi.quant.options.surface import InlineSurface
from tests.support.surfaces import CARRY, DIVIDEND_YIELD, HESTON, RATE, SPOT, price_surface, volatility_surface

PRICES = price_surface()
VOLATILITIES = volatility_surface("heston", HESTON, (91, 182, 364), range(70, 126, 5))
FIRST = PRICES["quotes"][0]["expiry"]


def cleaned(surface=PRICES, extra=(), **fields):
    return clean(InlineSurface.model_validate(surface | {"quotes": [*surface["quotes"], *extra]} | fields).chain())


def notices(surface):
    return {notice.code for notice in surface.notices}


def put(strike, bid, ask, expiry=FIRST, **more):
    return {"expiry": expiry, "strike": strike, "type": "put", "bid": bid, "ask": ask, **more}


def test_parity_gives_the_rate_the_forwards_and_so_the_volatilities():
    found = cleaned()
    forwards = {days: SPOT * np.exp((RATE - DIVIDEND_YIELD) * days / 365) for days in (91, 182, 364)}
    assert found.carry.curve.years == [182 / 365, 364 / 365]
    assert found.carry.curve.zero_rates == pytest.approx([RATE, RATE])
    assert found.carry.forwards == pytest.approx(forwards)
    assert found.carry.dividend_yield == pytest.approx(DIVIDEND_YIELD)
    assert found.smiles.volatilities == pytest.approx([quote["volatility"] for quote in VOLATILITIES["quotes"]])
    assert notices(found) == set()


def test_a_stale_pair_moves_neither_rate_nor_forward():
    quotes = [
        each | {"bid": each["bid"] + 2, "ask": each["ask"] + 2}
        if each["strike"] == 95 and each["type"] == "call"
        else each
        for each in PRICES["quotes"]
    ]
    found = cleaned(quotes=quotes).carry
    assert found.forwards == pytest.approx(cleaned().carry.forwards)
    assert found.curve.zero_rates == pytest.approx([RATE, RATE])


@pytest.mark.parametrize(
    ("quote", "reason"),
    [
        (put(90, 1, 1.1, "2024-01-11"), "too_short"),
        (put(92, 0, 1.1), "no_bid"),
        (put(92, None, None), "no_bid"),
        (put(92, 1.2, 1.1), "crossed"),
        (put(92, 1.2, None), "crossed"),
        (put(92, 1.4, 1.5, root="OTHER"), "duplicate"),
        (put(90, 1, 1.9), "duplicate"),
        (put(92, 1, 2.1), "wide"),
        (put(90, 1, 1.1, "2024-01-12"), "no_forward"),
        (put(112, 12, 13), "in_the_money"),
        (put(92, 93, 94), "arbitrage"),
        (put(92, 4, 4.1), "outlier"),
        (put(67, 4, 4.1), "outlier"),
        (put(49, 0.003, 0.004), "far"),
    ],
)
def test_each_faulty_quote_is_counted_and_changes_nothing(quote, reason):
    before, after = cleaned(), cleaned(extra=[quote])
    assert after.dropped == before.dropped | {reason: before.dropped[reason] + 1}
    assert np.array_equal(after.smiles.volatilities, before.smiles.volatilities)
    assert len(after.smiles) + sum(after.dropped.values()) == len(PRICES["quotes"]) + 1


def test_the_order_of_the_quotes_does_not_matter():
    quotes = [*PRICES["quotes"], put(92, 1.5, 1.75), put(92, 1.25, 1.5)]
    assert np.array_equal(*(cleaned(quotes=each).smiles.volatilities for each in (quotes, quotes[::-1])))


def test_a_given_rate_replaces_the_curve_and_a_yield_is_said_to_be_unused():
    found = cleaned(rate=0.05, dividend_yield=0.02)
    assert (found.carry.curve.zero_rates, notices(found)) == ([0.05], {"unused_field"})


def test_calls_alone_need_the_carry_and_keep_those_near_the_money():
    calls = [quote for quote in PRICES["quotes"] if quote["type"] == "call"]
    with pytest.raises(InvalidInput, match="`rate` and `dividend_yield`"):
        cleaned(quotes=calls, spot=SPOT)
    found, both = cleaned(quotes=calls, **CARRY), cleaned().smiles
    assert found.smiles.volatilities == pytest.approx(both.volatilities[both.strikes >= 95])
    assert notices(found) == {"no_low_strikes"}


def test_one_short_expiry_warns_of_itself_and_of_its_rate():
    found = cleaned(price_surface(days=[60]))
    assert notices(found) == {"single_expiry", "rough_rate"}
    assert found.carry.curve.zero_rates == pytest.approx([RATE])


def test_an_option_that_has_just_expired_is_dropped_with_a_warning():
    assert notices(cleaned(extra=[put(90, 1, 1.1, "2024-01-04")])) == {"expired_quotes"}


def changed(surface, change, count=None):
    return surface | {
        "quotes": [each | change(each) for each in surface["quotes"][:count]] + surface["quotes"][count or 10**9 :]
    }


@pytest.mark.parametrize(
    ("surface", "code", "words"),
    [
        (changed(VOLATILITIES, lambda each: {"volatility": 100 * each["volatility"]}), "suspect_unit", "percentage"),
        (changed(VOLATILITIES, lambda each: {"volatility": 100 * each["volatility"]}, 12), "suspect_unit", FIRST),
        (changed(VOLATILITIES, lambda each: {"volatility": each["volatility"] / 100}, 12), "suspect_unit", "one unit"),
        (changed(PRICES, lambda each: {"strike": 1000 * each["strike"]}), "suspect_unit", "different units"),
        (
            changed(PRICES, lambda each: {"type": "put" if each["type"] == "call" else "call"}),
            "suspect_unit",
            "exchanged",
        ),
        (changed(PRICES, lambda each: {"bid": each["ask"], "ask": each["bid"]}), "too_few_quotes", "crossed 72"),
        (changed(PRICES, lambda each: {"bid": 0}), "too_few_quotes", "no_bid 72"),
        (VOLATILITIES | {"spot": 1.0}, "too_few_quotes", "Check `spot`"),
        (PRICES | {"as_of": "2024-05-01"}, "invalid_expiry", FIRST),
        (PRICES | {"as_of": "1924-01-05"}, "invalid_expiry", "50 years"),
    ],
)
def test_a_surface_that_is_wrong_as_a_whole_is_refused(surface, code, words):
    with pytest.raises(InvalidInput, match=words) as refused:
        cleaned(surface)
    assert refused.value.code == code
