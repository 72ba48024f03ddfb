"""What blocks of paths add up to, in a form that can travel between workers."""

import math
from dataclasses import dataclass

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.engines.result import overflow
from cppi.quant.work import Part


@dataclass(frozen=True)
class RunningSums:
    blocks: int
    sums: Floats
    """By scramble: a row for each variant's payments, then one for the events and one for the weights."""
    squares: float
    """Of the target's values by path, in units of the pilot's mean."""
    largest_square: float

    def __add__(self, other: "RunningSums") -> "RunningSums":
        largest = max(self.largest_square, other.largest_square)
        return RunningSums(self.blocks + other.blocks, self.sums + other.sums, self.squares + other.squares, largest)

    def to_part(self) -> Part:
        if not (np.isfinite(self.sums).all() and math.isfinite(self.squares)):
            raise overflow()
        return {**vars(self), "sums": self.sums.tolist()}

    @classmethod
    def of(cls, parts: list[Part]) -> "RunningSums":
        first, *rest = (cls(**{**part, "sums": np.array(part["sums"])}) for part in parts)
        return sum(rest, first)
