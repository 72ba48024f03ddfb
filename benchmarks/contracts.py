"""The contracts that the pricing benchmarks share, as request fields."""

from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import numpy as np

from cppi.operations.pricing.guarantee import guarantee
from cppi.schemas.guarantee import GuaranteeRequest, GuaranteeResponse

Fields = dict[str, Any]

# Deng and Lun's CPPI. Their Vasicek rate cancels out of it, so none is given.
PAPER: Fields = {
    "years": 10,
    "rebalances_per_year": 20,
    "strategy": {"type": "cppi", "multiplier": 3, "floor": 0.8},
    "guarantee": {"type": "periodic", "periods": 10, "level": 0.8**0.1},
    "market": {"type": "fbm", "volatility": 0.2, "hurst": 0.75},
}


def price(contract: Fields, **engine: Any) -> GuaranteeResponse:
    return guarantee(GuaranteeRequest.model_validate(contract | {"engine": engine}))


_calls = count(1)


def unseen(contract: Fields) -> Fields:
    """The same to nine digits, but no cache has met it."""
    market = contract["market"]
    name = "volatility_scale" if market["type"] == "fitted" else "volatility"
    return contract | {"market": market | {name: market.get(name, 1.0) + 1e-10 * next(_calls)}}


def _choosers(seed: int) -> tuple[Callable[[float, float], float], Callable[..., Any]]:
    generator = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return round(float(generator.uniform(low, high)), 3)

    def one_of(*choices: Any) -> Any:
        return choices[generator.integers(len(choices))]

    return between, one_of


def random_contracts(seed: int) -> Iterator[Fields]:
    """An endless mix of the markets, strategies, guarantees and states that the grid over the surplus covers."""
    between, one_of = _choosers(seed)
    while True:
        years, floor = one_of(1, 2, 3, 5, 10), between(0.6, 0.95)
        market = {"volatility": between(0.08, 0.35)} | one_of(
            {"type": "gbm"},
            {"type": "fbm", "hurst": between(0.35, 0.8)},
            {"type": "merton", "intensity": between(0.1, 2)}
            | {"jump_mean": between(-0.2, 0.02), "jump_volatility": between(0.03, 0.15)},
            {"type": "kou", "intensity": between(0.5, 6), "down_probability": between(0.4, 0.8)}
            | {"up_mean": between(0.01, 0.05), "down_mean": between(0.02, 0.09)},
        )
        cppi = {"type": "cppi", "multiplier": between(2, 9), "max_exposure": one_of(1, 1, 1.5, 0.8)}
        strategy = one_of(
            cppi,
            cppi | {"max_exposure": None},
            cppi | {"floor": floor},
            cppi | {"floor": floor, "fee": between(0.002, 0.02), "borrow_spread": between(0, 0.02)},
            cppi | {"floor": floor, "min_exposure": between(0.05, 0.3)},
            cppi | {"floor": floor, "multiplier": "dynamic"},
            {"type": "constant-mix", "weight": between(0.2, 1)},
            {"type": "buy-and-hold", "weight": one_of(1, between(0.3, 1))},
            {"type": "stop-loss", "floor": floor},
            {"type": "valis", "floor": floor},
        )
        maturity = {"type": "maturity", "level": between(0.8, 1)}
        periodic = {"type": "periodic", "periods": years, "level": between(0.9, 1), "relative": one_of(True, False)}
        own_floor = "floor" in strategy or "weight" in strategy
        yield {
            "years": years,
            "rebalances_per_year": one_of(4, 12, 52),
            "market": market,
            "rate": between(0.005, 0.05),
            "strategy": strategy,
            "guarantee": one_of(maturity, periodic) if own_floor else maturity,
            "state": one_of(None, None, {"value": between(1, 1.4)}),
        }


def random_term_sheets(seed: int) -> Iterator[Fields]:
    """The same for the terms that move the floor."""
    between, one_of = _choosers(seed)
    for contract in random_contracts(seed):
        timing = {"per_year": one_of(1, 4, 12)} | one_of({}, {}, {"first": 0, "last": contract["years"] / 2})
        coupon = {"type": "coupon", "amount": between(0.002, 0.02) / timing["per_year"]} | timing
        paid_in = {"type": "contribution", "amount": one_of(0.003, 0.02, 0.3), "guaranteed": one_of(1, 1, 0.9, 0)}
        terms = one_of(
            {"cash_flows": [coupon]},
            {"cash_flows": [paid_in | timing]},
            {"cash_flows": [paid_in | timing]},
            {"cash_flows": [coupon, paid_in | {"first": between(0, contract["years"])}]},
            {"lock_in": {"share": between(0.7, 0.95)} | one_of({}, timing)},
            {"cash_lock": between(0.005, 0.04)},
        )
        terms |= one_of({}, {}, {"floor_rate": between(0, 0.06)}) | one_of({}, {"guarantee_fee": between(0, 0.01)})
        strategy = {"type": "cppi", "multiplier": one_of(between(3, 9), between(3, 9), "dynamic")} | terms
        yield contract | {
            "strategy": strategy | one_of({}, {}, {}, {"min_exposure": 0.1}, {"max_exposure": 0.8}, {"protect": 0.75}),
            "guarantee": {"type": "maturity", "level": between(0.8, 1)},
            "exits": one_of(0, 0.05),
        }


FITTED: Fields = {"type": "fitted", "series": {"id": "example-sp500"}, "model": "garch-gpd"}
HESTON: Fields = {
    "type": "heston",
    "volatility": 0.2,
    "long_run_volatility": 0.25,
    "mean_reversion": 4,
    "vol_of_vol": 1.5,
    "correlation": -0.75,
}
BATES: Fields = HESTON | {"type": "bates", "intensity": 0.1, "jump_mean": -0.25, "jump_volatility": 0.2}


def weekly_gap(market: Fields, **terms: Any) -> Fields:
    """Five years of CPPI with a multiplier of 5, guaranteed at its floor of 0.85."""
    strategy, guarantee = {"type": "cppi", "multiplier": 5} | terms, {"type": "maturity", "level": 0.85}
    return {"years": 5, "rebalances_per_year": 52, "market": market, "strategy": strategy, "guarantee": guarantee}


def random_gaps_with_state(seed: int) -> Iterator[Fields]:
    """The same for the grid over the cushion and a market's state."""
    between, one_of = _choosers(seed)
    while True:
        volatility = {"type": one_of("constant", "ewma", "garch", "gjr", "gjr", "egarch")}
        model = {"volatility": volatility, "tail": {"type": one_of("student-t", "gpd", "predictive-gpd", "pareto")}}
        fitted = {
            "type": "fitted",
            "series": {"id": one_of("example-sp500", "example-nasdaq"), "end": f"{one_of(2009, 2012, 2017)}-06-30"},
            "model": one_of("calibrated", "garch-gpd", "garch-evt", model, model),
            "rebalance": one_of("weekly", "weekly", "weekly", "monthly", "daily"),
            "volatility_scale": one_of(1, between(0.8, 1.5)),
        }
        heston = {"volatility": between(0.1, 0.45), "long_run_volatility": between(0.15, 0.3)} | {
            "type": "heston",
            "mean_reversion": between(0.5, 12),
            "vol_of_vol": between(0.4, 3),
            "correlation": between(-0.9, 0),
        }
        jumps = {"intensity": between(0.05, 1), "jump_mean": between(-0.3, 0), "jump_volatility": between(0.03, 0.25)}
        market = one_of(fitted, fitted, heston, heston | jumps | {"type": "bates"})
        strategy = {"type": "cppi", "multiplier": one_of(between(3, 9), between(3, 9), "dynamic")}
        yield {
            "years": between(0.5, 2 if market.get("rebalance") == "daily" else one_of(8, 8, 30)),
            "rebalances_per_year": None if market is fitted else one_of(12, 52, 52),
            "market": market | {"dividend_yield": one_of(0, between(0, 0.04))},
            "rate": between(0, 0.05),
            "strategy": strategy | {"max_exposure": one_of(1, 1, 1.5, 0.8), "max_multiplier": one_of(None, None, 8)},
            "guarantee": {"type": "maturity", "level": between(0.7, 0.97)},
            "state": one_of(None, None, {"value": between(1, 1.4)}),
        }
