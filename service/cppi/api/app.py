"""The FastAPI application."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import replace

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from cppi.api.access import AccessPolicy
from cppi.api.bodies import BodyReader
from cppi.api.dispatch import Lanes
from cppi.api.lifespan import Lifecycle
from cppi.api.metrics import count_fit
from cppi.api.middleware import RequestMiddleware
from cppi.api.openapi import extend_openapi
from cppi.api.problems import handle_errors
from cppi.api.routes import (
    backtest,
    decisions,
    diagnostics,
    jobs,
    models,
    multiplier,
    portfolios,
    pricing,
    probes,
    series,
    surfaces,
    workbench,
)
from cppi.runtime.context import Context
from cppi.settings import Settings, read_settings
from cppi.version import __version__

_DESCRIPTION = """Multipliers, gap risk and guarantee prices for portfolio insurance.

Returns, losses, probabilities and rates are fractions: 0.01 is 1%. A loss is positive. Rates and market volatilities
are annual, and rates compound continuously. Read the `warnings` of every result."""


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    app.state.lifecycle.start()
    yield
    await asyncio.to_thread(app.state.lifecycle.stop)


def create_app(settings: Settings | None = None) -> FastAPI:
    settings = settings or read_settings()
    app: FastAPI = FastAPIOffline(
        title="cppi-service",
        version=__version__,
        description=_DESCRIPTION,
        redoc_url=None,
        lifespan=_lifespan,
        # We keep our own log and metrics, and FastAPI would look for OpenTelemetry at every request.
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    context = replace(Context.open(settings), max_seconds=settings.max_request_seconds)
    context.fits.observer = count_fit
    app.state.context, app.state.lifecycle = context, Lifecycle(context)
    app.state.lanes, app.state.body_reader = Lanes(context), BodyReader(settings)
    app.add_middleware(RequestMiddleware, access=AccessPolicy(settings), prefix=settings.path_prefix)
    handle_errors(app)
    for routes in (
        multiplier,
        pricing,
        backtest,
        diagnostics,
        models,
        series,
        surfaces,
        decisions,
        portfolios,
        jobs,
        probes,
        workbench,
    ):
        app.include_router(routes.router)
    extend_openapi(app, context)
    return app
