"""Every refusal that the service makes, each with its HTTP status and a stable code."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

Location = Sequence[str | int]


class CppiError(Exception):
    """A request that has no answer. `detail` names the cause and the cure; `code` is for programs."""

    status: int = 500
    title: str = "Internal error"
    retry_after: ClassVar[int | None] = None
    idempotency_key: str | None = None
    """Set by the client when a write may be stored despite the error: with this key it is safe to repeat."""

    def __init__(
        self, code: str, detail: str, *, loc: Location | None = None, errors: Sequence[Mapping[str, Any]] = ()
    ) -> None:
        super().__init__(detail)
        self.code = code
        self.detail = detail
        self.errors = [{"loc": list(loc), "msg": detail}] if loc else [dict(error) for error in errors]

    def __reduce__(self) -> tuple[Any, ...]:
        return error_from_problem, (self.problem(),), {"idempotency_key": self.idempotency_key}

    def problem(self) -> dict[str, Any]:
        """The error as an RFC 9457 problem document."""
        return {
            "status": self.status,
            "title": self.title,
            "detail": self.detail,
            "code": self.code,
            "errors": self.errors,
        }


class MalformedRequest(CppiError):
    status = 400
    title = "Malformed request"


class Unauthorized(CppiError):
    status = 401
    title = "Unauthorized"


class Forbidden(CppiError):
    status = 403
    title = "Forbidden"


class NotFound(CppiError):
    status = 404
    title = "Not found"


class Conflict(CppiError):
    status = 409
    title = "Conflict"


class TooLarge(CppiError):
    status = 413
    title = "Request too large"


class InvalidInput(CppiError):
    status = 422
    title = "Invalid input"


class Overloaded(CppiError):
    status = 429
    title = "Too many requests"
    retry_after = 2


class Unavailable(CppiError):
    status = 503
    title = "Service unavailable"
    retry_after = 5


def error_from_problem(problem: Mapping[str, Any]) -> CppiError:
    """The error that a problem document describes."""
    kinds = {kind.status: kind for kind in CppiError.__subclasses__()}
    error = kinds.get(problem["status"], CppiError)(
        problem["code"], problem["detail"], errors=problem.get("errors", ())
    )
    error.status, error.title = problem["status"], problem["title"]
    return error
