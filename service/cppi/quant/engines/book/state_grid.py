"""A book on the grid over the cushion and the market's state. All accounts start in the same state."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.contracts.book import Book
from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.book.maturities import Maturities, over
from cppi.quant.engines.book.scaling import Scaled
from cppi.quant.engines.grid.floor_scaling import FloorScaling
from cppi.quant.engines.grid.interpolation import stencils
from cppi.quant.engines.grid.mesh import TWIN_GAP
from cppi.quant.engines.grid.state_grid import StateMesh, StateSolver, by_backward_pass, check_covers, finest
from cppi.quant.engines.grid.state_transition import LANES, expected_values, for_values
from cppi.quant.threads import Progress

# Today's figures are worked out at this many cushions for each cell of the mesh, and interpolated between them.
_ROWS_PER_CELL = 4
# Beyond this distance from the kink, in logs, the value per unit of cushion no longer changes.
_FARTHEST = 12.0


@dataclass(eq=False)
class _Solver(StateSolver):
    """Its figures have the shape (variants, 2, accounts) that `Maturities.sweep` gives."""

    scaled: Scaled = field(kw_only=True)
    maturities: Maturities | None = field(kw_only=True)
    """None if all accounts have the model's."""

    @cached_property
    def _logs(self) -> Floats:
        """Of each account's cushion over the kink's. One that has none is put with the model."""
        cushions = np.where(self.scaled.cushions > 0, self.scaled.cushions, self._contract.cushion)
        return np.clip(np.log(cushions / self._contract.cushion) + self._start, -_FARTHEST, _FARTHEST)

    @property
    def _span(self) -> tuple[float, float]:
        return float(self._logs.min()), float(self._logs.max())

    def seconds(self, refinement: int) -> float:
        if self.maturities is None:
            return super().seconds(refinement)
        mesh, stubs = self._mesh(refinement, False), len(self.maturities.stubs)
        nodes = mesh.states.size * len(mesh.cushions.logs())
        return (
            super().seconds(refinement)
            + 0.01 * stubs
            + 1.5e-7 * math.ceil(stubs / LANES) * nodes * mesh.fineness * self._contract.steps
        )

    def _solve(self, mesh: StateMesh) -> Floats:
        logs, state = self._row_logs(mesh), np.array([self._opening_state])
        cushions, rows = self._kinks(state[:, None]) * np.exp(logs), stencils(logs, self._logs)
        periods = [self._period(each, slice(0, 1), state, cushions, mesh) for each in self.variants.values()]
        openings = [(gaps[0, :, None], for_values(self._matrix(moves, mesh))) for gaps, moves in periods]
        count = len(self.maturities.stubs) if self.maturities else 1

        def opened(later: Floats) -> Floats:
            return np.array([gaps + expected_values(first, later)[:, :count] for gaps, first in openings])

        if self.maturities is None:
            today = opened(_in_lanes([self._after_opening(mesh)[0]]))[..., 0]
            found = np.repeat(rows.read(today.T).T[:, None], 2, axis=1)
        else:
            states = mesh.states.states()
            nodes = self._kinks(states[:, None]) * np.exp(mesh.cushions.logs())
            gaps, moves = self._period(self._whole_periods, slice(1, 2), states, nodes, mesh)
            matrix, stubs = for_values(self._matrix(moves, mesh)), self.maturities.stubs
            later = _in_lanes([self._stub_gaps(self._contract, years, 1, states, nodes, mesh) for years in stubs])

            def table(periods: int, is_wanted: bool) -> Floats | None:
                if periods > 1:
                    later[:] = gaps[0, :, None] + expected_values(matrix, later)
                if periods or not is_wanted:
                    return opened(later) if is_wanted else None
                return np.array(
                    [
                        [self._stub_gaps(each, years, 0, state, cushions, mesh) for years in stubs]
                        for each in self.variants.values()
                    ]
                ).mT

            found = self.maturities.sweep(rows, len(self.variants), table)
        # Without a cushion the fund holds nothing risky, and the shortfall is certain.
        return np.where(self.scaled.cushions > 0, found, -1.0) * self.scaled.cushions * self.scaled.factors

    def _row_logs(self, mesh: StateMesh) -> Floats:
        """Twins at the kink keep the interpolation from crossing it."""
        spacing = mesh.cushions.spacing / _ROWS_PER_CELL
        first, last = (round(np.arcsinh(end) / spacing) for end in self._span)
        return np.union1d(np.sinh(spacing * np.arange(first - 2, last + 3)), [TWIN_GAP] * (first - 2 < 0 < last + 2))

    @cached_property
    def _whole_periods(self) -> Contract:
        return over(self._contract, np.full(3, self._contract.years[0]))

    def _stub_gaps(
        self, contract: Contract, years: float, date: int, states: Floats, cushions: Floats, mesh: StateMesh
    ) -> Floats:
        """Of a last period that starts today, or on a later date."""
        short = over(contract, np.append(contract.years[:date], years))
        return StateSolver({0: short})._period(short, slice(date, date + 1), states, cushions, mesh)[0][0]


def _in_lanes(columns: list[Floats]) -> Floats:
    return np.column_stack(columns + columns[:1] * (-len(columns) % LANES))


class StateBookGrid:
    def __init__(self, book: Book, variants: list[Contract], maturities: Maturities | None) -> None:
        self._shape, self._first, self._years = (len(variants), 2, len(book)), variants[0], book.years
        # One fewer than a single deal has, since a sweep keeps a second copy of the matrix.
        self.most_meshes = 5 if check_covers(self._first).has_rough_outcomes else 7
        self._solvers: list[_Solver] = []
        for shared, is_bump in by_backward_pass(variants):
            model, like = next(iter(shared.values())), self._solvers[0] if is_bump else None
            check_covers(model)
            scaled = Scaled.of(book, model, FloorScaling(model))
            self._solvers.append(_Solver(shared, like, scaled=scaled, maturities=maturities))

    def seconds(self, refinement: int) -> float:
        return sum(solver.seconds(refinement) for solver in self._solvers)

    def estimates(self, refinements: int, progress: Progress) -> Floats:
        found = np.empty((refinements + 1, *self._shape))
        for solver in self._solvers:
            found[:, list(solver.variants)] = np.moveaxis(solver.estimates(refinements, progress), -1, 0)
        return found

    def estimator(self, estimates: Floats) -> tuple[Floats, Floats]:
        return finest(estimates, self._first, self._years)
