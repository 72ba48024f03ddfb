"""Forecasts from any source, and the losses that followed them."""

from typing import Annotated

from pydantic import Field

from cppi.quant.backtest.coverage import Coverage
from cppi.quant.base import Amount
from cppi.quant.units import Alpha
from cppi.schemas.common import with_examples
from cppi.schemas.fail_on import FailsOn

Losses = Annotated[list[Amount], Field(min_length=1, fail_fast=True)]


class CoverageRequest(FailsOn):
    """Aligned lists, oldest first, all in one unit: fractions or money. A loss is positive."""

    model_config = with_examples(
        {
            "loss": [0.004, -0.012, 0.031, 0.002, -0.007, 0.026, -0.015, 0.009, 0.044, -0.003],
            "loss_quantile": [0.02, 0.02, 0.02, 0.025, 0.024, 0.023, 0.026, 0.025, 0.024, 0.03],
            "expected_shortfall": [0.028, 0.028, 0.028, 0.035, 0.034, 0.032, 0.036, 0.035, 0.034, 0.042],
            "alpha": 0.1,
        }
    )

    loss: Losses
    loss_quantile: Losses
    """The loss that each period was forecast to exceed with probability alpha."""
    alpha: Alpha
    expected_shortfall: Losses | None = None
    """The forecast mean loss beyond each quantile, for the `shortfall` test."""


class CoverageResponse(Coverage):
    """How often the quantiles were exceeded, and whether chance explains it."""
