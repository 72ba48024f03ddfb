"""HTTP calls that end in a response model or in a `CppiError`."""

import time
import uuid
from collections.abc import Callable, Mapping
from functools import partial
from ipaddress import ip_address
from typing import Any, TypeVar
from urllib.parse import quote

import httpx
from pydantic import BaseModel, ValidationError
from pydantic_core import PydanticSerializationError, to_json

from cppi.client.writes import stores
from cppi.errors import CppiError, InvalidInput, Unavailable, error_from_problem
from cppi.schemas.common import Problem

Answer = TypeVar("Answer", bound=BaseModel)

_RETRY_PAUSES = (0.1, 0.5, 2.0)
# Failures from before any of the request was sent.
_UNSENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout, httpx.ProxyError, httpx.LocalProtocolError)


def segment(name: str) -> str:
    """Any id as one segment of a path. Dots are escaped, since `..` would climb out of it."""
    if not name:
        raise InvalidInput("invalid_request", "The id is empty.")
    return quote(name, safe="", errors="replace").replace(".", "%2E")


def json_of(fields: Mapping[str, Any]) -> bytes:
    try:
        return to_json(fields)
    except PydanticSerializationError as error:
        raise InvalidInput("invalid_request", f"The request cannot be sent as JSON: {error}.") from None


def _header(name: str, value: str) -> bytes:
    if not value.isprintable() or not value or value != value.strip():
        raise InvalidInput("invalid_request", f"`{name}` must be printable text, with no space at either end.")
    return value.encode()


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _repeatable(error: CppiError, key: str) -> CppiError:
    """The error of a write that may be stored all the same."""
    advice = f"It may be stored all the same: to repeat it safely, pass idempotency_key={key!r}."
    noted = error_from_problem(error.problem() | {"detail": f"{error.detail} {advice}"})
    noted.idempotency_key = key
    return noted


class Transport:
    def __init__(self, base_url: str, api_key: str | None, timeout: float | None) -> None:
        try:
            url = httpx.URL(base_url)
        except httpx.InvalidURL:
            url = httpx.URL()
        if url.scheme not in ("http", "https") or not url.host:
            raise InvalidInput("invalid_request", "`base_url` must look like http://127.0.0.1:8000.")
        headers = {b"Authorization": b"Bearer " + _header("api_key", api_key)} if api_key else {}
        self._place = f"{url.scheme}://{url.netloc.decode()}"
        try:
            # An office's proxy cannot reach this machine's loopback. With a transport of our own httpx uses no proxy,
            # and still reads SSL_CERT_FILE, which `trust_env=False` would drop too.
            direct = httpx.HTTPTransport(trust_env=url.scheme == "https") if _is_loopback(url.host) else None
            self._http = httpx.Client(base_url=url, headers=headers, timeout=timeout, transport=direct)
        except OSError as error:
            raise InvalidInput("invalid_setting", f"SSL_CERT_FILE cannot be used ({error}). Name a PEM file.") from None

    def close(self) -> None:
        self._http.close()

    def call(self, kind: type[Answer], method: str, path: str, **options: Any) -> Answer:
        """The options are those of `send`."""
        return self._read(kind, self.send(method, path, **options))

    def send(
        self,
        method: str,
        path: str,
        *,
        body: Mapping[str, Any] | bytes | None = None,
        query: Mapping[str, Any] | None = None,
        idempotency_key: str | None = None,
    ) -> httpx.Response:
        """A successful response. A write always has an idempotency key, and is sent again if its answer is lost."""
        is_write = stores(method, path, body)
        if is_write and idempotency_key is None:
            idempotency_key = uuid.uuid4().hex
        headers = {}
        if body is not None:
            headers[b"Content-Type"] = b"application/octet-stream" if isinstance(body, bytes) else b"application/json"
        if idempotency_key is not None:
            headers[b"Idempotency-Key"] = _header("idempotency_key", idempotency_key)
        content = json_of(body) if isinstance(body, Mapping) else body
        params = {name: str(value) for name, value in (query or {}).items() if value is not None}
        request = partial(self._http.request, method, path, content=content, params=params, headers=headers)
        return self._write(request, idempotency_key) if is_write and idempotency_key else self._once(request)

    def _write(self, request: Callable[[], httpx.Response], key: str) -> httpx.Response:
        try:
            return self._once(request)
        except CppiError as error:
            if error.status < 500 or isinstance(error.__cause__, _UNSENT):
                raise
            # A proxy reports the loss of its own connection as 502.
            if error.code != "service_unreachable" and error.status != 502:
                raise _repeatable(error, key) from error
            lost = error
        for pause in _RETRY_PAUSES:
            time.sleep(pause)
            try:
                return self._once(request)
            except CppiError as error:
                # A stored write would have been found by its key, so the first attempt was refused too.
                if error.code != "unexpected_answer" and error.status in (400, 404, 409, 413, 422):
                    raise
                if error.code == "service_timeout":
                    break
        detail = f"The connection to {self._place} was lost after the call was sent, and no repeat was answered."
        raise _repeatable(Unavailable("outcome_unknown", detail), key) from lost

    def _once(self, request: Callable[[], httpx.Response]) -> httpx.Response:
        try:
            response = request()
        except httpx.ReadTimeout as error:
            raise Unavailable(
                "service_timeout",
                f"The service at {self._place} did not answer in time, and may still do the work. Raise `timeout`.",
            ) from error
        except _UNSENT as error:
            cure = "Start it, or check `base_url`."
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                cure = "If a private authority signed its certificate, set SSL_CERT_FILE to that authority's."
            detail = f"The service at {self._place} cannot be reached ({error}). {cure}"
            raise Unavailable("service_unreachable", detail) from error
        except httpx.RequestError as error:
            detail = f"The connection to {self._place} was lost before the answer ({error}). Try again."
            raise Unavailable("service_unreachable", detail) from error
        if response.is_success:
            return response
        raise error_from_problem(self._read(Problem, response).model_dump())

    def _read(self, kind: type[Answer], response: httpx.Response) -> Answer:
        try:
            return kind.model_validate_json(response.content)
        except ValidationError as error:
            raise self._unexpected(response) from error

    def _unexpected(self, response: httpx.Response) -> CppiError:
        detail = (
            f"{self._place} answered {response.status_code} with {response.text[:100]!r}, which is not what "
            "cppi-service sends. Check `base_url`, and any proxy on the way."
        )
        status = response.status_code if response.is_error else 502
        return error_from_problem(
            {"status": status, "title": "Unexpected answer", "code": "unexpected_answer", "detail": detail}
        )
