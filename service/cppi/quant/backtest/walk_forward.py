"""Rolling-origin evaluation (Tashman 2000): refits along a history, in chunks that run anywhere and in any order."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.backtest.forecaster import Forecaster, RiskForecasts, TailReading
from cppi.quant.base import Floats, Notice
from cppi.quant.series.calendar import to_date
from cppi.quant.threads import Progress, in_parallel, unwatched
from cppi.quant.work import Chunk, Part, Round, Work

_CHUNK_SECONDS, _MOST_CHUNKS = 1.0, 256
# Even slow fits come a few to a chunk, or its threads would have nothing to share.
_LEAST_REFITS_PER_CHUNK = 4
# Handing a thread one quick fit at a time would cost a tenth of the fit.
_BATCH_SECONDS = 0.015
_MOST_LISTED = 8


class Failure(NamedTuple):
    period: int
    """The period before which the refit was due."""
    code: str
    detail: str


class WarningCount(NamedTuple):
    """The refits that gave one kind of warning."""

    refits: int
    first_period: int
    last_period: int
    last_message: str


@dataclass(frozen=True)
class Forecasts:
    first: int
    """The first period that has a forecast. Every later one has one too."""
    figures: RiskForecasts
    losses: dict[TailReading, Floats]
    refits: int
    failures: list[Failure]
    notices: list[Notice]


@dataclass(frozen=True)
class WalkForward(Work[Forecasts]):
    forecaster: Forecaster
    min_history: int
    refit_every: int

    def __post_init__(self) -> None:
        least, available = self.forecaster.model.minimum_periods, len(self.forecaster.periods)
        for field, given in (("min_history", self.min_history), ("window", self.forecaster.window)):
            if given is not None and given < least:
                detail = f"`{field}` is {given}, but this model needs at least {least} periods. Raise it."
                raise InvalidInput("too_little_history", detail, loc=[field])
        if available <= self.min_history:
            raise InvalidInput(
                "too_little_history",
                f"The series gives {available} rebalancing periods, and a first forecast needs {self.min_history + 1}: "
                f"`min_history` and one more. Send a longer history, rebalance more often, lower `min_history` (this "
                f"model needs {least}), or set `model` to null to run fixed strategies.",
            )

    @property
    def dues(self) -> range:
        """The periods before which a refit is due."""
        return range(self.min_history, len(self.forecaster.periods), self.refit_every)

    @cached_property
    def seconds(self) -> Floats:
        """The rough cost of each refit on one core."""
        dues = self.dues
        probed = sorted({round(share * (len(dues) - 1)) for share in np.linspace(0, 1, 5)})
        forecasts = self._next_due(dues[0]) - dues[0]
        return np.interp(np.arange(len(dues)), probed, [self.forecaster.seconds(dues[i], forecasts) for i in probed])

    def next_round(self, parts: list[Part]) -> Round | None:
        if parts:
            return None
        size = max(_CHUNK_SECONDS, self.seconds.sum() / _MOST_CHUNKS, _LEAST_REFITS_PER_CHUNK * self.seconds.max())
        return Round(self._split(Chunk(0, len(self.dues)), size), progress_after=0.99)

    def run(self, chunk: Chunk, progress: Progress = unwatched) -> Part:
        batches, parts = self._split(chunk, _BATCH_SECONDS), []
        for part in in_parallel(self._run_batch, batches):
            parts.append(part)
            progress(len(parts) / len(batches))
        return _joined(parts)

    def finish(self, parts: list[Part]) -> Forecasts:
        whole, dues = _joined(parts), self.dues
        failures = [Failure(*failure) for failure in whole["failures"]]
        if len(failures) == len(dues):
            raise InvalidInput(failures[-1].code, f"The model fitted no window. On the last: {failures[-1].detail}")
        readings = self.forecaster.readings
        table = np.empty((1 + len(readings), len(self.forecaster.periods)))
        fitted = np.arange(table.shape[1]) >= self.min_history
        outages = self._outages(failures)
        for outage in outages:
            fitted[outage.first : outage.last] = False
        table[:, fitted] = np.transpose(whole["figures"])
        first = int(fitted.argmax())
        # Left until now, because the last good fit may belong to another chunk.
        bridged = [outage for outage in outages if outage.first > first]
        for outage, figures in zip(bridged, in_parallel(self._bridge, bridged), strict=True):
            table[:, outage.first : outage.last] = figures
        notices = self._failure_notices(failures, first)
        notices += [self._summary(code, WarningCount(*tally)) for code, tally in sorted(whole["tallies"].items())]
        losses = dict(zip(readings, table[1:, first:], strict=True))
        return Forecasts(first, RiskForecasts(*table[:4, first:]), losses, len(dues), failures, notices)

    def _next_due(self, due: int) -> int:
        return min(due + self.refit_every, len(self.forecaster.periods))

    def _split(self, chunk: Chunk, seconds: float) -> list[Chunk]:
        """Runs of refits that each cost about this much."""
        costs = self.seconds[chunk.first : chunk.last]
        slots = (np.cumsum(costs) - costs) // seconds
        starts = (chunk.first + np.unique(slots, return_index=True)[1]).tolist()
        return list(map(Chunk, starts, [*starts[1:], chunk.last]))

    def _run_batch(self, batch: Chunk) -> Part:
        return _joined(map(self._refit, self.dues[batch.first : batch.last]))

    def _refit(self, due: int) -> Part:
        try:
            fit = self.forecaster.fit(due)
        except InvalidInput as error:
            return {"figures": [], "failures": [[due, error.code, error.detail]], "tallies": {}}
        figures = self.forecaster.figures(fit, due, due, self._next_due(due))
        probabilities = dict.fromkeys(
            [*(reading.probability for reading in self.forecaster.wanted), self.forecaster.probability]
        )
        tallies = {notice.code: [1, due, due, notice.message] for each in probabilities for notice in fit.notices(each)}
        return {"figures": figures.T.tolist(), "failures": [], "tallies": tallies}

    def _outages(self, failures: list[Failure]) -> list[Chunk]:
        """The runs of periods whose own refit failed."""
        outages: list[Chunk] = []
        for failure in failures:
            first = outages.pop().first if outages and outages[-1].last == failure.period else failure.period
            outages.append(Chunk(first, self._next_due(failure.period)))
        return outages

    def _bridge(self, outage: Chunk) -> Floats:
        last_good = outage.first - self.refit_every
        return self.forecaster.figures(self.forecaster.fit(last_good), last_good, *outage)

    def _when(self, due: int) -> str:
        days = self.forecaster.periods.days
        return f"period {due}" if days is None else str(to_date(days[due]))

    def _span(self, first: int, last: int) -> str:
        return self._when(first) if first == last else f"{self._when(first)} to {self._when(last)}"

    def _failure_notices(self, failures: list[Failure], first: int) -> list[Notice]:
        early = [failure for failure in failures if failure.period < first]
        later, notices = failures[len(early) :], []
        if early:
            message = (
                f"No window could be fitted before {self._when(first)}, so forecasts and strategies start "
                f"{first - self.min_history} periods late. The first refusal: {early[0].detail}"
            )
            notices.append(Notice(code="late_start", message=message))
        if later:
            outages = self._outages(later)
            spans = [
                self._span(start, range(start, end, self.refit_every)[-1]) for start, end in outages[:_MOST_LISTED]
            ]
            message = (
                f"{len(later)} of {len(self.dues)} refits failed, and the last good fit was kept: {', '.join(spans)}"
                f"{' and more' if len(outages) > len(spans) else ''}. `failed_refits` lists them all. "
                f"The first refusal: {later[0].detail}"
            )
            notices.append(Notice(code="fit_failed", message=message))
        return notices

    def _summary(self, code: str, tally: WarningCount) -> Notice:
        span = self._span(tally.first_period, tally.last_period)
        message = f"In {tally.refits} of {len(self.dues)} refits ({span}). The latest: {tally.last_message}"
        return Notice(code=code, message=message)


def _joined(parts: Iterable[Part]) -> Part:
    """Consecutive parts as one."""
    whole: Part = {"figures": [], "failures": [], "tallies": {}}
    for part in parts:
        whole["figures"] += part["figures"]
        whole["failures"] += part["failures"]
        for code, (refits, first, last, message) in part["tallies"].items():
            earlier = WarningCount(*whole["tallies"].get(code, (0, first, last, message)))
            whole["tallies"][code] = [earlier.refits + refits, earlier.first_period, last, message]
    return whole
