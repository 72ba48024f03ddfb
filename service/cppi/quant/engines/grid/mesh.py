"""Where the grid's nodes lie, as surpluses over the floor."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cppi.quant.base import Flags, Floats
from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.conditions import independent_returns
from cppi.quant.strategies.step import ON_CUSHION, ON_VALUE, decide

_COARSEST_CELLS = 54
# More where fees, a falling floor or contributions move the place at which the payment begins.
_CELLS_BELOW_FLOOR, _CELLS_FOR_MOVING_KINK = 6, 24
# Nodes for the law of a shortfall, which leverage can make many times the value.
_SHORTFALL_NODES = 200
# A martingale this far down comes back too rarely to matter, and the value is linear there.
_LEAST_CUSHION = math.exp(-13)
# Two nodes this close hold the two sides of a jump in the value or in the chance of paying.
TWIN_GAP = 1e-30


def twins_of(nodes: Floats) -> Flags:
    """The cells that hold a jump and have no width."""
    return np.diff(nodes) <= np.maximum(1e-12 * np.abs(nodes[1:]), 3 * TWIN_GAP)


class BelowFloor(NamedTuple):
    """Extra nodes, where the fund hardly moves but its payment is not linear."""

    depth: float
    cells: int
    power: int = 3
    """Of their spacing, which crowds them at the top."""

    def nodes(self, top: float, refinement: int) -> Floats:
        if self.depth + top <= 0:
            return np.empty(0)
        return top - (self.depth + top) * np.linspace(0, 1, (self.cells << refinement) + 1)[1:] ** self.power


_NONE_BELOW = BelowFloor(0.0, 0)


@dataclass(frozen=True)
class Mesh:
    """A smooth coordinate, cut at each kink or jump. Every refinement halves all the cells in that coordinate."""

    surpluses: Floats
    coordinates: Floats
    cuts: Floats
    counts: list[int]
    """Cells between successive cuts, on the coarsest grid."""
    jumps: list[float]
    outliers: list[float]
    """Nodes beyond the smooth part, where the value is linear."""
    below: BelowFloor
    constant_mix_below: float
    """Under this surplus the fund holds its `min_exposure` for good, so a periodic payment is proportional to it."""

    def nodes(self, refinement: int) -> Floats:
        places = np.interp(self.cuts, self.surpluses, self.coordinates)
        pieces = [
            np.linspace(low, high, (count << refinement) + 1)[1:-1]
            for (low, high), count in zip(pairwise(places), self.counts, strict=True)
        ]
        smooth = np.interp(np.concatenate(pieces), self.coordinates, self.surpluses)
        below = self.below.nodes(min(self.cuts[0], 0.0), refinement)
        nodes = np.concatenate((smooth, self.cuts, self.outliers, below))
        for jump in self.jumps:
            gap = max(1e-13 * abs(jump), TWIN_GAP)
            nodes = np.append(nodes[np.abs(nodes - jump) > 1e-9 * abs(jump)], [jump - gap, jump + gap])
        return np.unique(nodes)


def mesh_around(
    contract: Contract,
    like: Mesh | None = None,
    whole_law: bool = False,
    starts: Floats | None = None,
    is_topped_up: bool = False,
    pays_coupons: bool = False,
) -> Mesh:
    """Centred on the contract's start, and reaching around any other `starts` too.

    A mesh `like` another keeps its counts, so that small bumps move it smoothly.
    """
    scale, floor, strike = _MoveScale(contract), contract.terms.floor, contract.strike
    inside = scale.within_reach(starts)
    surpluses, coordinates = scale.surpluses[inside], _integral(scale.density(starts)[inside], scale.moves[inside])
    jumps = sorted({*([0.0] if scale.has_edge else []), *([] if strike is None else [strike]), *scale.locks})

    inner = [cut for cut in sorted({*scale.kinks, *jumps}) if surpluses[0] < cut < surpluses[-1]]
    cuts = np.array([surpluses[0], *inner, surpluses[-1]])
    shares = np.diff(np.interp(cuts, surpluses, coordinates)) / coordinates[-1]
    counts = np.maximum(np.round(_COARSEST_CELLS * shares), 1).astype(int).tolist()
    if like and len(like.counts) == len(counts):
        counts = like.counts

    if strike is None:
        outliers = [-floor * (1 - 1e-9)] if scale.idle_below else []
    else:
        outliers = [-floor, min(-floor, *jumps) - contract.start.value, 2 * max(surpluses[-1], *jumps) + floor]
    if whole_law:
        outliers += (
            scale.bottom - np.geomspace(1e-4 * scale.start_height, 2 * cuts[-1] + floor, _SHORTFALL_NODES)
        ).tolist()
    mix = float(np.interp(scale.constant_mix, scale.moves, scale.surpluses, left=-math.inf))
    below = _below_floor(contract, scale, is_topped_up, pays_coupons)
    return Mesh(surpluses, coordinates, cuts, counts, jumps, outliers, below, mix)


def _below_floor(contract: Contract, scale: "_MoveScale", is_topped_up: bool, pays_coupons: bool) -> BelowFloor:
    if not scale.has_edge:
        return _NONE_BELOW
    fee, deepest = contract.terms.fee, 0.9 * contract.terms.floor
    if contract.parts > 1 or (scale.idle_below and contract.strike is None):
        return BelowFloor(deepest, _CELLS_BELOW_FLOOR)
    if fee < 0 or is_topped_up:
        return BelowFloor(deepest, _CELLS_FOR_MOVING_KINK)
    strike_depth = -(contract.strike or 0.0)
    if fee > 0 and pays_coupons:
        # Coupons can take a fund to a value of 0, where its fee stops.
        return BelowFloor(deepest, _CELLS_FOR_MOVING_KINK if strike_depth > 0 else _CELLS_BELOW_FLOOR, power=2)
    if scale.idle_below and strike_depth > 0 and (fee > 0 or pays_coupons):
        # Both carry an idle fund down to the strike, under which the payment is linear.
        return BelowFloor(min(strike_depth, deepest), _CELLS_FOR_MOVING_KINK, power=2)
    return _NONE_BELOW


class _MoveScale:
    """A fine scale of surpluses, each marked with the asset's log move that carries the fund there from its start."""

    def __init__(self, contract: Contract) -> None:
        terms, market = contract.terms._replace(cash_lock=-1.0), independent_returns(contract)
        share = contract.terms.cash_lock
        self.locks = [share * terms.floor / (1 - share)] if 0 <= share < 1 else []
        self._contract, self._terms = contract, terms
        self._law = market.law(market.variances(contract.years).sum(), contract.horizon)
        self._deviation = float(self._law.variance) ** 0.5
        self._signal = float(np.median(contract.known_signals))
        self.has_edge = terms.floor > 0 and (terms.rule != ON_VALUE or terms.max_multiplier < math.inf)
        self.idle_below = self.has_edge and not terms.min_exposure

        self.bottom = bottom = 0.0 if self.idle_below else -terms.floor
        room, exposure = contract.cushion - bottom, contract.opening_exposure
        self.start_height = room + exposure * contract.shock
        # A shock may leave less than the first period's own move, which then spreads the fund over all small heights.
        first_move = exposure * (1 + contract.shock) * market.variances(contract.years)[0] ** 0.5
        self._is_spread = self.start_height < min(3 * first_move, room / 2)
        if self._is_spread:
            self.start_height = max(self.start_height, 0.0) + 3 * first_move
        self._log_heights = np.linspace(math.log(_LEAST_CUSHION), 60, 12_000)
        self._heights = self.start_height * np.exp(self._log_heights)
        self.surpluses = bottom + self._heights
        self._exposures = decide(terms, self._signal, self.surpluses, 0.0)[1]

    @cached_property
    def kinks(self) -> list[float]:
        """The surpluses at which a limit takes over from a multiple of the cushion, the cap's first."""
        terms = self._terms
        multiplier = min(terms.max_multiplier, self._signal if terms.rule == ON_CUSHION else math.inf)
        cap = terms.max_exposure if terms.rule == ON_CUSHION else min(terms.max_exposure, self._signal)
        shares = [share for share in (cap, terms.min_exposure) if 0 < share < multiplier < math.inf]
        return [share * terms.floor / (multiplier - share) for share in shares if terms.floor > 0]

    @cached_property
    def moves(self) -> Floats:
        moves = _integral(1 / self._speeds, self._heights)
        return moves - np.interp(0.0, self._log_heights, moves)

    @cached_property
    def _speeds(self) -> Floats:
        """How fast the surplus changes with the asset's move, with a share for the charges that move it regardless."""
        terms, values = self._terms, self.surpluses + self._terms.floor
        charges = abs(terms.fee) * values + terms.borrow_spread * np.maximum(self._exposures - values, 0.0)
        drag = charges * self._contract.horizon / (4 * self._deviation)
        return np.maximum(self._exposures, 1e-9 * self._heights) + drag

    @cached_property
    def constant_mix(self) -> float:
        """For a periodic guarantee: the move so far under the floor that a `min_exposure` will not bring it back."""
        if self._contract.parts == 1 or self.idle_below or not self.has_edge:
            return -math.inf
        edge = float(np.interp(0.0, self.surpluses, self.moves))
        return min(edge, 0.0) - 3 * self._deviation

    def within_reach(self, starts: Floats | None) -> slice:
        contract, variance = self._contract, self._deviation**2
        reach = max(5.5 * self._deviation, -math.log(self._law.quantile(1e-7))) + abs(contract.drift) * contract.horizon
        start_leverage = max(np.interp(0.0, self._log_heights, self._exposures) / self.start_height, 1.0)
        far_leverage = max(self._exposures[-1] / self._heights[-1], 1.0)
        ends = [-reach - start_leverage * variance, reach + far_leverage * variance]
        if starts is not None:
            moves = np.interp(starts, self.surpluses, self.moves)
            ends = [ends[0] + min(moves.min(), 0.0), ends[1] + max(moves.max(), 0.0)]
        if self.constant_mix > -math.inf:
            # A gap can land far below, and is priced as from that place, which needs room for its own period's move.
            ends[0] = min(ends[0], self.constant_mix - reach / math.sqrt(contract.parts))
        if contract.strike is not None:
            # However remote the payment, it is all the value, so the mesh must reach the place where it begins.
            gaps = self.idle_below and contract.strike <= 0 and self._terms.rule == ON_CUSHION
            for place in self.kinks[:1] if gaps else [contract.strike]:
                ends[0] = min(ends[0], np.interp(place, self.surpluses, self.moves) - 2 * self._deviation)
        first, last = np.searchsorted(self.moves, ends).tolist()
        return slice(0 if self._is_spread else max(first - 1, 0), last + 1)

    def density(self, starts: Floats | None) -> Floats:
        """Nodes for each unit of the asset's move, up to a factor."""
        strike, deviation, on_cushion = self._contract.strike, self._deviation, self._terms.rule == ON_CUSHION
        usual = [0.0, 0.0] if starts is None else np.interp(np.quantile(starts, (0.1, 0.9)), self.surpluses, self.moves)
        density = 1 / np.hypot(
            1, (self.moves - np.clip(self.moves, min(usual[0], 0), max(usual[1], 0))) / (1.5 * deviation)
        )
        if strike is not None and strike <= 0 and self.has_edge:
            # A gap's chance falls off within a fraction of one step's move, past the cap or the floor.
            step = float(self._law.diffusion.variance / self._contract.steps) ** 0.5
            for place in np.interp(self.kinks[:1] if on_cushion else [0.0], self.surpluses, self.moves):
                density += deviation / np.hypot(3 * step, 6 * (self.moves - place)) / math.hypot(1, place / deviation)
        if on_cushion:
            # However small the asset's move, a cell must not span orders of magnitude of the cushion.
            density += 0.12 * deviation * self._speeds / self._heights / np.hypot(1, self._log_heights / 3)
        if self._contract.parts > 1:
            # Every period can pay, wherever the fund then stands, so no remote state decides the value.
            density /= np.hypot(1, (self.moves - deviation**2 / 2) / (1.5 * deviation))
            density /= (1 + 0.3 * np.exp(-self._log_heights)) ** 0.3
        return density


def _integral(heights: Floats, places: Floats) -> Floats:
    return np.concatenate(([0.0], np.cumsum(np.diff(places) * (heights[1:] + heights[:-1]) / 2)))
