"""What every request passes through: its id, the check of access, its line in the log, and its count."""

import asyncio
import logging
import os
import re
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cppi.api.access import AccessPolicy
from cppi.api.logs import log_request, request_id
from cppi.api.metrics import count_request
from cppi.api.problems import problem_response
from cppi.errors import CppiError, Unavailable

log = logging.getLogger(__name__)

_USABLE_ID = re.compile(rb"[\w.:=/+-]{1,128}")
_POLLED = frozenset(("/health", "/ready", "/metrics"))
_LONGEST_PATH = 300


class RequestMiddleware:
    """Plain ASGI, since Starlette's `BaseHTTPMiddleware` would cost more than a cached answer."""

    def __init__(self, app: ASGIApp, access: AccessPolicy, prefix: str) -> None:
        self._app, self._access, self._prefix = app, access, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        start, status, headers = time.perf_counter(), 0, dict(scope["headers"])
        path = _below_prefix(scope, self._prefix)
        given = headers.get(b"x-request-id", b"")
        own_id = given.decode() if _USABLE_ID.fullmatch(given) else os.urandom(16).hex()

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-request-id", own_id.encode())]
            await send(message)

        token = request_id.set(own_id)
        try:
            caller = self._access.identify(path, headers)
            if isinstance(caller, CppiError):
                await problem_response(caller)(scope, receive, send_with_id)
            else:
                scope["caller"] = caller
                await self._app(scope, receive, send_with_id)
        except asyncio.CancelledError:
            # uvicorn cancels what outlasts the time allowed for shutting down, and would answer 500.
            if not status:
                late = Unavailable("shutting_down", "The service stopped before this call was done. Send it again.")
                await problem_response(late)(scope, receive, send_with_id)
        except Exception:
            log.exception("A request failed")
            if not status:
                crash = CppiError("internal_error", f"The service failed. Its log has the cause, under {own_id}.")
                await problem_response(crash)(scope, receive, send_with_id)
        finally:
            _record(scope, path, status, time.perf_counter() - start)
            request_id.reset(token)


def _below_prefix(scope: Scope, prefix: str) -> str:
    """The route's own path. A proxy may pass the prefix on or strip it; in ASGI, `path` begins with `root_path`."""
    path: str = scope["path"]
    if prefix:
        if f"{path}/".startswith(f"{prefix}/"):
            path = path.removeprefix(prefix)
        scope["root_path"], scope["path"] = prefix, prefix + path
    return path or "/"


def _record(scope: Scope, path: str, status: int, seconds: float) -> None:
    """Neither the headers nor the query, where a key might be."""
    method = scope["method"]
    count_request(method, getattr(scope.get("route"), "path_format", "other"), status, seconds)
    fields = {"method": method, "path": path[:_LONGEST_PATH], "status": status, "seconds": round(seconds, 6)}
    fields["client"] = scope["client"][0] if scope.get("client") else None
    if scope.get("caller") and scope["caller"].key_name:
        fields["key_name"] = scope["caller"].key_name
    if "problem" in scope:
        fields["code"] = scope["problem"]
    log_request(logging.DEBUG if path in _POLLED and status == 200 else logging.INFO, fields)
