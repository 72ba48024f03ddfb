"""Each formula against an independent oracle, and against the simulation."""

import cmath
import math

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad
from scipy.stats import norm, poisson

from cppi.quant.markets.kou import Kou
from cppi.quant.markets.merton import Merton
from tests.support.pricing import (
    BOND,
    GBM,
    HOLD,
    KOU,
    MERTON,
    UNLIMITED,
    WICK,
    YEARLY,
    assert_agrees,
    black_put,
    price,
    risk,
    simulate,
)


def merton_put(strike, years, market=MERTON):
    growth = market["jump_mean"] + market["jump_volatility"] ** 2 / 2
    expected = market["intensity"] * years
    return sum(
        poisson.pmf(count, expected)
        * black_put(
            math.exp(count * growth - expected * math.expm1(growth)),
            strike,
            market["volatility"] ** 2 * years + count * market["jump_volatility"] ** 2,
        )
        for count in range(40)
    )


def kou_put(strike, years, market=KOU):
    """By Lewis's Fourier integral, which shares nothing with the product's series."""

    def exponent(z):
        down = market["down_probability"]
        jump = down / (1 + z * market["down_mean"]) + (1 - down) / (1 - z * market["up_mean"])
        return years * (market["volatility"] ** 2 * z**2 / 2 + market["intensity"] * (jump - 1))

    def integrand(u):
        z = 0.5 + 1j * u
        return cmath.exp(exponent(z) - z * exponent(1) - 1j * u * math.log(strike)).real / (u * u + 0.25)

    return strike - strike**0.5 / math.pi * quad(integrand, 0, 600, limit=2000, epsabs=1e-13)[0]


PUTS = [(GBM, lambda strike, years: black_put(1, strike, 0.0625 * years)), (MERTON, merton_put), (KOU, kou_put)]


@pytest.mark.parametrize(("market", "put"), PUTS)
def test_unlimited_cppi_compounds_a_one_period_put(market, put):
    found = price(market=market, strategy=UNLIMITED)
    assert (found.method, found.std_error) == ("closed-form", 0)
    assert found.value == pytest.approx((1 - BOND) * ((1 + 5 * put(0.8, 1 / 12)) ** 36 - 1), rel=1e-7)
    chance = (put(0.8 + 1e-4, 1 / 12) - put(0.8 - 1e-4, 1 / 12)) / 2e-4
    assert found.shortfall_probability == pytest.approx(1 - (1 - chance) ** 36, rel=1e-4)


@pytest.mark.parametrize(("market", "put"), PUTS)
def test_a_held_asset_has_a_european_put(market, put):
    assert price(market=market, strategy=HOLD).value == pytest.approx(put(BOND, 3), rel=1e-8)


def test_the_put_and_its_greeks_are_quantlibs():
    found = price(strategy=HOLD, notional=100, greeks=True)
    oracle = ql.BlackCalculator(ql.PlainVanillaPayoff(ql.Option.Put, 100), 100 / BOND, 0.25 * 3**0.5, BOND)
    assert found.value == pytest.approx(oracle.value(), rel=1e-12)
    digital = ql.BlackCalculator(ql.CashOrNothingPayoff(ql.Option.Put, 100, 1), 100 / BOND, 0.25 * 3**0.5)
    assert found.shortfall_probability == pytest.approx(digital.value(), rel=1e-12)
    expected = [100 * oracle.delta(100), 1e4 * oracle.gamma(100), oracle.vega(3), oracle.rho(3)]
    assert [greek.value for _, greek in found.greeks] == pytest.approx(expected, rel=1e-5)


def test_mertons_put_is_quantlibs_bates_put_without_stochastic_variance():
    today = ql.Settings.instance().evaluationDate
    rate, none = (ql.YieldTermStructureHandle(ql.FlatForward(today, r, ql.Actual365Fixed())) for r in (0.04, 0.0))
    process = ql.BatesProcess(rate, none, ql.makeQuoteHandle(1.0), 0.18**2, 1.0, 0.18**2, 1e-4, 0.0, 0.5, -0.12, 0.1)
    put = ql.EuropeanOption(ql.PlainVanillaPayoff(ql.Option.Put, 1.0), ql.EuropeanExercise(today + 1095))
    put.setPricingEngine(ql.BatesEngine(ql.BatesModel(process)))
    assert price(market=MERTON, strategy=HOLD).value == pytest.approx(put.NPV(), rel=1e-6)


def test_theorem_1_is_a_product_of_puts():
    terms = {"market": WICK, "strategy": {"type": "constant-mix", "weight": 0.7}, "guarantee": YEARLY}
    factors = [1 + black_put(1, 0.97, (0.7 * 0.2) ** 2 * ((year + 1) ** 1.4 - year**1.4)) for year in range(3)]
    exact = price(**terms, rebalances_per_year="continuous")
    assert exact.value == pytest.approx(math.prod(factors) - 1, rel=1e-12)
    assert_agrees(simulate(2**13, **terms, rebalances_per_year=250), exact.value, within=0.005)


@pytest.mark.parametrize(
    "terms",
    [
        {"strategy": UNLIMITED},
        {"strategy": UNLIMITED, "market": WICK | {"volatility": 0.3}},
        {"strategy": UNLIMITED | {"multiplier": 3}, "market": MERTON},
        {"strategy": UNLIMITED | {"multiplier": 3}, "market": KOU, "rebalances_per_year": 52},
        {"strategy": UNLIMITED | {"multiplier": "dynamic"}, "market": MERTON},
        {"strategy": UNLIMITED | {"multiplier": 3}, "market": MERTON, "years": 2.95},
        {"strategy": HOLD | {"weight": 0.6}, "market": KOU},
        {"strategy": HOLD | {"fee": 0.02}, "market": MERTON, "guarantee": YEARLY | {"relative": False}},
        {"strategy": HOLD, "guarantee": YEARLY | {"level": [0.9, 1.0, 1.02]}, "state": {"value": 1.2}},
        {"strategy": UNLIMITED | {"multiplier": 1, "floor": 0.5}},
    ],
)
def test_every_formula_agrees_with_the_simulation(terms):
    exact, simulated = price(**terms), simulate(**terms)
    assert exact.method == "closed-form"
    assert_agrees(simulated, exact.value, within=0.03)
    assert simulated.shortfall_probability == pytest.approx(exact.shortfall_probability, rel=0.05)


@pytest.mark.parametrize(
    "terms", [{"market": MERTON, "strategy": UNLIMITED}, {"strategy": UNLIMITED | {"multiplier": 2, "floor": 0.7}}]
)
def test_continuous_rebalancing_is_the_limit_of_frequent(terms):
    frequent = price(**terms, rebalances_per_year=5000)
    assert price(**terms, rebalances_per_year="continuous").value == pytest.approx(frequent.value, rel=3e-3)


def test_a_chance_far_below_rounding_keeps_its_digits():
    deviation = 0.25 / 252**0.5
    chance = norm.cdf(math.log(0.8) / deviation + deviation / 2)
    found = price(strategy=UNLIMITED, rebalances_per_year=252)
    assert found.shortfall_probability == pytest.approx(756 * chance, rel=1e-9, abs=0)
    assert 0 < found.value < found.shortfall_probability < 1e-40


def test_horizon_shortfall_follows_balder_brandl_and_mahayni():
    market, fund = GBM | {"drift": 0.09}, {"value": 100, "floor": 90, "max_exposure": None}
    found = risk(market=market, rate=0.03, rebalances_per_year=12, periods=24, multiplier=8, portfolio=fund).horizon
    mean, variance = math.exp(0.06 / 12), 0.0625 / 12
    chance = norm.cdf((math.log(0.875 / mean) + variance / 2) / variance**0.5)
    lost = 8 * black_put(mean, 0.875, variance)
    kept, probability = 8 * (mean - 0.875) + lost, 1 - (1 - chance) ** 24
    assert found.probability == pytest.approx(probability, rel=1e-10)
    expected = 10 * math.exp(0.06) * lost * (kept**24 - 1) / (kept - 1) / probability
    assert found.expected_shortfall == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("jump", [0.0, 1e-9])
def test_many_tiny_jumps_underflow_no_poisson_weight(jump):
    market = MERTON | {"volatility": 0.2, "intensity": 800, "jump_mean": 0, "jump_volatility": jump}
    assert price(market=market, strategy=HOLD, years=1, rate=0).value == pytest.approx(black_put(1, 1, 0.04), rel=1e-9)


@pytest.mark.parametrize("market", [Merton(**MERTON), Kou(**KOU)])
def test_a_tabulated_law_keeps_its_digits_in_both_tails(market):
    law, strikes = market.law(0.001, 0.02), np.geomspace(0.05, 5, 301)
    for table, exact in zip(law.tabulated().outside(strikes), law.outside(strikes), strict=True):
        assert table == pytest.approx(exact, rel=1e-6, abs=0)
