"""Which figures of a result must be how accurate."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from cppi.quant.engines.result import EngineResult, Estimate
from cppi.quant.engines.settings import Engine


class Miss(NamedTuple):
    """The figure that is furthest from its tolerance."""

    name: str
    relative_error: float
    tolerance: float

    @property
    def factor(self) -> float:
        """Above 1 if it does miss."""
        return self.relative_error / self.tolerance

    def __str__(self) -> str:
        return f"a relative error of {self.relative_error:.2g} in {self.name} where {self.tolerance:g} was asked for"


Further = Callable[[EngineResult], Mapping[str, tuple[Estimate, float]]]
"""From a result to other figures by name, such as Greeks, each with its tolerance."""


@dataclass(frozen=True)
class Accuracy:
    options: Engine
    of_chance: bool = False
    """Whether the tolerance is on the event's chance, and not on the value."""
    further: Further = field(default=lambda _: {})

    @property
    def least_tolerance(self) -> float:
        return min(self.options.goal, self.options.greek_tolerance or 1.0)

    def target(self, result: EngineResult) -> Estimate:
        return result.chance if self.of_chance else result.value

    def largest_miss(self, result: EngineResult) -> Miss:
        """A figure of exactly 0 has no relative error, and is passed over."""
        name = "the probability" if self.of_chance else "the value"
        figures = {name: (self.target(result), self.options.goal), **self.further(result)}
        misses = [
            Miss(name, error / abs(value) if value else 0.0, tolerance)
            for name, ((value, error), tolerance) in figures.items()
        ]
        return max(misses, key=lambda miss: miss.factor)
