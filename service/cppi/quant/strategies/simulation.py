"""The rebalancing step, taken from date to date along many paths at once."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from cppi.quant.base import Flags, Floats
from cppi.quant.compiled import kernel
from cppi.quant.strategies.events import Funds, accrue_floor, settle
from cppi.quant.strategies.schedule import Schedule
from cppi.quant.strategies.step import ONCE, UNTIL_BREACH, Position, Terms
from cppi.quant.strategies.step_kernels import (
    apply_triggers,
    cap_volatility,
    limit,
    note_costs,
    pass_period,
    place_orders,
    ratchet,
    row_of,
    update_locks,
    update_variance,
)


class Ledger(NamedTuple):
    """Matrices with a column for each path. One that was not asked for has no rows, and costs nothing."""

    floors: Floats
    """On each date, after its events and without any ratchet."""
    guarantees: Floats
    """On each date, after its events. Money."""
    peaks: Floats
    """On each date, the highest value so far, cut in proportion by what was paid out. Money."""
    flows: Floats
    """On each date, what was paid in less what was paid out. Money."""
    fees: Floats
    """Taken at each period's end: all of `Terms.fee`."""
    costs: Floats
    """Of each period's trade and borrowing."""


_NO_LEDGER = Ledger._make(np.empty((0, 1)) for _ in Ledger._fields)


class Run(NamedTuple):
    """In units of the safe asset, unless called money. Rows are dates or periods."""

    surpluses: Floats
    """The value less the floor without any ratchet, on each date, after its events and before its trade."""
    exposures: Floats
    """Held through each period."""
    final_floor: Floats
    final_guarantee: Floats
    """Money."""
    locked: Flags
    """Whether the `cash_lock` was met, on the last date or before."""
    ledger: Ledger


def run_strategy(
    terms: Terms,
    start: Position,
    years: Floats,
    growth: Floats,
    safe: Floats,
    signals: Floats,
    schedule: Schedule = Schedule(),  # noqa: B008
    record: Collection[str] = (),
) -> Run:
    """Trade along every path. Matrices have a row for each period or date, and a column for each path.

    `years` holds the periods' lengths and `growth` the risky asset's gross return over the safe one's. `safe`, that
    asset's price on each date, and `signals` may have one column. `record` names the fields of `Ledger` to fill.
    """
    steps, paths = growth.shape
    assert len(schedule.coupons) in (0, steps + 1)
    assert schedule.per_year or terms.volatility_cap == math.inf
    ledger = _NO_LEDGER
    for name in record:
        ledger = ledger._replace(**{name: np.empty((steps + (name not in ("fees", "costs")), paths))})
    return Run(*_run(terms, start, years, growth, safe, signals, schedule, ledger), ledger)


@kernel
def _run(
    terms: Terms,
    start: Position,
    years: Floats,
    growth: Floats,
    safe: Floats,
    signals: Floats,
    schedule: Schedule,
    ledger: Ledger,
) -> tuple[Floats, Floats, Floats, Floats, Flags]:
    steps, paths = growth.shape
    has_events, first = len(schedule.coupons) > 0, int(schedule.rides)
    floor_moves, capped = has_events or terms.has_floor_rate, terms.volatility_cap < math.inf
    tracks_peak, triggered = terms.ratchet > 0 or len(ledger.peaks) > 0, terms.trigger_low < terms.trigger_high
    # Carrying the surplus, not the value, keeps the digits of a cushion that is nearly gone.
    surpluses, exposures = np.empty((steps + 1, paths)), np.empty((steps, paths))
    owed = schedule.coupons[0] + schedule.coupons_to_come[0, 0] if has_events else 0.0
    floor, base, reserve = _filled(paths, terms.floor), _filled(paths, terms.floor - owed), _filled(paths, owed)
    held, peak = _filled(paths, start.exposure), _filled(paths, start.peak)
    guarantee, variance = _filled(paths, start.guarantee), _filled(paths, terms.volatility**2)
    least_cushions, locked = _filled(paths, math.inf), np.zeros(paths, np.bool_)
    left, flow, cushions = _filled(paths, 1.0), _filled(paths, 0.0), np.empty(paths)
    orders, spare = np.empty((min(terms.lag, steps) + 1, paths)), np.empty((6, paths))
    price = earlier_price = spare[0]
    for path in range(paths):
        surpluses[0, path] = start.value - terms.floor
    for t in range(steps + 1):
        surplus = cushion = surpluses[t]
        if floor_moves or tracks_peak or capped:
            earlier_price, price = price, row_of(safe, t, spare[t % 2])
        if floor_moves:
            funds = Funds(surplus, base, reserve, guarantee)
            if terms.has_floor_rate and t:
                accrue_floor(funds, math.exp(terms.floor_rate * years[t - 1]), earlier_price, price)
            if has_events:
                settle(funds, schedule, t, owed > 0, price, spare[2], flow, left)
            for path in range(paths):
                floor[path] = base[path] + reserve[path]
        if tracks_peak and t >= first:
            cushion = cushions
            ratchet(terms, floor, surplus, price, left, peak, cushion)
        if terms.cash_lock >= 0 and t >= first:
            update_locks(terms, floor, surplus, cushion, locked)
        if len(ledger.floors) or len(ledger.guarantees) or len(ledger.peaks) or len(ledger.flows):
            _note(ledger.floors, t, floor)
            _note(ledger.guarantees, t, guarantee)
            _note(ledger.peaks, t, peak)
            _note(ledger.flows, t, flow)
        if t == steps:
            break

        exposure = exposures[t]
        if t < first:
            _note(exposures, t, held)
        else:
            signal, least = row_of(signals, t, spare[3]), least_cushions if terms.rule == UNTIL_BREACH else cushion
            place_orders(terms, floor, surplus, cushion, signal, least, orders[t % len(orders)])
            # Until the first lagged order arrives, the opening one stands.
            due = orders[max(t - terms.lag, first) % len(orders)]
            if terms.rule == ONCE and t:
                due, added = spare[4], schedule.contributions[t] if has_events else 0.0
                for path in range(paths):
                    due[path] = held[path] * left[path] + (signal[path] * added / price[path] if added else 0.0)
            if triggered:
                due = apply_triggers(terms, due, held, spare[5])
            if capped:
                if t:
                    update_variance(terms, schedule.per_year, growth[t - 1], earlier_price, price, spare[2], variance)
                due = cap_volatility(terms, due, floor, surplus, variance, spare[2])
            limit(terms, due, floor, surplus, cushion, held, locked, exposure)
        if len(ledger.costs):
            note_costs(terms, years[t], floor, surplus, exposure, held, ledger.costs[t])
        pass_period(terms, years[t], floor, surplus, exposure, growth[t], held, surpluses[t + 1])
        if len(ledger.fees):
            fees, after, per_unit_left = ledger.fees[t], surpluses[t + 1], math.expm1(terms.fee * years[t])
            for path in range(paths):
                fees[path] = per_unit_left * max(floor[path] + after[path], 0.0)
    return surpluses, exposures, floor, guarantee, locked


@kernel
def _note(matrix: Floats, t: int, row: Floats) -> None:
    if len(matrix):
        for path in range(len(row)):
            matrix[t, path] = row[path]


@kernel
def _filled(size: int, figure: float) -> Floats:
    return np.full(size, figure)
