"""A portfolio's allocation for the next period, the trade that reaches it, and the gap risk that it leaves."""

import math

from cppi.quant.allocation.forecast import LossForecast
from cppi.quant.allocation.gap import NextLoss, gap_probability
from cppi.quant.allocation.portfolio import Binding, Portfolio
from cppi.quant.allocation.rules import Rule
from cppi.quant.base import Notice, Result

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


def allocate(
    forecast: LossForecast,
    rule: Rule,
    portfolio: Portfolio,
    *,
    rate: float,
    interest: float,
    max_multiplier: float | None,
) -> tuple[Allocation | None, list[Notice]]:
    """The allocation, or None if nothing bounds the exposure, and warnings.

    `rate` is annual and discounts a guarantee; `interest` is the period's simple return on cash.
    """
    decision = portfolio.decide(rule.step_rule, rule.signal(rule.loss(forecast), interest), rate, max_multiplier)
    notices = portfolio.notices(rate)
    if math.isinf(decision.exposure):
        return None, [*notices, _UNBOUNDED]
    floor = portfolio.floor_today(rate)
    cushion = portfolio.value - floor
    allocation = Allocation(
        floor=floor,
        cushion=cushion,
        exposure=decision.exposure,
        safe=portfolio.value - decision.exposure,
        trade=decision.exposure - portfolio.exposure,
        binding=decision.binding,
        gap_probability=gap_probability(NextLoss(forecast.fit), cushion, decision.exposure, interest),
    )
    return allocation, notices + _gap_notices(allocation, forecast.probability)


def _gap_notices(allocation: Allocation, probability: float) -> list[Notice]:
    if allocation.exposure > 0 and allocation.gap_probability > probability * (1 + 1e-6):
        message = (
            f"This exposure breaks the floor in the next period with probability {allocation.gap_probability:.3g}, "
            f"above the {probability:.3g} asked for."
        )
        return [Notice(code="floor_not_protected", message=message)]
    return []
