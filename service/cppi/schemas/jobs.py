"""Long requests that run in the background."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field, RootModel

from cppi.quant.base import Name, Notice, Result, Spec
from cppi.schemas.backtest import BacktestRequest, BacktestResponse
from cppi.schemas.common import Problem, with_examples
from cppi.schemas.gap_risk import GapRiskRequest, GapRiskResponse
from cppi.schemas.guarantee import GuaranteeRequest, GuaranteeResponse
from cppi.schemas.guarantee_book import GuaranteeBookRequest, GuaranteeBookResponse
from cppi.schemas.multiplier_book import MultiplierBookRequest, MultiplierBookResponse

JobKind = Literal["guarantee", "gap-risk", "backtest", "multiplier-book", "guarantee-book"]
JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
JobResult = GuaranteeResponse | GapRiskResponse | BacktestResponse | MultiplierBookResponse | GuaranteeBookResponse

OPEN: tuple[JobStatus, ...] = ("queued", "running")


class GuaranteeJob(Spec):
    kind: Literal["guarantee"]
    request: GuaranteeRequest


class GapRiskJob(Spec):
    kind: Literal["gap-risk"]
    request: GapRiskRequest


class BacktestJob(Spec):
    kind: Literal["backtest"]
    request: BacktestRequest


class MultiplierBookJob(Spec):
    kind: Literal["multiplier-book"]
    request: MultiplierBookRequest


class GuaranteeBookJob(Spec):
    kind: Literal["guarantee-book"]
    request: GuaranteeBookRequest


AnyJob = GuaranteeJob | GapRiskJob | BacktestJob | MultiplierBookJob | GuaranteeBookJob


class JobRequest(RootModel[Annotated[AnyJob, Field(discriminator="kind")]]):
    """`request` is the body that the route named by `kind` takes."""

    model_config = with_examples(
        {
            "kind": "guarantee",
            "request": {
                "years": 5,
                "strategy": {"type": "cppi", "multiplier": 5},
                "market": {"type": "gbm", "volatility": 0.4},
                "rate": 0.03,
                "engine": {"paths": 262_144},
            },
        }
    )


class JobQuery(Spec):
    status: JobStatus | None = None
    kind: JobKind | None = None
    limit: Annotated[int, Field(ge=1, le=1000)] = 100
    cursor: Name | None = None
    """The previous page's `next_cursor`."""


class JobSummary(Result):
    id: str
    kind: JobKind
    status: JobStatus
    progress: float
    """From 0 to 1. It never falls, and is 1 only on success."""
    submitted_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    error: Problem | None
    """Why the job failed."""
    key_name: str | None = None
    """The name of the API key that submitted it; null for a bare key or none."""


class JobResponse(JobSummary):
    result: JobResult | None
    """On success, what the direct call would have answered."""
    warnings: list[Notice]
    """About the job. The result has its own."""


class JobList(Result):
    jobs: list[JobSummary]
    """Newest first, without their results."""
    next_cursor: str | None
    """Null on the last page."""
    warnings: list[Notice]
