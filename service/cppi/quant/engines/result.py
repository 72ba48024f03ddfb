"""What an engine returns for a contract and its variants."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from cppi.quant.base import Count, Floats, Notice, Number, Spec

Method = Literal["closed-form", "grid", "monte-carlo"]


class Engine(Spec):
    method: Literal["auto", "closed-form", "grid", "monte-carlo"] = "auto"
    """`auto` takes the first of the other three that fits the contract and meets the tolerance."""
    tolerance: Annotated[Number, Field(ge=1e-9, le=0.5)] | None = None
    """The standard error to reach, relative to the answer: 0.005 unless `paths` is given."""
    paths: Annotated[Count, Field(ge=1, le=10**18)] | None = None
    """Selects Monte Carlo, and is rounded up to whole blocks."""
    seed: Annotated[Count, Field(ge=0, lt=2**64)] = 0

    @model_validator(mode="after")
    def _check_paths(self) -> Self:
        if self.paths is not None and self.tolerance is not None:
            raise ValueError("Give `tolerance` or `paths`, not both")
        if self.paths is not None and self.method not in ("auto", "monte-carlo"):
            raise ValueError(f"`paths` selects Monte Carlo, but `method` is {self.method}")
        return self

    @property
    def goal(self) -> float:
        return self.tolerance or 0.005


class Estimate(NamedTuple):
    value: float
    error: float


class Uncovered(Exception):
    """An engine cannot price a contract. The argument names the term in the way, for the user."""


def exactly(readings: Floats) -> Estimate:
    return Estimate(float(readings[0]), 0.0)


@dataclass(frozen=True)
class Readings:
    """An engine's several readings of each figure: one for each scramble or mesh, or just one if it is exact.

    A difference of variants is taken reading by reading, so that its error is its own and not the sum of theirs.
    """

    method: Method
    values: Floats
    """Shape (variants, readings)."""
    chances: Floats
    """Of the first variant's event."""
    judge: Callable[[Floats], Estimate] = exactly
    paths: int | None = None
    unseen: float | None = None
    """If no event was seen, a 95% upper bound on its chance."""
    notices: list[Notice] = field(default_factory=list)
    certain: frozenset[int] = frozenset()
    """The variants that are known exactly, whatever the others needed."""

    @property
    def settled(self) -> bool:
        return 0 in self.certain

    def combination(self, weights: Mapping[int, float]) -> Estimate:
        return self.judge(np.sum([weight * self.values[index] for index, weight in weights.items()], axis=0))

    @property
    def value(self) -> Estimate:
        found = (exactly if self.settled else self.judge)(self.values[0])
        return found._replace(value=max(found.value, 0.0))

    @property
    def chance(self) -> Estimate:
        found = (exactly if self.settled else self.judge)(self.chances)
        return found._replace(value=min(max(found.value, 0.0), 1.0))
