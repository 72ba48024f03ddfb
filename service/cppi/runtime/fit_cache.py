"""Fits by their key: from memory, else from the database, else estimated and kept in both."""

import copy
import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from cppi.errors import CppiError, Unavailable
from cppi.quant.allocation.forecast import LossForecast
from cppi.quant.base import Notice
from cppi.quant.models.model import Fit, Model
from cppi.quant.series.periods import Sample
from cppi.runtime.single_flight_cache import SingleFlightCache
from cppi.store.database import Database
from cppi.store.fits import load_fit, save_fit

log = logging.getLogger(__name__)

_ALPHAS_PER_FIT = 32
_UNAVAILABLE = Notice(
    code="cache_unavailable", message="The database cannot be reached, so this fit was not stored. The answer stands."
)


@dataclass
class CachedFit:
    id: str
    fit: Fit
    stored: bool
    _forecasts: SingleFlightCache[LossForecast] = field(default_factory=lambda: SingleFlightCache(_ALPHAS_PER_FIT))

    @cached_property
    def parameters(self) -> dict[str, Any]:
        return self.fit.parameters()

    def forecast(self, probability: float) -> LossForecast:
        return self._forecasts.get(probability, lambda: LossForecast(self.fit, probability))

    def notices(self, probability: float) -> list[Notice]:
        return self.fit.notices(probability) + ([] if self.stored else [_UNAVAILABLE])


def _bytes_held(entry: CachedFit) -> int:
    """An upper estimate: the residuals in three arrays, a posterior grid, and the forecasts."""
    return 50_000 + 24 * entry.fit.observations


class FitCache:
    def __init__(self, database: Database, database_bytes: int, memory_bytes: int) -> None:
        self._database, self._database_bytes = database, database_bytes
        self._memory = SingleFlightCache(memory_bytes, _bytes_held)
        self.observer: Callable[[str], None] = lambda outcome: None
        """Told each lookup's outcome: `memory`, `database`, `fitted` or `failed`."""
        self._guard: Callable[[float], None] = lambda seconds: None

    def guarded(self, guard: Callable[[float], None]) -> Self:
        """The same cache, for a caller who may refuse to wait.

        Before a lookup that may need the database or a fit, `guard` is told the fit's rough seconds, and can raise.
        """
        view = copy.copy(self)
        view._guard = guard
        return view

    def observed(self, observer: Callable[[str], None]) -> Self:
        """The same cache, whose lookups are also told to this observer."""

        def tell_both(outcome: str) -> None:
            self.observer(outcome)
            observer(outcome)

        view = copy.copy(self)
        view.observer = tell_both
        return view

    def get(self, model: Model, sample: Sample) -> tuple[CachedFit, bool]:
        """The fit, and whether it was there before this call."""
        key, outcome = model.key(sample), "memory"
        held = self._memory.peek(key)
        if held is None or not held.stored:
            self._guard(0.0 if held else model.seconds_to_fit(sample))

        def load_or_fit() -> CachedFit:
            nonlocal outcome
            try:
                found = self._load(key)
            except Unavailable:
                found = None
            outcome = "database" if found else "fitted"
            return found or self._save(CachedFit(key, model.fit(sample), stored=False))

        try:
            entry = self._memory.get(key, load_or_fit)
        except CppiError as error:
            if error.code == "fit_failed":
                self.observer("failed")
            raise
        if not entry.stored and outcome == "memory":
            self._save(entry)
        self.observer(outcome)
        return entry, outcome != "fitted"

    def find(self, fit_id: str) -> CachedFit | None:
        return self._memory.peek(fit_id) or self._load(fit_id)

    def _load(self, fit_id: str) -> CachedFit | None:
        try:
            data = load_fit(self._database, fit_id)
            return None if data is None else CachedFit(fit_id, Fit.from_data(data), stored=True)
        except (ValueError, KeyError, TypeError):
            log.warning("The stored fit %s is unreadable and will be estimated again", fit_id)
            return None

    def _save(self, entry: CachedFit) -> CachedFit:
        try:
            save_fit(self._database, entry.id, entry.fit.to_data(), self._database_bytes)
        except Unavailable:
            return entry
        entry.stored = True
        return entry
