"""Computing a recorded decision again, from its record alone."""

import math
from collections.abc import Callable
from typing import Any

from cppi.errors import InvalidInput, error_from_problem
from cppi.operations.fund.decisions import load_record, summary_of
from cppi.operations.fund.multiplier import answer
from cppi.operations.fund.recording import recorded_fit, recorded_request
from cppi.quant.base import Notice
from cppi.quant.models.model import ESTIMATOR_VERSION, Fit
from cppi.quant.models.presets import model_of, name_of
from cppi.quant.series.history import History
from cppi.quant.series.periods import Periods
from cppi.quant.series.references import Basket
from cppi.runtime.context import Context, default_context
from cppi.runtime.failures import attempt
from cppi.runtime.fit_cache import CachedFit
from cppi.runtime.fitting import Fitted, check_fit_work
from cppi.runtime.series_sources import periods_of
from cppi.schemas.common import Problem
from cppi.schemas.decisions import Difference, Recomputation, Release, ReplayResponse
from cppi.schemas.multiplier import MultiplierRequest, MultiplierResponse
from cppi.schemas.validation import parse
from cppi.store.decisions import Record
from cppi.version import __version__

# Another processor may take an optimiser to a point that differs in its last digits.
_SAME_FIGURE = 1e-6
# These are differences of amounts, so their rounding error is that of the exposure.
_REMAINDERS = ("allocation.trade", "allocation.safe")


def replay_decision(decision_id: str, context: Context | None = None) -> ReplayResponse:
    """The recorded answer, and whether this release gives it too. No cache is consulted and nothing is stored."""
    context = context or default_context()
    with context.database.reading() as connection:
        record = load_record(connection, decision_id)
    recorded = summary_of(record).result
    replay = _Replay(record, context)
    from_data, from_fit = _compare(recorded, replay.from_data), _compare(recorded, replay.from_fit)
    fields = dict(recorded) | {"warnings": recorded.warnings + _notices(record, from_data, from_fit)}
    return ReplayResponse(
        **fields,
        agrees=from_data.agrees and from_fit.agrees,
        recorded_at=record.recorded_at,
        recorded_by=Release.model_validate(record._asdict()),
        replayed_by=Release(software_version=__version__, estimator_version=ESTIMATOR_VERSION),
        from_data=from_data,
        from_fit=from_fit,
    )


class _Replay:
    def __init__(self, record: Record, context: Context) -> None:
        self._record, self._context = record, context

    def from_data(self) -> MultiplierResponse:
        request, periods = self._inputs()
        model = model_of(request.model)
        sample = model.sample(periods)
        check_fit_work(model, sample, self._context)
        return _answer_with(model.fit(sample), request, periods)

    def from_fit(self) -> MultiplierResponse:
        with self._context.database.reading() as connection:
            data = recorded_fit(connection, self._record)
        try:
            fit = Fit.from_data(data)
        except (ValueError, KeyError, TypeError):
            raise InvalidInput(
                "unreadable_fit", "This release cannot read the recorded fit. GET the decision to see it."
            ) from None
        return _answer_with(fit, *self._inputs())

    def _inputs(self) -> tuple[MultiplierRequest, Periods]:
        with self._context.database.reading() as connection:
            fields, data = recorded_request(connection, self._record)
        fields.pop("fail_on", None)  # the decision was made, whatever today's warnings are
        request = parse(MultiplierRequest, fields | {"series": data})
        return request, periods_of(_inline_history(request.series), request.rebalance, request.week_ends)


def _inline_history(series: Any) -> History:
    """The record holds no stored series, and is not held to today's limit on length."""
    if isinstance(series, Basket):
        return series.history_from([_inline_history(member.series) for member in series.basket])
    return series.history()


def _answer_with(fit: Fit, request: MultiplierRequest, periods: Periods) -> MultiplierResponse:
    sample = fit.model.sample(periods)
    entry = CachedFit(fit.model.key(sample), fit, stored=True)
    return answer(request, Fitted.of(periods, sample, entry, name_of(request.model), cached=False))


def _compare(recorded: MultiplierResponse, compute: Callable[[], MultiplierResponse]) -> Recomputation:
    today = attempt(compute)
    if isinstance(today, Problem):
        if today.status == 503:
            # An outage says nothing about the record.
            raise error_from_problem(today.model_dump())
        return Recomputation(agrees=False, error=today)
    before, after = _figures(recorded), _figures(today)
    exposure = recorded.allocation.exposure if recorded.allocation else 0.0
    differences = [
        Difference(field=field, recorded=before.get(field), recomputed=after.get(field))
        for field in before | after
        if not _same(before.get(field), after.get(field), exposure if field in _REMAINDERS else 0.0)
    ]
    return Recomputation(agrees=not differences, differences=differences, result=today if differences else None)


def _figures(response: MultiplierResponse) -> dict[str, Any]:
    """What a fund acts on, by each field's path."""
    figures = response.model_dump(mode="json", exclude={"model", "decision_id", "warnings"})
    interval, allocation = figures.pop("interval") or [], figures.pop("allocation") or {}
    figures |= {f"interval[{end}]": bound for end, bound in enumerate(interval)}
    return figures | {f"allocation.{name}": value for name, value in allocation.items()}


def _same(recorded: Any, today: Any, scale: float) -> bool:
    if isinstance(recorded, float) and isinstance(today, float):
        return math.isclose(recorded, today, rel_tol=_SAME_FIGURE, abs_tol=_SAME_FIGURE * scale)
    return recorded == today


def _notices(record: Record, from_data: Recomputation, from_fit: Recomputation) -> list[Notice]:
    notices = []
    for field, outcome in (("from_data", from_data), ("from_fit", from_fit)):
        if not outcome.agrees:
            code, verb = ("replay_failed", "has no answer") if outcome.error else ("replay_differs", "differs")
            message = (
                f"These are the figures recorded by release {record.software_version}. "
                f"Today's computation, by release {__version__}, {verb}: see `{field}`."
            )
            notices.append(Notice(code=code, message=message))
    return notices
