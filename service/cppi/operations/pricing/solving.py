"""A deal priced at its fair fee, or at the highest multiplier that its fee pays for."""

from collections.abc import Callable
from dataclasses import replace

from cppi.operations.pricing.contracts import contract_of
from cppi.quant.base import Notice, distinct
from cppi.quant.engines.result import Estimate
from cppi.quant.engines.settings import Engine
from cppi.quant.engines.solver import Solver, Trial
from cppi.quant.threads import Progress
from cppi.quant.work import Part, Undivided, Work
from cppi.runtime.context import Context
from cppi.schemas.guarantee import GuaranteeRequest, GuaranteeResponse, Solved

Planner = Callable[[GuaranteeRequest, Context], Work[GuaranteeResponse]]
_ROUGH_TOLERANCE, _ROUGH_PATHS = 0.04, 4096
# Of the limit on work, for a trial at the full tolerance and for a rough one.
_FULL_SHARE, _ROUGH_SHARE = 0.3, 0.1


def plan_solution(
    request: GuaranteeRequest, explicit: GuaranteeRequest, context: Context, plan: Planner
) -> Work[GuaranteeResponse]:
    """`explicit` is the request with any implied market calibrated, so that no trial does that again."""
    contract_of(explicit, context)
    return Undivided(
        lambda progress: _solve(request, explicit, context, plan, progress), GuaranteeResponse.model_validate
    )


def _solve(
    request: GuaranteeRequest, explicit: GuaranteeRequest, context: Context, plan: Planner, progress: Progress
) -> Part:
    unknown, prices = request.solve, list[GuaranteeResponse]()
    assert unknown is not None
    engine = request.engine.model_copy(update={"greek_tolerance": None})
    bare = explicit.model_copy(update={"greeks": False, "scenarios": [], "model_risk": False, "engine": engine})

    def price(deal: GuaranteeRequest, point: float, share: float) -> GuaranteeResponse:
        done = len(prices) / (len(prices) + 3)
        limited = replace(context, max_seconds=share * context.max_seconds, progress=lambda _: progress(done))
        at_point = {"strategy": deal.strategy.model_copy(update={unknown: point}), "solve": None}
        prices.append(plan(deal.model_copy(update=at_point), limited).complete(limited.progress))
        return prices[-1]

    def evaluate(point: float, is_rough: bool) -> Trial:
        deal = bare.model_copy(update={"engine": _rough(engine)}) if is_rough else bare
        found = price(deal, point, _ROUGH_SHARE if is_rough else _FULL_SHARE)
        cost, income = Estimate(found.value, found.std_error), Estimate(found.fee_value, found.fee_std_error)
        return Trial(point, cost, income, is_rough)

    start = float(getattr(request.strategy, unknown))
    (point, error), is_at_bound = Solver(unknown, evaluate, start, request.notional * request.years).solve()
    found = prices[-1] if request == bare else price(request, point, _FULL_SHARE)
    message = f"The fee pays for the guarantee even at a `{unknown}` of {point:g}, where the search ends."
    notices = found.warnings + [Notice(code="solved_at_bound", message=message)] * is_at_bound
    solved = Solved(name=unknown, value=point, std_error=error)
    return found.model_copy(update={"solved": solved, "warnings": distinct(notices)}).model_dump(mode="json")


def _rough(engine: Engine) -> Engine:
    if engine.paths:
        return engine.model_copy(update={"paths": min(engine.paths, _ROUGH_PATHS)})
    return engine.model_copy(update={"tolerance": max(engine.goal, _ROUGH_TOLERANCE)})
