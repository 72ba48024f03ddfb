"""What an operation needs beside its request: settings, storage, and its caller's limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Self

from cppi.errors import InvalidInput
from cppi.quant.threads import Progress, set_threads, thread_count, unwatched
from cppi.runtime.caller import Caller
from cppi.runtime.cpu_quota import quota_cores
from cppi.runtime.fit_cache import FitCache
from cppi.runtime.heap import reuse_large_arrays
from cppi.schemas.series import SeriesSummary
from cppi.settings import Settings, read_settings
from cppi.store.database import Database

# Limits are stated in seconds on this many cores, whatever the machine has, so that no answer depends on it.
REFERENCE_CORES = 2


class Interrupted(BaseException):
    """Stops work that is no longer wanted. It is no `Exception`, so that nothing on the way reports it as a fault."""


@dataclass(frozen=True)
class Context:
    """Made once for a process. `dataclasses.replace` gives one call its own limit, progress or caller."""

    settings: Settings
    database: Database
    fits: FitCache
    max_seconds: float
    progress: Progress = unwatched
    idempotency_key: str | None = None
    caller: Caller = field(default_factory=Caller)
    known_versions: Mapping[tuple[str, int | None], SeriesSummary] = field(default_factory=dict)
    """Of stored series, by id and number (None for the latest), if they were looked up for this call already."""

    @classmethod
    def open(cls, settings: Settings) -> Self:
        reuse_large_arrays()
        set_threads(settings.threads or min(thread_count(), quota_cores() or thread_count()))
        database = Database(settings)
        fits = FitCache(database, settings.fit_cache_bytes, settings.fit_memory_bytes)
        return cls(settings, database, fits, settings.max_job_seconds)

    @property
    def core_seconds(self) -> float:
        """The work allowed, in seconds of one core."""
        return self.max_seconds * REFERENCE_CORES

    def check_work(self, core_seconds: float, smaller: str) -> None:
        """Refuse work that is estimated to pass the limit. `smaller` says how to ask for less."""
        if core_seconds <= self.core_seconds:
            return
        as_job = self.max_seconds < self.settings.max_job_seconds
        raise InvalidInput(
            "too_much_work",
            f"This would take about {core_seconds / REFERENCE_CORES:.3g} s, and the limit is {self.max_seconds:g} s. "
            + (f"Submit it to /jobs, which allow {self.settings.max_job_seconds:g} s, or " if as_job else "Please ")
            + f"{smaller}.",
        )


@cache
def default_context() -> Context:
    """For calls from Python and from the command line."""
    return Context.open(read_settings())
