"""One step's options by strike and variance, read by bicubic interpolation of their logarithms."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from cppi.quant.base import Flags, Floats
from cppi.quant.compiled import fast_kernel, inlined

Outside = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""From variances and strikes on one side of 1 to the chances and prices of out-of-the-money options."""

# Log strikes reach this far on each side.
_REACH = 5.0


class Axes(NamedTuple):
    """Nodes are even in ln(variance + offset), and on each side of the money in asinh(|ln strike| / width)."""

    offset: float
    variance_spacing: float
    variance_count: int
    width: float
    strike_spacing: float

    def variances(self) -> Floats:
        return self.offset * np.expm1(self.variance_spacing * np.arange(self.variance_count))

    def places(self, variances: Floats) -> Floats:
        return np.log1p(variances / self.offset) / self.variance_spacing

    def distances(self) -> Floats:
        count = int(math.asinh(_REACH / self.width) / self.strike_spacing) + 4
        return self.width * np.sinh(self.strike_spacing * np.arange(count))


@dataclass(frozen=True)
class PutTable:
    """Of a law of mean 1."""

    axes: Axes
    logs: Floats
    """By side (puts, calls), variance, strike, and chance or price."""

    @classmethod
    def of(cls, axes: Axes, outside: Outside) -> Self:
        variances, distances = axes.variances(), np.maximum(axes.distances(), 1e-12)
        figures = [np.stack(outside(variances, np.exp(sign * distances)), axis=-1) for sign in (-1, 1)]
        return cls(axes, np.log(np.maximum(figures, 1e-300)))

    def put(self, strikes: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """P(X < strike) and E[(strike − X)⁺]."""
        shape = np.broadcast_shapes(strikes.shape, variances.shape)
        flat = [np.ascontiguousarray(np.broadcast_to(each, shape)).ravel().copy() for each in (strikes, variances)]
        safe = np.clip(flat[0], 1e-300, 1e300)
        across = np.arcsinh(np.abs(np.log(safe)) / self.axes.width) / self.axes.strike_spacing
        chances, prices = np.exp(_bicubic(self.logs, safe > 1, self.axes.places(flat[1]), across))
        chances = np.where(safe > 1, 1 - chances, chances) * (flat[0] > 0)
        return chances.reshape(shape), ((prices + np.maximum(safe - 1, 0.0)) * (flat[0] > 0)).reshape(shape)


@inlined
def cubic_stencil(place: float, size: int) -> tuple[int, tuple[float, float, float, float]]:
    """The first of the four nodes around a place, and Lagrange's weights on them. It is flat beyond the ends."""
    place = min(max(place, 0.0), size - 1.0)
    first = min(max(int(place) - 1, 0), size - 4)
    s = place - first
    return first, (
        -(s - 1) * (s - 2) * (s - 3) / 6,
        s * (s - 2) * (s - 3) / 2,
        -s * (s - 1) * (s - 3) / 2,
        s * (s - 1) * (s - 2) / 6,
    )


@fast_kernel
def _bicubic(logs: Floats, sides: Flags, rows: Floats, columns: Floats) -> Floats:
    found = np.empty((2, len(rows)))
    for point in range(len(rows)):
        table = logs[int(sides[point])]
        row, down = cubic_stencil(rows[point], table.shape[0])
        column, along = cubic_stencil(columns[point], table.shape[1])
        chance = price = 0.0
        for i in range(4):
            for j in range(4):
                chance += down[i] * along[j] * table[row + i, column + j, 0]
                price += down[i] * along[j] * table[row + i, column + j, 1]
        # Options only gain with variance and nearness, so a cubic that passes this corner has met a cliff.
        top, near = min(int(min(rows[point], 1e6)) + 1, table.shape[0] - 1), min(int(columns[point]), column + 3)
        found[0, point] = min(chance, max(table[top, near, 0], table[top - 1, near, 0]) + 0.1)
        found[1, point] = min(price, table[top, near, 1] + 0.1)
    return found
