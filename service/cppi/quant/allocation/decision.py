"""Today's rebalancing step for each account, and the term that decided it."""

import math
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from cppi.quant.allocation.standing import Columns, Standing
from cppi.quant.base import Floats
from cppi.quant.compiled import kernel
from cppi.quant.strategies.limits import unbounded_if_none
from cppi.quant.strategies.step import Terms, locks, stages

Binding = Literal[
    "floor", "max_multiplier", "max_exposure", "min_exposure", "band", "triggers", "cash_lock", "volatility_cap"
]
_BINDINGS = np.array([None, *get_args(Binding)], dtype=object)
_NONE, _FLOOR, _MAX_MULTIPLIER, _MAX_EXPOSURE, _MIN_EXPOSURE, _BAND, _TRIGGERS, _CASH_LOCK, _VOLATILITY_CAP = range(9)


class Decisions(NamedTuple):
    exposure: Floats
    """Infinite if neither the rule nor a limit bounds it."""
    binding: NDArray[np.object_]
    """A `Binding`, or None."""


class _AccountTerms(NamedTuple):
    """The fields of `Terms` that one date's decision reads. A kernel cannot fill in the others' defaults."""

    rule: int
    max_exposure: float
    min_exposure: float
    max_multiplier: float
    band: float
    trigger_low: float
    trigger_high: float
    cash_lock: float
    volatility_cap: float
    volatility: float


def decide_today(standing: Standing, rule: int, signal: float, max_multiplier: float | None = None) -> Decisions:
    shared = standing.shared.with_product_terms(Terms(rule, max_multiplier=unbounded_if_none(max_multiplier)))
    exposures, codes = _decide(shared, float(signal), standing.columns, standing.value, standing.cushion)
    return Decisions(exposures, _BINDINGS[codes])


@kernel
def _decide(
    shared: Terms, signal: float, columns: Columns, values: Floats, cushions: Floats
) -> tuple[Floats, NDArray[np.int8]]:
    exposures, codes = np.empty(len(values)), np.empty(len(values), np.int8)
    for i, (value, cushion) in enumerate(zip(values, cushions)):  # noqa: B905
        terms: Any = _AccountTerms(
            rule=shared.rule,
            max_exposure=math.inf if math.isnan(columns.max_exposure[i]) else columns.max_exposure[i],
            min_exposure=columns.min_exposure[i],
            max_multiplier=shared.max_multiplier,
            # VALIS too is told to sell today, although along a path its band holds.
            band=columns.band[i] if cushion > 0 else 0.0,
            trigger_low=shared.trigger_low,
            trigger_high=shared.trigger_high,
            cash_lock=-1.0 if math.isnan(columns.cash_lock[i]) else columns.cash_lock[i],
            volatility_cap=shared.volatility_cap,
            volatility=shared.volatility,
        )
        target, triggered, capped, limited, exposure = stages(terms, signal, value, cushion, columns.exposure[i])
        if exposure == target:
            code = _FLOOR if cushion <= 0 else _NONE
        elif locks(terms, value, cushion):
            code = _CASH_LOCK
        elif limited == target or not _close(exposure, limited):
            code = _BAND
        elif limited == capped:
            code = _TRIGGERS if capped == triggered else _VOLATILITY_CAP
        elif _close(limited, terms.max_exposure * value):
            code = _MAX_EXPOSURE
        else:
            code = _MAX_MULTIPLIER if _close(limited, terms.max_multiplier * max(cushion, 0.0)) else _MIN_EXPOSURE
        exposures[i], codes[i] = exposure, code
    return exposures, codes


@kernel
def _close(amount: float, other: float) -> bool:
    return abs(amount - other) <= 1e-12 * amount
