"""Gap risk over several periods, which the pricing engines find as a guarantee of the floor."""

from cppi.operations.pricing.budget import budget_of
from cppi.quant.base import Notice
from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.final_values import FinalValues
from cppi.quant.engines.result import EngineResult
from cppi.quant.engines.selection import plan_valuation
from cppi.quant.work import Work
from cppi.runtime.context import Context
from cppi.schemas.gap_risk import GapRiskRequest, Horizon


def plan_horizon(request: GapRiskRequest, contract: Contract, context: Context) -> Work[tuple[Horizon, list[Notice]]]:
    unit = request.portfolio.value if request.portfolio else 1.0
    final_values = FinalValues(contract, request.engine) if request.outcomes else None
    budget = budget_of(context, final_values.seconds() if final_values else 0.0)
    budget.check(0.0)

    def respond(result: EngineResult) -> tuple[Horizon, list[Notice]]:
        (probability, error), notices = result.chance, list(result.notices)
        if result.paths and not result.is_certain and probability > 1 - 1 / result.paths:
            # Every path breached, which does not make it certain.
            error = max(error, 1.5 / result.paths)
        shortfall = shortfall_error = None
        if probability > 1e-290:
            ratio = result.value.value / probability
            shortfall = unit * ratio
            spread = 0.0 if result.is_certain else result.estimator(result.values[0] - ratio * result.chances).error
            shortfall_error = unit * spread / probability
        elif result.chance_bound is not None:
            error = 0.0 if result.method == "closed-form" else result.chance_bound / 2
            message = f"No breach was found. Its probability is below {result.chance_bound:.2g}; its size is unknown."
            notices.append(Notice(code="upper_bound", message=message))
        else:
            notices.append(Notice(code="no_breach_possible", message="No breach can occur, so it has no size."))
        if request.multiplier is None:
            message = "Without a `multiplier`, the present position is held to the horizon and never rebalanced."
            notices.append(Notice(code="position_held", message=message))
        horizon = Horizon(
            probability=probability,
            std_error=error,
            expected_shortfall=shortfall,
            expected_shortfall_std_error=shortfall_error,
            method=result.method,
            paths=result.paths,
            outcomes=final_values.outcomes(lambda _: context.progress(0.99)).times(unit) if final_values else None,
        )
        return horizon, notices

    return plan_valuation([contract], request.engine, budget).then(respond)
