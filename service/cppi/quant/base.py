"""The building blocks of every definition: frozen models, strict numbers and warnings."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, GetPydanticSchema, Strict, StringConstraints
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


class Spec(BaseModel):
    """Validated, immutable data. Unknown fields are refused, so that a typo cannot fall back to a default."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=describe_fields
    )


class Result(BaseModel):
    """An answer. It refuses NaN, and ignores unknown fields so that an old client can read a newer service."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=describe_fields)


class Notice(Result):
    """A warning that accompanies an answer."""

    code: str
    message: str


def distinct(notices: list[Notice]) -> list[Notice]:
    """The warnings in their order, each once."""
    return list(dict.fromkeys(notices))
