"""The one rebalancing step, which allocation, backtests, gap risk and pricing all run: one date's exposure.

Amounts are in units of the safe asset, scaled to 1 today, so a floor that grows with the safe asset stays constant.
`events.py` has what precedes the trade, and `simulation.py` takes the step from date to date.
"""

import math
from typing import NamedTuple

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.compiled import inlined, kernel

# What a rule's signal multiplies: the cushion; the value; the value while there is a cushion; the value until the
# cushion is first lost; or the value today and later contributions, which are then left alone.
ON_CUSHION, ON_VALUE, WHILE_CUSHIONED, UNTIL_BREACH, ONCE = range(5)


class Terms(NamedTuple):
    rule: int
    floor: float = 0.0
    """Today's, before today's events, with the coupons still to be paid."""
    ratchet: float = 0.0
    max_exposure: float = math.inf
    min_exposure: float = 0.0
    max_multiplier: float = math.inf
    band: float = 0.0
    cost: float = 0.0
    fee: float = 0.0
    """All annual fees together."""
    borrow_spread: float = 0.0
    lag: int = 0
    guarantee_fee: float = 0.0
    """The part of `fee` that goes to the guarantor."""
    trigger_low: float = 1.0
    trigger_high: float = 1.0
    cash_lock: float = -1.0
    """Negative for none."""
    volatility_cap: float = math.inf
    decay: float = 1.0
    volatility: float = 0.0
    """Today's, for the cap."""
    has_floor_rate: bool = False
    floor_rate: float = 0.0


class Position(NamedTuple):
    """A portfolio before today's events and trade."""

    value: float
    exposure: float = 0.0
    peak: float = 0.0
    guarantee: float = 0.0
    """An amount due at the end. Events move it as they move the floor, but it has no say in any trade."""


@inlined
def target_of(terms: Terms, signal: float, value: float, cushion: float, least_cushion: float) -> float:
    base = cushion if terms.rule == ON_CUSHION else value
    guard = least_cushion if terms.rule == UNTIL_BREACH else (cushion if terms.rule == WHILE_CUSHIONED else 1.0)
    return signal * base if min(guard, base) > 0 else 0.0


@inlined
def after_triggers(terms: Terms, target: float, held: float) -> float:
    # Written so that 0 times an unbounded target, which is NaN, trips nothing.
    trips = (held < terms.trigger_low * target) | (held > terms.trigger_high * target)
    return target if trips else held


@inlined
def under_volatility_cap(terms: Terms, target: float, value: float, variance: float) -> float:
    return min(target, terms.volatility_cap / math.sqrt(variance) * value) if value > 0 else 0.0


@inlined
def within_limits(terms: Terms, target: float, value: float, cushion: float) -> float:
    by_multiplier = terms.max_multiplier * max(cushion, 0.0) if terms.max_multiplier < math.inf else math.inf
    return max(min(min(target, by_multiplier), terms.max_exposure * value), terms.min_exposure * value)


@inlined
def after_band(terms: Terms, wanted: float, value: float, cushion: float, held: float) -> float:
    """A multiple of the cushion sells once that is gone, however small the trade."""
    band_without_cushion = 0.0 if terms.rule == ON_CUSHION else terms.band
    band = terms.band if cushion > 0 else band_without_cushion
    exposure = wanted if abs(wanted - held) > band * value else held
    return exposure if value > 0 else 0.0


@inlined
def locks(terms: Terms, value: float, cushion: float) -> bool:
    return (terms.cash_lock >= 0) & (cushion <= terms.cash_lock * value)


@inlined
def stages(
    terms: Terms, signal: float, value: float, cushion: float, held: float
) -> tuple[float, float, float, float, float]:
    """The exposure that the rule asks for, and then after the triggers, the volatility cap, the limits and all."""
    target = target_of(terms, signal, value, cushion, cushion)
    triggered = after_triggers(terms, target, held)
    capped = under_volatility_cap(terms, triggered, value, terms.volatility**2)
    limited = within_limits(terms, capped, value, cushion)
    exposure = 0.0 if locks(terms, value, cushion) else after_band(terms, limited, value, cushion, held)
    return target, triggered, capped, limited, exposure


@kernel
def decide(terms: Terms, signal: float, cushions: Floats, held: float) -> tuple[Floats, Floats]:
    """For each cushion over `terms.floor`, what the rule asks for today and the exposure that the terms leave of it."""
    targets, exposures = np.empty_like(cushions), np.empty_like(cushions)
    for i, cushion in enumerate(cushions):
        targets[i], _, _, _, exposures[i] = stages(terms, signal, terms.floor + cushion, cushion, held)
    return targets, exposures
