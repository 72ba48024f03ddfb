"""What a date's cash flows and lock-in do to a row of funds, before any trade.

A fund's value is `base` + `reserve` + `surplus`, in units of the safe asset. The parts are moved apart, so that an
event which leaves the cushion alone changes none of its digits.
"""

from typing import NamedTuple

from cppi.quant.base import Floats
from cppi.quant.compiled import kernel
from cppi.quant.strategies.schedule import Schedule
from cppi.quant.strategies.step_kernels import row_of

# A floor that keeps pace with the safe asset but for rounding takes nothing from the cushion.
_ROUNDING = 1e-12


class Funds(NamedTuple):
    """One entry for each path or account."""

    surplus: Floats
    base: Floats
    """The floor without its coupons."""
    reserve: Floats
    """The floor's coupons."""
    guarantee: Floats
    """Money."""


@kernel
def accrue_floor(funds: Funds, factor: float, price_before: Floats, price: Floats) -> None:
    """Let the floor grow by its own factor over a period, whatever the safe asset's price did."""
    surplus, base = funds.surplus, funds.base
    for i in range(len(surplus)):
        growth = factor * price_before[i] / price[i] - 1
        rise = base[i] * growth if abs(growth) > _ROUNDING else 0.0
        base[i] += rise
        surplus[i] -= rise


@kernel
def settle(
    funds: Funds,
    schedule: Schedule,
    t: int,
    has_coupons: bool,
    price: Floats,
    spare: Floats,
    flow: Floats,
    left: Floats,
) -> None:
    """Date t's events, in their order. Sets `flow`, the net amount paid in, and `left` as `_withdraw` does."""
    coupon, withdrawal, contribution = schedule.coupons[t], schedule.withdrawals[t], schedule.contributions[t]
    if has_coupons:
        _pay_coupon(funds, coupon, row_of(schedule.coupons_to_come, t, spare), price)
    if coupon or withdrawal:
        _withdraw(funds, withdrawal, coupon, price, flow, left)
        for path in range(len(flow)):
            flow[path] = contribution - coupon - flow[path]
    else:
        for path in range(len(flow)):
            flow[path], left[path] = contribution, 1.0
    if contribution or schedule.lock_ins[t]:
        discount = row_of(schedule.discounts, t, spare)
        if contribution:
            _contribute(funds, contribution, schedule.guaranteed[t], discount, price)
        if schedule.lock_ins[t]:
            _lock_in(funds, schedule.lock_ins[t], discount, price)


@kernel
def _pay_coupon(funds: Funds, coupon: float, to_come: Floats, price: Floats) -> None:
    """From the reserve, which is then marked to the worth of the coupons to come."""
    surplus, reserve = funds.surplus, funds.reserve
    for i in range(len(surplus)):
        units = 1 / price[i]
        rise = (to_come[i] + coupon) * units - reserve[i]
        surplus[i] -= rise if abs(rise) > _ROUNDING * reserve[i] else 0.0
        reserve[i] = to_come[i] * units


@kernel
def _withdraw(funds: Funds, amount: float, coupon: float, price: Floats, taken: Floats, left: Floats) -> None:
    """Sets `taken`, in money, and `left`, the share of the value that this and the coupon just paid have left."""
    surplus, base, reserve, guarantee = funds
    for i in range(len(surplus)):
        value = (base[i] + reserve[i] + surplus[i]) * price[i]
        taken[i] = min(amount, max(value, 0.0))
        kept = 1 - taken[i] / value if value > 0 else 1.0
        left[i] = (value - taken[i]) / (value + coupon) if value > 0 else 1.0
        surplus[i] = surplus[i] * kept - (1 - kept) * reserve[i]
        base[i] *= kept
        guarantee[i] *= kept


@kernel
def _contribute(funds: Funds, amount: float, guaranteed: float, discount: Floats, price: Floats) -> None:
    surplus, base, guarantee = funds.surplus, funds.base, funds.guarantee
    for i in range(len(surplus)):
        units, promised = 1 / price[i], guaranteed * discount[i]
        surplus[i] += (amount - promised) * units
        base[i] += promised * units
        guarantee[i] += guaranteed


@kernel
def _lock_in(funds: Funds, share: float, discount: Floats, price: Floats) -> None:
    surplus, base, reserve, guarantee = funds
    for i in range(len(surplus)):
        locked = share * (base[i] + reserve[i] + surplus[i])
        rise = max(locked * discount[i] - base[i], 0.0)
        base[i] += rise
        surplus[i] -= rise
        guarantee[i] = max(guarantee[i], locked * price[i])
