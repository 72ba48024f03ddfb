"""The contracts that the pricing benchmarks share, as request fields."""

from collections.abc import Iterator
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


def random_contracts(seed: int) -> Iterator[Fields]:
    """An endless mix of the markets, strategies, guarantees and states that the grid covers."""
    generator = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return round(float(generator.uniform(low, high)), 3)

    def one_of(*choices: Any) -> Any:
        return choices[generator.integers(len(choices))]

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
