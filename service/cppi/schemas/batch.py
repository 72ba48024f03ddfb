"""Many multiplier requests in one call."""

from typing import Annotated, Self

from pydantic import WrapValidator

from cppi.quant.base import IsoDate, Notice, Result, unless_given
from cppi.schemas.common import EXAMPLE_SERIES, Problem, with_examples
from cppi.schemas.fail_on import FailsOn
from cppi.schemas.multiplier import MultiplierRequest, MultiplierResponse

# Unlike SkipValidation, this keeps the reference to the request's schema in the API docs.
_Unvalidated = Annotated[MultiplierRequest, WrapValidator(lambda element, _validate: element)]


class BatchRequest(FailsOn):
    model_config = with_examples(
        {"requests": [{"series": EXAMPLE_SERIES, "portfolio": {"value": 100, "floor": floor}} for floor in (90, 95)]}
    )

    requests: list[_Unvalidated]
    """Each is validated on its own, so that a bad one spoils no other."""
    data_through: IsoDate | None = unless_given()
    """For each request that has none of its own."""


class BatchResponse(Result):
    results: list[MultiplierResponse | Problem]
    """One for each request, in order. A problem has a `status`."""
    warnings: list[Notice]

    @classmethod
    def of(cls, results: list[MultiplierResponse | Problem]) -> Self:
        failed = [position for position, result in enumerate(results) if isinstance(result, Problem)]
        if not failed:
            return cls(results=results, warnings=[])
        message = f"{len(failed)} of {len(results)} requests have no answer; the first is `results[{failed[0]}]`."
        return cls(results=results, warnings=[Notice(code="requests_failed", message=message)])
