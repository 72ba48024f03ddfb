"""A portfolio's allocation for the next period, the trade that reaches it, and the gap risk that it leaves."""

import math
from typing import Any

from cppi.quant.allocation.decision import Binding, decide_today
from cppi.quant.allocation.forecast import LossForecast
from cppi.quant.allocation.gap import NextLoss, gap_probability
from cppi.quant.allocation.portfolio import portfolio_notices
from cppi.quant.allocation.rules import Rule
from cppi.quant.allocation.standing import Standing
from cppi.quant.base import Notice, Result
from cppi.quant.strategies.product_terms import left_out

_UNBOUNDED = Notice(
    code="no_bound",
    message="Nothing bounds the exposure, so there is no allocation. Set `max_exposure` or `max_multiplier`.",
)


class Allocation(Result):
    floor: float
    cushion: float
    exposure: float
    """The amount to hold in the risky asset."""
    safe: float
    """The amount to hold in the safe asset; negative when borrowed."""
    trade: float
    """The amount of the risky asset to buy; negative to sell."""
    binding: Binding | None
    """The limit that decided the exposure, if one did."""
    gap_probability: float
    """That this exposure breaks the floor in the next period."""
    guarantee: float | None = left_out()
    """With `cash_flows` or a `lock_in`: the portfolio's `guarantee` or `floor` as today's events leave it."""
    cash_flow: float | None = left_out()
    """With them: paid in today, less paid out."""


def allocate(
    forecast: LossForecast, rule: Rule, standing: Standing, *, interest: float, max_multiplier: float | None
) -> tuple[Allocation | None, list[Notice]]:
    """The allocation, or None if nothing bounds the exposure, and warnings. `interest` is the period's, on cash."""
    decision = decide_today(standing, rule.step_rule, rule.signal(rule.loss(forecast), interest), max_multiplier)
    exposure, notices = decision.exposure.item(), portfolio_notices(standing)
    if math.isinf(exposure):
        return None, [*notices, _UNBOUNDED]
    allocation = Allocation(
        floor=standing.floor.item(),
        cushion=standing.cushion.item(),
        exposure=exposure,
        safe=standing.value.item() - exposure,
        trade=exposure - standing.columns.exposure.item(),
        binding=decision.binding[0],
        gap_probability=gap_probability(NextLoss(forecast.fit), standing.gap_cushion.item(), exposure, interest),
        guarantee=None if standing.guarantee is None else standing.guarantee.item(),
        cash_flow=None if standing.cash_flow is None else standing.cash_flow.item(),
    )
    return allocation, notices + _gap_notices(allocation, forecast.probability)


def is_unprotected(exposure: Any, gap: Any, probability: float) -> Any:
    """Whether the gap probability is above the one asked for: of one account, or of an array of them."""
    return (exposure > 0) & (gap > probability * (1 + 1e-6))


def _gap_notices(allocation: Allocation, probability: float) -> list[Notice]:
    if is_unprotected(allocation.exposure, allocation.gap_probability, probability):
        message = (
            f"This exposure breaks the floor in the next period with probability {allocation.gap_probability:.3g}, "
            f"above the {probability:.3g} asked for."
        )
        return [Notice(code="floor_not_protected", message=message)]
    return []
