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
from cppi.quant.contracts.guarantees import Maturity
from cppi.quant.engines.base import Uncovered
from cppi.quant.engines.grid.interpolation import stencils
from cppi.quant.strategies.step import ON_CUSHION, ON_VALUE, ONCE, Position


class Event(NamedTuple):
    """On one date."""

    floor_kept: float
    """The share of the floor that a coupon leaves."""
    lock_in: float
    """The least share of the value that the floor then becomes."""

    def after(self, surpluses: Floats, floor: float) -> tuple[Floats, Floats]:
        """The surpluses against a floor of that size again, and the factors by which all amounts have grown."""
        surpluses = surpluses / self.floor_kept
        raised = np.maximum(self.lock_in * (1 + surpluses / floor), 1.0)
        return np.where(raised > 1, (surpluses + floor) / raised - floor, surpluses), self.floor_kept * raised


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
        cash = contract.known_rates.cash[:, 0]
        for date in np.flatnonzero(schedule.coupons + schedule.lock_ins).tolist():
            if 0 < date < contract.steps:
                after = float(run.floors[date, 0])
                kept = after / (after + schedule.coupons[date] / cash[date])
                events[date] = Event(kept, float(schedule.lock_ins[date] * schedule.discounts[date, 0]))
                shrunk *= kept
        grown = math.exp(drag * contract.horizon)
        guarantee = contract.guarantee
        if not guarantee.watches_floor:
            level = floor + (contract.strike or 0.0) / (grown * shrunk)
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
        return cls(plain, drag, events, grown)

    @cached_property
    def can_recover(self) -> bool:
        """From under the floor."""
        return self.plain.terms.min_exposure > 0 or self.plain.terms.fee < 0

    def before_event(self, date: int, nodes: Floats, figures: Floats) -> Floats:
        """From the value and the chance at each node just after a date's event, to those just before."""
        if (event := self.events.get(date)) is None:
            return figures
        after, factors = event.after(nodes, self.plain.terms.floor)
        earlier = stencils(nodes, after, [-self.plain.terms.floor]).read(figures)
        earlier[:, 0] *= factors
        return earlier


def _check(contract: Contract) -> None:
    schedule, terms = contract.schedule, contract.terms
    if schedule.contributions.any() or schedule.withdrawals.any():
        raise Uncovered("contributions or withdrawals in `cash_flows`")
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
