"""The allocations of a whole book, their totals, and what a sudden loss would do to them."""

import numpy as np
from scipy.interpolate import CubicSpline

from cppi.quant.allocation.decision import Binding, Decisions
from cppi.quant.allocation.standing import Standing
from cppi.quant.base import Floats, Result
from cppi.quant.models.base import Law
from cppi.quant.models.model import Fit
from cppi.quant.strategies.product_terms import left_out

_STRESS_LOSSES = np.arange(1, 11) / 20
# An account that lands on its floor but for rounding is not under it.
_ROUNDING = 1e-12
_CELLS, _LOG_TOLERANCE = 1024, 1e-9


class AccountAllocations(Result):
    """Aligned lists. Each entry is what `/multiplier` gives for that account alone."""

    id: list[str] | None
    floor: list[float]
    cushion: list[float]
    exposure: list[float]
    safe: list[float]
    trade: list[float]
    binding: list[Binding | None]
    gap_probability: list[float]
    guarantee: list[float] | None = left_out()
    cash_flow: list[float] | None = left_out()


class BookTotals(Result):
    value: float
    """After today's cash flows."""
    exposure: float
    """After the trades."""
    buys: float
    sells: float
    """Positive."""
    net_trade: float
    below_floor: int
    """The number of accounts."""


class Stress(Result):
    """Aligned lists, for a loss of the risky asset just after the trades."""

    loss: list[float]
    accounts: list[int]
    """How many are then under their floor."""
    shortfall: list[float]
    """By how much, in all."""


def allocations(ids: list[str] | None, standing: Standing, decisions: Decisions, gaps: Floats) -> AccountAllocations:
    return AccountAllocations(
        id=ids,
        floor=standing.floor.tolist(),
        cushion=standing.cushion.tolist(),
        exposure=decisions.exposure.tolist(),
        safe=(standing.value - decisions.exposure).tolist(),
        trade=(decisions.exposure - standing.columns.exposure).tolist(),
        binding=decisions.binding.tolist(),
        gap_probability=gaps.tolist(),
        guarantee=None if standing.guarantee is None else standing.guarantee.tolist(),
        cash_flow=None if standing.cash_flow is None else standing.cash_flow.tolist(),
    )


def totals(standing: Standing, exposures: Floats) -> BookTotals:
    trades = exposures - standing.columns.exposure
    return BookTotals(
        value=standing.value.sum(),
        exposure=exposures.sum(),
        buys=np.maximum(trades, 0.0).sum(),
        sells=np.maximum(-trades, 0.0).sum(),
        net_trade=trades.sum(),
        below_floor=len(_shortfalls(standing, exposures, 0.0)),
    )


def stress(standing: Standing, exposures: Floats) -> Stress:
    each = [_shortfalls(standing, exposures, loss) for loss in _STRESS_LOSSES]
    return Stress(loss=_STRESS_LOSSES.tolist(), accounts=list(map(len, each)), shortfall=[some.sum() for some in each])


def _shortfalls(standing: Standing, exposures: Floats, loss: float) -> Floats:
    under = loss * exposures - standing.cushion
    return under[under > _ROUNDING * standing.floor]


def gap_probabilities(fit: Fit, cushions: Floats, exposures: Floats, interest: float) -> Floats:
    """`gap.gap_probability`, for each account."""
    with np.errstate(all="ignore"):
        losses = np.maximum(cushions * (1 + interest) / exposures - interest, -1e100)
    probabilities, at_risk = np.where(exposures > 0, 0.0, cushions < 0), (exposures > 0) & (losses < 1)
    if at_risk.any():
        probabilities[at_risk] = _survival(fit.tail, fit.law.residual(fit.sigma, losses[at_risk]))
    return probabilities


def _survival(tail: Law, z: Floats) -> Floats:
    """A predictive tail takes microseconds a point, so many points are read from a spline of its logarithm.

    A cell of the spline is used only if it and its neighbours are right at their midpoints, which a kink prevents.
    """
    points, places = np.unique(z, return_inverse=True)
    found, exact = np.empty(len(points)), np.ones(len(points), np.bool_)
    if np.count_nonzero(points > 1) > 4 * _CELLS:
        scaled = np.arcsinh(points)
        grid = np.linspace(scaled[points > 1][0], scaled[-1] + 1e-6, 2 * _CELLS + 1)
        logs = np.log(np.maximum(tail.survival(np.sinh(grid)), 1e-300))
        spline = CubicSpline(grid[::2], logs[::2])
        doubtful = (np.abs(spline(grid[1::2]) - logs[1::2]) > _LOG_TOLERANCE) | (logs[2::2] < -690)
        cells = np.clip(np.searchsorted(grid[::2], scaled) - 1, 0, _CELLS - 1)
        exact = (points <= 1) | (np.convolve(doubtful, np.ones(3), "same") > 0)[cells]
        found[~exact] = np.exp(spline(scaled[~exact]))
    if exact.any():
        found[exact] = tail.survival(points[exact])
    return found[places]
