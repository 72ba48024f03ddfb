"""The audit trail: recorded decisions, and their replay."""

from datetime import datetime
from typing import Annotated, Any

from pydantic import Field

from cppi.quant.base import Name, Notice, Result
from cppi.quant.series.observations import Windowed
from cppi.schemas.common import Problem
from cppi.schemas.multiplier import MultiplierResponse


class DecisionQuery(Windowed):
    """`start` and `end` select by the day of recording, in UTC."""

    portfolio: Name | None = None
    """A portfolio's `id`; all portfolios if left out."""
    limit: Annotated[int, Field(ge=1, le=1000)] = 100
    cursor: Name | None = None
    """The previous page's `next_cursor`."""


class Release(Result):
    software_version: str
    estimator_version: int
    """Rises whenever a release fits a model differently."""


class DecisionSummary(Release):
    id: str
    portfolio: str
    recorded_at: datetime
    result: MultiplierResponse
    """The answer that was given."""
    key_name: str | None = None
    """The name of the API key that asked for it; null for a bare key or none."""


class DecisionList(Result):
    decisions: list[DecisionSummary]
    """Newest first."""
    next_cursor: str | None
    """Null on the last page."""
    warnings: list[Notice]


class DecisionResponse(DecisionSummary):
    """The request and the fit are untyped: they are as the recording release wrote them."""

    request: dict[str, Any]
    """With every default filled in, and each stored series' version."""
    data: dict[str, Any]
    """The request's `series`, with the stored ones written out."""
    fit: dict[str, Any]
    warnings: list[Notice]


class Difference(Result):
    field: str
    """Such as `allocation.exposure`."""
    recorded: float | str | None
    recomputed: float | str | None


class Recomputation(Result):
    agrees: bool
    differences: list[Difference] = Field(default_factory=list)
    result: MultiplierResponse | None = None
    """Today's answer, where it differs."""
    error: Problem | None = None
    """Why there is no answer today."""


class ReplayResponse(MultiplierResponse):
    """The recorded answer, and what today's release makes of the record."""

    agrees: bool
    """Whether both recomputations give the recorded figures, to one part in a million."""
    recorded_at: datetime
    recorded_by: Release
    replayed_by: Release
    from_data: Recomputation
    """The model fitted again to the recorded data."""
    from_fit: Recomputation
    """The rule applied again to the recorded fit."""
