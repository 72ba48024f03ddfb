"""Conditional Monte Carlo (Asmussen and Glynn 2007): each period adds its expected shortfall: no path need breach."""

import numpy as np

from cppi.quant.base import Floats, Integers
from cppi.quant.compiled import kernel
from cppi.quant.contracts.contract import Contract
from cppi.quant.contracts.portfolio_paths import PortfolioPaths
from cppi.quant.markets.base import Market, Paths, StepPuts
from cppi.quant.random.draws import SCRAMBLES, BlockLayout
from cppi.quant.strategies.step import ON_CUSHION, ON_VALUE, ONCE

# A path works out at least this many of its periods.
_LEAST_PERIODS = 24


def pays_only_gaps(contract: Contract) -> bool:
    """Whether the payment is the shortfall in the period of the first breach, and that period's law is known."""
    terms, market = contract.terms, contract.market
    plain = not (contract.frictions() or terms.fee or terms.min_exposure or contract.rates.is_random)
    leaves = terms.rule not in (ON_VALUE, ONCE)
    return plain and leaves and market.has_exact_puts and contract.strike == 0 and contract.cushion > 0


class ConditionalEstimator:
    """Neighbouring periods have nearly the same expected gap, so each path works out one of every few, in turns."""

    def __init__(self, contract: Contract, layout: BlockLayout) -> None:
        steps, stride = contract.steps, _stride(contract, layout)
        # The first period may hold a shock and the last may be short, so those always count in full.
        runs = max(steps - 2, 0) // stride
        self._counts = np.concatenate(([1], np.full(runs, stride), np.ones(steps - 1 - runs * stride, int)))[:, None]
        self._firsts = np.cumsum(self._counts) - self._counts[:, 0]
        paths = np.arange(layout.paths)
        self._turns = [
            (self._firsts[:, None] + (paths * stride // layout.paths + turn) % self._counts) * layout.paths + paths
            for turn in range(stride)
        ]
        self._shares = layout.shares
        self._puts: dict[Market, StepPuts] = {}

    def nanoseconds_per_path(self, contract: Contract) -> float:
        return 4 * contract.steps + self._puts_of(contract).nanoseconds * len(self._firsts)

    def cells(self, block: int) -> Integers:
        """The places worked out in a flattened matrix. Blocks take their turns in no order that Sobol points share."""
        return self._turns[(block * 0x9E3779B1 >> 16) % len(self._turns)]

    def shocks_so_far(self, scores: Floats, cells: Integers) -> tuple[Floats, Floats]:
        """The summed shock before each period, and the share of the variance behind it. They weight its gap."""
        behind = np.cumsum(self._shares) - self._shares
        return _running_sums(scores, np.sqrt(self._shares)).take(cells), behind.take(cells // scores.shape[1])

    def gaps(self, contract: Contract, run: PortfolioPaths, paths: Paths, cells: Integers) -> tuple[Floats, Floats]:
        """By period and path, the expected shortfall and the chance of a first breach, given the period's start."""
        spreads, drift_factors = (
            np.expm1(contract.terms.borrow_spread * contract.years),
            contract.drift_factors[:, 0].copy(),
        )
        strikes = _breach_growth(run.surpluses, run.exposures, run.floor, spreads, drift_factors).take(cells)
        states = None if paths.states is None else paths.states.take(cells)
        chances, puts = self._puts_of(contract).at(strikes, states)
        puts *= run.exposures.take(cells)
        puts *= contract.payment_scale * contract.drift_factors[self._firsts] * self._counts
        return puts, chances * self._counts

    def _puts_of(self, contract: Contract) -> StepPuts:
        market = contract.market
        if market not in self._puts:
            self._puts[market] = market.step_puts(contract.years[self._firsts])
        return self._puts[market]


def _stride(contract: Contract, layout: BlockLayout) -> int:
    """A power of two, so that every scramble takes each turn equally often."""
    if contract.terms.rule != ON_CUSHION or (layout.shares[:-1] != layout.shares[0]).any():
        return 1
    return min(2 ** int(np.log2(max(contract.steps / _LEAST_PERIODS, 1))), layout.paths // SCRAMBLES)


@kernel
def _breach_growth(
    surpluses: Floats, exposures: Floats, floor: float, spreads: Floats, drift_factors: Floats
) -> Floats:
    strikes = np.empty_like(exposures)
    for step in range(exposures.shape[0]):
        for path in range(exposures.shape[1]):
            exposure, cushion = exposures[step, path], surpluses[step, path]
            cushion -= spreads[step] * max(exposure - cushion - floor, 0.0)
            strikes[step, path] = (1 - cushion / exposure) / drift_factors[step] if exposure > 0 else 0.0
    return strikes


@kernel
def _running_sums(scores: Floats, loadings: Floats) -> Floats:
    sums, total = np.empty_like(scores), np.zeros(scores.shape[1])
    for step, loading in enumerate(loadings):
        for path in range(len(total)):
            sums[step, path] = total[path]
            total[path] += loading * scores[step, path]
    return sums
