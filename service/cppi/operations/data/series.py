"""Storing, extending, reading and deleting series."""

from collections.abc import Sequence

from sqlalchemy import Connection

from cppi.errors import Conflict
from cppi.operations.data.appending import extended
from cppi.operations.data.series_files import Reading
from cppi.quant.base import Notice, distinct
from cppi.quant.series.observations import PriceSeries, ReturnSeries
from cppi.quant.series.references import StoredSeries
from cppi.runtime.context import Context, default_context
from cppi.runtime.fail_on import check_warnings
from cppi.runtime.idempotency import IdempotentCall
from cppi.runtime.series_sources import Sources, as_of_today, check_length, series_not_found
from cppi.schemas.fail_on import FailsOnQuery
from cppi.schemas.series import (
    AppendRequest,
    DeletedSeries,
    SeriesData,
    SeriesList,
    SeriesQuery,
    SeriesResponse,
    SeriesSummary,
    VersionList,
    check_id,
)
from cppi.schemas.validation import parse
from cppi.store import series as store
from cppi.store.examples import EXAMPLES, example_summary
from cppi.store.observations import Observations


def put_series(
    series_id: str,
    series: PriceSeries | ReturnSeries | Reading,
    context: Context | None = None,
    *,
    fail_on: str | Sequence[str] | None = None,
) -> SeriesResponse:
    """Clean, check and store the series as a new version, unless the latest holds the same data."""
    context = context or default_context()
    _check_writable(series_id)
    reading = series if isinstance(series, Reading) else Reading(series, None, [])
    check_length(len(reading.series), context)
    fail_on = parse(FailsOnQuery, {"fail_on": fail_on}).fail_on
    given = () if fail_on is None else (fail_on,)
    call = IdempotentCall(context, SeriesResponse, ("put", series_id, reading.series, *given))
    if first := call.first_answer():
        return first
    notices = [*reading.warnings, *as_of_today(reading.series.history()).notices]
    check_warnings(notices, fail_on, context.settings)
    observations = Observations.cleaned(reading.series)
    with context.database.writing() as connection:
        if first := call.claim(connection):
            return first
        latest = store.lock_series(context.database, connection, series_id)
        if latest and latest.digest == observations.blob.digest:
            version = latest.model_copy(update={"column": reading.column})
        else:
            version = store.add_version(
                context.database, connection, series_id, observations, reading.column, context.caller.key_name
            )
            notices += _shortened(latest, version)
            check_warnings(notices, fail_on, context.settings)  # a refusal rolls the new version back
        return call.complete(connection, _response(version, notices))


def append_series(series_id: str, request: AppendRequest, context: Context | None = None) -> SeriesResponse:
    """Add the new observations as a new version. Those already stored must agree, and change nothing."""
    context = context or default_context()
    _check_writable(series_id)
    check_length(len(request.dates), context)
    call = IdempotentCall(context, SeriesResponse, ("append", series_id, request))
    if first := call.first_answer():
        return first
    with context.database.writing() as connection:
        if first := call.claim(connection):
            return first
        latest = _lock_existing(series_id, context, connection)
        observations, notices = extended(store.load_observations(connection, latest), request)
        check_length(len(observations.values), context)
        notices += as_of_today(observations.series().history()).notices
        check_warnings(notices, request.fail_on, context.settings)
        if len(observations.values) > latest.observations:
            latest = store.add_version(
                context.database, connection, series_id, observations, latest.column, context.caller.key_name
            )
        return call.complete(connection, _response(latest, notices))


def delete_series(series_id: str, context: Context | None = None) -> DeletedSeries:
    """Delete every version. Decisions keep their own copy of the data."""
    context = context or default_context()
    _check_writable(series_id)
    call = IdempotentCall(context, DeletedSeries, ("delete", series_id))
    if first := call.first_answer():
        return first
    with context.database.writing() as connection:
        if first := call.claim(connection):
            return first
        _lock_existing(series_id, context, connection)
        deleted = DeletedSeries(id=series_id, versions=store.delete_versions(connection, series_id), warnings=[])
        return call.complete(connection, deleted)


def get_series(series_id: str, query: SeriesQuery | None = None, context: Context | None = None) -> SeriesData:
    """One version, by default the latest, with its observations."""
    context, query = context or default_context(), query or SeriesQuery()
    sources = Sources(context)
    named = StoredSeries(id=check_id(series_id), version=query.version, start=query.start, end=query.end)
    observations = sources.observations(named)
    data, warnings = observations.fields(named.window(observations.days)), list(sources.history(named).notices)
    check_warnings(warnings, query.fail_on or (), context.settings)
    return SeriesData(**data | dict(sources.version(named)), warnings=warnings)


def list_series(context: Context | None = None) -> SeriesList:
    """The latest version of every series, the examples included."""
    with (context or default_context()).database.reading() as connection:
        latest = store.latest_versions(connection)
    latest += map(example_summary, EXAMPLES)
    return SeriesList(series=sorted(latest, key=lambda version: version.id), warnings=[])


def list_versions(series_id: str, context: Context | None = None) -> VersionList:
    """Every version of one series, newest first."""
    check_id(series_id)
    if series_id in EXAMPLES:
        return VersionList(versions=[example_summary(series_id)], warnings=[])
    with (context or default_context()).database.reading() as connection:
        versions = store.all_versions(connection, series_id)
    if not versions:
        raise series_not_found(series_id)
    return VersionList(versions=versions, warnings=[])


def _check_writable(series_id: str) -> None:
    check_id(series_id)
    if series_id in EXAMPLES:
        raise Conflict(
            "read_only_series", f"{series_id!r} is an example, which cannot be changed or deleted. Use another id."
        )


def _lock_existing(series_id: str, context: Context, connection: Connection) -> SeriesSummary:
    latest = store.lock_series(context.database, connection, series_id)
    if latest is None:
        raise series_not_found(series_id)
    return latest


def _response(version: SeriesSummary, notices: list[Notice]) -> SeriesResponse:
    return SeriesResponse(**dict(version), warnings=distinct(notices))


def _shortened(before: SeriesSummary | None, after: SeriesSummary) -> list[Notice]:
    if before is None or 2 * after.observations > before.observations:
        return []
    message = (
        f"This version has {after.observations} observations, and replaces one with {before.observations}. "
        "To add to a series, POST to its /observations."
    )
    return [Notice(code="history_shortened", message=message)]
