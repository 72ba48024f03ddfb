"""What the end of a guarantee period does to the figures that the grid carries back.

They are three rows over the nodes, per unit of value: the payment, its chance, and the product of the later returns.
"""

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.compiled import fast_kernel


@fast_kernel
def at_period_end(start: float, values: Floats, least: float, later: Floats) -> Floats:
    """The figures of a period that runs from the value `start` to each node's value."""
    size, kink = len(values), least * start
    figures = np.empty((3, size))
    for node in range(size):
        gross = values[node] / start
        top_up = max(least - gross, 0.0)
        figures[0, node] = (gross + top_up) * later[0, node] + top_up * later[2, node]
        figures[1, node] = 1.0 if values[node] < kink else later[1, node]
        figures[2, node] = gross * later[2, node]
    if not values[0] < kink < values[-1]:
        return figures

    # The kink at the least return falls between nodes: correct the trapezoid rule there.
    cell = int(np.searchsorted(values, kink, side="right")) - 1
    width = values[cell + 1] - values[cell]
    place = (kink - values[cell]) / width
    missing = width**2 * (place**2 - place + 1 / 6) / (2 * start)
    lower, middle = (values[max(cell - 1, 0)] + values[cell]) / 2, (values[cell] + values[cell + 1]) / 2
    upper = (values[cell + 1] + values[min(cell + 2, size - 1)]) / 2
    even = max(middle - lower, upper - middle) < 3 * min(middle - lower, upper - middle)
    for node, share, low, high in ((cell, 1 - place, lower, middle), (cell + 1, place, middle, upper)):
        hat = max(high - low, 1e-300)
        if even:
            figures[0, node] += missing * share * (later[0, node] + later[2, node]) / hat
        below = min(max((kink - low) / hat, 0.0), 1.0)
        figures[1, node] = below + (1 - below) * later[1, node]
    return figures


@fast_kernel
def over_period(matrix: Floats, values: Floats, least: float, later: Floats) -> Floats:
    """The figures at a period's start, given the matrix of the whole period and those at its end."""
    earlier = np.empty_like(later)
    for row, start in enumerate(values):
        figures = at_period_end(start, values, least, later)
        for figure in range(3):
            total = 0.0
            for node in range(len(values)):
                total += matrix[row, node] * figures[figure, node]
            earlier[figure, row] = total
    return earlier
