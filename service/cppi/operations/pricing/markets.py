"""From what a request says of a market to one that the engines can price in."""

import math
from dataclasses import dataclass
from functools import singledispatch
from typing import Literal

from cppi.errors import InvalidInput
from cppi.quant.base import Notice
from cppi.quant.markets.base import Market, MarketSpec
from cppi.quant.markets.fitted import FittedMarket, FittedProcess
from cppi.runtime.context import Context
from cppi.runtime.fitting import Fitted, fit_series

PerYear = float | Literal["continuous"]
_DEFAULT_PER_YEAR = 52.0
# The probability at which a fitted tail is judged for warnings.
_RARE = 1e-3


@dataclass(frozen=True)
class ResolvedMarket:
    market: Market
    per_year: PerYear
    notices: list[Notice]
    dividend_yield: float
    fitted: Fitted | None = None


@singledispatch
def resolve_market(spec: MarketSpec, per_year: PerYear | None, context: Context) -> ResolvedMarket:
    """A market that is given by its parameters is ready. One that needs data registers how to get them."""
    assert isinstance(spec, Market)
    return ResolvedMarket(spec, per_year or _DEFAULT_PER_YEAR, spec.notices(), spec.dividend_yield)


@resolve_market.register
def _resolve_fitted(spec: FittedMarket, per_year: PerYear | None, context: Context) -> ResolvedMarket:
    fitted = fit_series(spec.series, spec.model, spec.rebalance, spec.week_ends, context)
    own = 1 / fitted.periods.years_for("A fitted market")
    if per_year is not None and (per_year == "continuous" or not math.isclose(per_year, own, rel_tol=1e-6)):
        raise InvalidInput(
            "unsupported_terms",
            f"A fitted market moves in its own periods, {own:.6g} a year, but `rebalances_per_year` is {per_year}. "
            "Leave that out, and set the market's `rebalance`.",
            loc=["rebalances_per_year"],
        )
    market = fitted_market(fitted, 1 / own, spec.volatility_scale, risk_neutral=True)
    return ResolvedMarket(market, own, fitted.notices(_RARE) + market.notices(), spec.dividend_yield, fitted)


def fitted_market(fitted: Fitted, period_years: float, scale: float, risk_neutral: bool) -> Market:
    fit = fitted.entry.fit
    return FittedProcess(fit, fit.volatility.simulator(fitted.sample), period_years, scale, risk_neutral)
