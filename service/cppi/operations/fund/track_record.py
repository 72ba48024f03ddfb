"""A portfolio's recorded forecasts beside the losses that followed, as CESR 10-788 asks of a fund."""

from collections import Counter

import numpy as np
from pydantic import TypeAdapter, ValidationError

from cppi.errors import InvalidInput, NotFound
from cppi.operations.fund.past_forecasts import PastForecast, PastForecasts, SeriesIds, by_series
from cppi.operations.fund.recording import Fields
from cppi.operations.fund.replaced_series import on_replaced_series
from cppi.quant.backtest.coverage import Coverage, assess
from cppi.quant.backtest.realised_losses import Followed, FollowingPeriods
from cppi.quant.base import Name, Notice, distinct
from cppi.quant.series.references import StoredSeries
from cppi.runtime.context import Context, default_context
from cppi.runtime.series_sources import Sources
from cppi.schemas.common import ModelledSeries
from cppi.schemas.portfolios import RecordPeriod, TrackRecord
from cppi.schemas.validation import parse

_NAME = TypeAdapter(Name)


def track_record(portfolio_id: str, context: Context | None = None) -> TrackRecord:
    """Each decision on stored series beside the next period's loss, and the coverage tests of those forecasts."""
    context = context or default_context()
    past, sources = _past_forecasts(portfolio_id, context), Sources(context)
    unusable = _unusable(past, sources)
    left_out: Counter[str] = Counter()
    for ids, count in past.decisions.items():
        left_out[unusable.get(ids, "on a series without dates")] += count if ids in unusable else past.undated[ids]
    usable = [each for each in past.counted if each.series_ids not in unusable]
    replaced = on_replaced_series(usable, sources, context)
    left_out.update(f"on other data than {series_id!r} now holds for the same dates" for series_id in replaced.values())

    judged: list[tuple[RecordPeriod, Followed]] = []
    pending, jumps = 0, list[Notice]()
    for series, forecasts in by_series([each for each in usable if each.decision_id not in replaced]):
        try:
            following, found = _read(series, forecasts[0], sources)
        except (InvalidInput, NotFound) as error:
            left_out[f"on a series whose latest version does not suit them ({error.detail})"] += len(forecasts)
            continue
        jumps = jumps or found
        for forecast in forecasts:
            outcome = following.after(forecast.as_of)
            if isinstance(outcome, Followed):
                judged.append((_row(forecast, outcome), outcome))
            elif outcome == "pending":
                pending += 1
            else:
                left_out["whose `as_of` the series no longer holds"] += 1
    judged.sort(key=lambda pair: pair[0].as_of)
    rows = [row for row, _ in judged]
    coverage, mixed = _coverage(rows)
    notices = distinct([*_left_out_notices(left_out), *jumps, *_period_notices(judged), *mixed])
    return TrackRecord(id=portfolio_id, periods=rows, pending=pending, coverage=coverage, warnings=notices)


def _past_forecasts(portfolio_id: str, context: Context) -> PastForecasts:
    # Postgres would refuse even to look for some of the text that is no name.
    if _is_name(portfolio_id):
        with context.database.reading() as connection:
            past = PastForecasts.read(connection, portfolio_id)
        if past.decisions:
            return past
    raise NotFound(
        "portfolio_not_found",
        f"No decision is recorded for the portfolio {portfolio_id[:200]!r}. GET /portfolios lists those that have one.",
    )


def _is_name(text: str) -> bool:
    try:
        _NAME.validate_python(text)
    except ValidationError:
        return False
    return True


def _unusable(past: PastForecasts, sources: Sources) -> dict[SeriesIds, str]:
    """Why nothing can have followed the decisions on these series. Each stored one is looked up once."""
    deleted = set()
    for series_id in {each for ids in past.decisions for each in ids if each is not None}:
        try:
            sources.version(StoredSeries(id=series_id))
        except NotFound:
            deleted.add(series_id)
    reasons = {}
    for ids in past.decisions:
        if None in ids:
            reasons[ids] = "on inline data"
        elif gone := [each for each in ids if each in deleted]:
            reasons[ids] = f"on the deleted series {gone[0]!r}"
    return reasons


def _read(series: Fields, forecast: PastForecast, sources: Sources) -> tuple[FollowingPeriods, list[Notice]]:
    """With the warning of any move that may be a fault in the data, and would pass for a breach."""
    periods = sources.periods(parse(ModelledSeries, {"series": series}).series, forecast.rebalance, forecast.week_ends)
    if periods.days is None:
        raise InvalidInput("dates_needed", "It has no dates.")
    if periods.rebalance != forecast.rebalance:
        raise InvalidInput("frequency_mismatch", "Its frequency has changed.")
    jumps = [Notice(code=each.code, message=each.message) for each in periods.notices if each.code == "suspect_jump"]
    return FollowingPeriods(periods, forecast.week_ends), jumps


def _row(forecast: PastForecast, followed: Followed) -> RecordPeriod:
    held = forecast.exposure_and_cushion
    return RecordPeriod(
        decision_id=forecast.decision_id,
        as_of=forecast.as_of,
        date=followed.end,
        rebalance=forecast.rebalance,
        period_alpha=forecast.period_alpha,
        loss_quantile=forecast.loss_quantile,
        expected_shortfall=forecast.expected_shortfall,
        loss=followed.loss,
        breached=followed.loss > forecast.loss_quantile,
        floor_broken=None if held is None else followed.loss * held[0] > held[1],
    )


def _coverage(rows: list[RecordPeriod]) -> tuple[Coverage | None, list[Notice]]:
    if not rows:
        return None, []
    newest = rows[-1]
    alike = [row for row in rows if (row.period_alpha, row.rebalance) == (newest.period_alpha, newest.rebalance)]
    losses, quantiles, shortfalls = np.array([(row.loss, row.loss_quantile, row.expected_shortfall) for row in alike]).T
    coverage = assess(losses, quantiles, newest.period_alpha, shortfalls)
    if len(alike) == len(rows):
        return coverage, []
    message = f"`coverage` tests only the {len(alike)} of {len(rows)} rows with the newest row's alpha and period."
    return coverage, [Notice(code="decisions_left_out", message=message)]


def _left_out_notices(left_out: Counter[str]) -> list[Notice]:
    return [
        Notice(code="decisions_left_out", message=f"The record leaves out {count} decision{'s' * (count > 1)} {why}.")
        for why, count in left_out.items()
        if count
    ]


def _period_notices(judged: list[tuple[RecordPeriod, Followed]]) -> list[Notice]:
    notices = []
    if midway := [row.as_of for row, followed in judged if followed.starts_midway]:
        message = (
            f"In {len(midway)} of {len(judged)} rows, first on {midway[0]}, `as_of` lies inside a period. Each is "
            "judged on one whole period from there. Rows that overlap are not independent, as `coverage` assumes."
        )
        notices.append(Notice(code="partial_period", message=message))
    if across := [row.date for row, followed in judged if row.breached and followed.spans_gap]:
        message = f"{len(across)} of the breaches, first on {across[0]}, span a gap in the data: more than one period."
        notices.append(Notice(code="breach_across_gap", message=message))
    return notices
