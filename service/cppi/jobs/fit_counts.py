"""Counts a worker's fits into the database, where `/metrics` finds them: a worker opens no port."""

import threading
from collections import Counter

from cppi.store.database import Database
from cppi.store.workers import add_fit_counts


class FitCounts:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._unsaved: Counter[str] = Counter()
        self._lock = threading.Lock()

    def count(self, outcome: str) -> None:
        with self._lock:
            self._unsaved[outcome] += 1

    def save(self) -> None:
        """While the database is down, the counts are kept for the next time."""
        with self._lock:
            counts, self._unsaved = self._unsaved, Counter()
        try:
            if counts:
                with self._database.writing() as connection:
                    add_fit_counts(self._database, connection, counts)
        except BaseException:
            with self._lock:
                self._unsaved += counts
            raise
