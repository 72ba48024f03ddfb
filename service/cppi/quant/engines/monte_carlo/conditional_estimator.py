"""Conditional Monte Carlo (Asmussen and Glynn 2007): each period adds its expected shortfall: no path need breach.

In each period the fund is short a put on the asset's growth, struck where its value would fall under the guarantee.
The estimator is the payment, less what those puts paid, plus what they were worth as their periods began. That has the
payment's mean whatever the terms. For a plain CPPI the first two parts cancel; under frictions they nearly do.
"""

import math
from typing import NamedTuple

import numpy as np

from cppi.quant.base import Floats, Integers
from cppi.quant.compiled import kernel
from cppi.quant.contracts.contract import Contract
from cppi.quant.contracts.guarantees import ROUNDING
from cppi.quant.contracts.portfolio_paths import PortfolioPaths
from cppi.quant.markets.base import Market, Paths, StepPuts
from cppi.quant.random.draws import SCRAMBLES, BlockLayout
from cppi.quant.strategies.step import ON_CUSHION, ON_VALUE, ONCE
from cppi.quant.strategies.step_kernels import row_of

# A path works out at least this many of its periods.
_LEAST_PERIODS = 16
# A period always counts in full if its put is this much nearer the money than usual, or the last move took this share
# of the way to the strike. Such periods are few, and their gaps are large.
_NEARER, _LARGE_MOVE = 0.6, 0.4


def has_gaps(contract: Contract) -> bool:
    """Whether the fund leaves the market as it nears what is guaranteed, and each period's law is known."""
    leaves = contract.terms.rule not in (ON_VALUE, ONCE)
    return (
        leaves
        and contract.guarantee.least_returns(contract.known_rates.cash) is None
        and contract.market.has_exact_puts
        and not contract.rates.is_random
    )


def pays_only_gaps(contract: Contract) -> bool:
    """Whether the payment is just the shortfall in the period of the first breach."""
    terms, schedule = contract.terms, contract.schedule
    charged = set(contract.frictions()) - {"volatility_cap"} or terms.fee or terms.min_exposure or terms.has_floor_rate
    mended = (
        schedule.contributions.any()
        or schedule.withdrawals.any()
        or (schedule.lock_ins * schedule.discounts.T > 1).any()
    )
    return not (charged or mended) and has_gaps(contract) and contract.strike == 0 and contract.cushion > 0


class Puts(NamedTuple):
    """Those that a fund is short, by period and path."""

    strikes: Floats
    """On the market's growth."""
    amounts: Floats
    paid: Floats
    """By path: their payments, and then their number in the money, each less its value if nothing had moved."""


class Cells(NamedTuple):
    """The places of a flattened matrix that are worked out, in order, and how many periods each stands for."""

    places: Integers
    counts: Floats


class ConditionalEstimator:
    """Neighbouring periods have nearly the same expected gap, so each path works out one of every few, in turns."""

    def __init__(self, variants: list[Contract], layout: BlockLayout) -> None:
        self.is_whole = all(map(pays_only_gaps, variants))
        """Whether the puts' worth is all that there is to add up."""
        first, self._layout = variants[0], layout
        self._stride = _stride(first, layout)
        self._distance = math.inf if first.strategy.needs_forecasts else 1 / min(max(first.leverage, 1.0), 1e3)
        """From the money to the strike, when the fund is at its multiplier."""
        self._laws: dict[Market, list[StepPuts]] = {}

    def nanoseconds_per_path(self, contract: Contract) -> float:
        share = min(1 / self._stride + 0.03, 1.0)
        return contract.steps * (5 + share * self._laws_of(contract)[0].nanoseconds)

    def puts(self, contract: Contract, run: PortfolioPaths, paths: Paths) -> Puts:
        terms, ends = contract.terms, np.cumsum(contract.years)
        # Fees take a known share of whatever is left, so they are allowed for up to the end.
        kept = np.exp(-terms.fee * (ends[-1] - ends + contract.years))
        sale_costs = np.append(np.full(contract.steps - 1, terms.cost), 0.0)
        spreads, drifts = np.expm1(terms.borrow_spread * contract.years), contract.drift_factors[:, 0]
        due = contract.guarantee.values_due(run, contract.start.peak)
        floors, (owed, withdrawn) = np.ascontiguousarray(run.floors), _still_to_come(contract, due is None)
        found = _short_puts(
            run.surpluses,
            run.exposures,
            paths.growth,
            floors,
            floors if due is None else np.ascontiguousarray(due),
            np.array((spreads, drifts, kept, sale_costs, *owed, withdrawn)),
            (terms.cost, float(contract.start.exposure), contract.payment_scale),
            contract.guarantee.watches_floor,
        )
        return Puts(*found)

    def cells(self, puts: Puts, paths: Paths, block: int) -> Cells:
        """Chosen on what is known as each period starts. Blocks take turns in no order that Sobol points share."""
        if self._stride == 1:
            return Cells(np.arange(puts.strikes.size), np.ones(puts.strikes.size))
        turn = (block * 0x9E3779B1 >> 16) % self._stride
        return Cells(*_choose_cells(puts.strikes, paths.growth, self._stride, turn, self._distance))

    def worth(self, contract: Contract, puts: Puts, paths: Paths, cells: Cells) -> Floats:
        """By cell: the put's time value, and then the chance that it ends on the other side of its strike."""
        laws, strikes = self._laws_of(contract), puts.strikes.take(cells.places)
        states = None if paths.states is None else paths.states.take(cells.places)
        found, width = np.empty((2, len(strikes))), self._layout.paths
        spans = [slice(None)] if len(laws) == 1 else [slice(width), slice(width, -width), slice(-width, None)]
        rows = contract.steps if self._stride == 1 else 1
        for law, span in zip(laws, spans, strict=True):
            known = None if states is None else states[span].reshape(rows, -1)
            found[1, span], found[0, span] = (x.ravel() for x in law.at(strikes[span].reshape(rows, -1), known))
        found[0] = (found[0] - np.maximum(strikes - 1, 0.0) * (not self.is_whole)) * puts.amounts.take(cells.places)
        found[1] -= (strikes > 1) & (not self.is_whole)
        return found * cells.counts

    def _laws_of(self, contract: Contract) -> list[StepPuts]:
        """One for all periods; or with a stride and uneven ends, one for the first, the middle ones and the last."""
        market, years = contract.market, contract.years
        if market not in self._laws:
            if self._stride == 1:
                self._laws[market] = [market.step_puts(years)]
            else:
                lengths = years[[0, 1, -1]].tolist()
                laws = {length: market.step_puts(np.array([length])) for length in set(lengths)}
                self._laws[market] = [laws[length] for length in lengths[: 3 if len(laws) > 1 else 1]]
        return self._laws[market]


def _still_to_come(contract: Contract, from_floor: bool) -> tuple[tuple[Floats, Floats], Floats]:
    """By period: a factor and an addition that turn what is due today into what the fund needs for it; and the
    withdrawals to come. All are in units of the safe asset."""
    schedule, steps, cash = contract.schedule, contract.steps, contract.known_rates.cash[:, 0]
    factors, additions, withdrawn = np.ones(steps), np.zeros(steps), np.zeros(steps)
    if contract.guarantee.watches_floor:
        return (factors, additions), withdrawn

    def later(amounts: Floats) -> Floats:
        return np.cumsum(amounts[:0:-1])[::-1]

    if from_floor and contract.terms.has_floor_rate:
        factors = np.exp(contract.terms.floor_rate * np.cumsum(contract.years[::-1])[::-1]) * cash[:-1] / cash[-1]
    if contract.strategy.has_events:
        additions = later(schedule.guaranteed / cash[-1] + (schedule.coupons - schedule.contributions) / cash)
        additions -= from_floor * factors * schedule.coupons_to_come[:-1, 0] / cash[:-1]
        withdrawn = later(schedule.withdrawals / cash)
    return (factors, np.where(np.abs(additions) > ROUNDING, additions, 0.0)), withdrawn


def _stride(contract: Contract, layout: BlockLayout) -> int:
    """A power of two, so that every scramble takes each turn equally often."""
    if contract.terms.rule != ON_CUSHION or np.diff(layout.shares[1:-1]).any():
        return 1
    return min(2 ** int(np.log2(max(contract.steps / _LEAST_PERIODS, 1))), layout.paths // SCRAMBLES)


@kernel
def _short_puts(
    surpluses: Floats,
    exposures: Floats,
    growth: Floats,
    floors: Floats,
    due: Floats,
    by_period: Floats,
    constants: tuple[float, float, float],
    stops_at_breach: bool,
) -> tuple[Floats, Floats, Floats]:
    cost, opening, scale = constants
    steps, paths = exposures.shape
    strikes, amounts, paid = np.empty_like(exposures), np.empty_like(exposures), np.zeros((2, paths))
    held, least, spare = np.full(paths, opening), np.zeros(paths), np.empty((2, paths))
    for step in range(steps):
        spread, drift, kept, sale_cost, factor, addition, withdrawn = by_period[:, step]
        floor, owed = row_of(floors, step, spare[0]), row_of(due, step, spare[1])
        surplus, exposure, move = surpluses[step], exposures[step], growth[step]
        strike, amount, payments, events = strikes[step], amounts[step], paid[0], paid[1]
        for path in range(paths):
            left = surplus[path] - cost * abs(exposure[path] - held[path])
            left -= spread * max(exposure[path] - left - floor[path], 0.0)
            needed = (owed[path] * factor + addition) / kept
            room = left - (needed - floor[path] if abs(needed - floor[path]) > ROUNDING * floor[path] else 0.0)
            # Later withdrawals would shrink a shortfall, along with the guarantee.
            share = max(1 - withdrawn / needed, 0.0) if withdrawn > 0 else 1.0
            # A fund that breaches sells, and pays for that too.
            size = exposure[path] * drift * (1 - sale_cost)
            least[path] = min(least[path], surplus[path]) if stops_at_breach else 0.0
            level = (exposure[path] - room) / size if (size > 0) & (least[path] >= 0) else 0.0
            strike[path], amount[path] = level, size * kept * scale * share
            payments[path] += amount[path] * (max(level - move[path], 0.0) - max(level - 1, 0.0))
            events[path] += (1.0 if move[path] < level else 0.0) - (1.0 if level > 1 else 0.0)
            held[path] = exposure[path] * drift * move[path]
    return strikes, amounts, paid


@kernel
def _choose_cells(strikes: Floats, growth: Floats, stride: int, turn: int, distance: float) -> tuple[Integers, Floats]:
    """The first period may hold a shock and the last may be short, so those always count in full."""
    steps, paths = strikes.shape
    places, counts, found = np.empty(strikes.size + 1, np.int64), np.empty(strikes.size + 1), 0
    share, sampled = paths // stride, 1 + (steps - 2) // stride * stride
    near = 1 - _NEARER * distance if distance < math.inf else 0.99
    for step in range(steps):
        first = (step + turn) % stride * share
        always, before = (step == 0) | (step >= sampled), growth[max(step - 1, 0)]
        for path in range(paths):
            strike = strikes[step, path]
            in_full = always | (strike > near) | (abs(before[path] - 1) > _LARGE_MOVE * min(1 - strike, distance))
            places[found], counts[found] = step * paths + path, 1.0 if in_full else stride
            found += in_full | ((path >= first) & (path < first + share))
    return places[:found], counts[:found]
