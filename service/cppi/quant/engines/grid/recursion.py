"""Backward and forward passes over one mesh."""

from bisect import bisect
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from cppi.quant.base import Floats, Integers
from cppi.quant.compiled import fast_kernel
from cppi.quant.contracts.contract import Contract
from cppi.quant.contracts.guarantees import ROUNDING
from cppi.quant.engines.conditions import independent_returns
from cppi.quant.engines.grid.floor_scaling import FloorScaling
from cppi.quant.engines.grid.mesh import Mesh
from cppi.quant.engines.grid.periodic import at_period_end, over_period
from cppi.quant.engines.grid.transition import Period, step_matrix, transition
from cppi.quant.markets.step_law import StepLaw
from cppi.quant.strategies.step import decide


class PeriodGroups:
    """A contract's periods, in groups that are alike enough to share a matrix at their mean variance."""

    def __init__(self, contract: Contract, drag: float = 0.0) -> None:
        self._drag = drag
        self._contract, self._market = contract, independent_returns(contract)
        self._variances = self._market.variances(contract.years)
        self._laws: dict[tuple[float, float], StepLaw] = {}
        inverse_signals = 1 / np.maximum(contract.known_signals, 1e-3)
        changes = sum(np.abs(np.diff(x)) / (x.mean() or 1.0) for x in (self._variances, inverse_signals))
        # A wait for the first date is a group of its own, and no reason to refine the others.
        changes = changes * (np.arange(contract.steps - 1) >= contract.rides)
        self._change = np.concatenate(([0.0], np.cumsum(np.where(changes > 1e-11, changes, 0.0))))
        self.vary = bool(self._change[-1] > 0)

    def edges(self, first: int, last: int, refinement: int) -> Integers:
        """Each refinement halves the groups too, so that the error estimate covers the grouping."""
        years = self._contract.years[first:last]
        buckets = self._change[first:last] // self._alike
        edges = first + np.flatnonzero(np.diff(buckets, prepend=-1, append=-1) != 0)
        edges = np.union1d(edges, first + 1 + np.flatnonzero(np.diff(years))) if last > first else np.array([first])
        for _ in range(refinement):
            varied = self._change[edges[1:] - 1] > self._change[edges[:-1]]
            edges = np.union1d(edges, (edges[1:] + edges[:-1])[varied] // 2)
        return edges

    @cached_property
    def _alike(self) -> float:
        """The relative change allowed within a group. A gap's chance moves z²/2 times as fast as the variance."""
        contract, multiplier = self._contract, float(np.median(self._contract.known_signals))
        if contract.parts > 1:
            return 0.5
        if (
            contract.strike is None
            or contract.strike > 0
            or not 1 < multiplier < np.inf
            or contract.market.jumps_per_year
        ):
            return 0.15
        return float(np.clip(2 * self._variances.max() / np.log1p(-1 / multiplier) ** 2, 0.02, 0.15))

    def mean(self, first: int, last: int, is_tabulated: bool = True) -> Period:
        contract = self._contract
        key = (float(f"{self._variances[first:last].mean():.13e}"), float(contract.years[first]))
        if key not in self._laws:
            law = self._market.law(*key)
            self._laws[key] = law.tabulated() if is_tabulated else law
        signal = float(f"{contract.known_signals[first:last].mean():.13e}")
        return Period(self._laws[key], key[1], signal, float(np.exp(contract.drift * key[1])), self._drag)


class Recursion:
    def __init__(
        self, scaling: FloorScaling, periods: PeriodGroups, mesh: Mesh, refinement: int, grouping: int
    ) -> None:
        self._contract, self._periods, self._grouping = scaling.plain, periods, grouping
        self._scaling, self._mesh, self.nodes = scaling, mesh, mesh.nodes(refinement)
        self._latest: tuple[object, Floats] | None = None

    def opening(self, shock: float) -> Floats:
        """The law of the surplus on the first date, as one row of weights on the nodes."""
        contract, period = self._contract, self._periods.mean(0, 1)
        held = contract.start.exposure if contract.rides else None
        shocked = replace(period.shocked(shock), held=held)
        return transition(contract.terms, shocked, np.array([contract.cushion]), self.nodes)

    def forward(self) -> Floats:
        """The law of the final surplus."""
        masses = self.opening(self._contract.shock)[0]
        for period, count in self._groups(1, self._contract.steps):
            masses = _apply(self._matrix(period).T, count, masses)
        return masses

    @cached_property
    def after_opening(self) -> Floats:
        """At each node on the first date: the payment's value, and the chance of the event."""
        least = self._contract.guarantee.least_returns(self._contract.known_rates.cash)
        return self._at_maturity() if least is None else self._periodic(least[:, 0])

    def _groups(self, first: int, last: int) -> Iterator[tuple[Period, int]]:
        for start, end in pairwise(self._periods.edges(first, last, self._grouping).tolist()):
            yield self._periods.mean(start, end), end - start

    def _matrix(self, period: Period, weights: Floats | None = None) -> Floats:
        key = (id(period.law), period.signal)
        if self._latest is None or self._latest[0] != key:
            self._latest = key, step_matrix(self._contract.terms, period, self.nodes, weights)
        return self._latest[1]

    def _at_maturity(self) -> Floats:
        contract, nodes = self._contract, self.nodes
        shortfalls = (contract.strike or 0.0) - nodes
        scaling = self._scaling
        payments = scaling.scale * contract.payment_scale * np.maximum(shortfalls, 0.0)
        figures = np.column_stack((payments, np.heaviside(shortfalls, 0)))
        if contract.steps == 1:
            return figures
        # The payment itself is piecewise linear, so the last period needs no sharpening.
        last = self._periods.mean(contract.steps - 1, contract.steps)
        weights = transition(contract.terms, last, nodes, nodes)
        figures = weights @ figures
        # The periods before it are usually the same, and then find their matrix made.
        self._matrix(last, weights)
        can_recover = contract.guarantee.watches_floor and scaling.can_recover
        breached, date = (nodes < 0) & can_recover, contract.steps - 1
        figures[breached, 1] = 1.0
        events = scaling.event_steps(nodes)
        figures, dates = events[date].before(figures) if date in events else figures, sorted(events)
        for period, count in reversed(list(self._groups(1, contract.steps - 1))):
            matrix, first = self._matrix(period), date - count
            stopped = np.where(breached[:, None], np.eye(len(nodes)), matrix) if can_recover else None
            stops = [first, *dates[bisect(dates, first) : bisect(dates, date - 1)]]
            stride = _stride(stops, len(nodes))
            power = np.linalg.matrix_power(matrix, stride)
            for earlier in reversed(stops):
                chances = None if stopped is None else _apply(stopped, date - earlier, figures[:, 1])
                strides, rest = divmod(date - earlier, stride)
                figures = _apply(power, strides, _apply(matrix, rest, figures))
                figures[:, 1] = figures[:, 1] if chances is None else chances
                figures, date = events[earlier].before(figures) if earlier in events else figures, earlier
        return figures

    def _periodic(self, least: Floats) -> Floats:
        contract, nodes, terms = self._contract, self.nodes, self._contract.terms
        values, length = nodes + terms.floor, contract.steps // contract.parts
        idle = decide(terms, float(contract.known_signals.max()), nodes, 0.0)[1] == 0
        kept = np.exp(-terms.fee * contract.horizon / contract.parts)
        later = np.array([np.zeros_like(nodes), np.zeros_like(nodes), np.ones_like(nodes)])
        mixed = int(np.searchsorted(nodes, self._mesh.constant_mix_below))
        known: tuple[object, Floats] | None = None
        for part in range(contract.parts - 1, 0, -1):
            groups = list(self._groups(part * length, (part + 1) * length))
            key = [(id(period.law), period.signal, count) for period, count in groups]
            if known is None or known[0] != key:
                powers = [np.linalg.matrix_power(self._matrix(period), count) for period, count in groups]
                known = key, powers[0] if len(powers) == 1 else np.linalg.multi_dot(powers)
            payment, chance, product = later
            later = over_period(known[1], values, float(least[part]), later)
            later[:, :mixed] = later[:, [mixed]]
            pays = kept < least[part] * (1 - ROUNDING)
            later[0, idle] = (max(kept, least[part]) * payment + pays * (least[part] - kept) * product)[idle]
            later[1, idle], later[2, idle] = np.maximum(chance[idle], pays), kept * product[idle]
        figures = at_period_end(contract.start.value, values, float(least[0]), later)[:2].T.copy()
        for period, count in reversed(list(self._groups(1, length))):
            figures = _apply(self._matrix(period), count, figures)
        return figures * [contract.start.value, 1.0]


def _stride(events: list[int], nodes: int) -> int:
    """How many periods to take at once between events, where that repays the matrix's power."""
    periods = int(np.median(np.diff(events))) if len(events) > 2 else 1
    # A product of matrices takes as long as one with the figures for every sixth node.
    products = periods.bit_length() + periods.bit_count() - 2
    return periods if len(events) * (periods - 1) > products * nodes / 6 else 1


def _apply(matrix: Floats, count: int, figures: Floats) -> Floats:
    if count > 2 * len(matrix):
        return np.linalg.matrix_power(matrix, count) @ figures
    for _ in range(count):
        figures = _times_pair(matrix, figures) if figures.shape[1:] == (2,) else matrix @ figures
    return figures


@fast_kernel
def _times_pair(matrix: Floats, pair: Floats) -> Floats:
    """For two columns, BLAS spends most of its time on copying the matrix."""
    values, chances, product = pair[:, 0].copy(), pair[:, 1].copy(), np.empty((len(matrix), 2))
    for row in range(len(matrix)):
        value = chance = 0.0
        for node in range(len(values)):
            value += matrix[row, node] * values[node]
            chance += matrix[row, node] * chances[node]
        product[row, 0], product[row, 1] = value, chance
    return product
