"""From a job's request to what is stored, and from that to the same plan on every worker."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from pydantic import BaseModel
from sqlalchemy import Connection

from cppi.operations.fund.book import plan_multiplier_book
from cppi.operations.pricing.book import plan_guarantee_book
from cppi.operations.pricing.gap_risk import plan_gap_risk
from cppi.operations.pricing.guarantee import plan_guarantee
from cppi.operations.research.backtest import plan_backtest
from cppi.quant.options.example import EXAMPLE_SURFACE
from cppi.quant.options.surface import StoredSurface
from cppi.quant.series.references import StoredSeries
from cppi.quant.work import Work
from cppi.runtime.context import Context
from cppi.runtime.series_sources import Sources
from cppi.runtime.surface_sources import chain_of
from cppi.schemas.backtest import BacktestRequest, BacktestResponse
from cppi.schemas.gap_risk import GapRiskRequest, GapRiskResponse
from cppi.schemas.guarantee import GuaranteeRequest, GuaranteeResponse
from cppi.schemas.guarantee_book import GuaranteeBookRequest, GuaranteeBookResponse
from cppi.schemas.jobs import JobKind, JobRequest, JobResult
from cppi.schemas.multiplier_book import MultiplierBookRequest, MultiplierBookResponse
from cppi.schemas.validation import parse
from cppi.store.blobs import Blob, load_blob
from cppi.store.jobs import StoredRequest, blob_owner
from cppi.store.observations import Observations
from cppi.store.surfaces import chain_blob, chain_from_bytes

Fields = dict[str, Any]


class JobOperation(NamedTuple):
    request: type[BaseModel]
    response: type[JobResult]
    plan: Callable[[Any, Context], Work[Any]]


OPERATIONS: dict[JobKind, JobOperation] = {
    "guarantee": JobOperation(GuaranteeRequest, GuaranteeResponse, plan_guarantee),
    "gap-risk": JobOperation(GapRiskRequest, GapRiskResponse, plan_gap_risk),
    "backtest": JobOperation(BacktestRequest, BacktestResponse, plan_backtest),
    "multiplier-book": JobOperation(MultiplierBookRequest, MultiplierBookResponse, plan_multiplier_book),
    "guarantee-book": JobOperation(GuaranteeBookRequest, GuaranteeBookResponse, plan_guarantee_book),
}


@dataclass(frozen=True)
class JobSnapshot:
    request: StoredRequest
    data: list[Blob]
    """A copy of each stored series and surface as it is now, so that no change or deletion can reach the job."""


def snapshot_request(job: JobRequest, context: Context) -> JobSnapshot:
    # Defaults are left out, since a validator may tell a field that was given from one that was not.
    fields = job.root.request.model_dump(mode="json", exclude_unset=True)
    if context.settings.fail_on:
        fields.setdefault("fail_on", context.settings.fail_on)
    sources, data = Sources(context), []
    for holder in _objects_with_series(fields):
        if "id" in holder["series"]:
            data.append(sources.observations(StoredSeries.model_validate(holder["series"])).blob)
            holder["series"]["data"] = data[-1].digest
    # The example never changes, and a copy would not know that it is simulated.
    if (surface := _surface_of(fields)).get("id") not in (None, EXAMPLE_SURFACE):
        data.append(chain_blob(chain_of(StoredSurface.model_validate(surface), context)))
        surface["data"] = data[-1].digest
    return JobSnapshot(StoredRequest(job.root.kind, context.settings.max_job_seconds, json.dumps(fields)), data)


def load_request(connection: Connection, job_id: str, stored: StoredRequest) -> BaseModel:
    """The request, with its stored series and surface written out."""
    fields = {"fail_on": []} | json.loads(stored.fields)  # the setting counts at submission, not on the worker
    for holder in _objects_with_series(fields):
        named = holder["series"]
        if "data" in named:
            observations = Observations.from_bytes(load_blob(connection, blob_owner(job_id), named["data"]))
            holder["series"] = observations.fields() | {
                name: value for name, value in named.items() if name not in ("id", "version", "data")
            }
    if digest := _surface_of(fields).get("data"):
        fields["market"]["surface"] = chain_from_bytes(load_blob(connection, blob_owner(job_id), digest)).inline()
    return parse(OPERATIONS[stored.kind].request, fields)


def _surface_of(request: Fields) -> Fields:
    """Empty unless the market is an implied one."""
    return (request.get("market") or {}).get("surface", {})


def _objects_with_series(part: Any) -> Iterator[Fields]:
    """Every object that has a `series`: a request, a fitted market, or a basket's member."""
    if isinstance(part, dict):
        children = list(part.values())
        if part.get("series"):
            yield part
    else:
        children = part if isinstance(part, list) and part and isinstance(part[0], dict) else []
    for child in children:
        yield from _objects_with_series(child)
