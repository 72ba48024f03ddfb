"""The grid for a market with a state: backward induction over the cushion and the log of that state."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.base import Uncovered
from cppi.quant.engines.coverage import check_one_state
from cppi.quant.engines.grid.quadrature import Quadrature, fine_quadrature, gauss_quadrature
from cppi.quant.engines.grid.state_transition import CushionAxis, Moves, Sparse, step_back, transition
from cppi.quant.engines.result import Estimate
from cppi.quant.markets.state_chain import StateChain
from cppi.quant.strategies.step import ON_CUSHION, decide
from cppi.quant.threads import Progress

# The coarsest mesh's spacings, and its cells of score. Each refinement divides or multiplies them by the ratio.
_STATE_SPACING, _CUSHION_SPACING, _SCORE_CELLS, _RATIO = 0.125, 0.2, 13, 1.35
# Nodes are closest within this distance, in logs, of the state's usual value and of the kink.
_STATE_WIDTH, _CUSHION_WIDTH = 1.0, 1.0
# A martingale goes this far up, in logs, or comes back from this far down, too rarely to matter.
_REACH_UP, _REACH_DOWN = 6.5, 10.0
# A dynamic multiplier reads each period's interest. Periods whose interest is this close share a matrix.
_ALIKE_INTEREST = 2e-4
_LARGEST_MULTIPLIER = 1e6


def check_covers(contract: Contract) -> StateChain:
    chain, terms = contract.market.state_chain, contract.terms
    if chain is None or not chain.is_exact:
        raise Uncovered(contract.market.description)
    check_one_state(contract)
    if terms.rule != ON_CUSHION or contract.strike != 0 or contract.cushion <= 0:
        raise Uncovered("a market with a state, except for a CPPI that has a cushion and is guaranteed at its floor")
    for name in ("fee", "min_exposure"):
        if getattr(terms, name):
            raise Uncovered(f"the strategy's `{name}` in a market with a state")
    return chain


class _StateAxis(NamedTuple):
    """Nodes are even in asinh(ln(state / centre) / width)."""

    centre: float
    first: float
    spacing: float
    count: int

    def states(self) -> Floats:
        return self.centre * np.exp(_STATE_WIDTH * np.sinh(self.first + self.spacing * np.arange(self.count)))

    def places(self, states: Floats) -> Floats:
        return (np.arcsinh(np.log(np.maximum(states, 1e-300) / self.centre) / _STATE_WIDTH) - self.first) / self.spacing


class _Mesh(NamedTuple):
    states: _StateAxis
    cushions: CushionAxis
    quadrature: Quadrature


@dataclass(eq=False)
class _Solver:
    """Variants that differ only in their first period, which one backward pass prices."""

    variants: dict[int, Contract]
    like: "_Solver | None" = None
    """Lends its axes, so that a bump moves the answer smoothly."""
    _solved: dict[int, Floats] = field(default_factory=dict)

    @cached_property
    def _contract(self) -> Contract:
        return next(iter(self.variants.values()))

    @cached_property
    def _chain(self) -> StateChain:
        return check_covers(self._contract)

    @cached_property
    def _fine(self) -> Quadrature:
        return fine_quadrature(self._chain)

    def figures(self, refinement: int) -> Floats:
        """The value and the chance of each variant."""
        if refinement not in self._solved:
            mesh = self.mesh(refinement)
            later = self._after_opening(mesh, refinement)
            self._solved[refinement] = np.array([self._open(each, mesh, later) for each in self.variants.values()])
        return self._solved[refinement]

    def seconds(self, refinement: int) -> float:
        states, cushions, quadrature = self.mesh(refinement)
        nodes, points = states.count * len(cushions.logs()), len(quadrature.weights)
        builds = len(self._edges(refinement)) - 1
        return nodes * points * (1.2e-7 * builds + 3e-9 * self._contract.steps) + 3e-3 * len(self.variants)

    def mesh(self, refinement: int) -> _Mesh:
        finer = _RATIO**refinement
        quadrature = gauss_quadrature(self._fine, round(_SCORE_CELLS * finer))
        centre, first, last, down, up = (self.like or self)._extent
        count = math.ceil((last - first) / _STATE_SPACING * finer) + 1
        scale = self._opening_state / (self.like or self)._opening_state
        states = _StateAxis(centre * scale, first, (last - first) / max(count - 1, 1) or 1.0, count)
        spacing = _CUSHION_SPACING / finer
        below, above = (max(math.ceil(math.asinh(reach / _CUSHION_WIDTH) / spacing), 3) for reach in (down, up))
        return _Mesh(states, CushionAxis(_CUSHION_WIDTH, spacing, below, above), quadrature)

    @property
    def _opening_state(self) -> float:
        return self._contract.market.opening_state or 1.0

    @cached_property
    def _extent(self) -> tuple[float, float, float, float, float]:
        """The state's usual value and its axis's two ends; then how far the cushion's reaches on each side."""
        contract, today = self._contract, self._opening_state
        ranges = [check_covers(each).state_range(each.years) for each in self.variants.values()]
        low, high = min(bounds[0] for bounds in ranges), max(bounds[1] for bounds in ranges)
        centre = min(today, 2 * low) if low > 0.05 * today else today
        first, last = (math.asinh(math.log(end / centre) / _STATE_WIDTH) for end in (low, high))
        if not self._is_capped:
            return centre, first, last if last - first > 1e-9 else first, 0.0, 0.0
        start = math.log(contract.cushion / self._kinks(np.array([[today]])).item())
        down, up = _REACH_DOWN - min(start, 0.0), _REACH_UP + max(start, 0.0)
        return (
            centre,
            first,
            last if last - first > 1e-9 else first,
            down,
            up + max(contract.drift, 0) * contract.horizon,
        )

    @property
    def _is_capped(self) -> bool:
        """Otherwise the cushion's size changes neither figure."""
        terms = self._contract.terms
        return terms.floor > 0 and terms.max_exposure < math.inf

    def _edges(self, refinement: int) -> list[int]:
        """Of the groups of periods after the first. The last, which may be short, is a group of its own."""
        contract = self._contract
        interest = contract.known_rates.interest[1:-1, 0] * contract.strategy.needs_forecasts
        bands = np.cumsum(np.abs(np.diff(interest, prepend=interest[:1]))) // (_ALIKE_INTEREST / _RATIO**refinement)
        return sorted({1, *(2 + np.flatnonzero(np.diff(bands))).tolist(), max(contract.steps - 1, 1), contract.steps})

    def _after_opening(self, mesh: _Mesh, refinement: int) -> Floats:
        contract, states = self._contract, mesh.states.states()
        cushions = self._kinks(states[:, None]) * np.exp(mesh.cushions.logs())
        figures = np.zeros((2, cushions.size))
        for first, last in reversed(list(pairwise(self._edges(refinement)))):
            gaps, moves = self._period(contract, slice(first, last), states, cushions, mesh.quadrature, mesh.states)
            if last == contract.steps:
                figures = gaps
            else:
                figures = step_back(self._matrix(moves, mesh), gaps, figures, last - first)
        return figures

    def _open(self, contract: Contract, mesh: _Mesh, later: Floats) -> Floats:
        """On the fine quadrature, which keeps the Greeks smooth."""
        state, cushion = np.array([self._opening_state]), np.array([[contract.cushion]])
        gaps, moves = self._period(contract, slice(0, 1), state, cushion, self._fine, mesh.states)
        value, chance = step_back(self._matrix(moves, mesh), gaps, later, 1)[:, 0]
        return np.array([value * contract.cushion * contract.payment_scale, chance])

    @staticmethod
    def _matrix(moves: Moves, mesh: _Mesh) -> Sparse:
        return transition(moves, mesh.cushions, mesh.states.count)

    def _period(
        self, contract: Contract, steps: slice, states: Floats, cushions: Floats, points: Quadrature, axis: _StateAxis
    ) -> tuple[Floats, Moves]:
        """What a period of this group adds to both figures at once, and where it leads."""
        terms, market, years = contract.terms, self._contract.market, float(contract.years[steps.start])
        growth, _, read = self._chain.step(years, states, points.innovations)
        after = check_covers(contract).step(years, states, points.innovations, not steps.start).next_states
        means = np.ones_like(read)
        if not market.is_martingale:
            means = self._chain.step(years, states, self._fine.innovations).growth @ self._fine.weights[:, None]
        signals = self._multipliers(read, steps)[:, 0]
        exposures = np.array(
            [decide(terms, signal, row, 0.0)[1] for signal, row in zip(signals, cushions, strict=True)]
        )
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
            growth * means / (growth @ points.weights[:, None]),
            axis.places(after),
            self._kinks(after),
            points.weights,
        )
        return np.array([(exposures * puts / cushions).ravel(), chances.ravel()]), moves

    def _multipliers(self, states: Floats, steps: slice) -> Floats:
        contract = self._contract
        if not contract.strategy.needs_forecasts:
            return np.full_like(states, contract.known_signals[0])
        interest = contract.known_rates.interest[steps].mean()
        losses = contract.forecasts.losses(np.ascontiguousarray(states), interest)
        return np.minimum(contract.rule.multiplier(losses, interest), _LARGEST_MULTIPLIER)

    def _kinks(self, states: Floats) -> Floats:
        """The cushion at which the cap starts to bind; a remote one where it hardly can."""
        terms = self._contract.terms
        if not self._is_capped:
            return np.ones_like(states)
        multipliers = np.minimum(self._multipliers(states, slice(0, self._contract.steps)), terms.max_multiplier)
        return terms.floor / np.maximum(multipliers / terms.max_exposure - 1, 0.1)


class StateGrid:
    most_meshes = 6

    def __init__(self, variants: list[Contract]) -> None:
        self._count, first = len(variants), variants[0]
        main = _Solver({})
        self._solvers = [main]
        for index, contract in enumerate(variants):
            moved = contract.market.annual_volatility / first.market.annual_volatility
            if moved == 1 and contract.rates is first.rates:
                main.variants[index] = contract
            else:
                is_bump = (
                    abs(moved - 1) < 0.02 and abs(contract.cushion / first.cushion - 1) < 0.1 and not contract.shock
                )
                self._solvers.append(_Solver({index: contract}, main if is_bump else None))

    def seconds(self, refinement: int) -> float:
        return len(self._solvers) * self._solvers[0].seconds(refinement)

    def estimates(self, refinements: int, progress: Progress) -> Floats:
        figures = np.empty((self._count, 2, refinements))
        for refinement in range(refinements):
            for solver in self._solvers:
                progress(0.0)
                figures[list(solver.variants), :, refinement] = solver.figures(refinement)
        return figures

    def estimator(self, estimates: Floats) -> Estimate:
        """The finest mesh's figure. Errors fall fast but with changing signs, so two differences bound the last."""
        coarse, middle, fine = (float(estimate) for estimate in estimates[-3:])
        return Estimate(fine, abs(fine - middle) + abs(middle - coarse) / 3 + 1e-4 * abs(fine))
