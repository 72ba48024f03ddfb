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
        return np.log(1 + variances / self.offset) / self.variance_spacing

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
        safe = np.clip(strikes, 1e-100, 1e100).ravel()
        distances = np.abs(np.log(safe)) / self.axes.width
        # NumPy's `arcsinh` is several times as slow.
        across = np.log(distances + np.sqrt(1 + distances * distances)) / self.axes.strike_spacing
        figures = np.exp(_bicubic(self.logs, safe > 1, self.axes.places(variances.ravel()), across))
        chances, prices = figures.reshape(2, *strikes.shape) * (strikes > 0)
        return np.where(strikes > 1, 1 - chances, chances), prices + np.maximum(strikes - 1, 0.0)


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
        side = np.uint64(sides[point])
        row, down = cubic_stencil(rows[point], logs.shape[1])
        column, along = cubic_stencil(columns[point], logs.shape[2])
        chance = price = 0.0
        for i in range(4):
            for j in range(4):
                chance += down[i] * along[j] * logs[side, np.uint64(row + i), np.uint64(column + j), 0]
                price += down[i] * along[j] * logs[side, np.uint64(row + i), np.uint64(column + j), 1]
        # Options only gain with variance and nearness, so a cubic that passes this corner has met a cliff.
        top, near = min(int(min(rows[point], 1e6)) + 1, logs.shape[1] - 1), min(int(columns[point]), column + 3)
        found[0, point] = min(chance, max(logs[side, top, near, 0], logs[side, top - 1, near, 0]) + 0.1)
        found[1, point] = min(price, logs[side, top, near, 1] + 0.1)
    return found
