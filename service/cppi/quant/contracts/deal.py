"""From a guarantee's terms as a desk states them to a contract on a notional of 1."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from cppi.errors import InvalidInput
from cppi.quant.base import Amount, Floats, Notice, Spec
from cppi.quant.contracts.contract import Contract
from cppi.quant.contracts.guarantees import ROUNDING, HighWater, Maturity
from cppi.quant.strategies.step import Position
from cppi.quant.strategies.strategy import BuyAndHold, Tipp

MOST_STEPS = 100_000


class State(Spec):
    """A running deal today, before its trade. Amounts are in the notional's currency."""

    value: Annotated[Amount, Field(gt=0)]
    floor: Annotated[Amount, Field(ge=0)] | None = None
    """Today's floor. By default the strategy's, over the time left."""
    exposure: Annotated[Amount, Field(ge=0)] | None = None
    """The amount now in the risky asset."""
    peak: Annotated[Amount, Field(gt=0)] | None = None
    """The highest value on a rebalancing date so far. By default the greater of the value and the notional."""

    @model_validator(mode="after")
    def _check_peak(self) -> Self:
        if self.peak is not None and self.peak < self.value:
            raise ValueError(f"`peak` ({self.peak:g}) is below `value` ({self.value:g}), but it includes today")
        return self


def schedule(years: float, per_year: float | Literal["continuous"], parts: int) -> Floats:
    """The lengths of the rebalancing periods. The last is shorter if the years are not a whole number of them."""
    if per_year == "continuous":
        return np.full(parts, years / parts)
    periods = years * per_year
    if periods > MOST_STEPS:
        raise InvalidInput(
            "too_much_work",
            f"The contract has {periods:.4g} rebalancing dates, and the limit is {MOST_STEPS}, also for /jobs. "
            "Lower `rebalances_per_year`.",
        )
    whole = round(periods)
    is_whole = whole > 0 and abs(periods - whole) < 1e-6 * whole
    if parts > 1 and not (is_whole and whole % parts == 0):
        raise InvalidInput(
            "dates_misaligned",
            f"The guarantee's {parts} periods do not end on rebalancing dates: there are {periods:.6g} of those. "
            "Make `years` × `rebalances_per_year` a multiple of `periods`.",
            loc=("guarantee", "periods"),
        )
    if is_whole:
        return np.full(whole, years / whole)
    return np.append(np.full(math.floor(periods), 1 / per_year), years - math.floor(periods) / per_year)


@dataclass(frozen=True)
class Opened:
    contract: Contract
    notices: list[Notice]


def open_deal(contract: Contract, notional: float, state: State | None) -> Opened:
    """Give a contract, whose own start and floor are placeholders, those that its strategy and state imply."""
    strategy, guarantee = contract.strategy, contract.guarantee
    protect = strategy.protect
    if protect is None and strategy.floor is None and isinstance(guarantee, Maturity):
        protect = guarantee.level
    has_floor = protect is not None or strategy.floor is not None
    if strategy.needs_floor and not (has_floor or isinstance(strategy, Tipp) or (state and state.floor is not None)):
        raise InvalidInput(
            "floor_needed",
            "This strategy needs a `floor` or a `protect` level: only a maturity guarantee supplies one.",
            loc=("strategy", "floor"),
        )
    due = protect is not None
    contract = replace(contract, floor=(protect if due else strategy.floor) or 0.0, floor_is_due=due, safe_is_bond=due)
    if state is None:
        _check_funded(contract, own_floor=strategy.protect is not None or strategy.floor is not None)
        opened = Opened(contract, [])
    else:
        opened = _resume(contract, notional, state, has_floor)
    contract = opened.contract
    # Leverage would turn a cushion that is only rounding into a position.
    if abs(contract.cushion) <= ROUNDING * contract.start.value:
        contract = replace(contract, start=contract.start._replace(value=contract.terms.floor))
    return Opened(contract, opened.notices + _cushion_notices(contract))


def _check_funded(contract: Contract, own_floor: bool) -> None:
    floor = contract.terms.floor
    if floor > 1 + ROUNDING and (own_floor or contract.strategy.needs_floor):
        raise InvalidInput(
            "unfunded_guarantee",
            f"Today's floor is {floor:.4g} times the initial value, so the guarantee cannot be funded at this rate. "
            "Lower the level (0.9 is 90%), or give the `state` of a running deal.",
        )


def _resume(contract: Contract, notional: float, state: State, has_floor: bool) -> Opened:
    strategy, terms = contract.strategy, contract.terms
    value = state.value / notional
    if not 1e-9 < value < 1e9:
        raise InvalidInput("suspect_unit", "`state.value` must be in the currency of `notional`.", loc=("state",))
    peak = (state.peak or max(state.value, notional)) / notional
    contract = replace(contract, start=Position(value, (state.exposure or 0.0) / notional, peak))
    # A floor that the ratchet alone explains is not also one that grows with cash.
    if state.floor is not None and (has_floor or state.floor / notional > terms.ratchet * peak * (1 + 1e-6)):
        contract = replace(contract, floor=state.floor / notional, floor_is_due=False)
    if isinstance(strategy, BuyAndHold) and state.exposure is not None:
        contract = replace(contract, strategy=strategy.model_copy(update={"weight": state.exposure / state.value}))
    assumed = []
    if state.floor is None and strategy.floor and contract.discount != 1:
        assumed.append("`floor` is its share of the notional, with no growth so far")
    if state.peak is None and (terms.ratchet or isinstance(contract.guarantee, HighWater)):
        assumed.append(f"`peak` is {peak * notional:g}")
    if state.exposure is None and (
        terms.cost or terms.band or (isinstance(strategy, BuyAndHold) and strategy.weight != 1)
    ):
        assumed.append("the position is bought afresh today, as `exposure` is not given")
    notices = [Notice(code="state_assumed", message=f"Assumed: {'; '.join(assumed)}.")] if assumed else []
    if not 0.05 < value < 20:
        message = f"`state.value` is {value:.3g} times the `notional`. Both are amounts in one currency."
        notices.append(Notice(code="suspect_unit", message=message))
    return Opened(contract, notices)


def _cushion_notices(contract: Contract) -> list[Notice]:
    start, terms = contract.start, contract.terms
    if not contract.strategy.needs_floor or start.value > max(terms.floor, terms.ratchet * start.peak):
        return []
    message = "The value is at or below the floor: there is no cushion, and the rule holds no risky asset."
    return [Notice(code="floor_breached", message=message)]
