"""Where all periods are alike, one backward pass meets every maturity on its way.

A term is some whole periods and then a stub, of up to one period. The pass carries a column for each of a few lengths
of stub, and an account is read off between them once the pass has gone back as many periods as it has.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from cppi.quant.base import Floats, Integers
from cppi.quant.compiled import kernel
from cppi.quant.contracts.contract import Contract
from cppi.quant.contracts.guarantees import Maturity
from cppi.quant.engines.grid.interpolation import Stencils, stencils

# Lengths of stub, for terms with at least so many whole periods: the shorter the term, the more the stub matters.
_KNOTS = ((64, 3), (16, 5), (4, 9), (0, 33))
_ERRATIC = 64


def whole_periods(years: Floats, period: float) -> Integers:
    """Before the stub, with the slack that a contract's schedule has."""
    return np.ceil(years / period * (1 - 1e-6)).astype(np.int64) - 1


def over(contract: Contract, years: Floats) -> Contract:
    """With other periods, but the same floor and strike."""
    floor = contract.terms.floor
    moved = replace(contract, years=years, floor=floor, floor_is_due=False)
    return replace(moved, guarantee=Maturity.model_construct(level=(floor + (contract.strike or 0.0)) / moved.discount))


class Maturities:
    """Of accounts in the order of their years."""

    def __init__(self, years: Floats, period: float, is_erratic: bool = False) -> None:
        """`is_erratic` if the stub's gap is not smooth in its length, as when a jump's chance passes alpha."""
        self.period, self.whole = period, whole_periods(years, period)
        # An option at the money grows with the root of time.
        self._roots = np.sqrt(np.clip(np.round(years / period - self.whole, 9), 1e-9, 1.0))
        shortest = self.whole[0] // (_ERRATIC if is_erratic else 1)
        most, distinct = next(knots for least, knots in _KNOTS if shortest >= least), np.unique(self._roots)
        self._is_exact = len(distinct) <= most
        self._knots = distinct if self._is_exact else np.linspace(distinct[0], distinct[-1], most)

    @property
    def stubs(self) -> Floats:
        """In years."""
        return self.period * self._knots**2

    @cached_property
    def _columns(self) -> tuple[Stencils, Stencils]:
        """With all knots, and with every other one, which shows what the interpolation may be off by."""
        full = stencils(self._knots, self._roots)
        if self._is_exact:
            return full, full
        half = stencils(self._knots[::2], self._roots)
        return full, half._replace(nodes=2 * half.nodes)

    def sweep(self, rows: Stencils, count: int, table: Callable[[int, bool], Floats | None]) -> Floats:
        """Each account's figure in `count` variants, both ways: shape (variants, 2, accounts).

        `table` is called for 0, 1, 2 … whole periods. Where asked, it gives today's figures by variant, row and stub.
        """
        found = np.empty((count, 2, len(self.whole)))
        edges = np.searchsorted(self.whole, np.arange(self.whole[-1] + 2)).tolist()
        for periods in range(self.whole[-1] + 1):
            first, last = edges[periods], edges[periods + 1]
            if (today := table(periods, last > first)) is not None:
                for way, columns in enumerate(self._columns):
                    _read(np.ascontiguousarray(today), *rows, *columns, first, last, way, found)
        return found


@kernel
def _read(
    table: Floats,
    rows: Integers,
    row_weights: Floats,
    columns: Integers,
    column_weights: Floats,
    first: int,
    last: int,
    way: int,
    found: Floats,
) -> None:
    for variant in range(len(table)):
        for at in range(first, last):
            total = 0.0
            for i in range(4):
                for j in range(4):
                    total += row_weights[at, i] * column_weights[at, j] * table[variant, rows[at, i], columns[at, j]]
            found[variant, way, at] = total
