"""What each part of the pilot's sampling law gains: the variance without that part, over the variance with it."""

from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.contracts import FITTED, PAPER, Fields, weekly_gap
from benchmarks.report import figure, heading
from cppi.operations.pricing.budget import budget_of
from cppi.operations.pricing.contracts import contract_of
from cppi.quant.engines.accuracy import Accuracy
from cppi.quant.engines.monte_carlo.engine import MonteCarloEngine
from cppi.quant.engines.settings import Engine
from cppi.runtime.context import default_context
from cppi.schemas.guarantee import GuaranteeRequest

_PATHS, _SEEDS = 2**13, 24
_YEAR: Fields = {"years": 1, "rate": 0.03, "market": {"type": "gbm", "volatility": 0.3}}
_COSTLY: Fields = {"type": "tipp", "multiplier": 6, "ratchet": 0.5, "protect": 0.9, "cost": 0.001}
_RARE_JUMPS: Fields = {
    "type": "merton",
    "volatility": 0.1,
    "intensity": 0.02,
    "jump_mean": -0.2,
    "jump_volatility": 0.1,
}
_NINETY: Fields = {"guarantee": {"type": "maturity", "level": 0.9}}
_CASES: dict[str, tuple[Fields, dict[str, Any]]] = {
    "The tilt, on the paper's CPPI": (PAPER, {"tilt": 0.0}),
    "Shifts and spread of the bridge, on the same": (PAPER, {"shifts": (), "spread": 1.0}),
    "A search for the tilt, on a put far from the money": (
        _YEAR | {"strategy": {"type": "buy-and-hold"}, "guarantee": {"type": "maturity", "level": 0.35}},
        {"tilt": 0.0},
    ),
    "A forced crash, on a TIPP's gap under costs": (_YEAR | _NINETY | {"strategy": _COSTLY}, {"crash": 0.0}),
    "A forced jump, on the same among rare jumps": (
        _YEAR | _NINETY | {"strategy": _COSTLY, "market": _RARE_JUMPS},
        {"extra_jump": None},
    ),
    "A crash spread over the lag, on a gap under it": (
        weekly_gap({"type": "gbm", "volatility": 0.2}, lag=1) | {"years": 1},
        {"crash_steps": 1},
    ),
    "The tilt of the state, on a gap in a fitted market": (weekly_gap(FITTED), {"state_tilt": None}),
}


def _variance_ratio(fields: Fields, without: dict[str, Any]) -> float:
    """Mean squared errors over seeds, since a law that misses the payment also understates its own error."""
    context = default_context()
    contract = contract_of(GuaranteeRequest.model_validate(fields), context)[0]
    values = []
    for seed in range(_SEEDS):
        chosen = MonteCarloEngine([contract], Accuracy(Engine(paths=_PATHS, seed=seed))).plan(budget_of(context))
        lacking = replace(chosen, measure=replace(chosen.measure, **without))
        values.append([run.complete().value.value for run in (chosen, lacking)])
    with_part, without_part = np.transpose(values)
    return float(np.mean((without_part - with_part.mean()) ** 2) / with_part.var(ddof=1))


def main() -> None:
    heading("The pilot: variance without each part of its law, over that with it")
    for name, (fields, without) in _CASES.items():
        figure(name, _variance_ratio(fields, without), "x", at_least=1.2)


if __name__ == "__main__":
    main()
