"""Holders who leave before the end, with no claim."""

from typing import Annotated

import numpy as np
from pydantic import Discriminator, Field, Tag

from cppi.quant.base import Floats
from cppi.quant.strategies.product_terms import Fraction

Exits = Annotated[
    Annotated[Fraction, Tag("number form")]
    | Annotated[list[Fraction], Field(min_length=1, max_length=200), Tag("list form")],
    Discriminator(lambda value: "list form" if isinstance(value, list | tuple) else "number form"),
]


def by_year(exits: float | list[float]) -> tuple[float, ...]:
    return tuple(exits) if isinstance(exits, list) else (exits,)


def staying(exits: tuple[float, ...], times: Floats) -> Floats:
    """The share still in after these years. Within a year, holders leave at a constant rate."""
    kept = 1 - np.array(exits or (0.0,))
    years = np.minimum(times.astype(np.int64), len(kept) - 1)
    return np.append(1.0, np.cumprod(kept))[years] * kept[years] ** (times - years)
