"""Whether a model suits a series: the papers' tables, and the data of their figures."""

from datetime import date
from typing import Annotated

from pydantic import Field

from cppi.quant.allocation.rules import QuantileRule
from cppi.quant.base import Count, Notice, Result
from cppi.quant.diagnostics.statistics import Statistics
from cppi.quant.diagnostics.tail_plots import MeanExcess, QuantilePlot, ThresholdStability
from cppi.quant.series.calendar import Frequency
from cppi.quant.strategies.limits import Multiplier
from cppi.quant.units import Alpha, Rate
from cppi.schemas.common import EXAMPLE_SERIES, FitSummary, ModelledSeries, with_examples
from cppi.schemas.fail_on import FailsOn


class DiagnosticsRequest(FailsOn, ModelledSeries):
    model_config = with_examples({"series": EXAMPLE_SERIES, "model": "garch-gpd", "alpha": 0.01})

    alpha: Alpha = 0.001
    """The accepted probability of breaking the floor."""
    rate: Rate = 0.0
    """Annual, continuously compounded."""
    rule: QuantileRule = QuantileRule()
    max_multiplier: Multiplier | None = None
    lags: Annotated[Count, Field(ge=1, le=100)] = 10
    """Of the Ljung-Box and ARCH tests."""


class InSample(Result):
    """Aligned lists. Each volatility comes from earlier losses, but the parameters have seen the whole sample."""

    dates: list[date] | None
    """The end of each period; null for an undated series."""
    loss: list[float]
    """The period's simple loss."""
    volatility: list[float]
    loss_quantile: list[float]
    multiplier: list[float | None]
    """Null where the rule sets no bound and there is no `max_multiplier`."""
    breaches: int
    """The periods whose loss exceeded `loss_quantile`."""
    expected_breaches: float


class DiagnosticsResponse(Result):
    statistics: Statistics
    """Of the periods' simple returns."""
    residual_statistics: Statistics
    """Of the standardised losses. A good volatility leaves `arch_lm` nothing to find."""
    model: FitSummary
    mean_excess: MeanExcess
    threshold_stability: ThresholdStability
    qq: QuantilePlot
    in_sample: InSample
    alpha: float
    period_alpha: float
    """alpha, shared among the rule's `periods`."""
    rebalance: Frequency | None
    as_of: date | None
    warnings: list[Notice]
