"""Which calls store something, and so must not be repeated without an Idempotency-Key."""

from collections.abc import Mapping
from typing import Any


def stores(method: str, path: str, body: Any) -> bool:
    if path == "/multiplier":
        return _is_recorded(body)
    if path == "/multiplier/batch":
        return any(map(_is_recorded, _field(body, "requests")))
    if path.startswith("/jobs"):
        # Cancelling twice is as good as once.
        return method == "POST"
    return method in ("PUT", "DELETE") or (method == "POST" and path.endswith("/observations"))


def _is_recorded(request: Any) -> bool:
    return _field(_field(request, "portfolio"), "id") is not None


def _field(holder: Any, name: str) -> Any:
    return holder.get(name) if isinstance(holder, Mapping) else getattr(holder, name, None)
