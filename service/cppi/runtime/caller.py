"""Who makes a call, and with what rights."""

from dataclasses import dataclass, field
from typing import Literal

from cppi.errors import Forbidden

Role = Literal["read", "decide", "admin", "metrics"]

_HELD_BY: dict[Role, tuple[Role, ...]] = {
    "read": ("read", "decide", "admin"),
    "decide": ("decide", "admin"),
    "admin": ("admin",),
    "metrics": ("metrics", "admin"),
}


@dataclass(frozen=True)
class Caller:
    """By default a program that holds the database itself, or any client of a service without keys."""

    key_name: str | None = None
    """Recorded with all that the call stores. A bare key has none."""
    role: Role = "admin"
    identity: str = field(default="", repr=False)
    """Keeps callers' idempotency keys apart. Keys of one name share it, so that a retry outlasts a change of key."""

    def require(self, role: Role, action: str) -> None:
        """Refuse unless the caller has this role's rights. `action` begins the refusal's sentence."""
        if self.role not in _HELD_BY[role]:
            raise Forbidden(
                "missing_role",
                f"{action} needs the role `{role}`, and the key {self.key_name!r} has `{self.role}`. "
                "Ask the service's operator for another key.",
            )
