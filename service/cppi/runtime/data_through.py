"""Refusing data that end sooner than the caller knows they should."""

from datetime import date

from cppi.errors import Conflict, InvalidInput
from cppi.quant.series.periods import Periods


def check_data_through(periods: Periods, data_through: date | None) -> None:
    if data_through is None:
        return
    if periods.as_of is None:
        raise InvalidInput(
            "dates_needed", "`data_through` goes by date, but the series has no `dates`.", loc=["data_through"]
        )
    if periods.as_of < data_through:
        raise Conflict(
            "stale_series",
            f"The series ends on {periods.as_of}, before `data_through`, {data_through}. Append the missing "
            "observations, and check any `end` or `version`. If the market was closed, give its last trading day.",
            loc=["data_through"],
        )
