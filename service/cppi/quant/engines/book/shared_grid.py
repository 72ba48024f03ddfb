"""Accounts that one grid prices together, on ever finer meshes."""

from functools import cached_property

import numpy as np

from cppi.quant.base import Flags, Floats, Notice
from cppi.quant.contracts.book import Book
from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.base import Uncovered
from cppi.quant.engines.book.figures import BookResult, Question, Remark, weights_of
from cppi.quant.engines.book.maturities import Maturities, whole_periods
from cppi.quant.engines.book.scaling import Scaled, locked_in
from cppi.quant.engines.book.state_grid import StateBookGrid
from cppi.quant.engines.book.surplus_grid import SurplusBookGrid
from cppi.quant.engines.grid.engine import LEAST_MESHES, GridEngine
from cppi.quant.engines.grid.floor_scaling import FloorScaling
from cppi.quant.engines.grid.surplus_grid import on_grid
from cppi.quant.engines.result import overflow
from cppi.quant.strategies.step import ONCE
from cppi.quant.threads import Progress

# An account's tolerance is relative to its value, or to this much of its guarantee if that is more: a basis point.
SMALL_VALUE = 1e-4
# The model's cushion, over its floor, where no account has one that would do.
_LEAST_CUSHION, _USUAL_CUSHION = 1e-3, 0.2
_ROUGH = Notice(code="tolerance_not_met", message="The finest grid leaves more error than was asked for.")
_BARE = Notice(code="floor_breached", message="The value is at or below the floor.")


def is_stationary(model: Contract) -> bool:
    """Whether an account's value depends on its years only through the periods that are left."""
    if model.strategy.has_events or not model.floor_is_due:
        return False
    rows = [model.market.variance_shape(model.years), model.known_signals]
    rows += [model.known_rates.interest[:, 0]] * model.strategy.needs_forecasts
    return all(np.allclose(row, row[0], rtol=1e-10, atol=1e-14) for row in rows)


def model_of(book: Book, years: float) -> tuple[Contract, list[Notice]]:
    """A typical account, with a guarantee of 1. Raises `Uncovered` if no grid can serve the others from it."""
    usual = book.contract(float(np.median(book.values / book.guarantees)), 1.0, years)[0]
    if usual.strategy.cash_flows:
        raise Uncovered("`cash_flows`, which are in money, for several accounts at once")
    # Each account is shifted to this maturity with its floor, so that it keeps its cushion.
    floor = usual.terms.floor
    ratios = book.values / locked_in(book, usual) * _floor_ratios(book, usual)
    least = floor * (1 + _LEAST_CUSHION) / max(1 - max(usual.terms.cash_lock, 0.0), 0.01)
    value = float(np.median(ratios[ratios > least])) if (ratios > least).any() else least + floor * _USUAL_CUSHION
    model, notices = book.contract(min(value, 900.0), 1.0, years)
    GridEngine.check_covers(model)
    is_locked_in = model.schedule.lock_ins[:1].sum() * model.start.value > 1 + 1e-12
    if not model.opening_exposure or is_locked_in or (model.terms.rule == ONCE and on_grid(model).plain.terms.floor):
        raise Uncovered("these terms for several accounts at once")
    return model, notices


def _floor_ratios(book: Book, model: Contract) -> Floats:
    return (
        (Scaled.of(book, model, FloorScaling(model)).cushions + model.terms.floor)
        * locked_in(book, model)
        / book.values
    )


class SharedGrid:
    """For accounts in the order of their years, which are all the same unless there is a `period` to sweep by."""

    def __init__(self, book: Book, question: Question, period: float | None) -> None:
        years, varies = float(book.years[-1]), period and book.years[0] < book.years[-1]
        if period and varies:
            years = period * (int(whole_periods(book.years[-1:], period)[0]) + 1)
        self._book, self._engine = book, question.engine
        self._model, self._notices = model_of(book, years)
        maturities = None
        if varies or self._model.steps == 1:
            is_erratic = self._model.strategy.needs_forecasts and book.market.jumps_per_year > 0
            maturities = Maturities(book.years, float(self._model.years[0]), is_erratic)
        self._variants = question.variants(self._model)
        kind = StateBookGrid if book.market.independent_returns is None else SurplusBookGrid
        self._grid = kind(book, self._variants.contracts, maturities)

    def seconds(self, meshes: int = LEAST_MESHES) -> float:
        """On one core."""
        return sum(map(self._grid.seconds, range(meshes)))

    def price(self, seconds: float, progress: Progress) -> BookResult:
        """Until every account meets the tolerance, or the next mesh would be too fine or cost too much."""
        for meshes in range(LEAST_MESHES, self._grid.most_meshes + 1):
            figures = self._figures(self._grid.estimates(meshes, progress))
            misses = self._misses(figures)
            if not misses.any() or self.seconds(meshes + 1) > seconds:
                break
        everyone = np.arange(len(self._book))
        remarks = [Remark(notice, everyone) for notice in self._notices if notice.code == "state_assumed"]
        remarks += [Remark(notice, everyone) for notice in self._variants.notices]
        remarks += [Remark(_ROUGH, everyone[misses]), Remark(_BARE, everyone[self._is_bare])]
        return BookResult(figures, {"grid"}, remarks)

    @cached_property
    def _is_bare(self) -> Flags:
        cushions = Scaled.of(self._book, self._model, FloorScaling(self._model)).cushions
        return (cushions <= 0) & self._model.strategy.needs_floor

    def _figures(self, estimates: Floats) -> dict[str, Floats]:
        if not np.isfinite(estimates).all():
            raise overflow()
        figures = {}
        for name, weights in weights_of(self._variants).items():
            combined = np.sum([weight * estimates[:, index] for index, weight in weights.items()], axis=0)
            (value, with_fewer_stubs), (error, _) = self._grid.estimator(combined)
            least = 0.0 if len(weights) == 1 else -np.inf
            figures[name] = np.array([np.maximum(value, least), error + np.abs(value - with_fewer_stubs) / 2])
        return figures

    def _misses(self, figures: dict[str, Floats]) -> Flags:
        sizes = np.maximum(figures["value"][0], SMALL_VALUE * self._book.guarantees)
        misses = figures["value"][1] > self._engine.goal * sizes
        if tolerance := self._engine.greek_tolerance:
            for value, error in (figures[name] for name in self._variants.greeks if name in figures):
                misses |= error > tolerance * np.maximum(np.abs(value), sizes)
        return misses
