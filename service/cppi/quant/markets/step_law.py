"""The law of X, the risky asset's gross return over cash in one step, scaled to mean 1."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtr, ndtri

from cppi.quant.base import Floats
from cppi.quant.compiled import inlined, kernel

TINY = 1e-300


def _logs(strikes: Floats) -> Floats:
    return np.log(np.clip(strikes, TINY, 1 / TINY))


class StepLaw(ABC):
    """Every figure keeps its relative precision far out in the tails, where gap risk lives."""

    is_cheap: ClassVar[bool] = False

    @abstractmethod
    def beyond(self, log_strikes: Floats, signs: Floats, by_share: bool = False) -> Floats:
        """P(ln X < k) where the sign is −1, and P(ln X ≥ k) where it is 1. `by_share` weights outcomes by X."""

    @property
    @abstractmethod
    def variance(self) -> Any:
        """Of ln X."""

    @property
    @abstractmethod
    def diffusion(self) -> "Lognormal":
        """The law without its jumps."""

    def outside(self, strikes: Floats) -> tuple[Floats, Floats]:
        """The chance of ending in the money, and the price, of a put struck at or below 1 or a call struck above."""
        logs, signs = _logs(strikes), np.where(strikes > 1, 1.0, -1.0)
        chances = self.beyond(logs, signs) * (strikes > 0)
        return chances, np.maximum(signs * (self.beyond(logs, signs, True) - strikes * chances), 0.0) * (strikes > 0)

    def put(self, strikes: Floats) -> tuple[Floats, Floats]:
        """P(X < strike), and E[(strike − X)⁺]."""
        chances, prices = self.outside(strikes)
        return np.where(strikes > 1, 1 - chances, chances), prices + np.maximum(strikes - 1, 0.0)

    def quantile(self, probability: float) -> Any:
        """The X undercut with this probability."""
        low, high = -700.0, 700.0
        for _ in range(12):
            logs = np.linspace(low, high, 33)
            reached = int(np.searchsorted(self.beyond(logs, -np.ones(33)), probability, side="right"))
            low, high = logs[max(reached - 1, 0)], logs[min(reached, 32)]
        return np.exp(low)

    def tabulated(self) -> "StepLaw":
        """The same law, made cheap enough to evaluate at millions of strikes, if splines can follow it."""
        return _tabulated(self)


@lru_cache(32)
def _tabulated(law: StepLaw) -> StepLaw:
    """Kept, since a search for a fee and the accounts of a book all meet the same law."""
    table = _Tabulated(law)
    return table if table.is_faithful() else law


def normal_beyond(gaps: Floats, deviation: Any, signs: Floats) -> Floats:
    """`StepLaw.beyond` for a normal whose mean lies `gaps` above the strike. The deviation may be 0."""
    return ndtr(signs * np.clip((gaps + TINY) / np.maximum(deviation, TINY * 1e-4), -40.0, 40.0))


@dataclass(frozen=True)
class Lognormal(StepLaw):
    log_variance: Any
    """A number, or a column with one for each row of the strikes."""
    is_cheap: ClassVar[bool] = True

    @property
    def variance(self) -> Any:
        return self.log_variance

    @property
    def diffusion(self) -> "Lognormal":
        return self

    def beyond(self, log_strikes: Floats, signs: Floats, by_share: bool = False) -> Floats:
        mean = self.log_variance / 2 if by_share else -self.log_variance / 2
        return normal_beyond(mean - log_strikes, np.sqrt(self.log_variance), signs)

    def quantile(self, probability: float) -> Any:
        return np.exp(np.sqrt(self.log_variance) * ndtri(probability) - self.log_variance / 2)

    def tabulated(self) -> StepLaw:
        return self


@dataclass(frozen=True)
class _Tabulated(StepLaw):
    """Cubic splines through the logarithms of `outside`, on each side of the money, to about eight digits."""

    exact: StepLaw
    is_cheap: ClassVar[bool] = True

    def is_faithful(self) -> bool:
        """Jumps of nearly one size, with little diffusion, give a law with steps."""
        if self._width < 1e-4:
            return False
        # A spline rings for several cells around a step, so every third cell is enough to see one.
        places = [
            sign * (spline.x[1:] + spline.x[:-1])[::3] / 2 for sign, spline in zip((-1, 1), self._splines, strict=True)
        ]
        strikes = np.exp(self._width * np.sinh(np.concatenate(places)))
        return np.allclose(self.outside(strikes), self.exact.outside(strikes), rtol=2e-6, atol=1e-40)

    def beyond(self, log_strikes: Floats, signs: Floats, by_share: bool = False) -> Floats:
        return self.exact.beyond(log_strikes, signs, by_share)

    @property
    def variance(self) -> Any:
        return self.exact.variance

    @property
    def diffusion(self) -> Lognormal:
        return self.exact.diffusion

    def outside(self, strikes: Floats) -> tuple[Floats, Floats]:
        flat = np.ravel(strikes)
        places = np.arcsinh(np.abs(_logs(flat)) / self._width)
        (below, above), found = self._splines, np.empty((2, len(flat)))
        _evaluate(below.x, below.c, above.x, above.c, flat, places, found)
        chances, prices = np.exp(found, out=found).reshape(2, *strikes.shape)
        return chances, prices

    @cached_property
    def _width(self) -> float:
        return 4 * float(self.diffusion.variance) ** 0.5

    @cached_property
    def _splines(self) -> list[Any]:
        from scipy.interpolate import CubicSpline

        places = np.linspace(1e-9, np.arcsinh(60 / self._width), 1500)
        splines = []
        for sign in (-1, 1):
            figures = np.column_stack(self.exact.outside(np.exp(sign * self._width * np.sinh(places))))
            kept = max(int(np.cumprod(figures.min(axis=1) > 1e-280).sum()), 2)
            splines.append(CubicSpline(places[:kept], np.log(np.maximum(figures[:kept], TINY))))
        return splines


@kernel
def _evaluate(
    put_knots: Floats, puts: Floats, call_knots: Floats, calls: Floats, strikes: Floats, places: Floats, found: Floats
) -> None:
    """Both splines of the strike's side. Their knots are even, so no search is needed. Beyond them the log is −∞."""
    per_cell = 1 / (put_knots[1] - put_knots[0])
    for at, place in enumerate(places):
        is_call = strikes[at] > 1
        if not (strikes[at] > 0 and place <= (call_knots[-1] if is_call else put_knots[-1])):
            found[0, at] = found[1, at] = -np.inf
        elif is_call:
            cell = min(max(int((place - call_knots[0]) * per_cell), 0), len(call_knots) - 2)
            found[0, at], found[1, at] = _cubics(calls, cell, place - call_knots[cell])
        else:
            cell = min(max(int((place - put_knots[0]) * per_cell), 0), len(put_knots) - 2)
            found[0, at], found[1, at] = _cubics(puts, cell, place - put_knots[cell])


@inlined
def _cubics(c: Floats, cell: int, x: float) -> tuple[float, float]:
    first = c[3, cell, 0] + c[2, cell, 0] * x + c[1, cell, 0] * (x * x) + c[0, cell, 0] * (x * x * x)
    return first, c[3, cell, 1] + c[2, cell, 1] * x + c[1, cell, 1] * (x * x) + c[0, cell, 1] * (x * x * x)


@dataclass(frozen=True)
class StepLaws:
    """The laws of all the steps, as runs of steps that one `StepLaw` describes."""

    runs: list[tuple[slice, StepLaw]]

    def put(self, strikes: Floats) -> tuple[Floats, Floats]:
        """`StepLaw.put` for strikes with a row for each step."""
        chances, prices = zip(*(law.put(strikes[steps]) for steps, law in self.runs), strict=True)
        return np.concatenate(chances), np.concatenate(prices)

    def column(self, figure: Callable[[StepLaw], Any]) -> Floats:
        """One figure of each step's law."""
        return np.concatenate([np.broadcast_to(figure(law), (steps.stop - steps.start, 1)) for steps, law in self.runs])

    def tabulated(self) -> "StepLaws":
        return StepLaws([(steps, law.tabulated()) for steps, law in self.runs])
