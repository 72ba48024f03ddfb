"""The building blocks of every definition: frozen models, strict numbers and warnings."""

from datetime import date, datetime
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, GetPydanticSchema, Strict, StringConstraints, WithJsonSchema
from pydantic_core import core_schema

from cppi.quant import describe_fields

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

# Strict, because a lax number accepts `true` and "0.5".
Number = Annotated[float, Strict()]
Positive = Annotated[float, Strict(), Field(gt=0)]
NonNegative = Annotated[float, Strict(), Field(ge=0)]
Count = Annotated[int, Strict()]
Switch = Annotated[bool, Strict()]
# Sums of money stay far enough from overflow to be multiplied by any leverage.
Amount = Annotated[float, Strict(), Field(ge=-1e18, le=1e18)]
# Postgres cannot store NUL, and other control characters would let a name pose as a line of a log.
Name = Annotated[str, StringConstraints(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]+$")]


def _as_floats(values: Any) -> Floats:
    return np.ascontiguousarray(values, dtype=np.float64)


# An array that is stored as a plain list of numbers.
Vector = Annotated[
    Floats,
    GetPydanticSchema(
        lambda _source, _handler: core_schema.no_info_plain_validator_function(
            _as_floats, serialization=core_schema.plain_serializer_function_ser_schema(np.ndarray.tolist)
        )
    ),
]


def _local_date(moment: Any) -> date:
    """The date on the clock where the price was taken: UTC would move Sydney's Monday to Sunday."""
    if isinstance(moment, datetime):
        return moment.date()
    if isinstance(moment, str) and len(moment) < 40 and moment[4:5] == "-" and moment[10:11] in ("T", " "):
        return datetime.fromisoformat(moment).date()
    raise ValueError("not a timestamp")


# pydantic's own date would read 0, or "0", as 1970-01-01.
_ISO_DATE = core_schema.union_schema(
    [
        core_schema.chain_schema(
            [core_schema.str_schema(pattern=r"^[0-9]{4}-[0-9]{2}-[0-9]{2}$", strict=True), core_schema.date_schema()]
        ),
        core_schema.date_schema(strict=True),
        core_schema.no_info_plain_validator_function(_local_date),
    ],
    mode="left_to_right",
    custom_error_type="iso_date",
    custom_error_message="Input should be an ISO date, such as 2024-03-04",
    serialization=core_schema.simple_ser_schema("date"),
)
IsoDate = Annotated[
    date, GetPydanticSchema(lambda _source, _handler: _ISO_DATE), WithJsonSchema({"type": "string", "format": "date"})
]


def unless_given() -> Any:
    """An optional field that is not written out when it is None, so that it changes no fingerprint or stored form."""
    return Field(default=None, exclude_if=lambda value: value is None)


class Spec(BaseModel):
    """Validated, immutable data. Unknown fields are refused, so that a typo cannot fall back to a default."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=describe_fields
    )


class Result(BaseModel):
    """An answer. It refuses NaN, and ignores unknown fields so that an old client can read a newer service."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=describe_fields)


class Adjustment(Spec):
    """A split or a change of unit, undone."""

    date: IsoDate
    """The first date on the new scale."""
    factor: Annotated[Number, Field(ge=1e-12, le=1e12)]
    """Multiplies all prices before that date: 0.5 after a 2-for-1 split."""
    member: Annotated[Count, Field(ge=0)] | None = unless_given()
    """On a basket: the one member to adjust, counting from 0. All of them if left out."""


class Repair(Result):
    """Fields to set on the request's `series`. They include those that it already has."""

    exclude: tuple[IsoDate, ...] = ()
    adjustments: tuple[Adjustment, ...] = ()


class Notice(Result):
    """A warning that accompanies an answer."""

    code: str
    message: str
    repair: Repair | None = unless_given()
    """Only in `suspect_jump`, where a move looks like a bad tick, a split or a change of unit."""


def distinct(notices: list[Notice]) -> list[Notice]:
    """The warnings in their order, each once."""
    return list(dict.fromkeys(notices))
