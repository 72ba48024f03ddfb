"""A contract whose floor moves, as one whose floor stays put.

Every rule is homogeneous in the value and the floor, so their ratio is the one state, and a period's matrix serves on
every date. The grid's surplus is measured against today's floor, and an event maps it and rescales the payment.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.contracts.contract import Contract
from cppi.quant.contracts.guarantees import ROUNDING, Maturity
from cppi.quant.engines.base import Uncovered
from cppi.quant.engines.grid.interpolation import Stencils, stencils
from cppi.quant.engines.grid.mesh import Mesh, mesh_around
from cppi.quant.strategies.step import ON_CUSHION, ON_VALUE, ONCE, Position


class Event(NamedTuple):
    """On one date."""

    floor_kept: float
    """The floor after the date's cash flows, over that before."""
    added: float
    """What a contribution adds to the surplus, as a share of the floor after it."""
    lock_in: float
    """The least share of the value that the floor then becomes."""


class EventStep(NamedTuple):
    """What an event does to the nodes of a mesh."""

    after: Stencils
    """Where each node's surplus then lies, against a floor of the same size again."""
    factors: Floats
    """By which all its amounts have grown."""

    def before(self, figures: Floats) -> Floats:
        """From the value and the chance at each node just after the event, to those just before."""
        earlier = self.after.read(figures)
        earlier[:, 0] *= self.factors
        return earlier


@dataclass(frozen=True, eq=False)
class FloorScaling:
    plain: Contract
    """Without the terms that move the floor. Its fee includes the `drag`, and it starts after today's events."""
    drag: float = 0.0
    """The annual rate at which the floor gains on the safe asset."""
    events: dict[int, Event] = field(default_factory=dict)
    """By date, today's and the last apart."""
    scale: float = 1.0
    """What the plain contract's payment is to be multiplied by, apart from `events`."""
    usual_surpluses: Floats | None = None
    """With contributions: where they alone take the surplus, date by date."""

    @classmethod
    def of(cls, contract: Contract) -> Self:
        """Raises `Uncovered` where a second state is needed."""
        if not contract.floor_moves:
            return cls(contract)
        _check(contract)
        drag, schedule, run = _drag(contract), contract.schedule, contract.flat_run
        if contract.terms.cash_lock >= 0 and (drag < 0 or schedule.coupons.any()):
            raise Uncovered("a `cash_lock` under a floor that falls back")
        floor, events, shrunk = float(run.floors[0, 0]), {}, 1.0
        if not floor > 0:
            raise Uncovered("these terms without a floor")
        cash, floors = contract.known_rates.cash[:, 0], run.floors[:, 0]
        paid_in, paid_out = (
            flows / cash if len(flows) else 0 * cash for flows in (schedule.contributions, schedule.coupons)
        )
        # A coupon leaves the surplus as it is. A contribution adds to it what it does not add to the floor.
        risen = floors - np.append(floor, floors[:-1] * np.exp(drag * contract.years)) + paid_out
        risen *= paid_in > 0
        added = np.where(np.abs(paid_in - risen) > ROUNDING * floors, paid_in - risen, 0.0)
        for date in np.flatnonzero(schedule.coupons + schedule.lock_ins + schedule.contributions).tolist():
            if 0 < date < contract.steps:
                after = float(floors[date])
                kept = after / (after + paid_out[date] - risen[date])
                lock_in = float(schedule.lock_ins[date] * schedule.discounts[date, 0])
                events[date] = Event(kept, added[date] / after, lock_in)
                shrunk *= kept
        grown = math.exp(drag * contract.horizon)
        guarantee = contract.guarantee
        if not guarantee.watches_floor:
            level = floor + ((contract.strike or 0.0) - added[-1]) / (grown * shrunk)
            guarantee = Maturity.model_construct(level=level / contract.discount)
        off = {"floor_rate": None, "lock_in": None, "cash_flows": (), "fee": contract.strategy.fee + drag}
        plain = replace(
            contract,
            strategy=contract.strategy.model_copy(update=off),
            guarantee=guarantee,
            start=Position(floor + contract.cushion, contract.start.exposure),
            floor=floor,
            floor_is_due=False,
            laid_out=None,
        )
        usual = floor * run.surpluses[:-1, 0] / floors[:-1] if paid_in[1:].any() else None
        return cls(plain, drag, events, grown, usual)

    def mesh(self, like: Mesh | None = None, whole_law: bool = False) -> Mesh:
        usual, pays_coupons = self.usual_surpluses, any(event.floor_kept < 1 for event in self.events.values())
        starts = usual[usual > 0] if usual is not None and usual.max() > 0 else self._locked_surplus()
        return mesh_around(self.plain, like, whole_law, starts, usual is not None, pays_coupons)

    def _locked_surplus(self) -> Floats | None:
        """Where the first lock-in puts a fund that starts far above it."""
        share = next((event.lock_in for event in self.events.values() if 0 < event.lock_in < 1), None)
        surplus = self.plain.terms.floor * (1 / share - 1) if share else math.inf
        return np.array([surplus]) if surplus < self.plain.cushion / 2 else None

    @property
    def moves_kinks(self) -> bool:
        """Off the nodes, so that meshes converge less regularly."""
        return bool(self.events or self.drag)

    @cached_property
    def can_recover(self) -> bool:
        """From under the floor."""
        return self.plain.terms.min_exposure > 0 or self.plain.terms.fee < 0

    def event_steps(self, nodes: Floats) -> dict[int, EventStep]:
        """By date."""
        if not self.events:
            return {}
        floor = self.plain.terms.floor
        floor_kept, added, lock_ins = np.array(list(self.events.values())).T[..., None]
        surpluses = nodes / floor_kept + added * floor
        raised = np.maximum(lock_ins * (1 + surpluses / floor), 1.0)
        after = np.where(raised > 1, (surpluses + floor) / raised - floor, surpluses)
        near, weights = (part.reshape(*after.shape, 4) for part in stencils(nodes, after.ravel(), [-floor]))
        return dict(zip(self.events, map(EventStep, map(Stencils, near, weights), floor_kept * raised), strict=True))


def _check(contract: Contract) -> None:
    schedule, terms = contract.schedule, contract.terms
    if schedule.withdrawals.any():
        raise Uncovered("withdrawals in `cash_flows`")
    if schedule.contributions.any():
        has_memory = schedule.lock_ins.any() or terms.cash_lock >= 0 or contract.guarantee.watches_floor
        if has_memory or terms.rule != ON_CUSHION or terms.max_exposure > 1:
            raise Uncovered("contributions in `cash_flows`, except to a CPPI that never borrows or locks, at maturity")
    if contract.strike is None or terms.rule == ONCE:
        raise Uncovered(f"the strategy's `{contract.floor_terms()[-1]}` under these terms")
    if schedule.lock_ins.any() and (schedule.coupons.any() or schedule.lock_ins.max() > 1 or terms.rule != ON_CUSHION):
        raise Uncovered("a `lock_in` with coupons, above 1, or without a multiplier")
    if schedule.lock_ins.any() and (schedule.lock_ins * schedule.discounts[:, 0]).max() > 1:
        raise Uncovered("a `lock_in` that takes the whole cushion")
    if terms.rule not in (ON_CUSHION, ON_VALUE) and terms.has_floor_rate and _drag(contract) + terms.fee < 0:
        raise Uncovered("a `floor_rate` under the market's, without a multiplier")


def _drag(contract: Contract) -> float:
    if not contract.terms.has_floor_rate:
        return 0.0
    drags = contract.terms.floor_rate - np.log1p(contract.known_rates.interest[:, 0]) / contract.years
    if np.ptp(drags) > 1e-9:
        raise Uncovered("a `floor_rate` beside a rate that is not flat")
    return float(drags[0]) if abs(drags[0]) > 1e-9 else 0.0
