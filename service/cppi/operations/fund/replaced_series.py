"""Finding the decisions made on a series whose id has since been given to another asset."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from cppi.errors import InvalidInput, NotFound
from cppi.operations.fund.past_forecasts import PastForecast
from cppi.operations.fund.recording import Fields, singles_of
from cppi.quant.series.history import History
from cppi.quant.series.references import StoredSeries
from cppi.runtime.context import Context
from cppi.runtime.series_sources import Sources
from cppi.schemas.validation import parse
from cppi.store.blobs import AUDIT_TRAIL, load_blob
from cppi.store.observations import Observations

_MOST_MOVES, _FEWEST_MOVES = 250, 20
# The median change in a move, over the median move. Unrelated assets give 1 or more; a vendor's corrections nearly 0.
_OTHER_ASSET = 0.5


def on_replaced_series(forecasts: Sequence[PastForecast], sources: Sources, context: Context) -> dict[str, str]:
    """The series' id, by decision. The forecasts are on stored series, in the order of recording."""
    uses: dict[str, list[tuple[str, Fields]]] = {}
    for forecast in forecasts:
        for single in singles_of(forecast.outline):
            uses.setdefault(single["id"], []).append((forecast.decision_id, single))
    replaced: dict[str, str] = {}
    for series_id, used in uses.items():
        differs = cache(partial(_differs, [single for _, single in used], sources, context))
        replaced |= {used[index][0]: series_id for index in _where(differs, 0, len(used) - 1)}
    return replaced


def _where(holds: Callable[[int], bool], first: int, last: int) -> list[int]:
    """Takes a run whose ends agree to be alike throughout, so that two queries serve any number of decisions."""
    if holds(first) == holds(last):
        return list(range(first, last + 1)) if holds(first) else []
    middle = (first + last) // 2
    return _where(holds, first, middle) + _where(holds, middle + 1, last)


def _differs(singles: list[Fields], sources: Sources, context: Context, index: int) -> bool:
    single = singles[index]
    latest = parse(StoredSeries, {name: single[name] for name in single if name not in ("version", "data")})
    with context.database.reading() as connection:
        recorded = Observations.from_bytes(load_blob(connection, AUDIT_TRAIL, single["data"]))
    try:
        then = recorded.series(latest.start, latest.end).model_copy(update=latest.repair_fields()).history()
        return _moves_differ(then, sources.history(latest))
    except (InvalidInput, NotFound):
        # The record names the reason when it comes to read the series.
        return False


def _moves_differ(then: History, now: History) -> bool:
    """Between their latest common dates."""
    if then.days is None or now.days is None:
        return False
    _, *places = np.intersect1d(then.days, now.days, assume_unique=True, return_indices=True)
    old, new = (
        np.diff(np.append(0.0, np.cumsum(history.log_returns))[place])[-_MOST_MOVES:]
        for history, place in zip((then, now), places, strict=True)
    )
    # Days on which a price stood still would bring both medians to nothing.
    moved = (old != 0) & (new != 0)
    if np.count_nonzero(moved) < _FEWEST_MOVES:
        return False
    return bool(np.median(np.abs(new - old)[moved]) > _OTHER_ASSET * np.median(np.abs(old[moved])))
