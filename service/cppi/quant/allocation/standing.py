"""Where accounts stand after today's cash flows and lock-in. A portfolio is a book of one account."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.base import Floats
from cppi.quant.compiled import kernel
from cppi.quant.strategies.events import Funds, settle
from cppi.quant.strategies.product_terms import ProductTerms
from cppi.quant.strategies.schedule import SLACK

_MOST_DISCOUNT_FACTORS = 5e7


class Columns(NamedTuple):
    """A portfolio's numeric fields, with one entry for each account and NaN for null."""

    value: Floats
    floor: Floats
    guarantee: Floats
    years_left: Floats
    exposure: Floats
    max_exposure: Floats
    min_exposure: Floats
    band: Floats
    cash_lock: Floats
    floor_rate: Floats
    guarantee_fee: Floats


@dataclass(frozen=True)
class Standing:
    """Money, with one entry for each account."""

    columns: Columns
    shared: ProductTerms
    """For the terms that are not numbers."""
    value: Floats
    floor: Floats
    cushion: Floats
    gap_cushion: Floats
    """The cushion less what a `floor_rate` and a `guarantee_fee` will take of it in the next period."""
    guarantee: Floats | None = None
    """Without its coupons; of a floor that grows with cash, today's amount. None if the terms have no event."""
    cash_flow: Floats | None = None
    """Paid in today, less paid out."""


def stand(columns: Columns, shared: ProductTerms, rate: float, period: float | None) -> Standing:
    """`rate` is annual and discounts a guarantee. `period` is the years between two dates, if they are known."""
    discount, floor, drag = _floors(columns, float(rate))
    if period is None and (shared.pays_coupons or drag.any()):
        raise InvalidInput(
            "frequency_needed",
            "A coupon, a `floor_rate` or a `guarantee_fee` needs the length of a period. "
            "Give the series `dates` or a `frequency`.",
        )
    value, guarantee, cash_flow = columns.value, None, None
    if shared.has_events:
        size = len(value)
        rates = np.where(np.isnan(columns.floor_rate), rate, columns.floor_rate)
        to_come = _coupons_to_come(shared, columns.years_left, rates, period or 0.0)
        today = shared.schedule(np.zeros(1), np.zeros(1), per_year=0, floor_is_due=False)
        today = today._replace(discounts=discount.reshape(1, -1), coupons_to_come=to_come.reshape(1, -1))
        reserve, guarantee = to_come + today.coupons[0], np.fmax(columns.guarantee, columns.floor)
        funds, cash_flow = Funds(value - floor - reserve, floor, reserve, guarantee), np.empty(size)
        settle(funds, today, 0, shared.pays_coupons, np.ones(size), np.empty(size), cash_flow, np.empty(size))
        value, floor = value + cash_flow, funds.base + funds.reserve
    cushion = value - floor
    gap_cushion = cushion - floor * np.expm1(np.minimum(drag * (period or 0.0), 200.0))
    return Standing(columns, shared, value, floor, cushion, gap_cushion, guarantee, cash_flow)


@kernel
def _floors(columns: Columns, rate: float) -> tuple[Floats, Floats, Floats]:
    """The guarantee's discount, the floor, and the annual rate at which that floor gains on a fund held in cash."""
    size = len(columns.value)
    discount, floor, drag = np.ones(size), columns.floor.copy(), np.empty(size)
    for i in range(size):
        own_rate = rate if math.isnan(columns.floor_rate[i]) else columns.floor_rate[i]
        if math.isnan(floor[i]):
            discount[i] = math.exp(-own_rate * columns.years_left[i])
            floor[i] = columns.guarantee[i] * discount[i]
        drag[i] = own_rate - rate + columns.guarantee_fee[i]
    return discount, floor, drag


def _coupons_to_come(shared: ProductTerms, years_left: Floats, rates: Floats, period: float) -> Floats:
    """Each account's coupons after today's, paid on the dates a whole number of periods away, and at its end."""
    worth, ends = np.zeros(len(rates)), np.where(np.isnan(years_left), shared.last_coupon, years_left)
    coupons = [flow for flow in shared.cash_flows if flow.type == "coupon"]
    if not coupons:
        return worth
    each = [flow.times(float(ends.max())) for flow in coupons]
    times, amounts = np.concatenate(each), np.repeat([flow.amount for flow in coupons], [len(some) for some in each])
    order = np.argsort(times, kind="stable")[np.count_nonzero(times <= SLACK) :]
    times, amounts = times[order], amounts[order]
    dates, totals = period * np.ceil((times - SLACK) / period), np.append(0.0, np.cumsum(amounts))
    owed = np.searchsorted(times, ends + SLACK, "right")
    # A floor that grows with cash has no last date to bring a coupon forward to.
    on_dates = np.where(np.isnan(years_left), owed, np.minimum(np.searchsorted(dates, ends, "right"), owed))
    by_rate = np.argsort(rates, kind="stable")
    groups = np.split(by_rate, np.flatnonzero(np.diff(rates[by_rate])) + 1)
    if len(groups) * (len(times) + 2000) > _MOST_DISCOUNT_FACTORS:
        raise InvalidInput(
            "too_much_work", f"The coupons are discounted at {len(groups):,} values of `floor_rate`. Split the book."
        )
    for group in groups:
        rate = rates[group[0]]
        worth[group] = np.append(0.0, np.cumsum(amounts * np.exp(-rate * dates)))[on_dates[group]]
    return worth + (totals[owed] - totals[on_dates]) * np.exp(-rates * ends)
