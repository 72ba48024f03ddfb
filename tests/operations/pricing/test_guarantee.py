"""A request's terms: their limits, their refusals, and that none is ignored."""

import math

import pytest

from cppi.errors import InvalidInput
from tests.support.data import codes
from tests.support.pricing import (
    BOND,
    CPPI,
    FITTED,
    GBM,
    HOLD,
    KOU,
    MERTON,
    UNLIMITED,
    VASICEK,
    WICK,
    YEARLY,
    assert_agrees,
    black_put,
    price,
    simulate,
)

PATHWISE = WICK | {"convention": "pathwise"}
STRATEGIES = [
    CPPI,
    CPPI | {"multiplier": "dynamic"},
    {"type": "tipp", "multiplier": 5, "ratchet": 0.85},
    {"type": "valis"},
    {"type": "constant-mix", "weight": 0.9},
    HOLD | {"weight": 0.9},
    {"type": "stop-loss"},
    {"type": "obpi"},
]


def test_amounts_scale_with_the_notional():
    unit, large = price(greeks=True), price(greeks=True, notional=1e6)
    assert large.value == pytest.approx(1e6 * unit.value)
    assert large.greeks.vega.value == pytest.approx(1e6 * unit.greeks.vega.value)
    assert large.annual_cost == pytest.approx(unit.value / 3)


@pytest.mark.parametrize("engine", [{}, {"method": "grid"}, {"paths": 1000}])
@pytest.mark.parametrize(
    ("terms", "value"),
    [
        ({"market": GBM | {"volatility": 0}}, 0),
        (
            {"market": GBM | {"volatility": 0}, "strategy": HOLD, "guarantee": {"type": "maturity", "level": 1.5}},
            1.5 * BOND - 1,
        ),
        ({"strategy": CPPI | {"multiplier": 1}, "market": KOU}, 0),
        ({"strategy": CPPI | {"multiplier": 0.5}}, 0),
        ({"strategy": CPPI | {"multiplier": 0, "fee": 0.1}}, BOND - math.exp(-0.3)),
        ({"strategy": HOLD, "guarantee": {"type": "maturity", "level": 0}}, 0),
        ({"strategy": HOLD, "guarantee": YEARLY | {"level": 0}}, 0),
    ],
)
def test_limits_are_exact_on_every_engine(terms, value, engine):
    found = price(**terms, engine=engine)
    assert found.value == pytest.approx(value, abs=1e-14)
    assert (found.std_error, found.shortfall_probability) == (0, float(value > 0))


@pytest.mark.parametrize("strategy", STRATEGIES, ids=lambda strategy: strategy["type"])
def test_no_term_of_a_strategy_is_ignored(strategy):
    def value(**terms):
        deal = {"years": 1, "market": MERTON, "guarantee": {"type": "maturity", "level": 1.1}}
        return simulate(
            1, **deal, strategy=strategy | {"floor": 0.85, "max_exposure": 1.5, "min_exposure": 0.1} | terms
        ).value

    plain = value()
    changes = [{"cost": 0.01}, {"fee": 0.02}, {"max_exposure": 0.5}, {"min_exposure": 0.95}, {"max_multiplier": 2}]
    if strategy["type"] != "buy-and-hold":
        changes += [{"band": 0.2}, {"lag": 2}]
    for change in changes:
        assert value(**change) != plain, change
    assert value(min_exposure=1.4, borrow_spread=0.05) > value(min_exposure=1.4)


def test_obpi_replicates_its_floor_ever_better_with_more_trades():
    monthly, daily = (simulate(4096, strategy={"type": "obpi"}, rebalances_per_year=count) for count in (12, 192))
    # The error of a discrete hedge falls with the root of the number of trades.
    assert monthly.value / daily.value == pytest.approx(4, rel=0.15)


def test_a_flat_curve_is_its_rate_and_only_the_last_zero_rate_prices_a_put():
    curve = {"type": "curve", "years": [1, 3], "zero_rates": [0.04, 0.04]}
    assert price(rate=curve).value == pytest.approx(price().value, rel=1e-9)
    sloped = price(strategy=HOLD, rate=curve | {"zero_rates": [0.0, 0.04]})
    assert sloped.value == pytest.approx(black_put(1, BOND, 0.1875))


def test_the_conventions_of_fbm_agree_with_gbm_at_a_half():
    values = [price(market=GBM | {"type": "fbm", "hurst": 0.5, "convention": name}) for name in ("wick", "pathwise")]
    assert values[0] == values[1] == price()


def test_a_maturity_between_two_dates_ends_with_a_short_period():
    assert_agrees(
        simulate(strategy=HOLD, years=1.3, rebalances_per_year=1), black_put(1, math.exp(-0.052), 0.0625 * 1.3)
    )


def test_a_higher_alpha_or_volatility_scale_costs_more_in_a_fitted_market():
    def value(multiplier, alpha=0.001, scale=1):
        market = FITTED | {"volatility_scale": scale}
        terms = {"market": market, "rebalances_per_year": None, "strategy": CPPI | {"multiplier": multiplier}}
        return simulate(4096, **terms, years=1, alpha=alpha).value

    assert value("dynamic", alpha=0.01) > 3 * value("dynamic")
    assert value(5, scale=1.5) > 2 * value(5)


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"alpha": 0.01}, "unused_field"),
        ({"strategy": {"type": "constant-mix", "weight": 60}}, "weight_capped"),
        ({"rate": {"type": "curve", "years": [1], "zero_rates": [0.04]}}, "curve_extended"),
        ({"notional": 1, "state": {"value": 105}}, "suspect_unit"),
    ],
)
def test_a_likely_slip_is_priced_with_a_warning(terms, code):
    assert code in codes(price(**terms))


@pytest.mark.parametrize(
    ("terms", "code", "named"),
    [
        ({"market": GBM | {"volatility": 20}}, "suspect_unit", "0.2"),
        ({"rate": 3}, "suspect_unit", "0.03"),
        ({"rate": -0.01}, "unfunded_guarantee", "cannot be funded at this rate"),
        ({"strategy": CPPI | {"floor": 90}}, "unfunded_guarantee", "0.9 is 90%"),
        ({"strategy": HOLD, "guarantee": YEARLY | {"periods": 5}}, "dates_misaligned", "multiple of `periods`"),
        ({"guarantee": YEARLY}, "floor_needed", "floor"),
        ({"strategy": HOLD, "guarantee": YEARLY | {"level": [1, 1]}}, "invalid_request", "2 numbers for 3"),
        ({"engine": {"paths": 10**12}}, "too_much_work", "fewer paths"),
        ({"rebalances_per_year": 1e12}, "too_much_work", "rebalances_per_year"),
        ({"engine": {"paths": 1000, "tolerance": 0.01}}, "invalid_request", "not both"),
        ({"engine": {"method": "closed-form"}}, "unsupported_terms", "max_exposure"),
        ({"rebalances_per_year": "continuous", "market": MERTON}, "unsupported_terms", "max_exposure"),
        ({"rebalances_per_year": "continuous", "strategy": UNLIMITED | {"cost": 0.01}}, "unsupported_terms", "cost"),
        ({"market": GBM | {"drift": 0.1}}, "invalid_request", "drift"),
        ({"market": FITTED}, "unsupported_terms", "rebalance"),
        ({"market": PATHWISE, "years": 2.95}, "unsupported_terms", "equal periods"),
        ({"market": PATHWISE, "rate": VASICEK | {"correlation": 0.5}}, "unsupported_terms", "correlation"),
        ({"market": KOU | {"up_mean": 1}}, "invalid_request", "up_mean"),
    ],
)
def test_refusals_name_their_cause(terms, code, named):
    with pytest.raises(InvalidInput) as refusal:
        price(**terms)
    assert refusal.value.code == code
    assert named in refusal.value.detail
