"""Noticing that a portfolio decides again, a period later, on data that have not moved."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta

from cppi.operations.fund.decisions import summary_of
from cppi.quant.base import Notice
from cppi.quant.series.calendar import DAYS_PER_YEAR
from cppi.quant.series.periods import Periods
from cppi.runtime.context import Context
from cppi.schemas.multiplier import MultiplierRequest, MultiplierResponse
from cppi.store.decisions import Record
from cppi.store.portfolios import latest_records

# Under 1, since this week's run may start earlier in the day than the last.
_SHARE_OF_PERIOD = 0.8


def previous_decisions(requests: Iterable[MultiplierRequest], context: Context) -> dict[str, Record]:
    """By portfolio. The database is asked once, and not at all if no request is to be recorded."""
    ids = {request.portfolio.id for request in requests if request.portfolio and request.portfolio.id}
    if not ids:
        return {}
    with context.database.reading() as connection:
        return {record.portfolio: record for record in latest_records(connection, ids)}


def warned_if_stale(
    request: MultiplierRequest, response: MultiplierResponse, periods: Periods, previous: Mapping[str, Record]
) -> MultiplierResponse:
    last = previous.get(request.portfolio.id or "") if request.portfolio else None
    if last is None or periods.as_of is None or periods.years is None:
        return response
    # A trading day is 1/252 of a year, but the next one's run comes after 24 hours.
    period = timedelta(days=1 if periods.rebalance == "daily" else periods.years * DAYS_PER_YEAR)
    age = datetime.now(UTC) - last.recorded_at
    if age <= _SHARE_OF_PERIOD * period or summary_of(last).result.as_of != periods.as_of:
        return response
    message = (
        f"The data end on {periods.as_of}, as they did for this portfolio's decision of {last.recorded_at:%Y-%m-%d}. "
        "Check that the latest observations were appended."
    )
    return response.model_copy(update={"warnings": [Notice(code="stale_series", message=message), *response.warnings]})
