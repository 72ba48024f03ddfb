"""What a guarantee pays. Amounts are shares of the notional."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from cppi.quant.base import Count, Flags, Floats, Number, Spec
from cppi.quant.compiled import kernel
from cppi.quant.rates.base import RatePaths

Level = Annotated[Number, Field(ge=0, le=10)]
# A value that equals its guarantee but for rounding has met it.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Run:
    """A strategy's course along a block of paths, in units of the safe asset. Rows are dates or periods."""

    floor: float
    surpluses: Floats
    """The value less the floor."""
    exposures: Floats
    signals: Floats
    safe: Floats
    """The safe asset's price."""
    rates: RatePaths


Payment = tuple[Floats, Flags]
"""For each path, what is paid and whether the event occurred."""


def above_floor(amount: Floats | float, floor: float) -> Floats:
    return np.where(np.abs(amount - floor) <= ROUNDING * floor, 0.0, amount - floor)


class Maturity(Spec):
    """Tops the final value up to a share of the notional."""

    type: Literal["maturity"] = "maturity"
    level: Level = 1.0

    def pay(self, run: Run, peak: float) -> Payment:
        """Discounted along the path."""
        shortfall = np.maximum(above_floor(self.level / run.safe[-1], run.floor) - run.surpluses[-1], 0.0)
        return shortfall * (run.safe[-1] / run.rates.cash[-1]), shortfall > 0


class HighWater(Spec):
    """Tops the final value up to a share of the highest value on any rebalancing date, the first and last included."""

    type: Literal["high-water"] = "high-water"
    level: Level = 1.0

    def pay(self, run: Run, peak: float) -> Payment:
        values = run.surpluses + run.floor
        values *= run.safe
        promised = self.level * np.maximum(values.max(axis=0), peak)
        pays = values[-1] < promised * (1 - ROUNDING)
        return np.where(pays, promised - values[-1], 0.0) / run.rates.cash[-1], pays


class Periodic(Spec):
    """Guarantees a least return in each of several equal periods, and pays the difference at the end (Deng and Lun)."""

    type: Literal["periodic"] = "periodic"
    periods: Annotated[Count, Field(ge=1, le=10_000)]
    level: Annotated[
        Annotated[Level, Tag("number form")] | Annotated[list[Level], Field(max_length=10_000), Tag("list form")],
        Discriminator(lambda value: "list form" if isinstance(value, list) else "number form"),
    ]
    """The least gross return of a period, such as 0.98: one number, or one for each."""
    relative: Annotated[bool, Field(strict=True)] = True
    """Whether `level` multiplies the period's return on cash."""

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if isinstance(self.level, list) and len(self.level) != self.periods:
            raise ValueError(f"`level` lists {len(self.level)} numbers for {self.periods} periods")
        return self

    def least_returns(self, cash: Floats) -> Floats:
        """Each period's least gross return over cash, from the cash account on every rebalancing date."""
        levels = np.full(self.periods, self.level, np.float64)[:, None]
        ends = cash[:: (len(cash) - 1) // self.periods]
        return levels if self.relative else levels * ends[:-1] / ends[1:]

    def pay(self, run: Run, peak: float) -> Payment:
        stride, cash = len(run.exposures) // self.periods, run.rates.cash
        return _top_ups(run.surpluses, run.floor, run.safe[::stride] / cash[::stride], self.least_returns(cash))


@kernel
def _top_ups(surpluses: Floats, floor: float, safe_in_cash: Floats, least: Floats) -> Payment:
    """The last two have a row for each period's date and each period, and may have one column."""
    periods, paths = len(least), surpluses.shape[1]
    stride = (len(surpluses) - 1) // periods
    amounts, pays = np.zeros(paths), np.zeros(paths, np.bool_)
    for path in range(paths):
        safe_column, least_column = min(path, safe_in_cash.shape[1] - 1), min(path, least.shape[1] - 1)
        opening = before = (surpluses[0, path] + floor) * safe_in_cash[0, safe_column]
        promised = earned = 1.0
        for period in range(periods):
            after = (surpluses[(period + 1) * stride, path] + floor) * safe_in_cash[period + 1, safe_column]
            # A ruined portfolio holds nothing, and so earns what cash does.
            gross, level = after / before if before > 0 else 1.0, least[period, least_column]
            pays[path] |= gross < level * (1 - ROUNDING)
            promised, earned, before = promised * max(gross, level), earned * gross, after
        if pays[path]:
            amounts[path] = opening * (promised - earned)
    return amounts, pays


@dataclass(frozen=True)
class FloorBreach:
    """Gap risk in the shape of a guarantee: the event is a breach on any date, the amount that at the end."""

    def pay(self, run: Run, peak: float) -> Payment:
        """Not discounted."""
        return np.maximum(-run.surpluses[-1], 0.0) * run.safe[-1], run.surpluses[1:].min(axis=0) < 0


Guarantee = Annotated[Maturity | HighWater | Periodic, Field(discriminator="type")]
