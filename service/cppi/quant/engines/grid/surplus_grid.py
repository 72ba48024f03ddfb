"""The grid for independent returns, where the surplus is the only state (Paulot and Lacroze 2011)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.base import Uncovered
from cppi.quant.engines.conditions import check_one_state, independent_returns
from cppi.quant.engines.grid.floor_scaling import FloorScaling
from cppi.quant.engines.grid.mesh import Mesh
from cppi.quant.engines.grid.recursion import PeriodGroups, Recursion
from cppi.quant.engines.result import Estimate
from cppi.quant.strategies.step import ON_CUSHION, ON_VALUE, ONCE, UNTIL_BREACH
from cppi.quant.strategies.strategy import Cppi
from cppi.quant.threads import Progress

# Variants this close to the first are bumps for a Greek, and share its mesh.
SMALL_SHOCK = 0.01


def on_grid(contract: Contract) -> FloorScaling:
    """The contract as the grid prices it. Raises `Uncovered` if it cannot."""
    market = independent_returns(contract)
    check_one_state(contract)
    scaling = FloorScaling.of(contract)
    contract, terms = scaling.plain, scaling.plain.terms
    if terms.cash_lock >= 0 and (terms.rule != ON_CUSHION or terms.min_exposure or contract.strike is None):
        raise Uncovered("a `cash_lock` under these terms")
    if contract.market.annual_volatility < 1e-3:
        raise Uncovered("a `volatility` below 0.001")
    if terms.rule == ONCE:
        return FloorScaling(_holding_as_cppi(contract))
    leverage = max(min(float(contract.known_signals.max()), terms.max_exposure), terms.min_exposure)
    if contract.strike is None and leverage > 1:
        if terms.rule == ON_VALUE or terms.min_exposure or not terms.floor:
            raise Uncovered("a `periodic` guarantee on a portfolio that borrows without a floor")
        # The mesh ends at a value of 0, and beyond it cannot know that a ruined portfolio pays no fee.
        laws = market.step_laws(contract.years)
        if terms.fee and laws.put((1 - 1 / leverage) / contract.drift_factors)[0].sum() > 1e-6:
            raise Uncovered("a `periodic` guarantee on a portfolio that pays a `fee` and risks ruin")
    if contract.cushion <= 0 and terms.rule != ON_VALUE and not terms.min_exposure:
        raise Uncovered("a fund that has no cushion")
    if terms.rule == UNTIL_BREACH and terms.min_exposure:
        raise Uncovered("a `stop-loss` with a `min_exposure`")
    return scaling


def _holding_as_cppi(contract: Contract) -> Contract:
    """Holding is CPPI with a multiplier of 1 above a floor at the safe holding."""
    terms, exposure = contract.terms, contract.opening_exposure
    value = contract.start.value
    if exposure == value and terms.max_exposure == 1 and terms.max_multiplier == math.inf:
        return replace(
            contract, strategy=Cppi(multiplier=1.0).model_copy(update={"fee": terms.fee}), floor=0.0, floor_is_due=False
        )
    limited = terms.min_exposure or terms.max_exposure < 1 or terms.max_multiplier < math.inf
    if terms.fee or limited or exposure > value or contract.guarantee.watches_floor:
        raise Uncovered("a held position that borrows, pays a fee, can meet a limit or is watched for a breach")
    return replace(contract, strategy=Cppi(multiplier=1.0), floor=value - exposure, floor_is_due=False)


@dataclass
class SurplusSolver:
    """The variants that differ only in a small shock, which one backward pass prices."""

    scaling: FloorScaling
    mesh: Mesh
    shocks: dict[int, float]
    """By the variant's position."""
    _solved: dict[tuple[int, int], Floats] = field(default_factory=dict)

    @property
    def contract(self) -> Contract:
        return self.scaling.plain

    @cached_property
    def periods(self) -> PeriodGroups:
        return PeriodGroups(self.contract, self.scaling.drag)

    def figures(self, refinement: int) -> Floats:
        """The value and the chance of each variant."""
        return np.sum([sign * self._solve(*levels) for levels, sign in self._blend(refinement).items()], axis=0)

    def regrouping(self, refinement: int) -> Floats:
        """What this refinement of the groups of periods changed, seen on a coarse mesh."""
        if not self.periods.vary:
            return np.zeros_like(self._solve(refinement, refinement))
        return self._solve(refinement - 2, refinement) - self._solve(refinement - 2, refinement - 1)

    def seconds(self, refinement: int) -> float:
        """A rough cost on one core."""
        return sum(self._seconds(*levels) for levels in self._blend(refinement))

    def _blend(self, refinement: int) -> dict[tuple[int, int], int]:
        """Refinements of the mesh and of the groups of periods, each pair with its sign.

        Under a periodic guarantee every group costs a matrix power and changes little, so the effect of finer groups
        is measured on a coarser mesh.
        """
        coarse = max(refinement - 2, 0)
        if self.contract.parts == 1 or refinement == 0 or not self.periods.vary:
            return {(refinement, refinement): 1}
        return {(refinement, coarse): 1, (coarse, refinement): 1, (coarse, coarse): -1}

    def _solve(self, refinement: int, grouping: int) -> Floats:
        if (refinement, grouping) not in self._solved:
            recursion = Recursion(self.scaling, self.periods, self.mesh, refinement, grouping)
            self._solved[refinement, grouping] = self._open(recursion, refinement)
        return self._solved[refinement, grouping]

    def _open(self, recursion: Recursion, refinement: int) -> Floats:
        return np.concatenate([recursion.opening(shock) for shock in self.shocks.values()]) @ recursion.after_opening

    def _seconds(self, refinement: int, grouping: int) -> float:
        size, steps, parts = len(self.mesh.nodes(refinement)), self.contract.steps, self.contract.parts
        matrices = len(self.periods.edges(0, steps, grouping))
        if parts > 1:
            matrices = min(matrices + self.periods.vary * (parts << grouping), steps)
            products = matrices * (1 + 2 * math.log2(1 + steps / max(matrices, parts)))
            work = 4e-11 * size**3 * products + 3e-9 * size**2 * parts
        else:
            work = 4e-10 * size**2 * min(steps, 4 * size * matrices)
        return work + 3e-5 * len(self.scaling.events) + matrices * (2e-4 + 8e-8 * size**2)


class SurplusGrid:
    most_meshes = 5

    def __init__(self, variants: list[Contract], whole_law: bool = False) -> None:
        self._count = len(variants)
        scalings = [on_grid(contract) for contract in variants]
        first = scalings[0].plain
        main = SurplusSolver(scalings[0], scalings[0].mesh(whole_law=whole_law), {0: first.shock})
        self._solvers, self._moves_kinks = [main], scalings[0].moves_kinks
        for index, scaling in enumerate(scalings[1:], start=1):
            contract = scaling.plain
            same = contract.market is first.market and contract.rates is first.rates
            if same and abs(contract.shock - first.shock) <= SMALL_SHOCK:
                main.shocks[index] = contract.shock
            else:
                mesh = scaling.mesh(main.mesh if is_bump(contract, first) else None)
                self._solvers.append(SurplusSolver(scaling, mesh, {index: contract.shock}))

    def seconds(self, refinement: int) -> float:
        """A rough cost of one refinement, on one core."""
        return len(self._solvers) * self._solvers[0].seconds(refinement)

    def recursion(self, refinement: int) -> Recursion:
        """Of the first variant."""
        main = self._solvers[0]
        return Recursion(main.scaling, main.periods, main.mesh, refinement, refinement)

    def estimates(self, refinements: int, progress: Progress) -> Floats:
        columns = [self._gather(SurplusSolver.figures, refinement, progress) for refinement in range(refinements)]
        return np.stack([*columns, self._gather(SurplusSolver.regrouping, refinements - 1, progress)], axis=-1)

    def floor_of_error(self, estimates: Floats) -> float:
        return 0.0

    def estimator(self, estimates: Floats) -> Estimate:
        return Estimate(*map(float, extrapolated(estimates, self._moves_kinks)))

    def _gather(self, read: Callable[[SurplusSolver, int], Floats], refinement: int, progress: Progress) -> Floats:
        figures = np.empty((self._count, 2))
        for solver in self._solvers:
            progress(0.0)
            figures[list(solver.shocks)] = read(solver, refinement)
        return figures


def extrapolated(estimates: Floats, moves_kinks: bool) -> tuple[Floats, Floats]:
    """Richardson extrapolation from the two finest meshes, whose errors fall with the square of the spacing.

    Its change since the coarser pair would be the error if convergence were regular. Kinks make it less so, and a
    part of the last plain difference is added as a margin. The last entry is the effect of regrouping the periods
    alone, which could otherwise cancel the mesh's. `benchmarks/grid_errors.py` checks that the sum is enough.
    """
    coarse, middle, fine, regrouping = estimates[-4:]
    value, earlier = fine + (fine - middle) / 3, middle + (middle - coarse) / 3
    margin = abs(fine - middle) / (2 if moves_kinks else 6)
    return value, abs(value - earlier) + margin + abs(regrouping) / 2 + 2e-6 * abs(value)


def is_bump(contract: Contract, first: Contract) -> bool:
    volatility = (contract.market.annual_volatility or 1.0) / (first.market.annual_volatility or 1.0)
    discount = contract.discount / first.discount
    return abs(volatility - 1) < 0.02 and abs(discount - 1) < 0.002 and contract.shock == first.shock
