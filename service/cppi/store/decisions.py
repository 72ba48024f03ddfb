"""The audit trail. Rows are added and never changed."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, time
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, insert, select

from cppi.schemas.decisions import DecisionQuery
from cppi.store.tables import decisions


class Record(NamedTuple):
    id: str
    portfolio: str
    recorded_at: datetime
    software_version: str
    estimator_version: int
    request: str
    """JSON, in which each series has the digest of its observations as `data`."""
    fit: str
    """The digest of the fit's JSON."""
    result: str
    """JSON."""
    key_name: str | None = None


RECORDS = select(*(decisions.c[name] for name in Record._fields))
# About 20 MB.
_RECORDS_PER_QUERY = 10_000


def save_records(connection: Connection, records: Sequence[Record]) -> None:
    # The column holds UTC without a zone, which both databases then treat alike.
    rows = [
        record._asdict() | {"recorded_at": record.recorded_at.astimezone(UTC).replace(tzinfo=None)}
        for record in records
    ]
    if rows:
        connection.execute(insert(decisions), rows)


def find_record(connection: Connection, decision_id: str) -> Record | None:
    row = connection.execute(RECORDS.where(decisions.c.id == decision_id)).first()
    return None if row is None else record_of(row)


def find_records(connection: Connection, query: DecisionQuery, limit: int) -> list[Record]:
    """Newest first."""
    chosen = RECORDS.order_by(decisions.c.number.desc()).limit(limit)
    if query.portfolio is not None:
        chosen = chosen.where(decisions.c.portfolio == query.portfolio)
    if query.start is not None:
        chosen = chosen.where(decisions.c.recorded_at >= datetime.combine(query.start, time.min))
    if query.end is not None:
        chosen = chosen.where(decisions.c.recorded_at <= datetime.combine(query.end, time.max))
    if query.cursor is not None:
        last_seen = select(decisions.c.number).where(decisions.c.id == query.cursor).scalar_subquery()
        chosen = chosen.where(decisions.c.number < last_seen)
    return [record_of(row) for row in connection.execute(chosen)]


def records_of_portfolio(connection: Connection, portfolio_id: str) -> Iterator[Record]:
    """All of them, oldest first."""
    number = decisions.c.number
    chosen = RECORDS.add_columns(number).where(decisions.c.portfolio == portfolio_id).order_by(number)
    last_seen = 0
    while True:
        rows = connection.execute(chosen.where(number > last_seen).limit(_RECORDS_PER_QUERY)).all()
        yield from map(record_of, rows)
        if len(rows) < _RECORDS_PER_QUERY:
            return
        last_seen = rows[-1].number


def record_of(row: Row[Any]) -> Record:
    """From a row of `RECORDS`, to which columns may have been added."""
    return Record._make(row[: len(Record._fields)])._replace(recorded_at=row.recorded_at.replace(tzinfo=UTC))
