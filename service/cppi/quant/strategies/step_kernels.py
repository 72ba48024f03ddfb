"""The parts of the rebalancing step, each as a loop over one date's row of paths.

Each is compiled on its own and called only if its term is on: so it vectorises, and a term that is off costs nothing.
For the same reason no loop is given one array both to read and, under another name, to write.
"""

import math

from cppi.quant.base import Flags, Floats
from cppi.quant.compiled import inlined, kernel
from cppi.quant.strategies.step import (
    UNTIL_BREACH,
    Terms,
    after_band,
    after_triggers,
    locks,
    target_of,
    under_volatility_cap,
    within_limits,
)

# Between this gross return and its inverse, the series in `_log_near_one` is exact to rounding.
_SERIES_REACH = 0.7


@inlined
def _charges(
    terms: Terms, spread: float, floor: float, surplus: float, held: float, exposure: float
) -> tuple[float, float]:
    """The cost of the trade, and the spread paid on any loan."""
    cost = terms.cost * abs(exposure - held)
    return cost, spread * (max(exposure - (surplus - cost) - floor, 0.0) if exposure > 0 else 0.0)


@kernel
def pass_period(
    terms: Terms,
    years: float,
    floor: Floats,
    surplus: Floats,
    exposure: Floats,
    move: Floats,
    held: Floats,
    out: Floats,
) -> None:
    """Trade from `held` to `exposure`. Sets the next date's surplus, `out`, and what is then `held`."""
    if terms.cost or terms.fee or terms.borrow_spread:
        fee, spread = -math.expm1(-terms.fee * years), math.expm1(terms.borrow_spread * years)
        for i in range(len(out)):
            cost, interest = _charges(terms, spread, floor[i], surplus[i], held[i], exposure[i])
            left = (surplus[i] - cost) + (exposure[i] * (move[i] - 1) - interest)
            out[i] = left - fee * max(left + floor[i], 0.0)
    else:
        for i in range(len(out)):
            out[i] = surplus[i] + exposure[i] * (move[i] - 1)
    for i in range(len(out)):
        held[i] = exposure[i] * move[i]


@kernel
def note_costs(
    terms: Terms, years: float, floor: Floats, surplus: Floats, exposure: Floats, held: Floats, out: Floats
) -> None:
    spread = math.expm1(terms.borrow_spread * years)
    for i in range(len(out)):
        cost, interest = _charges(terms, spread, floor[i], surplus[i], held[i], exposure[i])
        out[i] = cost + interest


@kernel
def ratchet(
    terms: Terms, floor: Floats, surplus: Floats, price: Floats, left: Floats, peak: Floats, cushion: Floats
) -> None:
    """Payouts, which have `left` a share of the value, cut the peak as they would a unit price's history."""
    for i in range(len(floor)):
        peak[i] = max(peak[i] * left[i], (floor[i] + surplus[i]) * price[i])
        cushion[i] = surplus[i] - max(terms.ratchet * peak[i] / price[i] - floor[i], 0.0)


@kernel
def update_locks(terms: Terms, floor: Floats, surplus: Floats, cushion: Floats, locked: Flags) -> None:
    for i in range(len(floor)):
        locked[i] |= locks(terms, floor[i] + surplus[i], cushion[i])


@kernel
def place_orders(
    terms: Terms, floor: Floats, surplus: Floats, cushion: Floats, signal: Floats, least: Floats, orders: Floats
) -> None:
    for i in range(len(floor) if terms.rule == UNTIL_BREACH else 0):
        least[i] = min(least[i], cushion[i])
    for i in range(len(floor)):
        orders[i] = target_of(terms, signal[i], floor[i] + surplus[i], cushion[i], least[i])


@kernel
def apply_triggers(terms: Terms, due: Floats, held: Floats, out: Floats) -> Floats:
    for i in range(len(out)):
        out[i] = after_triggers(terms, due[i], held[i])
    return out


@kernel
def cap_volatility(terms: Terms, due: Floats, floor: Floats, surplus: Floats, variance: Floats, out: Floats) -> Floats:
    for i in range(len(out)):
        out[i] = under_volatility_cap(terms, due[i], floor[i] + surplus[i], variance[i])
    return out


@kernel
def limit(
    terms: Terms, due: Floats, floor: Floats, surplus: Floats, cushion: Floats, held: Floats, locked: Flags, out: Floats
) -> None:
    for i in range(len(out)):
        value = floor[i] + surplus[i]
        out[i] = after_band(terms, within_limits(terms, due[i], value, cushion[i]), value, cushion[i], held[i])
    for i in range(len(out) if terms.cash_lock >= 0 else 0):
        out[i] = 0.0 if locked[i] else out[i]


@kernel
def update_variance(
    terms: Terms, per_year: float, move: Floats, price_before: Floats, price: Floats, logs: Floats, variance: Floats
) -> None:
    """From the risky asset's own log return, which includes the safe asset's."""
    far = 0
    for path in range(len(logs)):
        after, before = move[path] * price[path], price_before[path]
        logs[path] = _log_near_one((after - before) / (after + before))
        far += abs(logs[path]) > -math.log(_SERIES_REACH)
    for path in range(len(logs) if far else 0):
        if abs(logs[path]) > -math.log(_SERIES_REACH):
            logs[path] = math.log(max(move[path] * price[path] / price_before[path], 1e-300))
    for path in range(len(logs)):
        variance[path] = terms.decay * variance[path] + (1 - terms.decay) * per_year * logs[path] ** 2


@inlined
def _log_near_one(z: float) -> float:
    """ln x from z = (x − 1)/(x + 1), by the series of 2 artanh z: the library's logarithm does not vectorise."""
    s = z * z
    s2 = s * s
    s4 = s2 * s2
    low = (1 + s * (1 / 3)) + s2 * (1 / 5 + s * (1 / 7))
    middle = (1 / 9 + s * (1 / 11)) + s2 * (1 / 13 + s * (1 / 15))
    return 2 * z * (low + s4 * (middle + s4 * (1 / 17 + s * (1 / 19))))


@kernel
def row_of(matrix: Floats, t: int, spare: Floats) -> Floats:
    """Row t with one entry for each path, also from a matrix whose single column serves them all."""
    if matrix.shape[1] == len(spare):
        return matrix[t]
    figure = matrix[t, 0]
    for path in range(len(spare)):
        spare[path] = figure
    return spare
