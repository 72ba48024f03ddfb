"""One block of paths, turned into weighted payments."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from cppi.quant.base import Floats, Integers
from cppi.quant.compiled import kernel
from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.monte_carlo.conditional_estimator import Cells, ConditionalEstimator, has_gaps, pays_only_gaps
from cppi.quant.engines.monte_carlo.importance_sampling import Measure
from cppi.quant.markets.base import Paths
from cppi.quant.random.draws import SCRAMBLES, BlockLayout, Draws

# Threads take turns for Python's share of a block, which a large block keeps small. Larger ones gain little.
_BLOCK_CELLS = 600_000
_MOST_BLOCK_PATHS = 4096
PAYMENT, EVENT = range(2)


def layout_for(contract: Contract) -> BlockLayout:
    shape = contract.market.variance_shape(contract.years)
    jumps = contract.market.jumps_per_year * contract.horizon
    fitting = 2 ** int(np.log2(max(_BLOCK_CELLS / (contract.steps + 4 * jumps), 1)))
    paths = min(max(fitting, 2 * SCRAMBLES), _MOST_BLOCK_PATHS)
    return BlockLayout(contract.years, shape / shape.sum(), contract.parts, jumps, paths)


@dataclass(frozen=True)
class Block:
    figures: Floats
    """By variant, `PAYMENT` or `EVENT`, and path; weighted."""
    weights: Floats
    """Every path's, whose mean is known to be 1."""
    hit_share: float
    """Of the paths, those on which the first variant pays."""
    suggested_tilt: float
    """The tilt that these paths suggest, by the cross-entropy method."""
    bridge_normals: Floats


class _Weighted(NamedTuple):
    """The likelihood ratio at some cells, with the shock summed before each and the share of the variance behind it."""

    weights: Floats
    shocks: Floats
    variances: Floats | float


@dataclass(frozen=True, eq=False)
class Sampler:
    variants: list[Contract]
    layout: BlockLayout
    seed: int
    is_conditional: bool
    """Whether each period adds its expected shortfall, in place of its realised one."""

    @classmethod
    def of(cls, variants: list[Contract], seed: int) -> Self:
        return cls(variants, layout_for(variants[0]), seed, all(map(pays_only_gaps, variants)))

    @property
    def target(self) -> int:
        """The figure whose error is to be controlled."""
        return EVENT if self.variants[0].guarantee.watches_floor else PAYMENT

    @property
    def can_be_conditional(self) -> bool:
        return all(map(has_gaps, self.variants))

    @cached_property
    def conditional(self) -> ConditionalEstimator | None:
        return ConditionalEstimator(self.variants, self.layout) if self.is_conditional else None

    def narrowed(self, most_paths: int) -> Self:
        """The same, with no more than this power of two of paths in a block."""
        return self if self.layout.paths <= most_paths else replace(self, layout=replace(self.layout, paths=most_paths))

    def refined(self, refinement: int) -> Self:
        """With shorter time steps. If they matter, the first variant comes again at the end with twice their length."""
        if self.variants[0].market.coarsened() is None:
            return self
        markets = {id(each.market): each.market.refined(refinement) for each in self.variants}
        variants = [replace(each, market=markets[id(each.market)]) for each in self.variants]
        coarse = variants[0].market.coarsened()
        return replace(self, variants=[*variants, *([replace(variants[0], market=coarse)] if coarse else [])])

    def seconds_per_path(self, measure: Measure) -> float:
        """A rough cost on one core."""
        first = self.variants[0]
        step = first.market.nanoseconds_per_step(first.years) + 6 * bool(first.strategy.needs_forecasts)
        step += (
            30 + 5 * np.count_nonzero(first.schedule.coupons)
        ) * first.rates.is_random + 50 * first.strategy.replicates_option
        path = first.steps * step + 100 * self.layout.expected_jumps + 20 * first.parts + 100
        path += self.conditional.nanoseconds_per_path(first) if self.conditional else 0
        shared = 5 * bool(measure.crash) + 5 * bool(measure.state_tilt)
        return 1e-9 * (len(self.variants) * path + first.steps * shared + 400)

    def block(self, measure: Measure, stage: int, index: int, count: int | None = None, pilot: bool = False) -> Block:
        """Of the first `count` variants. A pilot also suggests a tilt."""
        draws = Draws(self.layout, self.seed, stage, index)
        ratios = _Ratios(measure, draws, by_step=self.is_conditional, with_shocks=pilot)
        figures = np.zeros((len(self.variants[:count]), 2, self.layout.paths))
        market, paths, cells, at_cells = None, Paths(draws.scores), None, None
        hit_share = pulled = behind = 0.0
        for position, contract in enumerate(self.variants[:count]):
            if contract.market is not market:
                market, paths = contract.market, contract.market.simulate(contract.years, draws)
            run, own = contract.simulate(draws, paths), figures[position]
            if not (self.conditional and self.conditional.is_whole):
                own[PAYMENT], own[EVENT] = contract.guarantee.pay(run, contract.start.peak)
            if not position:
                hit_share = float(np.mean(own[self.target] > 0))
            puts = self.conditional and self.conditional.puts(contract, run, paths)
            if puts and self.conditional and not self.conditional.is_whole:
                own -= puts.paid
            own *= ratios.final
            if pilot:
                sizes = np.abs(own[self.target])
                pulled, behind = float(sizes @ draws.bridge_normals[0]), float(sizes.sum())
            if puts and self.conditional:
                cells = cells or self.conditional.cells(puts, paths, index)
                at_cells = at_cells or ratios.at(cells)
                worth = self.conditional.worth(contract, puts, paths, cells) * at_cells.weights
                _add_by_path(own, worth, cells.places)
                if pilot:
                    sizes = np.abs(worth[self.target])
                    pulled += float(sizes @ at_cells.shocks)
                    behind += float((sizes * at_cells.variances).sum())
        known = ratios.of_jumps if self.conditional else ratios.final
        return Block(figures, known, hit_share, pulled / behind if behind > 0 else measure.tilt, draws.bridge_normals)


class _Ratios:
    """Changes a block's draws to the sampling law, and keeps the likelihood ratios."""

    def __init__(self, measure: Measure, draws: Draws, by_step: bool, with_shocks: bool) -> None:
        self._measure, self._shares = measure, draws.layout.shares
        self._of_diffusion, self.of_jumps = measure.apply(draws)
        self._total_shocks = draws.bridge_normals[0]
        # Only a plain tilt has a ratio that is known date by date.
        self._is_adapted = not (measure.crash or measure.shifts)
        needs_sums = by_step and self._is_adapted and (with_shocks or bool(measure.tilt))
        self._shocks = _running_sums(draws.scores, np.sqrt(self._shares)) if needs_sums else None
        self._of_states = measure.state_tilt.apply(draws) if measure.state_tilt else None
        self.final = self._of_diffusion * self.of_jumps
        if self._of_states is not None:
            self.final *= np.exp(self._of_states[-1])

    def at(self, cells: Cells) -> _Weighted:
        steps, paths = np.divmod(cells.places, len(self.final))
        variances: Floats | float = 1.0
        if self._shocks is None:
            shocks, weights = self._total_shocks.take(paths), (self._of_diffusion * self.of_jumps).take(paths)
        else:
            shocks, variances = self._shocks.take(cells.places), (np.cumsum(self._shares) - self._shares).take(steps)
            weights = self._measure.weights(shocks, variances) * self.of_jumps.take(paths)
        if self._of_states is not None:
            weights *= np.exp(self._of_states.take(cells.places))
        return _Weighted(weights, shocks, variances)


@kernel
def _running_sums(scores: Floats, loadings: Floats) -> Floats:
    sums, total = np.empty_like(scores), np.zeros(scores.shape[1])
    for step, loading in enumerate(loadings):
        for path in range(len(total)):
            sums[step, path] = total[path]
            total[path] += loading * scores[step, path]
    return sums


@kernel
def _add_by_path(totals: Floats, figures: Floats, places: Integers) -> None:
    # A block's number of paths is a power of two.
    for cell, place in enumerate(places):
        for row in range(len(figures)):
            totals[row, place & (totals.shape[1] - 1)] += figures[row, cell]
