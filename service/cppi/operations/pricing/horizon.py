"""Gap risk over several periods, which the pricing engines find as a guarantee of the floor."""

from cppi.operations.pricing.markets import budget_of
from cppi.quant.base import Notice
from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.final_values import (
    GRID_REFINEMENT,
    SIMULATED_PATHS,
    Outcomes,
    outcomes_on_grid,
    simulated_outcomes,
)
from cppi.quant.engines.grid.engine import Grid
from cppi.quant.engines.result import Readings, Uncovered
from cppi.quant.engines.valuation import plan_valuation
from cppi.quant.work import Work
from cppi.runtime.context import Context
from cppi.schemas.gap_risk import GapRiskRequest, Horizon


def plan_horizon(request: GapRiskRequest, contract: Contract, context: Context) -> Work[tuple[Horizon, list[Notice]]]:
    unit = request.portfolio.value if request.portfolio else 1.0
    grid = _grid_for_outcomes(request, contract)
    simulating = SIMULATED_PATHS * contract.steps * (contract.market.nanoseconds_per_step() + 10) * 1e-9
    reserved = (2 * grid.seconds(GRID_REFINEMENT) if grid else simulating) if request.outcomes else 0.0
    budget = budget_of(context, reserved)
    budget.check(0.0)

    def outcomes() -> Outcomes:
        if grid:
            return outcomes_on_grid(contract, grid).times(unit)
        return simulated_outcomes(contract, request.engine.seed, lambda _: context.progress(0.99)).times(unit)

    def respond(readings: Readings) -> tuple[Horizon, list[Notice]]:
        (probability, error), notices = readings.chance, list(readings.notices)
        if readings.paths and not readings.settled and probability > 1 - 1 / readings.paths:
            # Every path breached, which does not make it certain.
            error = max(error, 1.5 / readings.paths)
        shortfall = shortfall_error = None
        if probability > 1e-290:
            ratio = readings.value.value / probability
            shortfall = unit * ratio
            spread = 0.0 if readings.settled else readings.judge(readings.values[0] - ratio * readings.chances).error
            shortfall_error = unit * spread / probability
        elif readings.unseen is not None:
            error = 0.0 if readings.method == "closed-form" else readings.unseen / 2
            message = f"No breach was found. Its probability is below {readings.unseen:.2g}; its size is unknown."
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
            method=readings.method,
            paths=readings.paths,
            outcomes=outcomes() if request.outcomes else None,
        )
        return horizon, notices

    return plan_valuation([contract], request.engine, budget).then(respond)


def _grid_for_outcomes(request: GapRiskRequest, contract: Contract) -> Grid | None:
    if not request.outcomes or request.engine.paths or request.engine.method == "monte-carlo":
        return None
    try:
        return Grid([contract], whole_law=True)
    except Uncovered:
        return None
