"""Parts that several requests and responses share."""

from typing import Any

from pydantic import ConfigDict

from cppi.quant.base import Result, Spec
from cppi.quant.models.presets import ModelChoice
from cppi.quant.series.calendar import Frequency, Weekday
from cppi.quant.series.references import Series

EXAMPLE_SERIES = {"id": "example-sp500"}


def with_examples(*requests: dict[str, Any]) -> ConfigDict:
    """Shows these in the API docs. Each must run as it stands."""
    return ConfigDict(json_schema_extra={"examples": list(requests)})


class Calendar(Spec):
    rebalance: Frequency | None = None
    """By default weekly for a daily or weekly series, and otherwise one observation."""
    week_ends: Weekday = "sunday"
    """The last day of a week."""


class ModelledSeries(Calendar):
    series: Series
    model: ModelChoice = "calibrated"


class FitSummary(Result):
    id: str
    name: str
    cached: bool
    """Whether the fit was already there."""
    parameters: dict[str, dict[str, Any]]
    """`volatility` and `tail`, in loss space and fractions; after MCMC also `posterior`."""


class FieldFault(Result):
    loc: list[str | int]
    """The path to the field."""
    msg: str


class Problem(Result):
    """An error, as RFC 9457 lays it out."""

    status: int
    title: str
    detail: str
    """The cause and the cure."""
    code: str
    """Stable, for programs."""
    errors: list[FieldFault]
