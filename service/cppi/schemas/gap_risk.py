"""The risk of breaking the floor, in the next period and over a horizon."""

from datetime import date
from typing import Annotated, Self

from pydantic import Field, model_validator

from cppi.quant.allocation.portfolio import Portfolio
from cppi.quant.allocation.rules import CushionRule, QuantileRule
from cppi.quant.base import Count, IsoDate, Notice, Result, Switch, unless_given
from cppi.quant.contracts.schedule import MOST_STEPS
from cppi.quant.engines.final_values import Outcomes
from cppi.quant.engines.result import Method
from cppi.quant.engines.settings import Engine
from cppi.quant.markets.fitted import FittedMarket
from cppi.quant.markets.registry import AnyMarket
from cppi.quant.models.presets import ModelChoice
from cppi.quant.series.calendar import Frequency
from cppi.quant.series.references import Series
from cppi.quant.strategies.limits import Multiplier
from cppi.quant.strategies.strategy import FixedOrDynamic
from cppi.quant.units import Alpha, Rate
from cppi.schemas.common import EXAMPLE_SERIES, Calendar, FitSummary, with_examples
from cppi.schemas.guarantee import MarketRequest, PerYear


class GapRiskRequest(Calendar, MarketRequest):
    model_config = with_examples({"series": EXAMPLE_SERIES, "multiplier": 5, "portfolio": {"value": 100, "floor": 90}})

    series: Series | None = None
    model: ModelChoice = "calibrated"
    market: AnyMarket | None = None
    """Instead of a series."""
    rebalances_per_year: Annotated[PerYear, Field(le=1e6)] | None = None
    """With a market: by default 52."""
    rate: Rate = 0.0
    """Left out in an `implied` market, it is read from the surface's curve."""
    periods: Annotated[Count, Field(ge=1, le=MOST_STEPS)] = 1
    engine: Engine = Engine()
    multiplier: FixedOrDynamic | None = None
    """Alone, it means a cushion of 1 with no limits. With a portfolio, it sets the exposure within its limits."""
    max_multiplier: Multiplier | None = None
    portfolio: Portfolio | None = None
    """Alone, it is judged at its present exposure, which it holds without trading."""
    alpha: Alpha = 0.001
    """For a dynamic multiplier."""
    rule: CushionRule = QuantileRule()
    """For a dynamic multiplier."""
    outcomes: Switch = False
    """Adds the law of the final value to the horizon."""
    data_through: IsoDate | None = unless_given()
    """The last trading day. A series, or that of a `fitted` market, that ends sooner is refused with a 409."""

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        if (self.series is None) == (self.market is None):
            raise ValueError("Give either a `series` or a `market`")
        if self.multiplier is None and self.portfolio is None:
            raise ValueError("Give a `multiplier`, a `portfolio`, or both")
        if self.engine.greek_tolerance:
            raise ValueError("`engine.greek_tolerance` is for /guarantee: gap risk has no Greeks")
        if self.multiplier is None and self.max_multiplier is not None:
            raise ValueError("`max_multiplier` needs a `multiplier`")
        if self.market is not None and (self.model, self.rebalance, self.week_ends) != ("calibrated", None, "sunday"):
            raise ValueError(
                "`model`, `rebalance` and `week_ends` go with a `series`; a market takes `rebalances_per_year`"
            )
        if self.data_through is not None and self.market is not None and not isinstance(self.market, FittedMarket):
            raise ValueError("`data_through` goes with a `series`, or with a `fitted` market")
        if self.series is not None and self.rebalances_per_year is not None:
            raise ValueError("`rebalances_per_year` goes with a `market`; a series takes `rebalance`")
        return self


class Horizon(Result):
    probability: float
    """Of a breach on any rebalancing date."""
    std_error: float
    """Of that probability: 0 for a closed form, and for the grid a cautious estimate of its discretisation error."""
    expected_shortfall: float | None
    """The mean amount under the floor at the horizon's end, given a breach."""
    expected_shortfall_std_error: float | None
    method: Method
    paths: int | None
    outcomes: Outcomes | None = None


class GapRiskResponse(Result):
    gap_probability: float
    """That the value is under the floor after the next period."""
    breach_loss: float | None
    """The risky asset's simple loss beyond which it is."""
    expected_shortfall: float | None
    """The mean amount under the floor, given a breach."""
    cushion: float
    exposure: float
    horizon: Horizon | None = None
    rebalance: Frequency | None = None
    as_of: date | None = None
    model: FitSummary | None = None
    warnings: list[Notice]
