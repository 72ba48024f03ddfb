"""A fund's position today, and the strategy that it follows over a horizon."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from cppi.errors import InvalidInput
from cppi.quant.allocation.standing import Columns, Standing, stand
from cppi.quant.base import Amount, Flags, Name, Notice, Number
from cppi.quant.strategies.product_terms import ProductTerms
from cppi.quant.strategies.schedule import SLACK, Schedule
from cppi.quant.strategies.step import Position
from cppi.quant.strategies.strategy import BaseStrategy, BuyAndHold, Cppi

Value = Annotated[Amount, Field(gt=0)]
Holding = Annotated[Amount, Field(ge=0)]
YearsLeft = Annotated[Number, Field(ge=0, le=100)]
ONE_FLOOR = "Give either `floor`, or `guarantee` with `years_left`"
_TRADING_TERMS = ("triggers", "cash_lock", "volatility_cap")


@dataclass(frozen=True)
class Course:
    """What the step needs to follow a portfolio, with cash as the safe asset. Amounts are shares of its value."""

    strategy: BaseStrategy
    floor: float
    """Today's, for `strategy.terms`."""
    start: Position
    schedule: Schedule


class Portfolio(ProductTerms):
    """Amounts are in the fund's currency, before today's cash flows."""

    value: Value
    floor: Holding | None = None
    """Today's floor, as an amount. Any coupons to come are added to it."""
    guarantee: Holding | None = None
    """The amount due in `years_left`. The floor is its value today at the `floor_rate`, or the request's `rate`."""
    years_left: YearsLeft | None = None
    exposure: Holding = 0.0
    """The amount in the risky asset now."""
    id: Name | None = None
    """If given, `/multiplier` records its decision under this name."""

    @model_validator(mode="after")
    def _check_floor(self) -> Self:
        if (self.floor is None) == (self.guarantee is None) or (self.guarantee is None) != (self.years_left is None):
            raise ValueError(ONE_FLOOR)
        return self

    def standing(self, rate: float, period: float | None) -> Standing:
        """As a book of one. `period` is the years between two rebalancing dates, if they are known."""
        check_events(self, self.years_left, ["portfolio"])
        figures = np.array([getattr(self, name) for name in Columns._fields], np.float64)
        return stand(Columns(*figures[:, None]), self, rate, period)

    def strategy(self, multiplier: float | Literal["dynamic"] | None, max_multiplier: float | None) -> BaseStrategy:
        """CPPI on this portfolio's terms; with no multiplier, its present position held."""
        terms = {name: getattr(self, name) for name in self.product_terms()}
        if multiplier is not None:
            limits = self.model_dump(include={"max_exposure", "min_exposure", "band"})
            return Cppi(multiplier=multiplier, max_multiplier=max_multiplier, **limits, **terms)
        for name in _TRADING_TERMS:
            if name in terms:
                detail = f"`{name}` governs trades, and without a `multiplier` there are none. Add one."
                raise InvalidInput("unsupported_terms", detail, loc=["portfolio", name])
        return BuyAndHold(max_exposure=None, **terms).model_copy(update={"weight": self.exposure / self.value})

    def course(
        self,
        multiplier: float | Literal["dynamic"] | None,
        max_multiplier: float | None,
        *,
        rate: float,
        period: float,
        periods: int,
    ) -> Course:
        """Over so many periods of this length in years, at a flat annual rate."""
        strategy, value = self.strategy(multiplier, max_multiplier), float(self.standing(rate, period).value[0])
        if multiplier is None and self.cash_flows:
            strategy = strategy.model_copy(update={"weight": self.exposure / value if value > 0 else 0.0})
        schedule = self._schedule(rate, period, periods)
        own_rate = rate if self.floor_rate is None else self.floor_rate
        amount = (self.guarantee or 0.0) if self.floor is None else self.floor
        floor = amount * math.exp(-own_rate * (self.years_left or 0.0)) / self.value + schedule.coupon_reserve
        return Course(strategy, floor, Position(1.0, self.exposure / self.value, 1.0), schedule)

    def _schedule(self, rate: float, period: float, periods: int) -> Schedule:
        if not self.has_events:
            return Schedule(per_year=1 / period)
        if self.years_left is not None and periods * period > self.years_left + SLACK:
            raise InvalidInput(
                "invalid_schedule",
                f"The horizon, {periods * period:.6g} years, runs past `years_left`, where the cash flows and lock-ins "
                "end. Lower `periods`.",
                loc=["periods"],
            )
        # The floor holds the coupons beyond the horizon too.
        end = max(periods * period, self.last_coupon) if self.years_left is None else self.years_left
        self.check_schedule(end, ["portfolio"], open_ended=True)
        steps = max(math.ceil((end - SLACK) / period), periods)
        if steps > 1e6:
            raise InvalidInput("too_much_work", "The term has over a million dates. Rebalance less often.")
        times = np.minimum(period * np.arange(steps + 1), math.inf if self.years_left is None else end)
        due = self.floor is None
        return self.schedule(times, -rate * times, per_year=1 / period, floor_is_due=due, unit=self.value).up_to(
            periods
        )


def check_events(terms: ProductTerms, end: float | None, loc: list[str | int]) -> None:
    """Refuse a schedule that does not fit a guarantee due in so many years or, with None, a floor that has no end."""
    if not terms.has_events:
        return
    if end is None and math.isinf(terms.last_coupon):
        raise InvalidInput(
            "invalid_schedule",
            "The floor holds all coupons to come, and with a `floor` they have no end. Give each coupon a `last`, or "
            "give `guarantee` and `years_left`.",
            loc=[*loc, "cash_flows"],
        )
    terms.check_schedule(terms.last_coupon if end is None else end, loc, open_ended=end is None)


def looks_like_share(standing: Standing) -> Flags:
    """Whether a floor seems to be a share of the value, as a strategy's is."""
    return (standing.floor > 0) & (standing.floor <= 1) & (standing.value >= 20)


def portfolio_notices(standing: Standing) -> list[Notice]:
    value, floor = float(standing.value[0]), float(standing.floor[0])
    if value <= floor:
        message = f"The value, {value:.8g}, is at or below the floor, {floor:.8g}: there is no cushion."
        return [Notice(code="floor_breached", message=message)]
    if floor <= 1 and looks_like_share(standing)[0]:
        message = f"The floor is {floor:g} and the value {value:.8g}. Both are amounts here, not shares."
        return [Notice(code="suspect_unit", message=message)]
    return []
