"""Moves far beyond a series' usual ones, and the repair of bad ticks, splits and changes of unit."""

import math

import numpy as np

from cppi.quant.base import Adjustment, Floats, Integers, Repair
from cppi.quant.series.calendar import middle, to_date, usual_step
from cppi.quant.series.history import History

SMALLEST_JUMP = 0.25
_MOST_REPAIRED = 50
_NEIGHBOURS = 10
_FEWEST_NEIGHBOURS = 3
_LEAST_SCALE = 0.003
_LONGEST_TICK = 3
_SPLITS = (5 / 4, 4 / 3, 3 / 2, 2, 5 / 2, 3, 4, 5, 6, 7, 8, 12, 15, 20, 25, 30, 40, 50, 200)
_RATIOS = np.sort([*_SPLITS, *(10.0 ** np.arange(1, 10))])
_LOG_RATIOS = np.log(_RATIOS)
# No market has moved eightfold between two prices, so beyond that it does not matter how calm it was.
_BEYOND_ANY_CRASH = math.log(8)
# A smaller move at the very end may be a crash, whose aftermath is yet to come.
_CLEAR_WITHOUT_AFTERMATH = math.log(1.8)
# These are in units of the neighbouring moves' root mean square.
_CALM, _NEAR_SMALL_RATIO, _NEAR, _FAR = 10.0, 3.5, 5.0, 3.0


def find_jumps(history: History, sizes: Floats) -> Integers:
    """The returns that are suspect. `sizes` are the absolute log returns."""
    robust_deviation = middle(sizes) / 0.6745
    return np.flatnonzero((sizes > min(max(SMALLEST_JUMP, 10 * robust_deviation), 0.5)) & ~history.gaps())


def _local_scale(moves: Floats, first: int, last: int, jumps: set[int]) -> float | None:
    """The usual size of the returns on both sides of those from `first` to `last`."""
    around = (*range(max(0, first - _NEIGHBOURS), first), *range(last + 1, min(len(moves), last + 1 + _NEIGHBOURS)))
    others = moves[[at for at in around if at not in jumps]]
    return max(math.sqrt(others @ others / len(others)), _LEAST_SCALE) if len(others) >= _FEWEST_NEIGHBOURS else None


def _simple_factor(move: float, scale: float) -> float | None:
    """The simple ratio that explains this log move, if it leaves an ordinary one and no other ratio does."""
    size = abs(move)
    distances = np.abs(_LOG_RATIOS - size)
    best, rival = np.argsort(distances)[:2]
    near = _NEAR if size > _CLEAR_WITHOUT_AFTERMATH else _NEAR_SMALL_RATIO
    if size < min(_CALM * scale, _BEYOND_ANY_CRASH) or distances[best] > near * scale:
        return None
    if distances[rival] < max(_FAR * scale, 2 * distances[best]):
        return None
    return float(_RATIOS[best] if move > 0 else 1 / _RATIOS[best])


def _tick(moves: Floats, at: int, jumps: set[int]) -> range | None:
    """The returns that lead to a few wrong prices and back, if the jump is the first or the last of such."""
    for length in range(1, _LONGEST_TICK + 1):
        for first in (at, at - length):
            last = first + length
            if first < 0 or last >= len(moves) or (scale := _local_scale(moves, first, last, jumps)) is None:
                continue
            size, rest = min(abs(moves[first]), abs(moves[last])), abs(moves[first : last + 1].sum())
            stands_out = size > min(_CALM * scale / 2, _BEYOND_ANY_CRASH / 3)
            if (
                stands_out
                and moves[first] * moves[last] < 0
                and rest < min(size / 3, _NEAR * scale * math.sqrt(length + 1))
            ):
                return range(first, last + 1)
    return None


def _tick_factors(moves: Floats, tick: range, scale: float | None) -> dict[int, float]:
    """For returns, whose exclusion would lose the true move: undo a simple ratio, or else hold the last good price."""
    if factor := scale and _simple_factor(moves[tick[0]], scale):
        return {tick[0]: factor, tick[-1]: 1 / factor}
    return {at: math.exp(moves[at]) for at in tick[:-1]} | {tick[-1]: math.exp(-moves[tick[:-1]].sum())}


def propose_repair(history: History, found: Integers, of_returns: bool) -> Repair | None:
    """None for a real crash: it does not reverse at once, and it is not alone among calm days."""
    days, moves, jumps = history.days, history.log_returns, set(found.tolist())
    if days is None or len(jumps) > _MOST_REPAIRED:
        return None
    excluded, factors, done, step = list[int](), dict[int, float](), set[int](), usual_step(days)
    for at in sorted(jumps):
        if at in done:
            continue
        if (tick := _tick(moves, at, jumps)) and done.isdisjoint(tick):
            done.update(tick)
            if of_returns:
                factors |= _tick_factors(moves, tick, _local_scale(moves, tick[0], tick[-1], jumps))
            else:
                excluded += tick[:-1]
        elif scale := _local_scale(moves, at, at, jumps):
            # After a closure, one return holds the moves of several days. A weekend is none.
            scale *= math.sqrt(max(1.0, (days[at + 1] - days[at] - 2) / step))
            is_clear = abs(moves[at]) > _CLEAR_WITHOUT_AFTERMATH or len(moves) - at > _FEWEST_NEIGHBOURS
            if is_clear and (factor := _simple_factor(moves[at], scale)):
                factors[at] = factor
                done.add(at)
    if not excluded and not factors:
        return None
    return Repair(
        exclude=tuple(to_date(days[at + 1]) for at in excluded),
        adjustments=tuple(Adjustment(date=to_date(days[at + 1]), factor=factor) for at, factor in factors.items()),
    )
