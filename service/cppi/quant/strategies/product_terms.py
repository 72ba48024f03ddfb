"""The terms of a product as it is sold, which a strategy and a portfolio share. All are off by default."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from cppi.errors import InvalidInput, Location
from cppi.quant.base import Amount, Floats, Number, Spec
from cppi.quant.strategies.limits import Limits
from cppi.quant.strategies.schedule import SLACK, Schedule, dates_at, worth_of_later
from cppi.quant.strategies.step import Terms
from cppi.quant.units import Rate, Volatility, _bounded, _not_percent

MOST_EVENTS = 200_000
Time = Annotated[Number, Field(ge=0, le=200)]


def _at_most(largest: float) -> Any:
    """A bound whose message suspects a percentage."""
    return AfterValidator(_not_percent(largest))


Fraction = Annotated[Number, Field(ge=0), _at_most(1.0), _bounded(1.0)]
GuaranteeFee = Annotated[Number, Field(ge=0), _at_most(0.2), _bounded(0.2)]


def left_out(default: Any = None) -> Any:
    """A field that is not written while at its default, so that older requests keep their fingerprints."""
    return Field(default, exclude_if=lambda value: value == default)


class Triggers(Spec):
    """The exposure held is kept while it lies between `low` and `high` times the target."""

    low: Annotated[Number, Field(ge=0)]
    high: Annotated[Number, Field(ge=0), _at_most(20.0), _bounded(20.0)]

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if not self.low <= 1 <= self.high:
            raise ValueError("`low` must be at most 1, and `high` at least 1: they multiply the target, as 0.8 and 1.2")
        return self


class VolatilityCap(Spec):
    """The exposure is at most `level` ÷ σ of value, σ being the risky asset's exponentially weighted volatility."""

    level: Annotated[Volatility, Field(gt=0)]
    """Annual."""
    decay: Fraction = 0.94
    """The weight that σ² keeps in each period."""
    current: Volatility
    """Today's σ, annual."""


class _Recurring(Spec):
    """Times are years from today. An event falls on the first rebalancing date at or after its time."""

    per_year: Annotated[Number, Field(ge=0.001, le=1000)] | None = None
    first: Time | None = None
    """By default 1 ÷ `per_year`."""
    last: Time | None = None
    """Included. By default the end."""

    @property
    def start(self) -> float:
        return self.first if self.first is not None else 1 / self.per_year if self.per_year else 0.0

    @model_validator(mode="after")
    def _check_span(self) -> Self:
        if self.last is not None and self.last < self.start - SLACK:
            raise ValueError(f"`last` ({self.last:g}) is before the first event ({self.start:g}). Both are in years")
        return self

    def count(self, end: float) -> int:
        """The events up to this time."""
        span = min(end, math.inf if self.last is None else self.last) + SLACK - self.start
        return 0 if span < 0 else 1 + math.floor(span * (self.per_year or 0.0))

    def times(self, end: float) -> Floats:
        return self.start + np.arange(self.count(end)) / (self.per_year or 1.0)

    def outside(self, end: float) -> str | None:
        """The field that puts an event after this time."""
        if not self.count(end):
            return "per_year" if self.first is None else "first"
        if self.last is None or self.last <= end + SLACK:
            return None
        return "last" if self.per_year is None or self.count(self.last) > self.count(end) else None


class LockIn(_Recurring):
    """Raises the guarantee to `share` of value. With no `per_year`, on every date from `first` (today) to `last`."""

    share: Annotated[Number, Field(gt=0), _at_most(2.0), _bounded(2.0)]


class CashFlow(_Recurring):
    """With no `per_year` it happens once, at `first`."""

    type: Literal["contribution", "withdrawal", "coupon"]
    """A withdrawal cuts the guarantee in proportion. A coupon is promised, and so is part of the floor until paid."""
    amount: Annotated[Amount, Field(ge=0)]
    """Money, at each event."""
    guaranteed: Fraction = 0.0
    """The share of a contribution that is added to the guarantee."""

    @property
    def end(self) -> float:
        return self.start if self.per_year is None else math.inf if self.last is None else self.last

    @model_validator(mode="after")
    def _check_flow(self) -> Self:
        if self.guaranteed and self.type != "contribution":
            raise ValueError(f"`guaranteed` belongs to a contribution, not to a {self.type}")
        if self.per_year is None and (self.first is None or self.last not in (None, self.first)):
            raise ValueError("Give `per_year`, or for one payment only `first`: its time in years, 0 for today")
        return self


CashFlows = Annotated[tuple[CashFlow, ...], Field(max_length=2000, fail_fast=True)]


class ProductTerms(Limits):
    triggers: Triggers | None = left_out()
    cash_lock: Fraction | None = left_out()
    """Once the cushion is at most this share of value, nothing risky is held, for good."""
    volatility_cap: VolatilityCap | None = left_out()
    floor_rate: Rate | None = left_out()
    """The floor is discounted, and so grows, at this fixed annual rate instead of the market's."""
    lock_in: LockIn | None = left_out()
    cash_flows: CashFlows = left_out(())
    guarantee_fee: GuaranteeFee = left_out(0.0)
    """Annual, on the value, paid to the guarantor."""

    def product_terms(self) -> list[str]:
        """The names of those that are on."""
        fields = ProductTerms.model_fields
        return [name for name in _NAMES if getattr(self, name) != fields[name].default]

    def floor_terms(self) -> list[str]:
        """Words for those that set or raise the floor."""
        on = {
            "`floor_rate`": self.floor_rate is not None,
            "`lock_in`": self.lock_in is not None,
            "a coupon": self.pays_coupons,
            "a `guaranteed` contribution": any(flow.guaranteed for flow in self.cash_flows),
        }
        return [words for words, is_on in on.items() if is_on]

    @property
    def pays_coupons(self) -> bool:
        return any(flow.type == "coupon" for flow in self.cash_flows)

    @property
    def last_coupon(self) -> float:
        """The time after which there is none: 0 without coupons, and infinite if they run to the end."""
        coupons = (flow for flow in self.cash_flows if flow.type == "coupon")
        return max((flow.end for flow in coupons), default=0.0)

    @property
    def has_events(self) -> bool:
        return bool(self.cash_flows or self.lock_in)

    def check_schedule(self, end: float, loc: Location = (), open_ended: bool = False) -> None:
        """Refuse too many events in so many years, and unless the product may go on, any after them."""
        events = sum(flow.count(end) for flow in self.cash_flows)
        if events > MOST_EVENTS:
            raise InvalidInput(
                "invalid_schedule",
                f"`cash_flows` has {events:,} events, and the limit is {MOST_EVENTS:,}. Lower `per_year`.",
                loc=[*loc, "cash_flows"],
            )
        named: list[tuple[Location, str, _Recurring]] = [
            (["cash_flows", index], f"cash_flows[{index}]", flow) for index, flow in enumerate(self.cash_flows)
        ]
        named += [(["lock_in"], "lock_in", self.lock_in)] if self.lock_in else []
        for place, name, recurring in [] if open_ended else named:
            if field := recurring.outside(end):
                raise InvalidInput(
                    "invalid_schedule",
                    f"`{name}.{field}` puts an event after the end of the term, {end:.6g} years away. "
                    "Times are in years from today, and `last` may be left out.",
                    loc=[*loc, *place, field],
                )

    def schedule(
        self,
        times: Floats,
        log_discounts: Floats,
        *,
        per_year: float,
        floor_is_due: bool,
        unit: float = 1.0,
        rides: bool = False,
    ) -> Schedule:
        """The events on dates at these times, which start at 0, with amounts as multiples of `unit`.

        `log_discounts` is ln P(0, t) on those dates, and gives way to a `floor_rate`. `floor_is_due` tells a floor
        that is an amount due on the last date from one that grows with cash. Later events are left out.
        """
        if not self.has_events:
            return Schedule(per_year=float(per_year), rides=rides)
        end, size = float(times[-1]), len(times)
        amounts = {kind: np.zeros(size) for kind in ("coupon", "withdrawal", "contribution", "guaranteed")}
        for flow in self.cash_flows:
            dates = dates_at(times, flow.times(end), rides)
            np.add.at(amounts[flow.type], dates, flow.amount / unit)
            if flow.guaranteed:
                np.add.at(amounts["guaranteed"], dates, flow.guaranteed * flow.amount / unit)
        logs = log_discounts if self.floor_rate is None else -self.floor_rate * times
        return Schedule(
            coupons=amounts["coupon"],
            withdrawals=amounts["withdrawal"],
            contributions=amounts["contribution"],
            guaranteed=amounts["guaranteed"],
            lock_ins=self._lock_ins(times, rides),
            discounts=(np.exp(logs[-1] - logs) if floor_is_due else np.ones(size)).reshape(-1, 1),
            coupons_to_come=(worth_of_later(amounts["coupon"], logs) if self.pays_coupons else np.zeros(size)).reshape(
                -1, 1
            ),
            per_year=float(per_year),
            rides=rides,
        )

    def _lock_ins(self, times: Floats, rides: bool) -> Floats:
        shares, lock_in, end = np.zeros(len(times)), self.lock_in, float(times[-1])
        if lock_in is None or not lock_in.count(end):
            return shares
        if lock_in.per_year:
            shares[dates_at(times, lock_in.times(end), rides)] = lock_in.share
        else:
            first = dates_at(times, np.array([lock_in.start]), rides)[0]
            after = len(times) if lock_in.last is None else np.searchsorted(times, lock_in.last + SLACK, "right")
            # A span that lies between two dates falls on the next, like any event.
            shares[first : max(after, first + 1)] = lock_in.share
        return shares

    def with_product_terms(self, terms: Terms) -> Terms:
        changes: dict[str, Any] = {}
        if self.triggers:
            changes |= {"trigger_low": float(self.triggers.low), "trigger_high": float(self.triggers.high)}
        if self.cash_lock is not None:
            changes["cash_lock"] = float(self.cash_lock)
        if cap := self.volatility_cap:
            changes |= {"volatility_cap": float(cap.level), "decay": float(cap.decay), "volatility": float(cap.current)}
        if self.floor_rate is not None:
            changes |= {"has_floor_rate": True, "floor_rate": float(self.floor_rate)}
        if self.guarantee_fee:
            changes |= {"fee": terms.fee + self.guarantee_fee, "guarantee_fee": float(self.guarantee_fee)}
        return terms._replace(**changes) if changes else terms


_NAMES = [name for name in ProductTerms.model_fields if name not in Limits.model_fields]
