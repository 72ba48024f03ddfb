"""The multiplier for the next period, and the trade that it implies."""

from datetime import date
from typing import Self

from pydantic import model_validator

from cppi.quant.allocation.portfolio import Portfolio
from cppi.quant.allocation.rules import QuantileRule, Rule
from cppi.quant.allocation.trade import Allocation
from cppi.quant.base import IsoDate, Notice, Result, unless_given
from cppi.quant.series.calendar import Frequency
from cppi.quant.strategies.limits import Multiplier
from cppi.quant.units import Alpha, Rate
from cppi.schemas.common import EXAMPLE_SERIES, FitSummary, ModelledSeries, with_examples
from cppi.schemas.fail_on import FailsOn


class MultiplierQuestion(FailsOn, ModelledSeries):
    """What a request for one portfolio and one for a book share."""

    alpha: Alpha = 0.001
    """The accepted probability of breaking the floor."""
    rate: Rate = 0.0
    """Annual, continuously compounded."""
    rule: Rule = QuantileRule()
    max_multiplier: Multiplier | None = None
    data_through: IsoDate | None = unless_given()
    """The last trading day. A series that ends sooner is refused with a 409."""


class MultiplierRequest(MultiplierQuestion):
    model_config = with_examples({"series": EXAMPLE_SERIES, "portfolio": {"value": 100, "floor": 90, "exposure": 40}})

    portfolio: Portfolio | None = None

    @model_validator(mode="after")
    def _check_valis(self) -> Self:
        if self.rule.type == "valis" and self.portfolio is None:
            raise ValueError("The `valis` rule depends on the value and the cushion: add a `portfolio`")
        return self


class MultiplierResponse(Result):
    multiplier: float | None
    """Null if the rule sets no bound and there is no `max_multiplier`."""
    interval: tuple[float | None, float | None] | None
    """90%, from the tail's estimation error alone. Null where the tail has none."""
    loss_quantile: float
    """The next period's simple loss that is exceeded with probability `period_alpha`."""
    expected_shortfall: float
    """The mean simple loss beyond that quantile."""
    volatility: float
    """Of the next period, not annualised."""
    alpha: float
    period_alpha: float
    """alpha, shared among the rule's `periods`."""
    rebalance: Frequency | None
    """Null where a period is one observation of no standard length."""
    as_of: date | None
    observations: int
    """The periods that the model was fitted to."""
    model: FitSummary
    allocation: Allocation | None = None
    decision_id: str | None = None
    """Set when the portfolio has an `id`."""
    warnings: list[Notice]
