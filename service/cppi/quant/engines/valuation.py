"""Picks the engine for a contract and its variants."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.closed_form.deterministic import certain_payment
from cppi.quant.engines.closed_form.formulas import Exact, closed_form
from cppi.quant.engines.grid.engine import LEAST_REFINEMENTS, Grid
from cppi.quant.engines.monte_carlo.engine import MonteCarlo, overflow
from cppi.quant.engines.result import Engine, Readings, Uncovered
from cppi.quant.threads import Progress, unwatched
from cppi.quant.work import Finished, Work

# `auto` prefers Monte Carlo to a grid slower than this. Planning runs the grid, and a job plans on every worker.
_AUTO_GRID_SECONDS = 10.0


@dataclass(frozen=True)
class Budget:
    core_seconds: float
    check: Callable[[float], None]
    """Refuses work of this many core-seconds, if it is too much."""
    progress: Progress = unwatched


def plan_valuation(variants: list[Contract], engine: Engine, budget: Budget) -> Work[Readings]:
    """The first variant is the contract itself. All that are uncertain go to one engine, to share its errors."""
    variants = [contract.with_known_rates() for contract in variants]
    with np.errstate(over="ignore", invalid="ignore"):
        known = [certain_payment(contract) for contract in variants]
        uncertain = [contract for contract, exact in zip(variants, known, strict=True) if exact is None]
        work = _plan(uncertain, engine, budget) if uncertain else Finished(_exact([(0.0, 0.0)]))
    return work.then(lambda readings: _merge(known, readings))


def _exact(figures: list[Exact]) -> Readings:
    return Readings("closed-form", np.array(figures)[:, :1], np.array([figures[0][1]]))


def _plan(variants: list[Contract], engine: Engine, budget: Budget) -> Work[Readings]:
    method = "monte-carlo" if engine.paths else engine.method
    continuous = variants[0].continuous
    if continuous and method not in ("auto", "closed-form"):
        raise _refusal(f"The {method} engine", "continuous rebalancing", "Give `rebalances_per_year` as a number")
    if method in ("auto", "closed-form"):
        try:
            found = _exact([closed_form(contract) for contract in variants])
            underflows = found.values[0, 0] == 0 and not continuous
            return Finished(replace(found, unseen=1e-300) if underflows else found)
        except Uncovered as term:
            if continuous:
                raise _refusal("Continuous rebalancing needs a formula, which", term, "Give a number") from None
            if method == "closed-form":
                raise _refusal("The closed-form engine", term) from None
    if method in ("auto", "grid"):
        try:
            on_grid = _price_on_grid(Grid(variants), engine, budget)
        except Uncovered as term:
            if method == "grid":
                raise _refusal("The grid engine", term) from None
        else:
            if on_grid is not None:
                return Finished(on_grid)
    return MonteCarlo.plan(variants, engine, budget.core_seconds, budget.check)


def _price_on_grid(grid: Grid, engine: Engine, budget: Budget) -> Readings | None:
    least = sum(map(grid.seconds, range(LEAST_REFINEMENTS)))
    if engine.method == "grid":
        # The grid runs on one core.
        budget.check(2 * least)
        return grid.price(engine.goal, min(budget.core_seconds / 2, 3 * _AUTO_GRID_SECONDS), budget.progress)
    allowed = min(budget.core_seconds / 2, _AUTO_GRID_SECONDS)
    if least > allowed:
        return None
    found = grid.price(engine.goal, allowed, budget.progress)
    # An error that misses a fine tolerance can still be less than any simulation would reach.
    value, error = found.value
    return found if not found.notices or error < 3e-5 * value else None


def _refusal(engine: str, term: object, cure: str = "Leave `engine.method` at auto") -> InvalidInput:
    return InvalidInput("unsupported_terms", f"{engine} does not cover {term}. {cure}, or change that term.")


def _merge(known: list[Exact | None], readings: Readings) -> Readings:
    rows, width = iter(readings.values), readings.values.shape[1]
    values = np.array([next(rows) if exact is None else np.full(width, exact[0]) for exact in known])
    if not (np.abs(values) < 1e200).all():
        raise overflow()
    certain = frozenset(index for index, exact in enumerate(known) if exact is not None)
    readings = replace(readings, values=values, certain=certain)
    if known[0] is None:
        return readings
    return replace(readings, method="closed-form", chances=np.full(width, known[0][1]), unseen=None)
