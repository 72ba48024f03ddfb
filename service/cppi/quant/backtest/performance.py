"""The figures by which strategies are compared."""

import math
from datetime import date
from typing import Any

import numpy as np

from cppi.quant.backtest.launches import Launches
from cppi.quant.backtest.returns import annual_return, money_weighted_return
from cppi.quant.backtest.trading import PortfolioPath, StrategyBacktest
from cppi.quant.base import Floats, Notice, Result


class Path(Result):
    """The opening date comes first, so every list but `exposure` has one entry more than there are periods."""

    dates: list[date] | None
    value: list[float]
    """After the period's fees and the date's cash flows, and before the date's trade."""
    floor: list[float]
    exposure: list[float]
    """Entry t is the amount put in the risky asset on date t, and held through period t."""
    guarantee: list[float] | None = None
    """What `protect` has come to, due at the end, or what `floor` has; without coupons or a ratchet."""
    cash_flow: list[float] | None = None
    """Paid in on each date, less paid out. The initial value is not counted."""


class Performance(Result):
    """Returns, and the figures made of them, are time-weighted: a cash flow is no gain or loss."""

    name: str
    final_value: float
    annual_return: float | None
    """Compounded once a year. Without cash flows, (final ÷ initial)^(1/years) − 1."""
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
    guarantee_fees: float = 0.0
    """The amount paid as `guarantee_fee`."""
    paid_in: float | None = None
    """The initial value and the contributions. Null without `cash_flows`, as are the next two."""
    paid_out: float | None = None
    """Coupons and withdrawals."""
    money_weighted_return: float | None = None
    """The holder's internal rate of return, compounded once a year."""
    breached: bool
    """Whether the value was below the floor on any date."""
    first_breach: date | None
    """Null without a breach, or without dates."""
    max_shortfall: float
    """The largest amount under the floor, with any deficit at ruin."""
    cash_locked: bool
    """Whether the rule ends by asking for less than 1% of the value in the risky asset, or met its `cash_lock`."""
    ruined: bool
    path: Path
    launches: Launches | None = None

    def notices(self) -> list[Notice]:
        needs = {
            "`annual_return` needs `dates` or a `frequency`, and time enough to annualise": self.annual_return,
            "`volatility` needs `dates` or a `frequency`, and two periods": self.volatility,
            "`upside_capture` needs a period in which the asset rose": self.upside_capture,
            "`downside_capture` needs a period in which the asset fell": self.downside_capture,
        }
        if self.paid_in is not None:
            needs["`money_weighted_return` needs a rate at which the payments balance"] = self.money_weighted_return
        unmet = "; ".join(need for need, figure in needs.items() if figure is None)
        return [Notice(code="undefined_figure", message=f"Some figures are null: {unmet}.")] if unmet else []


def measure(name: str, backtest: StrategyBacktest, path: PortfolioPath) -> Performance:
    """Returns and captures are of the periods that start with something in the fund."""
    strategy, timeline, traded = backtest.strategy, backtest.timeline, len(path.exposures)
    values, years = np.maximum(path.values, 0.0), float(timeline.years_left[0])
    before_flows, invested = np.maximum(path.values - path.cash_flows[: traded + 1], 0.0)[1:], values[:-1] > 0
    growths, market = before_flows[invested] / values[:-1][invested], np.expm1(timeline.log_returns[:traded])[invested]
    returns, unit_prices = growths - 1, np.cumprod(np.append(1.0, growths)) if path.cash_flows.any() else values
    years_invested = years if invested.all() else float(timeline.years[:traded] @ invested)
    annual = annual_return(float(unit_prices[-1] / unit_prices[0]), years_invested)
    fee = strategy.fee + strategy.guarantee_fee
    fees = before_flows @ np.expm1(np.minimum(fee * timeline.years[:traded], 200.0))
    shortfalls, after_ruin = path.shortfalls, [0.0] * (len(timeline) - traded)
    breached = bool(shortfalls.any())
    return Performance(
        name=name,
        final_value=values[-1],
        annual_return=annual,
        volatility=returns.std(ddof=1) * math.sqrt(len(timeline) / years) if years and len(returns) > 1 else None,
        max_drawdown=(1 - unit_prices / np.maximum.accumulate(unit_prices)).max(),
        upside_capture=_capture(returns, market, 1),
        downside_capture=_capture(returns, market, -1),
        turnover=(np.abs(path.trades[invested]) / values[:-1][invested]).sum(),
        costs=strategy.cost * np.abs(path.trades).sum(),
        fees=fees * (strategy.fee / fee) if fee else 0.0,
        guarantee_fees=fees * (strategy.guarantee_fee / fee) if fee else 0.0,
        **(_payments(backtest, path, annual) if strategy.cash_flows else {}),
        breached=breached,
        first_breach=timeline.dates[int((shortfalls > 0).argmax())] if breached and timeline.dates else None,
        max_shortfall=shortfalls.max(),
        cash_locked=path.cash_locked,
        ruined=path.ruin is not None,
        path=Path(
            dates=timeline.dates,
            value=values.tolist() + after_ruin,
            floor=path.floors.tolist(),
            exposure=path.exposures.tolist() + after_ruin,
            guarantee=path.guarantees.tolist(),
            cash_flow=path.cash_flows.tolist(),
        ),
    )


def _payments(backtest: StrategyBacktest, path: PortfolioPath, time_weighted: float | None) -> dict[str, Any]:
    contributions, paid = backtest.schedule.contributions, path.cash_flows.copy()
    paid[0] += backtest.initial_value
    paid[-1] -= max(path.values[-1], 0.0)
    return {
        "paid_in": backtest.initial_value + contributions.sum(),
        "paid_out": (contributions - path.cash_flows).sum(),
        "money_weighted_return": money_weighted_return(paid, backtest.timeline.times, time_weighted),
    }


def _capture(returns: Floats, market: Floats, direction: int) -> float | None:
    chosen = direction * market > 1e-15
    return float(returns[chosen].sum() / market[chosen].sum()) if chosen.any() else None
