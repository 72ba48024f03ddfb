"""Short ways to run the weekly routine in-process."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from sqlalchemy import func, select

from cppi.errors import CppiError
from cppi.operations.data.series import append_series, put_series
from cppi.operations.fund.multiplier import multiplier
from cppi.schemas.multiplier import MultiplierRequest
from cppi.schemas.series import AppendRequest, SeriesBody
from cppi.schemas.validation import parse
from tests.support.data import daily_prices

PRICES = daily_prices(800)
FUND = {"id": "fund", "value": 100, "floor": 95}


def rows(series, first=None, last=None):
    return {name: values[first:last] if isinstance(values, list) else values for name, values in series.items()}


def put(context, series_id, series):
    return put_series(series_id, parse(SeriesBody, series).root, context)


def append(context, series_id, observations):
    return append_series(series_id, parse(AppendRequest, observations), context)


def ask(context, series, **fields):
    return multiplier(parse(MultiplierRequest, {"series": series, **fields}), context)


def keyed(context, key):
    return replace(context, idempotency_key=key)


def figures(response):
    """All of a response that does not depend on what was asked before."""
    return response.model_dump(exclude={"model": {"cached"}, "decision_id": True})


def refusal(status, code, call, *arguments, **fields):
    """The detail of the refusal that the call must make."""
    with pytest.raises(CppiError) as caught:
        call(*arguments, **fields)
    assert (caught.value.status, caught.value.code) == (status, code), caught.value.detail
    return caught.value.detail


def count(context, table):
    with context.database.reading() as connection:
        return connection.scalar(select(func.count()).select_from(table))


def execute(context, statement):
    with context.database.writing() as connection:
        connection.execute(statement)


def at_once(calls):
    """Start the calls together. Gives each one's result or refusal."""
    start = threading.Barrier(len(calls))

    def run(call):
        start.wait()
        try:
            return call()
        except CppiError as error:
            return error

    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(run, calls))
