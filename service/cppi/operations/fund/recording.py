"""What a decision keeps, and reading it back without today's request models."""

import json
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Self

from pydantic_core import to_json
from sqlalchemy import Connection

from cppi.quant.models.model import ESTIMATOR_VERSION
from cppi.quant.series.references import Basket, Series, StoredSeries
from cppi.runtime.context import Context
from cppi.runtime.fitting import Fitted
from cppi.runtime.idempotency import IdempotentCall
from cppi.runtime.series_sources import Sources, members
from cppi.schemas.multiplier import MultiplierRequest, MultiplierResponse
from cppi.store.blobs import AUDIT_TRAIL, Blob, load_blob, save_blobs
from cppi.store.decisions import Record, save_records
from cppi.store.observations import Observations
from cppi.store.portfolios import counting
from cppi.version import __version__

Fields = dict[str, Any]


def is_recorded(request: MultiplierRequest) -> bool:
    return request.portfolio is not None and request.portfolio.id is not None


def _recorded_fields(request: MultiplierRequest) -> Fields:
    return {name: value for name, value in request if name not in ("fail_on", "data_through") or value is not None}


@dataclass(frozen=True)
class DecisionInputs:
    """The data and the fit, which all decisions on one series and model share."""

    series: Fields
    """The request's `series`, with a digest as `data` in the place of any observations."""
    data: list[Blob]
    fit: Blob

    @classmethod
    def of(cls, series: Series, fitted: Fitted, sources: Sources) -> Self:
        data, outlines = [], []
        for single in members(series):
            data.append(sources.observations(single).blob)
            name = (
                {"id": single.id, "version": sources.version(single).version}
                if isinstance(single, StoredSeries)
                else {}
            )
            outlines.append(
                {**name, "start": single.start, "end": single.end, **single.repair_fields(), "data": data[-1].digest}
            )
        outline = outlines[0]
        if isinstance(series, Basket):
            held = [
                {"series": own, "weight": member.weight} for own, member in zip(outlines, series.basket, strict=True)
            ]
            outline = {"basket": held, "start": series.start, "end": series.end, **series.repair_fields()}
        return cls(outline, data, Blob.of(to_json(fitted.entry.fit.to_data())))


@dataclass(frozen=True)
class NewDecision:
    """Ready to be written."""

    record: Record
    response: MultiplierResponse
    inputs: DecisionInputs

    @classmethod
    def of(cls, request: MultiplierRequest, response: MultiplierResponse, inputs: DecisionInputs) -> Self:
        assert request.portfolio is not None and request.portfolio.id is not None  # noqa: PT018
        decision_id = uuid.uuid4().hex
        response = response.model_copy(update={"decision_id": decision_id})
        record = Record(
            id=decision_id,
            portfolio=request.portfolio.id,
            recorded_at=datetime.now(UTC),
            software_version=__version__,
            estimator_version=ESTIMATOR_VERSION,
            request=to_json(_recorded_fields(request) | {"series": inputs.series}).decode(),
            fit=inputs.fit.digest,
            result=response.model_dump_json(),
        )
        return cls(record, response, inputs)


def record(context: Context, connection: Connection, decisions: Sequence[NewDecision]) -> None:
    """Add the decisions, with their data and fits, to the audit trail."""
    if not decisions:
        return
    context.caller.require("decide", "Recording a decision, which a portfolio's `id` asks for,")
    blobs = (blob for decision in decisions for blob in (*decision.inputs.data, decision.inputs.fit))
    save_blobs(context.database, connection, AUDIT_TRAIL, blobs)
    records = [decision.record._replace(key_name=context.caller.key_name) for decision in decisions]
    with counting(context.database, connection, {each.portfolio for each in records}):
        save_records(connection, records)


def record_once(
    context: Context, call: IdempotentCall[MultiplierResponse], decision: NewDecision
) -> MultiplierResponse:
    """The decision's response once it is recorded, or that of a simultaneous call with the same key."""
    with context.database.writing() as connection:
        if first := call.claim(connection):
            return first
        record(context, connection, [decision])
        return call.complete(connection, decision.response)


def recorded_request(connection: Connection, record: Record) -> tuple[Fields, Fields]:
    """The request as it was understood, and its `series` with the stored ones written out."""
    request = json.loads(record.request)
    outline = request["series"]
    digests = {single["data"] for single in singles_of(outline)}
    data = {digest: Observations.from_bytes(load_blob(connection, AUDIT_TRAIL, digest)).fields() for digest in digests}

    def written_out(single: Fields) -> Fields:
        return data[single["data"]] | {name: single[name] for name in single if name not in ("id", "version", "data")}

    def as_named(single: Fields) -> Fields:
        return {name: single[name] for name in single if name != "data"} if "id" in single else written_out(single)

    return request | {"series": _converted(outline, as_named)}, _converted(outline, written_out)


def recorded_fit(connection: Connection, record: Record) -> Fields:
    return json.loads(load_blob(connection, AUDIT_TRAIL, record.fit))


def singles_of(outline: Fields) -> list[Fields]:
    return [member["series"] for member in outline["basket"]] if "basket" in outline else [outline]


def _converted(outline: Fields, convert: Callable[[Fields], Fields]) -> Fields:
    if "basket" not in outline:
        return convert(outline)
    return outline | {"basket": [member | {"series": convert(member["series"])} for member in outline["basket"]]}
