"""Reading request bodies: within the limits of size, time and memory, and as JSON by a fast parser."""

import asyncio
import inspect
from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute

from cppi.api.json_limits import read_limited_json
from cppi.api.problems import PROBLEM_RESPONSES, client_gone, http_error
from cppi.api.roles import role_for
from cppi.errors import Overloaded, TooLarge
from cppi.schemas.validation import parse
from cppi.settings import Settings

# A body this small is always let in, so that uploads cannot shut out the weekly call.
_SMALL_BYTES = 256_000


class BodyReader:
    """Counts the bytes of the large bodies that this process holds. Used from the event loop only."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._capacity = max(settings.max_held_body_bytes, settings.max_body_bytes)
        self._held = 0

    async def read(self, request: Request) -> bytes:
        """Stops at the limit, whether or not the sender declared a length."""
        declared = request.headers.get("content-length", "")
        self._check_size(int(declared) if declared.isdecimal() else 0)
        size, chunks, more = 0, [], True
        try:
            async with asyncio.timeout(self._settings.max_upload_seconds):
                while more:
                    message = await request.receive()
                    if message["type"] == "http.disconnect":
                        raise client_gone()
                    chunks.append(message.get("body", b""))
                    size, more = size + len(chunks[-1]), message.get("more_body", False)
                    self._check_size(size)
                    if size > _SMALL_BYTES:
                        self._hold(request, size)
        except TimeoutError:
            seconds = self._settings.max_upload_seconds
            raise http_error(408, "body_timeout", f"The body did not arrive in {seconds:g} s. Send it again.") from None
        return b"".join(chunks)

    def release(self, request: Request) -> None:
        self._held -= request.scope.pop("held_bytes", 0)

    def _hold(self, request: Request, size: int) -> None:
        self.release(request)
        if self._held + size > self._capacity:
            raise Overloaded("overloaded", "Too many large requests are in hand. Try again shortly.")
        self._held += size
        request.scope["held_bytes"] = size

    def _check_size(self, size: int) -> None:
        limit = self._settings.max_body_bytes
        if size > limit:
            raise TooLarge("body_too_large", f"The body is over the limit of {limit} bytes. Send a shorter history.")


async def read_body(request: Request) -> bytes:
    return await request.app.state.body_reader.read(request)


async def _read_json(request: Request) -> Any:
    content = await read_body(request)
    # A page on another site can post any other type without the browser asking first.
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise http_error(415, "not_json", "Send a JSON body, with the header Content-Type: application/json.")
    return read_limited_json(content, request.app.state.context.settings)


class _ParsedRequest(Request):
    """A request whose body is already read and parsed, since FastAPI would hide our refusals behind its own."""

    def __init__(self, request: Request, document: Any) -> None:
        super().__init__(request.scope, request.receive)
        self._document = document

    async def body(self) -> bytes:
        """FastAPI only asks whether there is one."""
        return b"{}"

    async def json(self) -> Any:
        return self._document


class JsonRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        parameters = inspect.signature(self.endpoint).parameters

        async def through_fastapi(request: Request) -> Response:
            return await handle(_ParsedRequest(request, await _read_json(request)))

        async def directly(request: Request) -> Response:
            """Most routes have no parameter to resolve, and FastAPI's search for some is slow beside a cached call."""
            answer = await self.endpoint(parse(parameters["body"].annotation, await _read_json(request)), request)
            return Response(answer.model_dump_json(by_alias=True), media_type="application/json")

        is_plain = list(parameters) == ["body", "request"] and not self.dependencies and self.status_code is None
        chosen = directly if is_plain else through_fastapi if self.body_field else handle

        async def handle_and_release(request: Request) -> Response:
            route = f"{request.method} {self.path_format}"
            if role := role_for(route):
                request.scope["caller"].require(role, route)
            try:
                return await chosen(request)
            finally:
                request.app.state.body_reader.release(request)

        return handle_and_release


def new_router(tag: str) -> APIRouter:
    return APIRouter(route_class=JsonRoute, responses=PROBLEM_RESPONSES, tags=[tag])
