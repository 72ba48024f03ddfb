"""The conditional multiplier (Hamidi, Maillet and Prigent 2014), with an interval from the tail's estimation error."""

import math
from dataclasses import dataclass

from cppi.quant.allocation.forecast import LossForecast
from cppi.quant.allocation.rules import Rule
from cppi.quant.allocation.standing import Standing
from cppi.quant.base import Notice
from cppi.quant.strategies.limits import unbounded_if_none

_NO_TOP = Notice(code="no_bound", message="The data allow a tail so thin that the interval has no top.")


@dataclass(frozen=True)
class MultiplierEstimate:
    """None stands for a multiplier that neither the rule nor the cap bounds."""

    value: float | None
    interval: tuple[float | None, float | None] | None
    """90%, lowest first. None where the tail has no estimation error."""
    notices: list[Notice]


def estimate_multiplier(
    forecast: LossForecast,
    rule: Rule,
    standing: Standing | None,
    *,
    interest: float,
    max_multiplier: float | None,
) -> MultiplierEstimate:
    """`interest` is the period's simple return on cash."""
    cap = unbounded_if_none(max_multiplier)

    def capped(loss: float) -> float | None:
        allowed = min(rule.multiplier_for(standing, loss, interest), cap)
        return allowed if math.isfinite(allowed) else None

    loss, bounds = rule.loss(forecast), rule.loss_bounds(forecast)
    value, notices = capped(loss), rule.notices(loss, interest)
    if bounds is None:
        return MultiplierEstimate(value, None, notices)
    # The multiplier falls as the loss rises.
    lowest, highest = capped(bounds[1]), capped(bounds[0])
    if highest is None and value is not None:
        notices.append(_NO_TOP)
    return MultiplierEstimate(value, (lowest, highest), notices)
