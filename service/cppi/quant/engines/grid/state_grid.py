"""The grid for a market with a state: backward induction over the cushion and the log of that state."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.contracts.contract import Contract
from cppi.quant.contracts.path_forecasts import StepForecasts
from cppi.quant.engines.base import Uncovered
from cppi.quant.engines.conditions import check_one_state, check_plain_floor
from cppi.quant.engines.grid.krylov import power_sums
from cppi.quant.engines.grid.state_transition import STATE_POINTS, CushionAxis, Moves, Sparse, expectation, transition
from cppi.quant.engines.result import Estimate
from cppi.quant.markets.state_chain import StateChain, StateRange
from cppi.quant.strategies.step import ON_CUSHION, decide
from cppi.quant.threads import Progress

# The coarsest mesh's spacings. Each refinement divides them by the ratio.
_STATE_SPACING, _CUSHION_SPACING, _RATIO = 0.15, 0.25, 1.3
# Nodes are closest within this distance, in logs, of the state's usual value and of the kink.
_STATE_WIDTH, _CUSHION_WIDTH = 1.0, 1.0
# A martingale goes this far up, in logs, or comes back from this far down, too rarely to matter.
_REACH_UP, _REACH_DOWN = 6.5, 10.0
# A dynamic multiplier reads each period's interest. Periods whose interest is this close share a matrix.
_ALIKE_INTEREST = 2e-4
_LARGEST_MULTIPLIER = 1e6
# In more, a state that never reverts wanders to where the mesh is too coarse, and meshes agree on a wrong figure.
_MOST_WANDERING_STEPS = 600
# Relative errors on the coarsest mesh: that left by Arnoldi's method, and that allowed for what meshes can share. Both
# go by whether the market's outcomes are approximate.
_KRYLOV_TOLERANCES, _MARGINS = {False: 4e-4, True: 9e-4}, {False: 4.5e-3, True: 1e-2}
# What meshes share compounds. Beyond this many years its margin grows with the root of the term.
_MARGIN_YEARS = 6.0
# On the last changes between meshes, latest first. Errors fall by about 0.6 a mesh, but two meshes can agree by chance.
_CHANGE_WEIGHTS = (2.0, 0.33, 0.4)
# A dynamic multiplier adds kinks along the state's axis, which lie on no node.
_DYNAMIC_FACTOR = 2.0
# How fast a node's weight in that method falls with its distance from today's, along each axis.
_STATE_DECAY, _CUSHION_DECAY = 2.0, 0.5


def check_covers(contract: Contract) -> StateChain:
    chain, terms = contract.market.state_chain, contract.terms
    if chain is None or not chain.has_outcomes(float(contract.years.max())):
        raise Uncovered(contract.market.description)
    check_one_state(contract)
    check_plain_floor(contract)
    if terms.rule != ON_CUSHION or contract.strike != 0 or contract.cushion <= 0:
        raise Uncovered("a market with a state, except for a CPPI that has a cushion and is guaranteed at its floor")
    for name in ("fee", "min_exposure"):
        if getattr(terms, name):
            raise Uncovered(f"the strategy's `{name}` in a market with a state")
    if contract.steps > _MOST_WANDERING_STEPS:
        low, usual, _, offset = chain.state_range(contract.years)
        if low + offset < 1e-3 * usual:
            raise Uncovered(f"over {_MOST_WANDERING_STEPS} periods of a variance that never reverts, as under `ewma`")
    # The few next variances of a rough quadrature miss how fast such a multiplier changes with them.
    if chain.has_rough_outcomes and contract.strategy.needs_forecasts:
        jumps = contract.market.jumps_per_year * float(contract.years.max())
        if jumps < 2 * contract.rule.period_alpha(contract.alpha):
            raise Uncovered("a dynamic multiplier that follows a stochastic variance, and not the jumps")
    return chain


class _StateAxis(NamedTuple):
    """Nodes are even in the asinh of the log of the state over its usual value, both with the offset."""

    bounds: StateRange
    spacing: float

    @property
    def size(self) -> int:
        first, last = self._ends
        return 1 if last - first < 1e-9 else max(math.ceil((last - first) / self.spacing), STATE_POINTS) + 1

    def states(self) -> Floats:
        _, usual, _, offset = self.bounds
        logs = _STATE_WIDTH * np.sinh(np.linspace(*self._ends, self.size))
        return np.maximum((usual + offset) * np.exp(logs) - offset, 0.0)

    def places(self, states: Floats) -> Floats:
        first, last = self._ends
        return (self._coordinates(states) - first) * (self.size - 1) / max(last - first, 1e-9)

    @property
    def _ends(self) -> tuple[float, float]:
        first, last = self._coordinates(np.array([self.bounds.low, self.bounds.high]))
        return float(first), float(last)

    def _coordinates(self, states: Floats) -> Floats:
        _, usual, _, offset = self.bounds
        return np.arcsinh(np.log(np.maximum(states + offset, 1e-300) / (usual + offset)) / _STATE_WIDTH)


class StateMesh(NamedTuple):
    states: _StateAxis
    cushions: CushionAxis
    fineness: float
    is_rough: bool
    """Whether the market's outcomes are those of a lower order."""


@dataclass(eq=False)
class StateSolver:
    """Variants that differ only in their first period, which one backward pass prices."""

    variants: dict[int, Contract]
    like: "StateSolver | None" = None
    """Lends its axes, so that a bump moves the answer smoothly."""
    _solved: dict[tuple[int, bool], Floats] = field(default_factory=dict)
    _vectors: dict[tuple[float, bool, int], int] = field(default_factory=dict)

    @cached_property
    def _contract(self) -> Contract:
        return next(iter(self.variants.values()))

    @cached_property
    def _chain(self) -> StateChain:
        return check_covers(self._contract)

    def figures(self, refinement: int, is_rough: bool = False) -> Floats:
        """The value and the chance of each variant."""
        key = refinement, is_rough and (self._chain.has_rough_outcomes or self._contract.terms.max_exposure > 1)
        if key not in self._solved:
            mesh = self._mesh(*key)
            self._solved[key] = self._solve(mesh)
        return self._solved[key]

    def estimates(self, refinements: int, progress: Progress) -> Floats:
        """The figures on each mesh, and then the last as rougher outcomes would change it."""
        found = []
        for refinement in range(refinements):
            progress(0.0)
            found.append(self.figures(refinement))
        return np.stack([*found, found[-1] * _ratio(self.figures(0, True), found[0])], axis=-1)

    def _solve(self, mesh: StateMesh) -> Floats:
        later = self._after_opening(mesh)
        return np.array([self._open(each, mesh, later) for each in self.variants.values()])

    def seconds(self, refinement: int) -> float:
        mesh = self._mesh(refinement, False)
        nodes, builds = mesh.states.size * len(mesh.cushions.logs()), len(self._edges(mesh)) - 1
        periods = min(self._contract.steps, builds * (30 + 2 * self._contract.steps**0.5))
        by_node = mesh.fineness * 1e-7 * periods + mesh.fineness**2 * 2e-6 * builds
        return nodes * by_node * (2 if self._chain.has_rough_outcomes else 0.6) + 3e-3 * (len(self.variants) + builds)

    def _mesh(self, refinement: int, is_rough: bool) -> StateMesh:
        fineness, model = _RATIO**refinement, self.like or self
        scale, spacing = (self._opening_state / model._opening_state if self.like else 1.0), _CUSHION_SPACING / fineness
        states = _StateAxis(StateRange(*(scale * bound for bound in model._bounds)), _STATE_SPACING / fineness)
        below, above = (max(math.ceil(math.asinh(reach / _CUSHION_WIDTH) / spacing), 3) for reach in model._reaches)
        return StateMesh(states, CushionAxis(_CUSHION_WIDTH, spacing, below, above), fineness, is_rough)

    @property
    def _opening_state(self) -> float:
        return self._contract.market.opening_state or 0.0

    @cached_property
    def _bounds(self) -> StateRange:
        ranges = [check_covers(each).state_range(each.years) for each in self.variants.values()]
        # A dynamic multiplier changes fastest where the state is least.
        offset = ranges[0].offset / (10 if self._contract.strategy.needs_forecasts else 1)
        return StateRange(min(each.low for each in ranges), ranges[0].usual, max(each.high for each in ranges), offset)

    @cached_property
    def _start(self) -> float:
        """The log of today's cushion over the kink's."""
        return math.log(self._contract.cushion / self._kinks(np.array([[self._opening_state]])).item())

    @cached_property
    def _reaches(self) -> tuple[float, float]:
        """Of the cushion's axis, in logs, below the kink and above it."""
        if not self._is_capped:
            return 0.0, 0.0
        drifted = min(max(self._contract.drift, 0) * self._contract.horizon, 30.0)
        lowest, highest = self._span
        return _REACH_DOWN - min(lowest, 0.0), _REACH_UP + max(highest, 0.0) + drifted

    @property
    def _span(self) -> tuple[float, float]:
        """Of the starts, measured as `_start` is."""
        return self._start, self._start

    @property
    def _is_capped(self) -> bool:
        """Otherwise the cushion's size changes neither figure."""
        terms = self._contract.terms
        return terms.floor > 0 and terms.max_exposure < math.inf

    def _edges(self, mesh: StateMesh) -> list[int]:
        """Of the groups of periods after the first. The last, which may be short, is a group of its own."""
        contract = self._contract
        interest = contract.known_rates.interest[1:-1, 0] * contract.strategy.needs_forecasts
        bands = np.cumsum(np.abs(np.diff(interest, prepend=interest[:1]))) // (_ALIKE_INTEREST / mesh.fineness)
        return sorted({1, *(2 + np.flatnonzero(np.diff(bands))).tolist(), max(contract.steps - 1, 1), contract.steps})

    def _after_opening(self, mesh: StateMesh) -> Floats:
        contract, states, logs = self._contract, mesh.states.states(), mesh.cushions.logs()
        cushions = self._kinks(states[:, None]) * np.exp(logs)
        stakes = (self.like or self)._stakes(mesh)
        figures = np.zeros((2, cushions.size))
        for first, last in reversed(list(pairwise(self._edges(mesh)))):
            gaps, moves = self._period(contract, slice(first, last), states, cushions, mesh)
            if last == contract.steps:
                figures = gaps
                continue
            earlier = partial(expectation, self._matrix(moves, mesh))
            key = mesh.fineness, mesh.is_rough, first
            tolerance = _KRYLOV_TOLERANCES[self._chain.has_rough_outcomes] / mesh.fineness**4
            least = self.like._vectors.get(key, 0) if self.like else 0
            if added := power_sums(earlier, gaps + earlier(figures) - figures, last - first, stakes, tolerance, least):
                figures, self._vectors[key] = figures + added.sums, added.vectors
                continue
            for _ in range(first, last):
                figures = gaps + earlier(figures)
        return figures

    def _stakes(self, mesh: StateMesh) -> Floats:
        """Roughly the root of how often the fund comes to each node."""
        axis = mesh.states
        today = axis.places(np.array(self._opening_state))
        by_state = np.exp(-_STATE_DECAY * np.abs(np.arange(axis.size) - today) * axis.spacing)
        return np.outer(by_state, np.exp(-_CUSHION_DECAY * np.abs(mesh.cushions.logs() - self._start))).ravel()

    def _open(self, contract: Contract, mesh: StateMesh, later: Floats) -> Floats:
        state, cushion = np.array([self._opening_state]), np.array([[contract.cushion]])
        gaps, moves = self._period(contract, slice(0, 1), state, cushion, mesh)
        value, chance = (gaps + expectation(self._matrix(moves, mesh), later))[:, 0]
        return np.array([value * contract.cushion * contract.payment_scale, chance])

    @staticmethod
    def _matrix(moves: Moves, mesh: StateMesh) -> Sparse:
        return transition(moves, mesh.cushions, mesh.states.size)

    def _period(
        self, contract: Contract, steps: slice, states: Floats, cushions: Floats, mesh: StateMesh
    ) -> tuple[Floats, Moves]:
        """What a period of this group adds to both figures at once, and where it leads."""
        terms, market, years = contract.terms, self._contract.market, float(contract.years[steps.start])
        outcomes = check_covers(contract).outcomes(years, states, mesh.fineness, not steps.start, mesh.is_rough)
        read, means = outcomes.states, (outcomes.weights * outcomes.growth).sum(axis=1, keepdims=True)
        signals = self._multipliers(read, steps)[:, 0]
        exposures = np.array(
            [decide(terms, signal, row, 0.0)[1] for signal, row in zip(signals, cushions, strict=True)]
        )
        if contract.rides and not steps.start:
            exposures = np.full_like(cushions, contract.start.exposure)
        spread = math.expm1(terms.borrow_spread * years) * np.maximum(exposures - cushions - terms.floor, 0.0)
        kept, exposures = cushions - exposures - spread, exposures * contract.drift_factors[steps.start, 0]
        strikes = np.where(exposures > 0, -kept / np.maximum(exposures, 1e-300), 0.0).reshape(1, -1)
        at_starts = np.repeat(read, cushions.shape[1], axis=1).reshape(1, -1)
        chances, puts = (x.reshape(cushions.shape) for x in market.step_puts(np.array([years])).at(strikes, at_starts))
        moves = Moves(
            cushions,
            kept,
            exposures,
            kept + exposures * (means + puts),
            chances,
            outcomes,
            mesh.states.places(outcomes.next_states),
            np.log(self._kinks(mesh.states.states()[:, None]))[:, 0],
        )
        return np.array([(exposures * puts / cushions).ravel(), chances.ravel()]), moves

    def _multipliers(self, states: Floats, steps: slice) -> Floats:
        contract = self._contract
        if not contract.strategy.needs_forecasts:
            return np.full_like(states, contract.known_signals[0])
        interest = contract.known_rates.interest[steps].mean()
        # Only the last period can be short and still trade.
        forecasts = self._last_forecasts if steps.start == contract.steps - 1 else self._forecasts
        losses = forecasts.losses(states.reshape(1, -1), interest).reshape(states.shape)
        return np.minimum(contract.rule.multiplier(losses, interest), _LARGEST_MULTIPLIER)

    @cached_property
    def _forecasts(self) -> StepForecasts:
        return replace(self._contract.forecasts, years=self._contract.years.max(keepdims=True))

    @cached_property
    def _last_forecasts(self) -> StepForecasts:
        years = self._contract.years
        return self._forecasts if years[-1] == years.max() else replace(self._forecasts, years=years[-1:])

    def _kinks(self, states: Floats) -> Floats:
        """The cushion at which the cap starts to bind; a remote one where it hardly can."""
        terms = self._contract.terms
        if not self._is_capped:
            return np.ones_like(states)
        multipliers = np.minimum(self._multipliers(states, slice(0, self._contract.steps)), terms.max_multiplier)
        return terms.floor / np.maximum(multipliers / terms.max_exposure - 1, 0.1)


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.ones_like(above), where=below != 0)


def by_backward_pass(variants: list[Contract]) -> list[tuple[dict[int, Contract], bool]]:
    """The variants that each pass prices, by position, and whether they are a small bump of the first."""
    first = variants[0]
    passes: list[tuple[dict[int, Contract], bool]] = [({}, False)]
    for index, contract in enumerate(variants):
        moved = contract.market.annual_volatility / first.market.annual_volatility
        if moved == 1 and contract.rates is first.rates:
            passes[0][0][index] = contract
        else:
            is_bump = abs(moved - 1) < 0.02 and abs(contract.cushion / first.cushion - 1) < 0.1 and not contract.shock
            passes.append(({index: contract}, is_bump))
    return passes


def finest(estimates: Floats, contract: Contract, years: float | Floats) -> tuple[Floats, Floats]:
    """The finest mesh's figure, and a bound on its error from the last differences between meshes.

    The last entry is that figure under rougher outcomes. `benchmarks/grid_errors.py` checks that the bound holds.
    """
    fine, rough = estimates[-2:]
    changes = np.abs(np.diff(estimates[:-1], axis=0))[::-1]
    margin = _MARGINS[check_covers(contract).has_rough_outcomes] / _RATIO ** (2 * len(changes)) * abs(fine)
    error = np.max([weight * change for weight, change in zip(_CHANGE_WEIGHTS, changes, strict=False)], axis=0)
    error = np.hypot(error, margin * np.sqrt(np.maximum(years / _MARGIN_YEARS, 1.0)))
    return fine, error * (_DYNAMIC_FACTOR if contract.strategy.needs_forecasts else 1) + abs(rough - fine) / 2


class StateGrid:
    def __init__(self, variants: list[Contract]) -> None:
        self._count, self._first = len(variants), variants[0]
        # The last matrix then takes about 250 MB. Where growth has noise of its own, a row reaches many more nodes.
        self.most_meshes = 6 if check_covers(self._first).has_rough_outcomes else 8
        self._solvers: list[StateSolver] = []
        for shared, is_bump in by_backward_pass(variants):
            self._solvers.append(StateSolver(shared, self._solvers[0] if is_bump else None))

    def seconds(self, refinement: int) -> float:
        return len(self._solvers) * self._solvers[0].seconds(refinement)

    def estimates(self, refinements: int, progress: Progress) -> Floats:
        figures = np.empty((self._count, 2, refinements + 1))
        for solver in self._solvers:
            figures[list(solver.variants)] = solver.estimates(refinements, progress)
        return figures

    def floor_of_error(self, estimates: Floats) -> float:
        return abs(float(estimates[-1] - estimates[-2])) / 2

    def estimator(self, estimates: Floats) -> Estimate:
        return Estimate(*map(float, finest(estimates, self._first, self._first.horizon)))
