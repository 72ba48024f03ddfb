"""The portfolios that have decisions, and how each one's forecasts fared."""

import datetime as dt
from typing import Annotated

from pydantic import Field

from cppi.quant.backtest.coverage import Coverage
from cppi.quant.base import Name, Notice, Result, Spec
from cppi.quant.series.calendar import Frequency
from cppi.schemas.decisions import DecisionSummary


class PortfolioQuery(Spec):
    limit: Annotated[int, Field(ge=1, le=1000)] = 100
    cursor: Name | None = None
    """The previous page's `next_cursor`."""


class PortfolioSummary(Result):
    id: str
    decisions: int
    """How many are recorded."""
    latest: DecisionSummary


class PortfolioList(Result):
    portfolios: list[PortfolioSummary]
    """In order of id."""
    next_cursor: str | None
    """Null on the last page."""
    warnings: list[Notice]


class RecordPeriod(Result):
    """A decision's forecast, beside what followed."""

    decision_id: str
    as_of: dt.date
    date: dt.date
    """The period's last observation."""
    rebalance: Frequency | None
    period_alpha: float
    """The promised probability of a loss beyond the quantile."""
    loss_quantile: float
    expected_shortfall: float
    loss: float
    """The simple loss from `as_of` to `date`, in the series' latest version. A gain is negative."""
    breached: bool
    """Whether the loss is greater than its quantile."""
    floor_broken: bool | None
    """Whether the loss on the decision's exposure is greater than its cushion. Null if it had no allocation."""


class TrackRecord(Result):
    id: str
    periods: list[RecordPeriod]
    """Oldest first. Of several decisions with one `as_of`, the last counts."""
    pending: int
    """The decisions whose period has not closed."""
    coverage: Coverage | None
    """Of the rows that share the newest row's `period_alpha` and `rebalance`. Null with no row."""
    warnings: list[Notice]
