"""Reading the audit trail."""

import re

from pydantic_core import to_jsonable_python
from sqlalchemy import Connection

from cppi.errors import InvalidInput, NotFound
from cppi.operations.fund.recording import recorded_fit, recorded_request
from cppi.runtime.context import Context, default_context
from cppi.schemas.decisions import DecisionList, DecisionQuery, DecisionResponse, DecisionSummary
from cppi.schemas.multiplier import MultiplierResponse
from cppi.store.decisions import Record, find_record, find_records


def list_decisions(query: DecisionQuery | None = None, context: Context | None = None) -> DecisionList:
    """One page of decisions, newest first."""
    query = query or DecisionQuery()
    with (context or default_context()).database.reading() as connection:
        if query.cursor is not None and find_record(connection, query.cursor) is None:
            raise InvalidInput(
                "invalid_cursor", "`cursor` is unknown. Send a page's `next_cursor`.", loc=["query", "cursor"]
            )
        records = find_records(connection, query, query.limit + 1)
    page = [summary_of(record) for record in records[: query.limit]]
    return DecisionList(decisions=page, next_cursor=page[-1].id if len(records) > len(page) else None, warnings=[])


def get_decision(decision_id: str, context: Context | None = None) -> DecisionResponse:
    """All that was recorded: request, data, fit, result and release."""
    with (context or default_context()).database.reading() as connection:
        record = load_record(connection, decision_id)
        request, data = to_jsonable_python(recorded_request(connection, record))
        fit = recorded_fit(connection, record)
    return DecisionResponse(**dict(summary_of(record)), request=request, data=data, fit=fit, warnings=[])


def load_record(connection: Connection, decision_id: str) -> Record:
    record = find_record(connection, decision_id) if re.fullmatch("[0-9a-f]{32}", decision_id) else None
    if record is None:
        raise NotFound(
            "decision_not_found", "No decision has this id. Use a response's `decision_id`; GET /decisions lists them."
        )
    return record


def summary_of(record: Record) -> DecisionSummary:
    result = MultiplierResponse.model_validate_json(record.result)
    return DecisionSummary.model_validate(record._asdict() | {"result": result})
