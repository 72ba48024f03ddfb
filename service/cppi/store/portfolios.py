"""Each portfolio's count of decisions and its latest one, kept so that listing them does not read the audit trail."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, bindparam, func, select, update

from cppi.store.database import Database
from cppi.store.decisions import RECORDS, Record, record_of
from cppi.store.tables import decisions, portfolios

_AMONG = portfolios.c.id.in_(bindparam("ids", expanding=True))
_LATEST = RECORDS.join_from(portfolios, decisions, decisions.c.number == portfolios.c.latest)
_LATEST_OF = _LATEST.where(_AMONG)
# Counted in the trail, so that it takes in what an older release recorded while both were running.
_UNCOUNTED = (decisions.c.portfolio == portfolios.c.id) & (decisions.c.number > portfolios.c.latest)
_COUNT_UP = (
    update(portfolios)
    .where(_AMONG)
    .values(
        decisions=portfolios.c.decisions + select(func.count()).where(_UNCOUNTED).scalar_subquery(),
        latest=select(func.max(decisions.c.number)).where(_UNCOUNTED).scalar_subquery(),
    )
)


@contextmanager
def counting(database: Database, connection: Connection, portfolio_ids: Collection[str]) -> Iterator[None]:
    """Goes around the saving of decisions for each of these portfolios, whose other writers wait until the commit."""
    # Writers that lock in one order cannot deadlock.
    ids = sorted(portfolio_ids)
    lock = database.insert(portfolios).on_conflict_do_update(
        index_elements=["id"], set_={"latest": portfolios.c.latest}
    )
    connection.execute(lock, [{"id": each, "decisions": 0, "latest": 0} for each in ids])
    yield
    connection.execute(_COUNT_UP, {"ids": ids})


def latest_records(connection: Connection, portfolio_ids: Collection[str]) -> list[Record]:
    """The newest decision of each of these portfolios that has one."""
    return [record_of(row) for row in connection.execute(_LATEST_OF, {"ids": list(portfolio_ids)})]


def find_portfolios(connection: Connection, after: str | None, limit: int) -> list[tuple[Record, int]]:
    """Each one's newest decision and its count of them, in the database's order of ids."""
    page = select(portfolios).order_by(portfolios.c.id).limit(limit)
    chosen = (page if after is None else page.where(portfolios.c.id > after)).subquery()
    joined = RECORDS.add_columns(chosen.c.decisions).join_from(chosen, decisions, decisions.c.number == chosen.c.latest)
    return [(record_of(row), row.decisions) for row in connection.execute(joined.order_by(chosen.c.id))]
