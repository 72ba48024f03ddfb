"""The latest versions of stored series, looked up for many calls at once."""

import asyncio
from collections.abc import Collection
from functools import partial

from cppi.api.lanes import Lane
from cppi.schemas.series import SeriesSummary
from cppi.store.database import Database
from cppi.store.series import find_versions

Wanted = tuple[str, int | None]
"""A series' id, and a version's number or None for the latest."""
Found = dict[Wanted, SeriesSummary]


class VersionLookups:
    """Calls that arrive during one query share the next, as in group commit. Used from the event loop only.

    Nothing is remembered. A call's query starts after the call did, so it sees every append that any process had
    acknowledged by then.
    """

    def __init__(self, database: Database, lane: Lane, most_waiting: int) -> None:
        self._database, self._lane, self._most_waiting = database, lane, most_waiting
        self._waiting: list[tuple[Collection[Wanted], asyncio.Future[Found]]] = []
        self._querying: asyncio.Task[None] | None = None

    async def find(self, wanted: Collection[Wanted]) -> Found:
        """Those that exist. Under overload none, which leaves the call to a lane and its limits."""
        if len(self._waiting) > self._most_waiting:
            return {}
        answer: asyncio.Future[Found] = asyncio.get_running_loop().create_future()
        self._waiting.append((wanted, answer))
        if self._querying is None or self._querying.done():
            self._querying = asyncio.create_task(self._query_while_needed())
        return await answer

    async def _query_while_needed(self) -> None:
        while self._waiting:
            calls, self._waiting = self._waiting, []
            outcome: Found | Exception
            try:
                outcome = await self._lane.run(partial(self._query, {each for wanted, _ in calls for each in wanted}))
            except Exception as error:
                outcome = error
            for answer in (answer for _, answer in calls if not answer.cancelled()):
                if isinstance(outcome, Exception):
                    answer.set_exception(outcome)
                else:
                    answer.set_result(outcome)

    def _query(self, wanted: set[Wanted]) -> Found:
        with self._database.reading() as connection:
            return find_versions(connection, wanted)
