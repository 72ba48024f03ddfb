"""The data behind a request's series, whether sent inline or stored."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from datetime import date
from functools import cache
from typing import Any, TypeVar

from cppi.errors import CppiError, InvalidInput, NotFound
from cppi.quant.series.calendar import Frequency, Weekday
from cppi.quant.series.checks import future_date
from cppi.quant.series.history import History
from cppi.quant.series.observations import PriceSeries, ReturnSeries
from cppi.quant.series.periods import Periods, resample
from cppi.quant.series.references import Basket, Series, StoredSeries
from cppi.quant.series.trading_week import trading_week
from cppi.runtime.context import Context
from cppi.runtime.single_flight_cache import SingleFlightCache
from cppi.schemas.series import SeriesSummary
from cppi.store.blobs import digest_of
from cppi.store.examples import EXAMPLES, example_observations, example_summary
from cppi.store.observations import Observations
from cppi.store.series import find_version, load_observations

Single = PriceSeries | ReturnSeries | StoredSeries
Derived = TypeVar("Derived", Observations, History, Periods)


def _bytes_held(entry: Observations | History | Periods) -> int:
    """An upper estimate, as if entries shared no array."""
    if isinstance(entry, Observations):
        return 2000 + 32 * len(entry.values)
    if isinstance(entry, History):
        return 2000 + 16 * len(entry.log_returns)
    return _bytes_held(entry.history) + 17 * len(entry)


@cache
def _series_cache(capacity: int) -> SingleFlightCache[Any]:
    """Every key holds a digest of the data, so no entry goes stale, whichever process changes a series."""
    return SingleFlightCache(capacity, _bytes_held)


def members(series: Series) -> list[Single]:
    return [member.series for member in series.basket] if isinstance(series, Basket) else [series]


def check_length(observations: int, context: Context) -> None:
    if observations > context.settings.max_observations:
        raise InvalidInput(
            "too_many_observations",
            f"The series has {observations} observations, and the limit is {context.settings.max_observations}. "
            "Send a shorter history.",
        )


def as_of_today(history: History) -> History:
    """With the warnings that need a clock, which the numerics and a replay do without."""
    late = future_date(history, date.today())
    return replace(history, notices=(*history.notices, *late)) if late else history


def periods_of(history: History, rebalance: Frequency | None, week_ends: Weekday) -> Periods:
    periods = resample(history, rebalance, week_ends)
    misfit = trading_week(periods, week_ends)
    return replace(periods, notices=(*periods.notices, *misfit)) if misfit else periods


def series_not_found(series_id: str, version: int | None = None) -> NotFound:
    if version is None:
        return NotFound("series_not_found", f"No series is stored as {series_id!r}. GET /series lists those that are.")
    return NotFound(
        "series_not_found",
        f"Version {version} of {series_id!r} was never stored, or was deleted. Leave `version` out for the latest.",
    )


class Sources:
    """One call's view of the stored series. It looks each up once, so that the whole call sees one version."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._cache = _series_cache(context.settings.series_memory_bytes)
        self._versions: dict[tuple[str, int | None], SeriesSummary] = dict(context.known_versions)

    def version(self, series: StoredSeries) -> SeriesSummary:
        name = series.id, series.version
        return self._versions.get(name) or self._versions.setdefault(name, self._look_up(*name))

    def observations(self, series: Single) -> Observations:
        """All of them, whatever `start` and `end` are."""
        if not isinstance(series, StoredSeries):
            return Observations.as_sent(series)
        if series.id in EXAMPLES:
            return example_observations(self.version(series).id)
        version = self.version(series)
        return self._cache.get(("observations", version.id, version.digest), lambda: self._load(version))

    def length(self, series: Series) -> int:
        """The observations behind the series, known before any is loaded."""
        return sum(
            self.version(single).observations if isinstance(single, StoredSeries) else len(single)
            for single in members(series)
        )

    def identity(self, series: Series) -> Hashable:
        """Equal for series that name the same data in the same way."""
        if isinstance(series, Basket):
            held = tuple((self.identity(member.series), member.weight) for member in series.basket)
            return held, series.start, series.end, series.repair
        if isinstance(series, StoredSeries):
            version = self.version(series)
            return version.id, version.version, version.digest, series.start, series.end, series.repair
        return digest_of(series.model_dump_json().encode())

    def history(self, series: Series) -> History:
        return as_of_today(self._timeless_history(series))

    def periods(self, series: Series, rebalance: Frequency | None, week_ends: Weekday) -> Periods:
        cut = rebalance, week_ends
        periods = self._cached(series, cut, lambda: periods_of(self._timeless_history(series), *cut))
        late = future_date(periods.history, date.today())
        return replace(periods, notices=(*periods.notices, *late)) if late else periods

    def _timeless_history(self, series: Series) -> History:
        """What can be cached: nothing in it depends on today's date."""
        return self._cached(series, "history", lambda: self._history(series))

    def _cached(self, series: Series, aspect: Hashable, compute: Callable[[], Derived]) -> Derived:
        # Recognising inline data would cost as much as working through them.
        if all(isinstance(single, StoredSeries) for single in members(series)):
            return self._cache.get((aspect, self.identity(series)), compute)
        return compute()

    def _history(self, series: Series) -> History:
        if isinstance(series, Basket):
            return series.history_from([self._timeless_history(single) for single in members(series)])
        if isinstance(series, StoredSeries):
            inline = self.observations(series).series(series.start, series.end)
            return inline.model_copy(update=series.repair_fields()).history()
        check_length(len(series), self._context)
        return series.history()

    def _look_up(self, series_id: str, version: int | None) -> SeriesSummary:
        if series_id in EXAMPLES:
            found = example_summary(series_id) if version in (None, 1) else None
        else:
            with self._context.database.reading() as connection:
                found = find_version(connection, series_id, version)
        if found is None:
            raise series_not_found(series_id, version)
        return found

    def _load(self, version: SeriesSummary) -> Observations:
        try:
            with self._context.database.reading() as connection:
                return load_observations(connection, version)
        except CppiError:
            # Missing data are no damage if the series has been deleted since it was looked up.
            self._look_up(version.id, version.version)
            raise
