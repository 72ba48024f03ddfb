"""The fee that pays for a guarantee, or the multiplier that a fee pays for, by the secant method with a bracket.

Every trial has the request's seed, so they share their random numbers. The search runs at a loose tolerance, and only
its last trials at the full one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, NoReturn

from cppi.errors import InvalidInput
from cppi.quant.engines.result import Estimate

Unknown = Literal["guarantee_fee", "multiplier"]
LARGEST_FEE, LEAST_MULTIPLIER, LARGEST_MULTIPLIER = 0.2, 1.0, 50.0
_USUAL_MULTIPLIER = 5.0
_MOST_TRIALS = 40
# A search ends this near the root, in the log of cost over income; trials this far apart give a sound slope.
_NEAR, _APART = 0.06, 8.0


class Trial(NamedTuple):
    point: float
    cost: Estimate
    """The guarantee's value."""
    income: Estimate
    """The fee's."""
    is_rough: bool

    @property
    def excess(self) -> float:
        """Positive where the fee does not pay."""
        return self.cost.value - self.income.value

    @property
    def error(self) -> float:
        return max(math.hypot(self.cost.error, self.income.error), 1e-7 * self.income.value)


class Solution(NamedTuple):
    point: Estimate
    """Of the last trial made."""
    is_at_bound: bool = False


@dataclass
class Solver:
    unknown: Unknown
    evaluate: Callable[[float, bool], Trial]
    """At a point; roughly, or at the full tolerance."""
    start: float
    """The request's own figure, which is tried early if it is in range."""
    fee_base: float
    """About what a fee of 1 is worth."""

    def __post_init__(self) -> None:
        self._trials: list[Trial] = []

    def solve(self) -> Solution:
        bound = self._bracket_fee() if self.unknown == "guarantee_fee" else self._bracket_multiplier()
        if bound is not None:
            self._try(bound, is_rough=False)
            return Solution(Estimate(bound, 0.0), is_at_bound=True)
        is_rough = True
        while len(self._trials) < _MOST_TRIALS:
            last = self._trials[-1]
            is_rough = is_rough and abs(last.excess) > max(_NEAR * last.income.value, 2 * last.error)
            found = self._try(self._next_point(), is_rough)
            if not is_rough and abs(found.excess) <= found.error:
                break
        found = self._trials[-1]
        return Solution(Estimate(found.point, math.hypot(found.error, found.excess) / abs(self._slope(found))))

    def _try(self, point: float, is_rough: bool = True) -> Trial:
        self._trials.append(self.evaluate(point, is_rough))
        return self._trials[-1]

    def _bracket_fee(self) -> float | None:
        """Upwards from 0, so as to meet the lowest root first. A fee also adds to the cost, so it is first too low."""
        first = found = self._try(0.0)
        if found.excess <= 0:
            return 0.0
        point = min(found.cost.value / self.fee_base, self.start or LARGEST_FEE)
        while (found := self._try(point)).excess > max(_NEAR * found.income.value, 0.0) or point == LARGEST_FEE:
            if point == LARGEST_FEE:
                if found.excess > 0:
                    self._refuse(first, found)
                break
            earlier = self._trials[-2]
            slope = (found.excess - earlier.excess) / (found.point - earlier.point)
            point = min(point - found.excess / slope if slope < 0 else math.inf, 4 * point, LARGEST_FEE)
        return None

    def _bracket_multiplier(self) -> float | None:
        """Downwards from the largest, so as to meet the highest root first."""
        first = self._try(LARGEST_MULTIPLIER)
        if first.excess <= 0:
            return LARGEST_MULTIPLIER
        if not first.income.value:
            self._refuse(self._try(LEAST_MULTIPLIER), first)
        point = self.start if LEAST_MULTIPLIER <= self.start < LARGEST_MULTIPLIER else _USUAL_MULTIPLIER
        while (found := self._try(point)).excess > _NEAR * found.income.value or point == LEAST_MULTIPLIER:
            if point == LEAST_MULTIPLIER:
                if found.excess > 0:
                    self._refuse(found, first)
                break
            # Costs typically rise with the cube of the multiplier.
            point = max(point * min(max(math.exp(-_log_ratio(found) / 3), 0.5), 0.95), LEAST_MULTIPLIER)
        return None

    def _next_point(self) -> float:
        """The secant through the latest trial, kept between the nearest trials that surely lie on either side."""
        last, is_fee = self._trials[-1], self.unknown == "guarantee_fee"
        low, high = (0.0, LARGEST_FEE) if is_fee else (LEAST_MULTIPLIER, LARGEST_MULTIPLIER)
        for trial in self._trials:
            if abs(trial.excess) > 3 * trial.error and low < trial.point < high:
                low, high = (trial.point, high) if (trial.excess > 0) == is_fee else (low, trial.point)
        other = self._partner(last)
        if is_fee:
            point = last.point - last.excess / self._slope(last)
        else:
            # The log of the cost is far straighter in the loss that breaches, 1 / multiplier, than in the multiplier.
            slope = (_log_ratio(last) - _log_ratio(other)) / (1 / last.point - 1 / other.point)
            point = 1 / max(1 / last.point - _log_ratio(last) / slope, 1e-9) if slope < 0 else math.nan
        if low < point < high:
            return point
        if (edge := low if point <= low else high) in (LEAST_MULTIPLIER, LARGEST_FEE) and last.point != edge:
            return edge if all(trial.point != edge for trial in self._trials) else (last.point + edge) / 2
        if last.point in (LEAST_MULTIPLIER, LARGEST_FEE) and last.excess > last.error:
            self._refuse(*sorted((self._trials[0], last)))
        return math.sqrt(low * high) if low else high / 2

    def _partner(self, trial: Trial) -> Trial:
        """The nearest other trial whose difference from this one is more than noise."""
        others = [other for other in self._trials if other.point != trial.point]
        apart = [each for each in others if abs(each.excess - trial.excess) > _APART * min(each.error, trial.error)]
        return min(apart or others, key=lambda other: abs(other.point - trial.point))

    def _slope(self, trial: Trial) -> float:
        other = self._partner(trial)
        return (trial.excess - other.excess) / (trial.point - other.point) or 1e-12

    def _refuse(self, *ends: Trial) -> NoReturn:
        if self.unknown == "guarantee_fee":
            cause = f"No fee up to {LARGEST_FEE:g} pays for the guarantee."
        elif any(end.income.value for end in ends):
            cause = "At no multiplier tried does the fee pay for the guarantee."
        else:
            cause = "The strategy has no `guarantee_fee` to pay for the guarantee."
        tried = (
            f"At {end.point:g} it is worth {end.cost.value:.6g}, and the fee {end.income.value:.6g}." for end in ends
        )
        raise InvalidInput("no_solution", " ".join((cause, *tried)), loc=["solve"])


def _log_ratio(trial: Trial) -> float:
    return math.log(max(trial.cost.value, 1e-9 * trial.income.value, 1e-300) / max(trial.income.value, 1e-300))
