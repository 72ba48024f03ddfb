"""Where an operation runs. Each kind of call has a lane of its own, so that none starves another."""

import asyncio
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

from fastapi import Request

from cppi.api.lanes import Lane
from cppi.api.problems import client_gone
from cppi.api.version_lookups import VersionLookups
from cppi.quant.series.references import Series, StoredSeries
from cppi.runtime.context import Context, Interrupted
from cppi.runtime.heap import trim_heap
from cppi.runtime.series_sources import members
from cppi.runtime.single_flight_cache import NotHeld, held_only
from cppi.store.examples import EXAMPLES

Answer = TypeVar("Answer")
Operation = Callable[[Context], Answer]

# Fewer than a process has connections, so that no quick call waits for one.
_QUICK_THREADS = 8
_SUBMITTING_THREADS = 2
_QUICK_FIT_SECONDS = 0.25


class _NeedsFit(Interrupted):
    """Sends a call to a slower lane. Nothing is stored before a fit, so the call can start again there."""


def _refuse_fits(beyond_seconds: float, seconds: float) -> None:
    if seconds > beyond_seconds:
        raise _NeedsFit


class Lanes:
    def __init__(self, context: Context) -> None:
        settings, wait = context.settings, context.settings.max_wait_seconds
        self.quick = Lane("quick", _QUICK_THREADS, settings.max_waiting_calls, wait)
        self.fitting = Lane("fitting", settings.max_heavy_calls, settings.max_waiting_heavy_calls, wait)
        self.heavy = Lane("heavy", settings.max_heavy_calls, settings.max_waiting_heavy_calls, wait)
        self.submitting = Lane("submitting", _SUBMITTING_THREADS, settings.max_waiting_calls, wait)
        self.versions = VersionLookups(context.database, self.quick, settings.max_waiting_calls)
        self.without_fits = replace(context, fits=context.fits.guarded(partial(_refuse_fits, -1.0)))
        self.with_quick_fits = replace(context, fits=context.fits.guarded(partial(_refuse_fits, _QUICK_FIT_SECONDS)))


async def run_inline(request: Request, operation: Operation[Answer]) -> Answer:
    """For small calls that use no database. If the fit is in memory, a thread would cost more than the answer."""
    with suppress(_NeedsFit):
        return operation(_for_call(request.app.state.lanes.without_fits, request))
    return await run_quick(request, operation)


async def run_cached(request: Request, operation: Operation[Answer], series: Series) -> Answer:
    """For calls that store nothing, and whose only need of the database may be the version of a stored series."""
    lanes: Lanes = request.app.state.lanes
    stored = [single for single in members(series) if isinstance(single, StoredSeries)]
    if len(stored) == len(members(series)):
        wanted = {(single.id, single.version) for single in stored if single.id not in EXAMPLES}
        found = await lanes.versions.find(wanted) if wanted else {}
        if found.keys() >= wanted:
            with suppress(_NeedsFit, NotHeld), held_only():
                return operation(replace(_for_call(lanes.without_fits, request), known_versions=found))
    return await run_quick(request, operation)


async def run_quick(request: Request, operation: Operation[Answer]) -> Answer:
    """For calls that take milliseconds, or one fit."""
    lanes: Lanes = request.app.state.lanes
    with suppress(_NeedsFit):
        return await lanes.quick.run(partial(operation, _for_call(lanes.with_quick_fits, request)))
    return await _run_until_disconnect(lanes.fitting, request, operation)


async def run_heavy(request: Request, operation: Operation[Answer]) -> Answer:
    """For calls that may use every core for many seconds."""
    return await _run_until_disconnect(request.app.state.lanes.heavy, request, operation)


async def run_submission(request: Request, operation: Operation[Answer]) -> Answer:
    """For a job's submission: too slow to go among quick calls, and most needed when the heavy lane is full."""
    return await request.app.state.lanes.submitting.run(
        partial(operation, _for_call(request.app.state.context, request))
    )


def _for_call(context: Context, request: Request) -> Context:
    return replace(context, caller=request.scope["caller"], idempotency_key=request.headers.get("idempotency-key"))


async def _run_until_disconnect(lane: Lane, request: Request, operation: Operation[Answer]) -> Answer:
    """Once the client has gone, the work stops at its next step of progress or before its next fit."""
    unwanted = threading.Event()

    def check(_: float) -> None:
        if unwanted.is_set():
            raise Interrupted

    def work() -> Answer:
        try:
            return operation(context)
        finally:
            trim_heap()

    context = _for_call(request.app.state.context, request)
    context = replace(context, progress=check, fits=context.fits.guarded(check))
    answer = asyncio.create_task(lane.run(work))
    leaving = asyncio.create_task(_disconnection(request))
    try:
        await asyncio.wait((answer, leaving), return_when=asyncio.FIRST_COMPLETED)
        if not answer.done():
            raise client_gone()
        return answer.result()
    finally:
        unwanted.set()
        answer.cancel()
        leaving.cancel()


async def _disconnection(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
