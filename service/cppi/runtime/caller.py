"""Who makes a call."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Caller:
    """By default a program that holds the database itself, or any client of a service without keys."""

    key_name: str | None = None
    """Recorded with all that the call stores. A bare key has none."""
    identity: str = field(default="", repr=False)
    """Keeps callers' idempotency keys apart. Keys of one name share it, so that a retry outlasts a change of key."""
