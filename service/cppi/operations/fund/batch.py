"""The multipliers of a whole book: each series is fitted once, and all decisions are recorded together."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain

from sqlalchemy import Connection

from cppi.errors import InvalidInput, Unavailable, error_from_problem
from cppi.operations.fund.multiplier import answer
from cppi.operations.fund.recording import DecisionInputs, NewDecision, is_recorded, record
from cppi.operations.fund.staleness import previous_decisions, warned_if_stale
from cppi.quant.models.presets import model_of
from cppi.quant.series.periods import Periods
from cppi.quant.threads import in_parallel
from cppi.runtime.context import Context, default_context
from cppi.runtime.data_through import check_data_through
from cppi.runtime.fail_on import accepted
from cppi.runtime.failures import attempt, problem_of
from cppi.runtime.fitting import Fitted, check_fit_work, fit_periods
from cppi.runtime.idempotency import IdempotentCall
from cppi.runtime.series_sources import Sources
from cppi.schemas.batch import BatchRequest, BatchResponse
from cppi.schemas.common import Problem
from cppi.schemas.multiplier import MultiplierRequest, MultiplierResponse
from cppi.schemas.validation import parse
from cppi.store.decisions import Record

Outcome = MultiplierResponse | NewDecision | Problem

# On one core: reading a tail at a probability of its own, and cleaning and cutting the data.
_SECONDS_PER_REQUEST = 0.004
_SECONDS_PER_OBSERVATION = 5e-7
_REQUESTS_PER_TASK = 50


def multiplier_batch(batch: BatchRequest, context: Context | None = None) -> BatchResponse:
    """For each request, what `multiplier` would answer, or the problem that it would raise."""
    context = context or default_context()
    if len(batch.requests) > context.settings.max_batch_requests:
        raise InvalidInput(
            "batch_too_large",
            f"The batch has {len(batch.requests)} requests, and the limit is {context.settings.max_batch_requests}. "
            "Split it.",
            loc=["requests"],
        )
    requests = [attempt(partial(parse, MultiplierRequest, element)) for element in batch.requests]
    requests = [_with_default(request, batch) for request in requests]
    if context.idempotency_key is None:
        outcomes = _compute(requests, context)
        accepted(batch, context, _response(outcomes))
        return _record_if_possible(outcomes, context)

    call = IdempotentCall(context, BatchResponse, ("batch", requests))
    if first := call.first_answer():
        return first
    outcomes = _compute(requests, context)
    for outcome in outcomes:
        if isinstance(outcome, Problem) and outcome.status == Unavailable.status:
            # The key would give this passing failure to every retry.
            raise error_from_problem(outcome.model_dump())
    accepted(batch, context, _response(outcomes))
    with context.database.writing() as connection:
        return call.claim(connection) or call.complete(connection, _record(outcomes, context, connection))


def _with_default(request: MultiplierRequest | Problem, batch: BatchRequest) -> MultiplierRequest | Problem:
    """The batch's `fail_on` and `data_through` hold for each request that has none of its own."""
    if isinstance(request, Problem):
        return request
    unset = [name for name in ("fail_on", "data_through") if getattr(request, name) is None]
    defaults = {name: value for name in unset if (value := getattr(batch, name)) is not None}
    return request.model_copy(update=defaults) if defaults else request


@dataclass(eq=False)
class _Group:
    """Requests that share their data, calendar and model, by their position in the batch."""

    sources: Sources
    context: Context
    previous: dict[str, Record]
    """Each portfolio's decision before this batch."""
    requests: dict[int, MultiplierRequest] = field(default_factory=dict)

    @property
    def first(self) -> MultiplierRequest:
        return next(iter(self.requests.values()))

    def observations(self) -> int:
        return self.sources.length(self.first.series)

    def core_seconds(self) -> float:
        model = model_of(self.first.model)
        sample = model.sample(self._periods())
        check_fit_work(model, sample, self.context)
        handling = _SECONDS_PER_OBSERVATION * self.observations() + _SECONDS_PER_REQUEST * len(self.requests)
        return model.seconds_to_fit(sample) + handling

    def samples_by_mcmc(self) -> bool:
        return getattr(model_of(self.first.model).volatility, "estimator", None) == "mcmc"

    def outcomes(self) -> dict[int, Outcome]:
        found = attempt(self._outcomes)
        if isinstance(found, Problem):
            return dict.fromkeys(self.requests, found)
        return dict(zip(self.requests, found, strict=True))

    def _outcomes(self) -> list[Outcome]:
        fitted = fit_periods(self._periods(), self.first.model, self.context)
        recorded = any(map(is_recorded, self.requests.values()))
        inputs = DecisionInputs.of(self.first.series, fitted, self.sources) if recorded else None
        requests = list(self.requests.values())

        def decide_some(first: int) -> list[Outcome]:
            some = requests[first : first + _REQUESTS_PER_TASK]
            return [attempt(partial(self._decide, request, fitted, inputs)) for request in some]

        return list(chain.from_iterable(in_parallel(decide_some, range(0, len(requests), _REQUESTS_PER_TASK))))

    def _periods(self) -> Periods:
        return self.sources.periods(self.first.series, self.first.rebalance, self.first.week_ends)

    def _decide(
        self, request: MultiplierRequest, fitted: Fitted, inputs: DecisionInputs | None
    ) -> MultiplierResponse | NewDecision:
        check_data_through(fitted.periods, request.data_through)
        response = warned_if_stale(request, answer(request, fitted), fitted.periods, self.previous)
        accepted(request, self.context, response)
        return NewDecision.of(request, response, inputs) if inputs and is_recorded(request) else response


def _compute(requests: list[MultiplierRequest | Problem], context: Context) -> list[Outcome]:
    groups, problems = _grouped(requests, context)
    _check_observations(sum(group.observations() for group in groups), context)
    costs = list(in_parallel(lambda group: attempt(group.core_seconds), groups))
    _check_work(sum(cost for cost in costs if not isinstance(cost, Problem)), context)
    outcomes: dict[int, Outcome] = dict(problems)
    pooled = []
    for group, cost in zip(groups, costs, strict=True):
        if isinstance(cost, Problem):
            outcomes |= dict.fromkeys(group.requests, cost)
        elif len(groups) == 1 or group.samples_by_mcmc():
            # These use the pool themselves. A pool thread that waited for another call's chains would also block them.
            outcomes |= group.outcomes()
        else:
            pooled.append(group)
    for part in in_parallel(_Group.outcomes, pooled):
        outcomes |= part
    return [outcomes[position] for position in range(len(requests))]


def _grouped(requests: list[MultiplierRequest | Problem], context: Context) -> tuple[list[_Group], dict[int, Problem]]:
    """The groups, and the problems of the requests that are in none."""
    sources = Sources(context)
    previous = attempt(
        partial(previous_decisions, [each for each in requests if not isinstance(each, Problem)], context)
    )
    if isinstance(previous, Problem):
        # Without the database, the requests that need no record are still answered.
        requests = [previous if not isinstance(each, Problem) and is_recorded(each) else each for each in requests]
        previous = {}
    groups: dict[Hashable, _Group] = {}
    problems = {}
    for position, request in enumerate(requests):
        if isinstance(request, Problem):
            problems[position] = request
        elif isinstance(data := attempt(partial(sources.identity, request.series)), Problem):
            problems[position] = data
        else:
            key = data, request.model, request.rebalance, request.week_ends
            groups.setdefault(key, _Group(sources, context, previous)).requests[position] = request
    return list(groups.values()), problems


def _check_observations(observations: int, context: Context) -> None:
    limit = context.settings.max_batch_observations
    if observations > limit:
        raise InvalidInput(
            "batch_too_large",
            f"The batch's series have {observations} observations, and the limit is {limit}. Split it.",
        )


def _check_work(core_seconds: float, context: Context) -> None:
    # A batch cannot be a job, so the refusal must not point to /jobs.
    settings = context.settings.model_copy(update={"max_job_seconds": context.max_seconds})
    replace(context, settings=settings).check_work(core_seconds, "split the batch")


def _record(outcomes: list[Outcome], context: Context, connection: Connection) -> BatchResponse:
    record(context, connection, [outcome for outcome in outcomes if isinstance(outcome, NewDecision)])
    return _response(outcomes)


def _record_if_possible(outcomes: list[Outcome], context: Context) -> BatchResponse:
    """Without the database, the requests that need no record are still answered."""
    if not any(isinstance(outcome, NewDecision) for outcome in outcomes):
        return _response(outcomes)
    try:
        with context.database.writing() as connection:
            return _record(outcomes, context, connection)
    except Unavailable as error:
        return _response([problem_of(error) if isinstance(outcome, NewDecision) else outcome for outcome in outcomes])


def _response(outcomes: list[Outcome]) -> BatchResponse:
    return BatchResponse.of([outcome.response if isinstance(outcome, NewDecision) else outcome for outcome in outcomes])
