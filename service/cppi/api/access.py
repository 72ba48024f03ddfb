"""Who may call: the holder of a key, or without keys a client that knows this machine by a name of its own."""

import re
from ipaddress import IPv4Address, IPv6Address, ip_address

from cppi.api.keys import KeyRing
from cppi.errors import CppiError, MalformedRequest, Unauthorized
from cppi.runtime.caller import Caller
from cppi.settings import Settings

_PUBLIC_PATHS = frozenset(("/", "/health", "/ready", "/docs", "/openapi.json"))
_PUBLIC_FOLDERS = ("/workbench/", "/static-offline-docs/")
_ANYONE = Caller()
_HOST = re.compile(r"(?:\[([^\]]+)\]|([^:]+))(?::\d*)?")


def is_public(path: str) -> bool:
    """Probes, the API docs and static files hold no data, and need no key."""
    return path in _PUBLIC_PATHS or path.startswith(_PUBLIC_FOLDERS)


def _address(host: str) -> IPv4Address | IPv6Address | None:
    try:
        return ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    address = _address(host)
    return host.lower() == "localhost" if address is None else address.is_loopback


class AccessPolicy:
    """Tells who calls. `api.roles` has what each caller may do."""

    def __init__(self, settings: Settings) -> None:
        self._keys = KeyRing(settings) if settings.needs_keys else None
        self._names = {name.lower() for name in settings.allowed_hosts}
        self._any_address = settings.allow_no_keys
        self._last_good_host: bytes | None = None

    def identify(self, path: str, headers: dict[bytes, bytes]) -> Caller | CppiError | None:
        """The caller, or the refusal. None on a path that needs no key, of a service that has keys."""
        if self._keys is None:
            return self._check_host(headers.get(b"host", b"")) or _ANYONE
        self._keys.refresh()
        if is_public(path):
            return None
        scheme, _, key = headers.get(b"authorization", b"").partition(b" ")
        if scheme.lower() != b"bearer":
            return Unauthorized("missing_key", "This service needs an API key. Send `Authorization: Bearer KEY`.")
        return self._keys.holder(key.strip()) or Unauthorized(
            "invalid_key", "The API key is not one of this service's. Ask its operator for one."
        )

    def _check_host(self, header: bytes) -> CppiError | None:
        """A web page can point its own name at 127.0.0.1, and would then read this service as its own origin."""
        if header == self._last_good_host:
            return None
        parts = _HOST.fullmatch(header.decode("latin-1").lower())
        host = (parts[1] or parts[2]) if parts else ""
        if is_loopback(host) or self._names & {host, "*"} or (self._any_address and _address(host) is not None):
            self._last_good_host = header
            return None
        return MalformedRequest(
            "foreign_host",
            "Without API keys the service answers only to localhost. Set CPPI_API_KEYS, or add the name in the Host "
            "header to CPPI_ALLOWED_HOSTS.",
        )
