"""A model's forecasts along a history, and strategies traded on them."""

from datetime import date
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from cppi.quant.allocation.rules import CushionRule, QuantileRule
from cppi.quant.backtest.coverage import Coverage
from cppi.quant.backtest.launches import LaunchPlan, PeriodCount
from cppi.quant.backtest.performance import Performance
from cppi.quant.backtest.strategies import BacktestStrategy
from cppi.quant.base import Amount, Notice, Result
from cppi.quant.models.presets import ModelChoice
from cppi.quant.rates.history import RateHistory
from cppi.quant.series.calendar import Frequency
from cppi.quant.series.references import Series
from cppi.quant.strategies.product_terms import left_out
from cppi.quant.units import Alpha, Rate
from cppi.schemas.common import EXAMPLE_SERIES, Calendar, with_examples
from cppi.schemas.fail_on import FailsOn

FlatOrHistory = Annotated[
    Annotated[Rate, Tag("number form")] | Annotated[RateHistory, Tag("object form")],
    Discriminator(lambda value: "object form" if isinstance(value, dict | RateHistory) else "number form"),
]


class BacktestRequest(FailsOn, Calendar):
    model_config = with_examples(
        {
            "series": EXAMPLE_SERIES,
            "alpha": 0.01,
            "rate": 0.02,
            "refit_every": 13,
            "strategies": [
                {"type": "cppi", "multiplier": "dynamic", "floor": 0.8, "cost": 0.001},
                {"type": "cppi", "multiplier": 4, "floor": 0.8, "cost": 0.001},
                {"type": "buy-and-hold"},
            ],
        }
    )

    series: Series
    model: ModelChoice | None = "calibrated"
    """With null nothing is fitted, and fixed strategies trade from the first observation."""
    alpha: Alpha = 0.001
    """The accepted probability of breaking the floor."""
    rule: CushionRule = QuantileRule()
    rate: FlatOrHistory = 0.0
    """Annual, continuously compounded. With a history, a period earns the last rate known at its start."""
    min_history: PeriodCount = 260
    """The periods before the first forecast."""
    window: PeriodCount | None = None
    """The most periods that a fit sees; null for all history."""
    refit_every: PeriodCount = 1
    """In periods. Between refits the parameters stand, and the volatility still follows the data."""
    initial_value: Annotated[Amount, Field(ge=1e-6)] = 100.0
    strategies: list[BacktestStrategy] = Field(default_factory=list, max_length=100, fail_fast=True)
    launches: LaunchPlan | None = left_out()
    """Also start each strategy afresh on many dates, for one term each."""

    @field_validator("rule", mode="before")
    @classmethod
    def _point_valis_elsewhere(cls, rule: Any) -> Any:
        if isinstance(rule, dict) and rule.get("type") == "valis":
            raise ValueError("The `valis` multiplier depends on a portfolio: list it in `strategies` instead")
        return rule

    @model_validator(mode="after")
    def _check_something_to_do(self) -> Self:
        if self.model is None and not self.strategies:
            raise ValueError("There is nothing to test: give a `model`, `strategies`, or both")
        if self.launches and not self.strategies:
            raise ValueError("`launches` has nothing to launch: give `strategies`")
        return self


class ForecastTable(Result):
    """Aligned lists: entry t is the forecast made before period t, beside the simple loss that followed."""

    dates: list[date] | None
    """The end of each period."""
    loss: list[float]
    loss_quantile: list[float]
    expected_shortfall: list[float]
    volatility: list[float]
    """Of one period, not annualised."""
    multiplier: list[float | None]
    """Null where the rule sets no bound."""


class FailedRefit(Result):
    period: int
    """The period of the series, counted from 0, before which the refit was due."""
    as_of: date | None
    """The last date of its window."""
    code: str
    """The refusal that `/multiplier` gives on that window."""


class BacktestResponse(Result):
    model: str | None
    """The model's name."""
    rebalance: Frequency | None
    first_period: int
    """The period of the series, counted from 0, with which forecasts and paths begin."""
    periods: int
    refits: int
    failed_refits: list[FailedRefit]
    forecasts: ForecastTable | None
    """Null with no model, as is `coverage`."""
    coverage: Coverage | None
    strategies: list[Performance]
    warnings: list[Notice]
    """Those of `coverage` are here too."""
