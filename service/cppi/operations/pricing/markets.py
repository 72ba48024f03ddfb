"""What `/guarantee` and `/gap-risk` share: turning a request's market into one that can be simulated."""

import math
from dataclasses import dataclass
from typing import Literal

from cppi.errors import InvalidInput
from cppi.quant.base import Notice
from cppi.quant.engines.valuation import Budget
from cppi.quant.markets.diffusion import ParametricMarket
from cppi.quant.markets.fitted import FittedMarket, FittedProcess
from cppi.runtime.context import Context
from cppi.runtime.fitting import Fitted, fit_series

PerYear = float | Literal["continuous"]
_DEFAULT_PER_YEAR = 52.0
_RARE = 1e-3


@dataclass(frozen=True)
class Venue:
    market: ParametricMarket | FittedProcess
    per_year: PerYear
    notices: list[Notice]
    fitted: Fitted | None = None


def process_of(fitted: Fitted, scale: float, risk_neutral: bool) -> FittedProcess:
    fit = fitted.entry.fit
    return FittedProcess(fit, fit.volatility.simulator(fitted.sample), scale, risk_neutral)


def open_market(market: ParametricMarket | FittedMarket, per_year: PerYear | None, context: Context) -> Venue:
    if isinstance(market, ParametricMarket):
        return Venue(market, per_year or _DEFAULT_PER_YEAR, market.notices())
    fitted = fit_series(market.series, market.model, market.rebalance, market.week_ends, context)
    own = 1 / fitted.periods.years_for("A fitted market")
    if per_year is not None and (per_year == "continuous" or not math.isclose(per_year, own, rel_tol=1e-6)):
        raise InvalidInput(
            "unsupported_terms",
            f"A fitted market moves in its own periods, {own:.6g} a year, but `rebalances_per_year` is {per_year}. "
            "Leave that out, and set the market's `rebalance`.",
            loc=["rebalances_per_year"],
        )
    process = process_of(fitted, market.volatility_scale, risk_neutral=True)
    return Venue(process, own, fitted.notices(_RARE) + process.notices(), fitted)


def budget_of(context: Context, spent: float = 0.0) -> Budget:
    """What is left of the caller's limit after `spent` core-seconds."""

    def check(core_seconds: float) -> None:
        context.check_work(spent + core_seconds, "ask for fewer paths, periods or scenarios")

    return Budget(context.core_seconds - spent, check, context.progress)
