"""The law of a portfolio's final value."""

from dataclasses import dataclass

import numpy as np

from cppi.quant.base import Floats, Result
from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.grid.engine import GridEngine
from cppi.quant.engines.grid.surplus_grid import SurplusGrid
from cppi.quant.engines.monte_carlo.sampler import layout_for
from cppi.quant.engines.result import overflow
from cppi.quant.engines.settings import Engine
from cppi.quant.random.draws import Draws
from cppi.quant.strategies.limits import CASH_LOCK_SHARE
from cppi.quant.strategies.step import ON_CUSHION, decide
from cppi.quant.threads import Progress, in_parallel

PROBABILITIES = [0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99]
_SIMULATED_PATHS = 2**17
_GRID_REFINEMENT = 3
_OWN_STAGE = 1000


class Outcomes(Result):
    """Of the value at the horizon's end, not discounted."""

    mean: float
    probabilities: list[float]
    quantiles: list[float]
    """The value undercut with each of those probabilities."""
    cash_lock_probability: float
    """That the rule then asks for less than 1% of the value in the risky asset."""

    def times(self, unit: float) -> "Outcomes":
        scaled = {"mean": unit * self.mean, "quantiles": [unit * quantile for quantile in self.quantiles]}
        return self.model_copy(update=scaled)


@dataclass(frozen=True)
class _FinalValue:
    """In units of the safe asset."""

    mean: float
    quantiles: Floats
    locked: float

    def outcomes(self, contract: Contract) -> Outcomes:
        values = np.append(self.quantiles, self.mean) / contract.discount
        if not np.isfinite(values).all():
            raise overflow()
        return Outcomes(
            mean=values[-1],
            probabilities=PROBABILITIES,
            quantiles=values[:-1].tolist(),
            cash_lock_probability=min(max(self.locked, 0.0), 1.0),
        )


class FinalValues:
    """From the grid where it covers the contract and may be used, and otherwise by simulation."""

    def __init__(self, contract: Contract, options: Engine) -> None:
        self._contract, self._seed = contract, options.seed
        covered = contract.market.independent_returns is not None and not contract.floor_terms()
        covered = covered and not GridEngine.obstacle(contract)
        on_grid = covered and options.named_method != "monte-carlo"
        self._grid = SurplusGrid([contract], whole_law=True) if on_grid else None

    def seconds(self) -> float:
        """A rough cost in core-seconds."""
        if self._grid:
            return 2 * self._grid.seconds(_GRID_REFINEMENT)
        contract = self._contract
        return _SIMULATED_PATHS * contract.steps * (contract.market.nanoseconds_per_step(contract.years) + 10) * 1e-9

    def outcomes(self, progress: Progress) -> Outcomes:
        contract = self._contract
        return _on_grid(contract, self._grid) if self._grid else _simulated(contract, self._seed, progress)


def _on_grid(contract: Contract, grid: SurplusGrid) -> Outcomes:
    recursion = grid.recursion(_GRID_REFINEMENT)
    floor = contract.terms.floor
    nodes, masses = recursion.nodes, recursion.forward()
    middles, reached = (nodes[1:] + nodes[:-1]) / 2, np.maximum.accumulate(np.clip(np.cumsum(masses)[:-1], 0.0, 1.0))
    fine = np.interp(np.linspace(0, len(nodes) - 1, 50 * len(nodes)), np.arange(len(nodes)), nodes)
    targets = decide(contract.terms, contract.known_signals[-1], fine, 0.0)[0]
    free = fine[(targets >= CASH_LOCK_SHARE * (fine + contract.terms.floor)) & (targets > 0)]
    locked = float(np.interp(free[0], middles, reached)) if len(free) else 1.0
    return _FinalValue(
        floor + float(masses @ nodes), floor + np.interp(PROBABILITIES, reached, middles), locked
    ).outcomes(contract)


def _simulated(contract: Contract, seed: int, progress: Progress) -> Outcomes:
    """From a fixed number of paths of the true law, since a law tilted towards breaches would blur the rest."""
    layout, market = layout_for(contract), contract.market

    def block(index: int) -> Floats:
        draws = Draws(layout, seed, _OWN_STAGE, index)
        with np.errstate(over="ignore", invalid="ignore"):
            paths = market.simulate(contract.years, draws)
            run = contract.simulate(draws, paths)
            final = run.surpluses[-1] + run.floors[-1]
            # Gains of known mean are replaced by that mean, which takes most of the noise out of theirs.
            steady = final - market.is_martingale * (run.exposures * contract.drift_factors * (paths.growth - 1)).sum(
                axis=0
            )
            held = run.exposures[-1] * paths.growth[-1] * contract.drift_factors[-1]
            asked = run.signals[-1] * run.surpluses[-1] if contract.terms.rule == ON_CUSHION else held
            locked = ~(asked >= CASH_LOCK_SHARE * final) | (final <= 0) | run.locked
        return np.array([final, steady, locked])

    blocks = []
    for figures in in_parallel(block, range(_SIMULATED_PATHS // layout.paths)):
        blocks.append(figures)
        progress(len(blocks) * layout.paths / _SIMULATED_PATHS)
    final, steady, locked = np.concatenate(blocks, axis=1)
    return _FinalValue(float(steady.mean()), np.quantile(final, PROBABILITIES), float(locked.mean())).outcomes(contract)
