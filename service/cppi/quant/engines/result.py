"""What an engine returns for a contract and its variants."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Notice

Method = Literal["closed-form", "grid", "monte-carlo"]


class Estimate(NamedTuple):
    value: float
    error: float


def overflow() -> InvalidInput:
    return InvalidInput(
        "value_overflow",
        "The portfolio's value overflows under these terms. Lower the multiplier, the levels or `years`.",
    )


def exactly(estimates: Floats) -> Estimate:
    return Estimate(float(estimates[0]), 0.0)


@dataclass(frozen=True)
class EngineResult:
    """Several estimates of each figure: one for each scramble or mesh, or just one if it is exact.

    A difference of variants is taken column by column, so that its error is its own and not the sum of theirs.
    """

    method: Method
    values: Floats
    """Shape (variants, estimates)."""
    chances: Floats
    """Of the first variant's event."""
    estimator: Callable[[Floats], Estimate] = exactly
    """From a figure's row to its value and error."""
    paths: int | None = None
    chance_bound: float | None = None
    """If no event was seen, a 95% upper bound on its chance."""
    notices: list[Notice] = field(default_factory=list)
    certain: frozenset[int] = frozenset()
    """The variants that are known exactly, whatever the others needed."""

    @property
    def is_certain(self) -> bool:
        return 0 in self.certain

    def combination(self, weights: Mapping[int, float]) -> Estimate:
        return self.estimator(np.sum([weight * self.values[index] for index, weight in weights.items()], axis=0))

    @property
    def value(self) -> Estimate:
        found = (exactly if self.is_certain else self.estimator)(self.values[0])
        return found._replace(value=max(found.value, 0.0))

    @property
    def chance(self) -> Estimate:
        found = (exactly if self.is_certain else self.estimator)(self.chances)
        return found._replace(value=min(max(found.value, 0.0), 1.0))
