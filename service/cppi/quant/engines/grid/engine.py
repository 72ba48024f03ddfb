"""The grid engine: prices on ever finer meshes, with an error taken from how they converge."""

from dataclasses import replace
from functools import cached_property
from typing import Protocol

from cppi.quant.base import Floats, Notice
from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.base import Budget, PricingEngine, Uncovered
from cppi.quant.engines.grid import state_grid
from cppi.quant.engines.grid.surplus_grid import SurplusGrid, on_grid
from cppi.quant.engines.result import EngineResult, Estimate
from cppi.quant.threads import Progress
from cppi.quant.work import Finished, Work

LEAST_MESHES = 3
# `auto` prefers Monte Carlo to a grid slower than this. Planning runs the grid, and a job plans on every worker.
_AUTO_SECONDS, _NAMED_SECONDS = 10.0, 30.0
# Budgets are for two cores, and the grid runs on one.
_CORES = 2
# A relative error below this is less than any simulation would reach, even if it misses the tolerance.
_BEYOND_SIMULATION = 3e-5
_EXPLOSIVE_SHARE = 0.1
_EXPLOSIVE = Notice(
    code="heavy_tailed_payoff",
    message="Much of this model's value lies on paths where volatility explodes and a levered fund compounds on it. "
    "Simulation does not meet them, so its figure leaves them out. A `max_exposure` of 1 removes the doubt.",
)


class Grid(Protocol):
    """A sequence of ever finer meshes for a contract and its variants."""

    most_meshes: int

    def seconds(self, refinement: int) -> float:
        """A rough cost of one mesh, on one core."""

    def estimates(self, refinements: int, progress: Progress) -> Floats:
        """From so many meshes. Shape (variants, 2, estimates): of the value, and of the event's chance."""

    def estimator(self, estimates: Floats) -> Estimate:
        """A figure and a cautious bound on its error."""

    def floor_of_error(self, estimates: Floats) -> float:
        """The part of that bound which no finer mesh would lessen."""


class GridEngine(PricingEngine):
    method = "grid"

    @classmethod
    def check_covers(cls, contract: Contract) -> None:
        if contract.continuous:
            raise Uncovered("continuous rebalancing")
        if contract.market.independent_returns is None:
            state_grid.check_covers(contract)
        else:
            on_grid(contract)

    def seconds(self) -> float:
        return _CORES * sum(map(self._grid.seconds, range(LEAST_MESHES)))

    def plan(self, budget: Budget) -> Work[EngineResult]:
        return Finished(self._refine(min(budget.core_seconds / _CORES, _NAMED_SECONDS), budget.progress, is_named=True))

    def plan_if_adequate(self, budget: Budget) -> Work[EngineResult] | None:
        allowed = min(budget.core_seconds / _CORES, _AUTO_SECONDS)
        if self.seconds() / _CORES > allowed:
            return None
        found = self._refine(allowed, budget.progress)
        self.reservations = [notice for notice in found.notices if notice.code != "tolerance_not_met"]
        value, error = self.accuracy.target(found)
        # Where a Greek alone falls short, simulation would be further off still.
        enough = max(self.options.goal, _BEYOND_SIMULATION) * value
        return Finished(found) if not found.notices or error < enough else None

    @cached_property
    def _grid(self) -> Grid:
        has_state = self.variants[0].market.independent_returns is None
        return state_grid.StateGrid(self.variants) if has_state else SurplusGrid(self.variants)

    def _refine(self, seconds: float, progress: Progress, is_named: bool = False) -> EngineResult:
        """Until the tolerance is met, or the next mesh would be too fine or cost too much."""
        grid = self._grid
        for meshes in range(LEAST_MESHES, grid.most_meshes + 1):
            if meshes > LEAST_MESHES and sum(map(grid.seconds, range(meshes))) > seconds:
                break
            estimates = grid.estimates(meshes, progress)
            found = EngineResult("grid", estimates[:, 0], estimates[0, 1], grid.estimator)
            value, error = self.accuracy.target(found)
            if (miss := self.accuracy.largest_miss(found)).factor <= 1 and value > 0:
                return found
            # Past hope of the tolerance `auto` moves on, but a named grid still does what finer meshes can.
            floor = grid.floor_of_error(estimates[0, int(self.accuracy.of_chance)])
            if floor > self.options.goal * abs(value) and (not is_named or error < 2 * floor or floor > abs(value) / 4):
                break
        if value == 0 and error == 0:
            return replace(found, chance_bound=1e-300)
        message = f"The finest grid leaves {miss if value else f'an error of {error:.2g} on a value of 0'}."
        notices = [Notice(code="tolerance_not_met", message=message)]
        if grid.floor_of_error(estimates[0, 0]) > _EXPLOSIVE_SHARE * abs(found.value.value):
            notices.append(_EXPLOSIVE)
        return replace(found, notices=notices)
