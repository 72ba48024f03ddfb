"""One block of paths, turned into weighted payments."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.monte_carlo.conditional_estimator import ConditionalEstimator, pays_only_gaps
from cppi.quant.engines.monte_carlo.importance_sampling import Measure
from cppi.quant.markets.base import Paths
from cppi.quant.random.draws import SCRAMBLES, BlockLayout, Draws
from cppi.quant.strategies.strategy import Obpi

# Threads take turns for Python's share of a block, which a large block keeps small. Larger ones gain little.
_BLOCK_CELLS = 600_000
_MOST_BLOCK_PATHS = 4096


def layout_for(contract: Contract) -> BlockLayout:
    shape = contract.market.variance_shape(contract.years)
    jumps = contract.market.jumps_per_year * contract.horizon
    fitting = 2 ** int(np.log2(max(_BLOCK_CELLS / (contract.steps + 4 * jumps), 1)))
    paths = min(max(fitting, 2 * SCRAMBLES), _MOST_BLOCK_PATHS)
    return BlockLayout(contract.years, shape / shape.sum(), contract.parts, jumps, paths)


@dataclass(frozen=True)
class Block:
    payments: list[Floats]
    """For each variant, every path's weighted payment."""
    events: Floats
    """Every path's weighted chance of the first variant's event."""
    weights: Floats
    """Every path's, whose mean is known to be 1."""
    target: Floats
    """Of the first payments and the events, those whose error is to be controlled."""
    suggested_tilt: float
    """The tilt that these paths suggest, by the cross-entropy method."""
    bridge_normals: Floats


@dataclass(frozen=True, eq=False)
class Sampler:
    variants: list[Contract]
    layout: BlockLayout
    seed: int
    conditional: ConditionalEstimator | None
    """If set, each period adds its expected shortfall, instead of the path its realised one."""

    @classmethod
    def of(cls, variants: list[Contract], seed: int) -> Self:
        layout = layout_for(variants[0])
        conditional = ConditionalEstimator(variants[0], layout) if all(map(pays_only_gaps, variants)) else None
        return cls(variants, layout, seed, conditional)

    def narrowed(self, most_paths: int) -> Self:
        """The same, with no more than this power of two of paths in a block."""
        if self.layout.paths <= most_paths:
            return self
        layout = replace(self.layout, paths=most_paths)
        return replace(
            self, layout=layout, conditional=self.conditional and ConditionalEstimator(self.variants[0], layout)
        )

    def seconds_per_path(self, measure: Measure) -> float:
        """A rough cost on one core."""
        first = self.variants[0]
        step = first.market.nanoseconds_per_step(first.years) + 6 * bool(first.strategy.needs_forecasts)
        step += 30 * first.rates.is_random + 50 * isinstance(first.strategy, Obpi)
        path = first.steps * step + 100 * self.layout.expected_jumps + 20 * first.parts + 100
        path += self.conditional.nanoseconds_per_path(first) if self.conditional else 0
        return 1e-9 * (len(self.variants) * path + first.steps * 5 * bool(measure.crash) + 400)

    def block(self, measure: Measure, stage: int, index: int, pilot: bool = False) -> Block:
        """A pilot prices only the first variant, and suggests a tilt."""
        draws = Draws(self.layout, self.seed, stage, index)
        (diffusion_weights, jump_weights), shocks = measure.apply(draws), draws.bridge_normals[0]
        by_step = weights = diffusion_weights * jump_weights
        variances = np.ones(1)
        if self.conditional and (pilot or measure.tilt):
            shocks, variances = self.conditional.shocks_so_far(draws.scores, self.conditional.cells(index))
            by_step = measure.weights(shocks, variances) * jump_weights
        payments: list[Floats] = []
        market, paths = None, Paths(draws.scores)
        for position, contract in enumerate(self.variants[: 1 if pilot else None]):
            if contract.market is not market:
                market, paths = contract.market, contract.market.simulate(contract.years, draws)
            run = contract.simulate(draws, paths)
            if self.conditional:
                amounts, chances = self.conditional.gaps(contract, run, paths, self.conditional.cells(index))
            else:
                amounts, occurred = contract.guarantee.pay(run, contract.start.peak)
                chances = occurred.astype(np.float64)
            amounts *= by_step
            if not position:
                events = chances * by_step
                wanted = events if contract.guarantee.watches_floor else amounts
            payments.append(_by_path(amounts))
        behind = float((wanted * variances).sum()) if pilot else 0.0
        suggested_tilt = float((wanted * shocks).sum()) / behind if behind > 0 else measure.tilt
        known = jump_weights if self.conditional else weights
        return Block(payments, _by_path(events), known, _by_path(wanted), suggested_tilt, draws.bridge_normals)


def _by_path(amounts: Floats) -> Floats:
    return amounts if amounts.ndim == 1 else amounts.sum(axis=0)
