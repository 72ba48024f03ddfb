"""API keys: those in CPPI_API_KEYS, and those in a file of hashes that may change while the service runs.

No message here quotes a key or a line of the file, since a misplaced field could be a secret.
"""

import hashlib
import logging
import re
import secrets
import time
from pathlib import Path
from typing import cast, get_args

from cppi.errors import InvalidInput
from cppi.runtime.caller import Caller, Role
from cppi.settings import Settings

log = logging.getLogger(__name__)

Callers = dict[str, Caller]
"""By the hash of their key."""

_ROLES = get_args(Role)
_NAME = re.compile(r"[A-Za-z0-9][\w.@-]{0,63}", re.ASCII)
_HASH = re.compile("sha256:[0-9a-f]{64}")
_RELOAD_SECONDS = 1.0


def _hash(key: bytes) -> str:
    """A key is long and random, so a slow or salted hash would add nothing."""
    return f"sha256:{hashlib.sha256(key).hexdigest()}"


def _fault(name: str, role: str) -> str | None:
    if not _NAME.fullmatch(name):
        return "a name has up to 64 letters, digits and . _ @ -"
    return None if role in _ROLES else f"the role must be one of {', '.join(_ROLES)}"


def _named(name: str, role: str) -> Caller:
    return Caller(name, cast(Role, role), identity=f"name:{name}")


def new_key(name: str, role: str) -> tuple[str, str]:
    """A random key, and its line for the key file."""
    if fault := _fault(name, role):
        raise InvalidInput("invalid_request", f"No key was made: {fault}.")
    key = f"cppi_{secrets.token_hex(32)}"
    return key, f"{name} {role} {_hash(key.encode())}"


def _listed_keys(settings: Settings) -> Callers:
    """Each is NAME:ROLE:KEY, or else a bare key, which has no name and every right."""
    callers: Callers = {}
    for position, secret in enumerate(settings.api_keys, start=1):
        key = secret.get_secret_value()
        parts = key.split(":", 2)
        if len(parts) == 3 and not _fault(*parts[:2]):
            key, caller = parts[2].strip(), _named(*parts[:2])
        else:
            caller = Caller(identity=_hash(key.encode()))
            if len(parts) == 3:
                log.warning("Entry %d of CPPI_API_KEYS is taken whole as a bare key: %s", position, _fault(*parts[:2]))
        if not key or callers.setdefault(_hash(key.encode()), caller) != caller:
            raise InvalidInput("invalid_setting", f"CPPI_API_KEYS: the key of entry {position} is empty or a repeat.")
    return callers


def _damaged(path: Path, fault: str) -> InvalidInput:
    return InvalidInput("invalid_setting", f"The key file {path} cannot be used: {fault}.")


def read_key_file(path: Path) -> Callers:
    """Each line is NAME ROLE sha256:HASH, and `#` starts a comment. One bad line refuses the whole file."""
    try:
        text = path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise _damaged(path, str(error.strerror).lower()) from None
    except UnicodeDecodeError:
        raise _damaged(path, "it is not UTF-8") from None
    if not text.strip():
        # As a full disk or an interrupted copy leaves it.
        raise _damaged(path, "it is empty. To withdraw every key, leave a comment in it")
    callers: Callers = {}
    for number, line in enumerate(text.split("\n"), start=1):
        if fields := line.partition("#")[0].split():
            if fault := _line_fault(fields, callers):
                raise _damaged(path, f"in line {number}, {fault}")
            callers[fields[2].lower()] = _named(*fields[:2])
    return callers


def _line_fault(fields: list[str], earlier: Callers) -> str | None:
    if len(fields) != 3 or not _HASH.fullmatch(hashed := fields[2].lower()):
        return "write NAME ROLE sha256:HASH, as `cppi key` does"
    if hashed == _hash(b""):
        return "the hash is that of an empty key"
    return "the key is that of an earlier line" if hashed in earlier else _fault(*fields[:2])


class KeyRing:
    """Refuses to be made from bad keys. Later damage to the file leaves the keys as they were."""

    def __init__(self, settings: Settings) -> None:
        self._listed, self._path = _listed_keys(settings), settings.api_key_file
        self._filed = read_key_file(self._path) if self._path else {}
        self._read_at, self._damage = time.monotonic(), ""

    def holder(self, key: bytes) -> Caller | None:
        """Only hashes are compared, so the time that it takes tells nothing about a key."""
        hashed = _hash(key)
        return self._filed.get(hashed) or self._listed.get(hashed)

    def refresh(self) -> None:
        """Cheap to call for every request."""
        if self._path is None or time.monotonic() < self._read_at + _RELOAD_SECONDS:
            return
        self._read_at = time.monotonic()
        try:
            filed = read_key_file(self._path)
        except InvalidInput as error:
            if error.detail != self._damage:
                log.error("The keys stay as they were. %s", error.detail)
            self._damage = error.detail
        else:
            if filed != self._filed or self._damage:
                log.info("The key file was read again", extra={"fields": {"keys": len(filed)}})
            self._filed, self._damage = filed, ""
