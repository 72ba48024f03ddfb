"""The figures by which strategies are compared."""

import math
from datetime import date

import numpy as np

from cppi.quant.backtest.trading import PortfolioPath, StrategyBacktest
from cppi.quant.base import Floats, Notice, Result


class Path(Result):
    """The opening date comes first, so every list but `exposure` has one entry more than there are periods."""

    dates: list[date] | None
    value: list[float]
    """After the period's fee, and before the date's trade."""
    floor: list[float]
    exposure: list[float]
    """Entry t is the amount put in the risky asset on date t, and held through period t."""


class Performance(Result):
    name: str
    final_value: float
    annual_return: float | None
    """Compounded once a year: (final ÷ initial)^(1/years) − 1."""
    volatility: float | None
    """Of the periods' simple returns, annualised."""
    max_drawdown: float
    """The deepest fall from an earlier peak, as a positive share of that peak."""
    upside_capture: float | None
    """The mean return in the periods when the risky asset rose, over that asset's."""
    downside_capture: float | None
    """The same for the periods when it fell."""
    turnover: float
    """The sum of all trades, each as a share of the value on its date. The first purchase counts."""
    costs: float
    """The amount paid for trading."""
    fees: float
    """The amount paid as `fee`."""
    breached: bool
    """Whether the value was below the floor on any date."""
    first_breach: date | None
    """Null without a breach, or without dates."""
    max_shortfall: float
    """The largest amount under the floor, with any deficit at ruin."""
    cash_locked: bool
    """Whether the rule ends by asking for less than 1% of the value in the risky asset."""
    ruined: bool
    path: Path

    def notices(self) -> list[Notice]:
        needs = {
            "`annual_return` needs `dates` or a `frequency`, and time enough to annualise": self.annual_return,
            "`volatility` needs `dates` or a `frequency`, and two periods": self.volatility,
            "`upside_capture` needs a period in which the asset rose": self.upside_capture,
            "`downside_capture` needs a period in which the asset fell": self.downside_capture,
        }
        unmet = "; ".join(need for need, figure in needs.items() if figure is None)
        return [Notice(code="undefined_figure", message=f"Some figures are null: {unmet}.")] if unmet else []


def measure(name: str, backtest: StrategyBacktest, path: PortfolioPath) -> Performance:
    """Returns and captures stop at ruin."""
    timeline, traded = backtest.timeline, len(path.exposures)
    values, years = np.maximum(path.values, 0.0), float(timeline.years_left[0])
    returns, market = values[1:] / values[:-1] - 1, np.expm1(timeline.log_returns[:traded])
    shortfalls, after_ruin = path.shortfalls, [0.0] * (len(timeline) - traded)
    breached = bool(shortfalls.any())
    return Performance(
        name=name,
        final_value=values[-1],
        annual_return=_annual_return(float(values[-1] / values[0]), years),
        volatility=returns.std(ddof=1) * math.sqrt(len(timeline) / years) if years and traded > 1 else None,
        max_drawdown=(1 - values / np.maximum.accumulate(values)).max(),
        upside_capture=_capture(returns, market, 1),
        downside_capture=_capture(returns, market, -1),
        turnover=(np.abs(path.trades) / values[:-1]).sum(),
        costs=backtest.strategy.cost * np.abs(path.trades).sum(),
        fees=values[1:] @ np.expm1(np.minimum(backtest.strategy.fee * timeline.years[:traded], 200.0)),
        breached=breached,
        first_breach=timeline.dates[int((shortfalls > 0).argmax())] if breached and timeline.dates else None,
        max_shortfall=shortfalls.max(),
        cash_locked=path.cash_locked,
        ruined=bool(values[-1] == 0),
        path=Path(
            dates=timeline.dates,
            value=values.tolist() + after_ruin,
            floor=path.floors.tolist(),
            exposure=path.exposures.tolist() + after_ruin,
        ),
    )


def _annual_return(growth: float, years: float) -> float | None:
    if not years:
        return None
    if not growth:
        return -1.0
    rate = math.log(growth) / years
    return math.expm1(rate) if rate < 200 else None


def _capture(returns: Floats, market: Floats, direction: int) -> float | None:
    chosen = direction * market > 1e-15
    return float(returns[chosen].sum() / market[chosen].sum()) if chosen.any() else None
