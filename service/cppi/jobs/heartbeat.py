"""Tells other workers that this one lives, and strikes off those that have fallen silent."""

import logging
import time

from cppi.errors import Unavailable
from cppi.store.database import Database
from cppi.store.workers import beat, last_beats, remove_worker

log = logging.getLogger(__name__)

_BEATS_PER_TIMEOUT = 5


class Heartbeat:
    """Silence is timed on this machine's clock, and only while the database answers.

    So neither a wrong clock nor an outage makes a worker look dead. One that is struck off wrongly costs some repeated
    work and nothing else, since DBOS accepts a workflow's outcome only from its latest owner.
    """

    def __init__(self, database: Database, worker_id: str, timeout_seconds: float) -> None:
        self._database, self._id, self._timeout = database, worker_id, timeout_seconds
        self.interval = timeout_seconds / _BEATS_PER_TIMEOUT
        self._first_seen: dict[tuple[str, float], float] = {}

    def beat(self) -> None:
        try:
            with self._database.writing() as connection:
                beat(self._database, connection, self._id)
                beats = last_beats(connection)
            now = time.monotonic()
            self._first_seen = {seen: self._first_seen.get(seen, now) for seen in beats.items()}
            for (worker_id, _), since in self._first_seen.items():
                if now - since > self._timeout and self._remove(worker_id):
                    log.warning("A worker has fallen silent", extra={"fields": {"worker": worker_id}})
        except Unavailable:
            self._first_seen = {}
            raise

    def leave(self) -> None:
        """Lets others take over at once."""
        self._remove(self._id)

    def _remove(self, worker_id: str) -> bool:
        with self._database.writing() as connection:
            return remove_worker(connection, worker_id)
