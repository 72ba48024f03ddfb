"""A book on the grid over the surplus."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.contracts.book import Book
from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.book.maturities import Maturities, over
from cppi.quant.engines.book.scaling import Scaled
from cppi.quant.engines.grid.interpolation import stencils
from cppi.quant.engines.grid.mesh import mesh_around
from cppi.quant.engines.grid.recursion import PeriodGroups, Recursion
from cppi.quant.engines.grid.surplus_grid import SMALL_SHOCK, SurplusSolver, extrapolated, is_bump, on_grid
from cppi.quant.engines.grid.transition import step_matrix, transition
from cppi.quant.strategies.step import decide
from cppi.quant.threads import Progress

# Gamma needs cells that are narrow beside one period's move, so shocks are taken on a mesh this much finer.
_FURTHER_REFINEMENTS = 2
_ROWS_AT_ONCE = 64


@dataclass
class _Solver(SurplusSolver):
    """Its figures have the shape (variants, 2, accounts) that `Maturities.sweep` gives."""

    scaled: Scaled = field(kw_only=True)
    maturities: Maturities | None = field(kw_only=True)
    """None if all accounts have the model's."""

    def _open(self, recursion: Recursion, refinement: int) -> Floats:
        nodes, rows = recursion.nodes, stencils(recursion.nodes, self.scaled.cushions, self._corners)
        matrix = step_matrix(self.contract.terms, self.periods.mean(0, 1), nodes)
        if self.maturities is None:
            later = recursion.after_opening[:, :1]
            today = matrix @ later + self._shock_effects(nodes, refinement) @ later
            return np.repeat(rows.read(today[..., 0].T).T[:, None], 2, axis=1) * self.scaled.factors
        effects = self._shock_effects(nodes, refinement) if self.maturities.whole[-1] else np.zeros(0)
        later = self._stub_values(nodes, 0.0)

        def table(periods: int, is_wanted: bool) -> Floats | None:
            nonlocal later
            if not periods:
                return (
                    np.array([self._stub_values(nodes, each) for each in self.shocks.values()]) if is_wanted else None
                )
            before, later = later, matrix @ later
            if not is_wanted:
                return None
            return np.array([later + effects[at] @ before if each else later for at, each in self._numbered_shocks])

        return self.maturities.sweep(rows, len(self.shocks), table) * self.scaled.factors

    @property
    def _corners(self) -> list[float]:
        """Where a limit starts to bind, and where the fund is empty."""
        return [*self.mesh.cuts, -self.contract.terms.floor]

    @cached_property
    def _numbered_shocks(self) -> list[tuple[int, float]]:
        return list(enumerate(self.shocks.values()))

    def _shock_effects(self, nodes: Floats, refinement: int) -> Floats:
        """What each shock adds to the first period's matrix."""
        effects = np.zeros((len(self.shocks), len(nodes), len(nodes)))
        if not any(self.shocks.values()):
            return effects
        terms, period = self.contract.terms, self.periods.mean(0, 1)
        finer = self.mesh.nodes(max(refinement, 0) + _FURTHER_REFINEMENTS)
        upsampled = stencils(nodes, finer, self._corners).read(np.eye(len(nodes)))
        for first in range(0, len(nodes), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            unshocked = transition(terms, period, nodes[rows], finer)
            for at, shock in self._numbered_shocks:
                if shock:
                    effects[at, rows] = (
                        transition(terms, period.shocked(shock), nodes[rows], finer) - unshocked
                    ) @ upsampled
        return effects

    @cached_property
    def _stubs(self) -> list[PeriodGroups]:
        assert self.maturities
        return [
            PeriodGroups(over(self.contract, np.array([years])), self.scaling.drag) for years in self.maturities.stubs
        ]

    def _stub_values(self, nodes: Floats, shock: float) -> Floats:
        """At each node, for each stub. The payment is straight between these few corners, so they suffice."""
        terms, strike = self.contract.terms, self.contract.strike or 0.0
        corners = np.unique([min(strike, -terms.floor) - 1, -terms.floor, strike, abs(strike) + 1])
        payments = self.scaling.scale * np.maximum(strike - corners, 0.0)
        periods = (stub.mean(0, 1, is_tabulated=False).shocked(shock) for stub in self._stubs)
        return np.column_stack([transition(terms, period, nodes, corners) @ payments for period in periods])

    def _seconds(self, refinement: int, grouping: int) -> float:
        size, shocks = len(self.mesh.nodes(refinement)), np.count_nonzero(list(self.shocks.values()))
        opening = 3e-7 * len(self.scaled.cushions) + 8e-8 * size**2 * (1 + 5 * (shocks + bool(shocks)))
        if self.maturities is None:
            return opening + super()._seconds(refinement, grouping)
        stubs = len(self.maturities.stubs)
        return opening + 6e-4 * stubs + self.contract.steps * (1 + shocks) * (1e-5 + 1e-10 * size**2 * (3 + stubs))


class SurplusBookGrid:
    most_meshes = 5

    def __init__(self, book: Book, variants: list[Contract], maturities: Maturities | None) -> None:
        self._shape, self._solvers, first = (len(variants), 2, len(book)), list[_Solver](), variants[0]
        for index, contract in enumerate(variants):
            is_same = contract.market is first.market and contract.rates is first.rates
            if index and is_same and abs(contract.shock) <= SMALL_SHOCK:
                self._solvers[0].shocks[index] = contract.shock
                continue
            scaling = on_grid(contract)
            scaled, plain = Scaled.of(book, contract, scaling), scaling.plain
            like = self._solvers[0].mesh if index and is_bump(contract, first) else None
            mesh = mesh_around(plain, like, starts=_starts(plain, scaled.cushions))
            self._solvers.append(_Solver(scaling, mesh, {index: contract.shock}, scaled=scaled, maturities=maturities))

    def seconds(self, refinement: int) -> float:
        return sum(solver.seconds(refinement) for solver in self._solvers)

    def estimates(self, refinements: int, progress: Progress) -> Floats:
        found = np.empty((4, *self._shape))
        for solver in self._solvers:
            progress(0.0)
            figures = [solver.figures(refinement) for refinement in range(refinements - 3, refinements)]
            found[:, list(solver.shocks)] = [*figures, solver.regrouping(refinements - 1)]
        return found

    def estimator(self, estimates: Floats) -> tuple[Floats, Floats]:
        return extrapolated(estimates, self._solvers[0].scaling.moves_kinks)


def _starts(contract: Contract, cushions: Floats) -> Floats:
    """Of the accounts that hold anything risky, before a shock and after it."""
    exposures = decide(contract.terms, float(contract.known_signals[0]), cushions, 0.0)[1]
    starts, exposures = cushions[exposures > 0], exposures[exposures > 0]
    return np.concatenate(([contract.cushion], starts, (starts + contract.shock * exposures) if contract.shock else []))
