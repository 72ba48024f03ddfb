"""A portfolio's recorded forecasts, and the series against which each is to be judged today."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple, Self

from sqlalchemy import Connection

from cppi.operations.fund.recording import Fields, singles_of
from cppi.quant.series.calendar import Frequency, Weekday
from cppi.quant.series.repairs import Repairable
from cppi.schemas.multiplier import MultiplierResponse
from cppi.store.decisions import records_of_portfolio

SeriesIds = tuple[str | None, ...]
"""One for each member of a basket. None stands for inline data."""


class PastForecast(NamedTuple):
    decision_id: str
    as_of: date
    rebalance: Frequency | None
    week_ends: Weekday
    period_alpha: float
    loss_quantile: float
    expected_shortfall: float
    exposure_and_cushion: tuple[float, float] | None
    series_ids: SeriesIds
    outline: Fields
    """The request's `series`, as recorded."""
    start: str
    """The latest `start` in it, as an ISO date; empty without one."""
    end: str
    """The earliest `end`."""


@dataclass
class PastForecasts:
    counted: list[PastForecast] = field(default_factory=list)
    """The last of each `as_of`, in the order of recording."""
    decisions: Counter[SeriesIds] = field(default_factory=Counter)
    """All the portfolio's decisions, by their series."""
    undated: Counter[SeriesIds] = field(default_factory=Counter)

    @classmethod
    def read(cls, connection: Connection, portfolio_id: str) -> Self:
        found, by_day = cls(), dict[date, PastForecast]()
        for record in records_of_portfolio(connection, portfolio_id):
            request, result = json.loads(record.request), MultiplierResponse.model_validate_json(record.result)
            outline, allocation = request["series"], result.allocation
            singles = singles_of(outline)
            ids = tuple(single.get("id") for single in singles)
            found.decisions[ids] += 1
            if result.as_of is None:
                found.undated[ids] += 1
                continue
            by_day.pop(result.as_of, None)
            by_day[result.as_of] = PastForecast(
                decision_id=record.id,
                as_of=result.as_of,
                rebalance=result.rebalance,
                week_ends=request["week_ends"],
                period_alpha=result.period_alpha,
                loss_quantile=result.loss_quantile,
                expected_shortfall=result.expected_shortfall,
                exposure_and_cushion=(allocation.exposure, allocation.cushion) if allocation else None,
                series_ids=ids,
                outline=outline,
                start=max(part.get("start") or "" for part in (outline, *singles)),
                end=min(part.get("end") or date.max.isoformat() for part in (outline, *singles)),
            )
        found.counted = list(by_day.values())
        return found


def by_series(forecasts: Sequence[PastForecast]) -> list[tuple[Fields, list[PastForecast]]]:
    """The forecasts in groups that share a calendar, each with the `series` to read: latest, and without an end."""
    groups: dict[tuple[Any, ...], tuple[Fields, list[PastForecast]]] = {}
    later: dict[SeriesIds, list[PastForecast]] = {}
    for forecast in reversed(forecasts):
        newer = later.setdefault(forecast.series_ids, [])
        # A split or a bad tick is repaired only after the period that holds it, so a later decision knows best.
        day = forecast.as_of.isoformat()
        informed = next((each for each in newer if each.start <= day < each.end), forecast)
        newer.append(forecast)
        series = _to_read(forecast.outline, informed.outline)
        key = json.dumps(series), forecast.rebalance, forecast.week_ends
        groups.setdefault(key, (series, []))[1].append(forecast)
    return [(_from(min(each.start for each in group), series), group) for series, group in groups.values()]


def _to_read(own: Fields, informed: Fields) -> Fields:
    """A decision's own series and weights, with the repairs of the other."""
    members = [
        {"id": single["id"], **_repairs(other)}
        for single, other in zip(singles_of(own), singles_of(informed), strict=True)
    ]
    if "basket" not in own:
        return members[0]
    held = [{"series": member, "weight": each["weight"]} for member, each in zip(members, own["basket"], strict=True)]
    return {"basket": held, **(_repairs(informed) if "basket" in informed else {})}


def _repairs(series: Fields) -> Fields:
    return {name: series[name] for name in Repairable.model_fields if name in series}


def _from(start: str, series: Fields) -> Fields:
    """What came before the decisions' `start` may have another frequency."""
    if "basket" in series:
        return series | {"basket": [each | {"series": _from(start, each["series"])} for each in series["basket"]]}
    return series | {"start": start or None}
