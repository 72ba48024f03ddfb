"""Signs that a series is not what its sender thinks it is."""

from datetime import date

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Notice, Repair
from cppi.quant.series.calendar import to_date
from cppi.quant.series.history import History, Kind
from cppi.quant.series.jumps import SMALLEST_JUMP, find_jumps, propose_repair

_IMPOSSIBLE_MOMENT = 0.25
_UNUSUAL_DEVIATION = 0.08
_TINY_DEVIATION = 0.0005
_LARGEST_LOG_MOVE = 25.0
_MOST_LISTED = 5
CHECKED = ("data_gap", "suspect_jump", "stale_prices")
"""The codes of `check_history`."""


def check_unit(returns: Floats, stated: str | None) -> list[Notice]:
    """Refuse prices or percentages posing as fractions. `returns` are already converted from the stated unit."""
    clipped = np.minimum(np.maximum(returns, -1e100), 1e100)
    mean = float(clipped.sum()) / len(clipped)
    deviation = max(float(clipped @ clipped) / len(clipped) - mean * mean, 0.0) ** 0.5
    if abs(mean) > _IMPOSSIBLE_MOMENT and clipped.min() > 0:
        cure = "they look like prices or gross returns. Send prices as `prices`, and a gain of 1% as 0.01"
    elif abs(mean) > _IMPOSSIBLE_MOMENT or (deviation > _IMPOSSIBLE_MOMENT and stated is None):
        cure = (
            'they look like percentages. Set `unit` to "percent", or to "fraction" if they really are this large'
            if stated is None
            else "no asset moves so much. Check `unit`, and look for a wrong value"
        )
    else:
        return _unit_notices(deviation, stated)
    raise InvalidInput(
        "suspect_unit", f"The returns have mean {mean:.3g} and standard deviation {deviation:.3g}: {cure}."
    )


def _unit_notices(deviation: float, stated: str | None) -> list[Notice]:
    if deviation > (_UNUSUAL_DEVIATION if stated is None else _IMPOSSIBLE_MOMENT):
        doubt = 'If they are percentages, set `unit` to "percent".' if stated != "percent" else "Check their unit."
    elif stated == "percent" and 0 < deviation < _TINY_DEVIATION:
        doubt = "If they were fractions already, leave `unit` out."
    else:
        return []
    return [Notice(code="suspect_unit", message=f"The returns' standard deviation is {deviation:.2%}. {doubt}")]


def check_history(history: History, repairs: Kind | None = "prices") -> list[Notice]:
    """Warn of holes, jumps and frozen prices. `repairs` is the kind of series for which to offer one, if any."""
    sizes = np.abs(history.log_returns)
    if not len(sizes):
        return []
    largest = int(sizes.argmax())
    if sizes[largest] > _LARGEST_LOG_MOVE:
        raise InvalidInput(
            "impossible_move",
            f"The price changes more than ten billionfold {history.place_of(largest)}. Correct that value.",
        )
    jumps = _jumps(history, sizes, repairs) if sizes[largest] > SMALLEST_JUMP else []
    return [*_gaps(history), *jumps, *_stale_prices(history, sizes)]


def future_date(history: History, today: date) -> list[Notice]:
    """A week's grace covers time zones, and a week in progress that is dated on its Friday."""
    if history.days is None or history.days[-1] <= today.toordinal() + 7:
        return []
    ahead = history.days[history.days > today.toordinal() + 7]
    message = (
        f"{len(ahead)} date(s) lie over a week in the future, the first being {to_date(ahead[0])}. "
        "Correct them, or leave them out with `end`."
    )
    return [Notice(code="future_date", message=message)]


def _listed(items: list[str], total: int) -> str:
    return "; ".join(items) + (f"; and {total - len(items)} more" if total > len(items) else "")


def _gaps(history: History) -> list[Notice]:
    days, holes = history.days, np.flatnonzero(history.gaps())
    if days is None or not len(holes):
        return []
    spans = [f"between {to_date(days[i])} and {to_date(days[i + 1])}" for i in holes[:_MOST_LISTED]]
    message = (
        f"There are no data {_listed(spans, len(holes))}. "
        "A fit leaves out the move across a gap; a backtest's portfolios bear it."
    )
    return [Notice(code="data_gap", message=message)]


def _in_words(repair: Repair | None) -> str:
    if repair is None:
        return "correct the series"
    steps = [f"exclude {day}" for day in repair.exclude]
    steps += [f"adjust the prices before {each.date} by {each.factor:.10g}" for each in repair.adjustments]
    return _listed(steps[:_MOST_LISTED], len(steps))


def _jumps(history: History, sizes: Floats, repairs: Kind | None) -> list[Notice]:
    found = find_jumps(history, sizes)
    if not len(found):
        return []
    largest = np.sort(found[np.argsort(-sizes[found])[:_MOST_LISTED]])
    moves = [f"{np.expm1(history.log_returns[i]):+.1%} {history.place_of(int(i))}" for i in largest]
    repair = propose_repair(history, found, of_returns=repairs == "returns") if repairs else None
    message = f"The price moves {_listed(moves, len(found))}. If that is a split or a typo, {_in_words(repair)}."
    return [Notice(code="suspect_jump", message=message, repair=repair)]


def _stale_prices(history: History, sizes: Floats) -> list[Notice]:
    unchanged = len(sizes) - np.count_nonzero(sizes)
    if unchanged < 10:
        return []
    moves = np.concatenate(([-1], np.flatnonzero(sizes), [len(sizes)]))
    runs = np.diff(moves) - 1
    longest = int(runs.argmax())
    if runs[longest] < 10 and unchanged <= 0.2 * len(sizes):
        return []
    message = (
        f"{unchanged} of {len(sizes)} returns are exactly 0, with a run of {runs[longest]} starting "
        f"{history.place_of(int(moves[longest]) + 1)}. Prices carried forward hide risk: send traded days only."
    )
    return [Notice(code="stale_prices", message=message)]
