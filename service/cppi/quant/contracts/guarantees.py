"""What a guarantee pays. Amounts are shares of the notional."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from cppi.quant.base import Count, Flags, Floats, Number, Spec
from cppi.quant.compiled import kernel
from cppi.quant.contracts.portfolio_paths import PortfolioPaths

Level = Annotated[Number, Field(ge=0, le=10)]
# A value that equals its guarantee but for rounding has met it.
ROUNDING = 1e-12


Payment = tuple[Floats, Flags]
"""For each path, what is paid and whether the event occurred."""


def above_floor(amount: Floats | float, floor: Floats | float) -> Floats:
    return np.where(np.abs(amount - floor) <= ROUNDING * floor, 0.0, amount - floor)


class Guarantee(ABC):
    """A payoff. Monte Carlo needs only `pay`; the rest tells other engines how little of a path decides it."""

    @abstractmethod
    def pay(self, run: PortfolioPaths, peak: float) -> Payment:
        """Discounted along the path. `peak` is the highest value before today."""

    def values_due(self, run: PortfolioPaths, peak: float) -> Floats | None:
        """On each date, the final value under which it would pay if no more were promised; None for the floor's own.

        In units of the safe asset, and for known rates.
        """
        return None

    @property
    def final_level(self) -> float | None:
        """The amount up to which the final value is topped, if that is all that is promised."""
        return None

    @property
    def watches_floor(self) -> bool:
        """Whether the event is a breach of the floor on any date, and its chance the figure that matters."""
        return False

    @property
    def uses_peak(self) -> bool:
        return False

    @property
    def parts(self) -> int:
        """The equal periods that are each guaranteed."""
        return 1

    @property
    def is_relative_to_cash(self) -> bool:
        return False

    @property
    def promises_nothing(self) -> bool:
        """Whether it pays only on a value below 0."""
        return False

    def least_returns(self, cash: Floats) -> Floats | None:
        """Each part's least gross return over cash, if returns are guaranteed, given cash on every date."""
        return None


class Maturity(Spec, Guarantee):
    """Tops the final value up to a share of the notional."""

    type: Literal["maturity"] = "maturity"
    level: Level = 1.0

    @property
    def final_level(self) -> float:
        return self.level

    @property
    def promises_nothing(self) -> bool:
        return self.level == 0

    def values_due(self, run: PortfolioPaths, peak: float) -> Floats | None:
        if len(run.guarantees) > 1:
            return run.guarantees / run.safe[-1]
        return None if run.floors.shape[1] > 1 else np.full_like(run.floors, self.level / run.safe[-1, 0])

    def pay(self, run: PortfolioPaths, peak: float) -> Payment:
        shortfall = np.maximum(above_floor(run.guarantees[-1] / run.safe[-1], run.floors[-1]) - run.surpluses[-1], 0.0)
        return shortfall * (run.safe[-1] / run.rates.cash[-1]), shortfall > 0


class HighWater(Spec, Guarantee):
    """Tops the final value up to a share of the highest value on any rebalancing date, the first and last included."""

    type: Literal["high-water"] = "high-water"
    level: Level = 1.0

    @property
    def uses_peak(self) -> bool:
        return True

    @property
    def promises_nothing(self) -> bool:
        return self.level == 0

    def values_due(self, run: PortfolioPaths, peak: float) -> Floats:
        values = (run.surpluses + run.floors) * run.safe
        values[: run.first_date] = peak
        return self.level / run.safe[-1] * np.maximum(np.maximum.accumulate(values, axis=0), peak)

    def pay(self, run: PortfolioPaths, peak: float) -> Payment:
        values = run.surpluses + run.floors
        values *= run.safe
        promised = self.level * np.maximum(values[run.first_date :].max(axis=0), peak)
        pays = values[-1] < promised * (1 - ROUNDING)
        return np.where(pays, promised - values[-1], 0.0) / run.rates.cash[-1], pays


class Periodic(Spec, Guarantee):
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

    @property
    def parts(self) -> int:
        return self.periods

    @property
    def is_relative_to_cash(self) -> bool:
        return self.relative

    @property
    def promises_nothing(self) -> bool:
        return not np.any(self.level)

    def least_returns(self, cash: Floats) -> Floats:
        levels = np.full(self.periods, self.level, np.float64)[:, None]
        ends = cash[:: (len(cash) - 1) // self.periods]
        return levels if self.relative else levels * ends[:-1] / ends[1:]

    def pay(self, run: PortfolioPaths, peak: float) -> Payment:
        stride, cash = len(run.exposures) // self.periods, run.rates.cash
        values = (run.surpluses[::stride] + run.floors[::stride]) * (run.safe[::stride] / cash[::stride])
        return _top_ups(values, self.least_returns(cash))


@kernel
def _top_ups(values: Floats, least: Floats) -> Payment:
    """From the value in units of cash on each period's date, and its least return, which may have one column."""
    periods, paths = len(least), values.shape[1]
    amounts, pays = np.zeros(paths), np.zeros(paths, np.bool_)
    for path in range(paths):
        least_column = min(path, least.shape[1] - 1)
        opening = before = values[0, path]
        promised = earned = 1.0
        for period in range(periods):
            after = values[period + 1, path]
            # A ruined portfolio holds nothing, and so earns what cash does.
            gross, level = after / before if before > 0 else 1.0, least[period, least_column]
            pays[path] |= gross < level * (1 - ROUNDING)
            promised, earned, before = promised * max(gross, level), earned * gross, after
        if pays[path]:
            amounts[path] = opening * (promised - earned)
    return amounts, pays


@dataclass(frozen=True)
class FloorBreach(Guarantee):
    """Gap risk in the shape of a guarantee: the event is a breach on any date, the amount that at the end."""

    @property
    def watches_floor(self) -> bool:
        return True

    def pay(self, run: PortfolioPaths, peak: float) -> Payment:
        """Not discounted."""
        return np.maximum(-run.surpluses[-1], 0.0) * run.safe[-1], run.surpluses[1:].min(axis=0) < 0


AnyGuarantee = Annotated[Maturity | HighWater | Periodic, Field(discriminator="type")]
