import asyncio

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST
from sqlalchemy import text

from cppi.api.bodies import new_router
from cppi.api.metrics import exposition
from cppi.errors import Unavailable
from cppi.schemas.probes import Status
from cppi.store.database import Database
from cppi.version import __version__

router = new_router("Probes")


def _database_fault(database: Database) -> Unavailable | None:
    try:
        with database.reading() as connection:
            connection.execute(text("SELECT 1"))
    except Unavailable as fault:
        return fault
    return None


@router.get("/health", summary="Whether the process is alive")
async def get_health() -> Status:
    return Status(status="ok", version=__version__)


# These two take no lane: they must answer when every lane is full.
@router.get("/ready", summary="Whether the database answers, the kernels are loaded and the worker has started")
async def get_ready(request: Request) -> Status:
    state = request.app.state
    faults = {
        "database": await asyncio.to_thread(_database_fault, state.context.database),
        "start": state.lifecycle.start_up_fault(),
    }
    found = {part: fault for part, fault in faults.items() if fault}
    if found:
        errors = [{"loc": [part], "msg": fault.detail} for part, fault in found.items()]
        first = next(iter(found.values()))
        raise Unavailable(first.code, first.detail, errors=errors)
    return Status(status="ready", version=__version__)


@router.get("/metrics", summary="Metrics for Prometheus", response_class=PlainTextResponse)
async def get_metrics(request: Request) -> Response:
    return Response(await asyncio.to_thread(exposition, request.app.state.context), media_type=CONTENT_TYPE_LATEST)
