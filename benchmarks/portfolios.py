"""How the list of portfolios and a track record scale with the audit trail.

python -m benchmarks.portfolios
"""

import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from sqlalchemy import event

import cppi
from benchmarks.report import best_seconds, figure, heading, seconds_in_turns
from cppi.runtime.context import Context
from cppi.settings import Settings
from cppi.store.decisions import find_record, save_records
from cppi.store.portfolios import counting
from tests.support.data import daily_prices
from tests.support.processes import Postgres

PRICES = daily_prices(6_500)
FRIDAYS = PRICES["dates"][::5]
PAGE, COPIES_AT_ONCE = 100, 5_000


@contextmanager
def with_series(url: str) -> Iterator[Context]:
    context = Context.open(Settings(database_url=url))
    try:
        cppi.put_series("index", cppi.PriceSeries(**PRICES), context)
        yield context
    finally:
        context.database.close()


def decide(context: Context, name: str, as_of: str) -> str:
    fund = {"id": name, "value": 100, "floor": 90}
    request = cppi.MultiplierRequest(series={"id": "index", "end": as_of}, model="riskmetrics", portfolio=fund)
    return cppi.multiplier(request, context).decision_id


def fill(context: Context, decisions: int, portfolios: int) -> None:
    """With copies of one real decision, dealt to the portfolios in turn."""
    decision_id = decide(context, "fund 0", FRIDAYS[-1])
    for first in range(1, decisions, COPIES_AT_ONCE):
        with context.database.writing() as connection:
            original = find_record(connection, decision_id)
            copies = [
                original._replace(id=uuid.uuid4().hex, portfolio=f"fund {number % portfolios}")
                for number in range(first, min(first + COPIES_AT_ONCE, decisions))
            ]
            with counting(context.database, connection, {copy.portfolio for copy in copies}):
                save_records(connection, copies)


def listing(new_database: Callable[[], str]) -> None:
    for label, portfolios in (("100 portfolios", (PAGE, PAGE)), ("100 decisions each", (PAGE, 10 * PAGE))):
        with ExitStack() as stack:
            contexts = [stack.enter_context(with_series(new_database())) for _ in portfolios]
            for context, decisions, count in zip(contexts, (10_000, 100_000), portfolios, strict=True):
                fill(context, decisions, count)
            pages = [partial(cppi.list_portfolios, cppi.PortfolioQuery(limit=PAGE), each) for each in contexts]
            assert [len(page().portfolios) for page in pages] == [PAGE, PAGE]
            fewer, more = map(min, seconds_in_turns(pages, 30))
        figure(f"A page of {PAGE} at 10,000 decisions, {label}", 1000 * fewer, "ms")
        figure("At 100,000 decisions, over that", more / fewer, "x", at_most=2)


def record(new_database: Callable[[], str]) -> None:
    with with_series(new_database()) as context:
        statements, queries = [], {}
        event.listen(context.database.engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
        for weeks in (10, 1000):
            for friday in FRIDAYS[-weeks - 1 : -1]:
                decide(context, f"{weeks} weeks", friday)
            statements.clear()
            assert len(cppi.track_record(f"{weeks} weeks", context).periods) == weeks
            queries[weeks] = sum(statement.startswith("SELECT") for statement in statements)
        figure("Queries for a record of 10 decisions", queries[10])
        figure("Queries for a record of 1,000", queries[1000], at_most=queries[10])
        figure("Its time", 1000 * best_seconds(partial(cppi.track_record, "1000 weeks", context)), "ms")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Postgres() as postgres:
        kinds = {"SQLite": lambda: f"sqlite:///{folder}/{uuid.uuid4().hex}.db", "Postgres": postgres.new_database}
        for name, new_database in kinds.items():
            heading(name)
            listing(new_database)
            record(new_database)


if __name__ == "__main__":
    main()
