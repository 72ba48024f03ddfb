"""What the API docs need beyond that which FastAPI finds by itself."""

import asyncio
from typing import Any

from fastapi import FastAPI
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from cppi.api.problems import problem_schemas
from cppi.api.roles import role_for
from cppi.quant.models.presets import model_of
from cppi.runtime.context import Context
from cppi.runtime.series_sources import Sources
from cppi.schemas.common import EXAMPLE_SERIES
from cppi.schemas.multiplier import MultiplierRequest


def extend_openapi(app: FastAPI, context: Context) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        if app.openapi_schema is None:
            schema = generate()
            schema["components"]["schemas"] |= problem_schemas()
            (fit_id,) = schema["paths"]["/models/{id}"]["get"]["parameters"]
            fit_id["schema"]["examples"] = [_example_fit_id(context)]
            if context.settings.needs_keys:
                _require_keys(schema)
        return generate()

    app.openapi = openapi  # type: ignore[method-assign]
    _generate_in_a_thread(app)


def _generate_in_a_thread(app: FastAPI) -> None:
    """FastAPI would do it on the event loop, so the first visit to the docs would hold up every call."""
    (route,) = (each for each in app.routes if isinstance(each, Route) and each.path == app.openapi_url)
    answer, turn = route.app, asyncio.Lock()

    async def answer_once_generated(scope: Scope, receive: Receive, send: Send) -> None:
        async with turn:
            await asyncio.to_thread(app.openapi)
        await answer(scope, receive, send)

    route.app = answer_once_generated


def _example_fit_id(context: Context) -> str:
    """That of the fit behind the example of POST /multiplier. It follows the estimators' version."""
    request = MultiplierRequest.model_validate({"series": EXAMPLE_SERIES})
    model = model_of(request.model)
    return model.key(model.sample(Sources(context).periods(request.series, request.rebalance, request.week_ends)))


def _require_keys(schema: dict[str, Any]) -> None:
    schema["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            if role := role_for(f"{method.upper()} {path}"):
                operation["security"] = [{"key": [role]}]
                operation["description"] = f"{operation.get('description', '')}\n\nNeeds the role `{role}`.".strip()
