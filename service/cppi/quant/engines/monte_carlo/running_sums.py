"""What blocks of paths add up to, in a form that can travel between workers."""

import math
from dataclasses import dataclass

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.engines.result import overflow
from cppi.quant.work import Part

_ARRAYS = ("sums", "weights", "coarsening")


@dataclass(frozen=True)
class RunningSums:
    """Each array's last axis is the scramble."""

    refinement: int
    """Of the market's time steps. Sums of different refinements are never added."""
    blocks: int
    sums: Floats
    """By variant and figure."""
    weights: Floats
    coarse_blocks: int
    coarsening: Floats
    """By figure: what longer time steps add to the first variant, in the blocks that try them."""
    squares: float
    """Of the target's values by path, in units of the pilot's mean."""
    largest_square: float

    def __add__(self, other: "RunningSums") -> "RunningSums":
        added: Part = {name: value + getattr(other, name) for name, value in vars(self).items()}
        added.update(refinement=self.refinement, largest_square=max(self.largest_square, other.largest_square))
        return RunningSums(**added)

    def to_part(self) -> Part:
        if not (all(np.isfinite(getattr(self, name)).all() for name in _ARRAYS) and math.isfinite(self.squares)):
            raise overflow()
        return vars(self) | {name: getattr(self, name).tolist() for name in _ARRAYS}

    @classmethod
    def of(cls, parts: list[Part]) -> "RunningSums":
        """Of the parts at the last refinement."""
        latest = (part for part in parts if part["refinement"] == parts[-1]["refinement"])
        fields: list[Part] = [part | {name: np.array(part[name]) for name in _ARRAYS} for part in latest]
        first, *rest = (cls(**each) for each in fields)
        return sum(rest, first)
