"""Turning warnings into refusals, for a program that cannot read them."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from cppi.quant.base import Spec, unless_given
from cppi.warning_codes import WARNINGS, codes_in, known_codes

_CODES = {"type": "array", "items": {"type": "string", "enum": ["data", *sorted(WARNINGS)]}, "maxItems": 500}


def _as_list(given: Any) -> Any:
    if given == "data":
        return [given]
    if isinstance(given, str):
        raise ValueError('Give "data", or a list of warning codes')
    return given


_Codes = Annotated[tuple[str, ...], Field(max_length=500, fail_fast=True), AfterValidator(known_codes)]
FailOn = Annotated[
    _Codes, BeforeValidator(_as_list), WithJsonSchema({"anyOf": [{"type": "string", "const": "data"}, _CODES]})
]


class FailsOn(Spec):
    """A request that answers with warnings. Its operation gives them to `runtime.fail_on` before any write."""

    fail_on: FailOn | None = unless_given()
    """Warning codes to refuse with a 422, or `data` for all that doubt the data. By default `CPPI_FAIL_ON`."""


def _from_text(given: Any) -> Any:
    parts = [given] if isinstance(given, str) else given
    is_text = isinstance(parts, list | tuple) and all(isinstance(part, str) for part in parts)
    return [code for part in parts for code in codes_in(part)] if is_text else given


class FailsOnQuery(Spec):
    """The same in a query, a form or a flag, where the parameter may be repeated."""

    fail_on: Annotated[_Codes, BeforeValidator(_from_text)] | None = unless_given()
    """Warning codes to refuse with a 422, with commas between; `data` for all that doubt the data; or `none`."""
