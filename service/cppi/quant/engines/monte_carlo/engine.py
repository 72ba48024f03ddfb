"""The Monte Carlo engine: plan once, run ranges of blocks anywhere, and reduce them in order."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cppi.quant.base import Floats, Notice
from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.base import Budget, Engine, PricingEngine, Uncovered
from cppi.quant.engines.monte_carlo.importance_sampling import Measure
from cppi.quant.engines.monte_carlo.pilot import MOST_TRIALS, PILOT_PATHS, choose_measure
from cppi.quant.engines.monte_carlo.running_sums import RunningSums
from cppi.quant.engines.monte_carlo.sampler import Sampler
from cppi.quant.engines.result import EngineResult, Estimate
from cppi.quant.random.draws import SCRAMBLES
from cppi.quant.threads import Progress, in_parallel, unwatched
from cppi.quant.work import Chunk, Part, Round, Work

_FIRST_PATHS = 4096
# How far a run goes on for a payment that it has not seen, or that only a few paths carry.
_SEARCH_PATHS = 2**18
# Past either of these, too few paths carry the estimate for its error to be trusted.
_LEAST_EFFECTIVE_PATHS = 100
_LARGEST_SHARE_OF_SQUARES = 0.25
_CHUNK_SECONDS, _MOST_CHUNKS = 1.0, 128
_MAIN_STAGE = 0


def across_scrambles(estimates: Floats) -> Estimate:
    # Scaled first, since squares of values like 1e-200 underflow.
    scale = float(np.abs(estimates).max()) or 1.0
    return Estimate(float(estimates.mean()), scale * float(np.std(estimates / scale, ddof=1)) / len(estimates) ** 0.5)


class MonteCarloEngine(PricingEngine):
    """Randomised quasi-Monte Carlo (L'Ecuyer and Lemieux 2002): the error is the spread of independent scrambles."""

    method = "monte-carlo"

    @classmethod
    def check_covers(cls, contract: Contract) -> None:
        if contract.continuous:
            raise Uncovered("continuous rebalancing")

    def seconds(self) -> float:
        paths = max(self.options.paths or _FIRST_PATHS, self._sampler.layout.paths)
        return self._pilot_seconds + self._sampler.seconds_per_path(Measure()) * paths

    def plan(self, budget: Budget) -> Work[EngineResult]:
        sampler = self._sampler
        trial = choose_measure(sampler)
        per_block = sampler.seconds_per_path(trial.measure) * sampler.layout.paths
        most_blocks = int((budget.core_seconds - self._pilot_seconds) / per_block)
        return Simulation(sampler, trial.measure, trial.mean or 1.0, self.options, most_blocks)

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler.of(self.variants, self.options.seed)

    @property
    def _pilot_seconds(self) -> float:
        return self._sampler.seconds_per_path(Measure()) / len(self.variants) * PILOT_PATHS * MOST_TRIALS / 2


@dataclass(frozen=True)
class Simulation(Work[EngineResult]):
    sampler: Sampler
    measure: Measure
    unit: float
    """The size of the answer, by the pilot."""
    options: Engine
    most_blocks: int

    def next_round(self, parts: list[Part]) -> Round | None:
        if self.options.paths is not None:
            return None if parts else Round(self._chunks(0, self._blocks_for(self.options.paths)))
        if not parts:
            return Round(self._chunks(0, self._blocks_for(_FIRST_PATHS)), 0.0, self._progress(_FIRST_PATHS))
        sums = RunningSums.of(parts)
        wanted = min(self._blocks_wanted(sums), self.most_blocks)
        if wanted <= sums.blocks:
            return None
        before, after = (self._progress(blocks * self.sampler.layout.paths) for blocks in (sums.blocks, wanted))
        return Round(self._chunks(sums.blocks, wanted), before, after)

    def run(self, chunk: Chunk, progress: Progress = unwatched) -> Part:
        blocks = in_parallel(self._sum_block, range(chunk.first, chunk.last))
        total = next(blocks)
        for sums in blocks:
            total += sums
            progress(total.blocks / (chunk.last - chunk.first))
        return total.to_part()

    def finish(self, parts: list[Part]) -> EngineResult:
        sums = RunningSums.of(parts)
        paths = sums.blocks * self.sampler.layout.paths
        means, target = self._means(sums), self._target(sums)
        notices, chance_bound = [], None
        if target.value == 0:
            # By the rule of three, on the paths that were drawn from the true law or one close to it.
            chance_bound = 3 / (paths * self.measure.true_share)
        elif self._rests_on_few_paths(sums):
            message = (
                "A few paths carry much of this estimate, so its standard error may be too small. "
                "Cap the exposure, or ask for more paths and compare seeds."
            )
            notices.append(Notice(code="heavy_tailed_payoff", message=message))
        if self.options.paths is None and target.error > self.options.goal * target.value:
            message = (
                f"The work limit stopped the run at {paths} paths, with a relative error of "
                f"{target.error / target.value:.2g} where {self.options.goal:g} was asked for. /jobs allow more work."
            )
            notices.append(Notice(code="tolerance_not_met", message=message))
        return EngineResult("monte-carlo", means[:-1], means[-1], across_scrambles, paths, chance_bound, notices)

    def _sum_block(self, index: int) -> RunningSums:
        with np.errstate(over="ignore", invalid="ignore"):
            block = self.sampler.block(self.measure, _MAIN_STAGE, index)
            rows = np.array([*block.payments, block.events, block.weights])
            sums = rows.reshape(len(rows), -1, SCRAMBLES).sum(axis=1)
            squares = np.square(np.minimum(block.target / self.unit, 1e100))
        return RunningSums(1, sums, float(squares.sum()), float(squares.max()))

    def _means(self, sums: RunningSums) -> Floats:
        """By scramble: each variant's value, then the chance."""
        means = sums.sums * (SCRAMBLES / (sums.blocks * self.sampler.layout.paths))
        # A chance near 1 would otherwise carry all the noise of the weights.
        means[-2] -= min(means[-2].mean(), 1.0) * (means[-1] - 1)
        return means[:-1]

    def _target(self, sums: RunningSums) -> Estimate:
        row = -1 if self.sampler.variants[0].guarantee.watches_floor else 0
        return across_scrambles(self._means(sums)[row])

    def _rests_on_few_paths(self, sums: RunningSums) -> bool:
        total = min(self._target(sums).value / self.unit, 1e100) * sums.blocks * self.sampler.layout.paths
        few = total**2 <= _LEAST_EFFECTIVE_PATHS * sums.squares or sums.squares == 0
        return few or sums.largest_square > _LARGEST_SHARE_OF_SQUARES * sums.squares

    def _blocks_wanted(self, sums: RunningSums) -> int:
        """Doublings keep the Sobol points balanced. Several are made at once when the error is far off."""
        value, error = self._target(sums)
        if value > 0 and error > self.options.goal * value:
            factor = (error / (self.options.goal * value)) ** 2
            return sums.blocks * 2 ** min(max(int(math.log2(factor)), 1), 5)
        searching = self._rests_on_few_paths(sums) and sums.blocks < self._blocks_for(_SEARCH_PATHS)
        return sums.blocks * (4 if searching else 1)

    def _blocks_for(self, paths: int) -> int:
        return -(-paths // self.sampler.layout.paths)

    def _progress(self, paths: int) -> float:
        """How far a run to a tolerance must go is not known, so this rises with the time spent and never reaches 1."""
        seconds = paths * self.sampler.seconds_per_path(self.measure)
        return min(max(seconds / (seconds + 20), paths / (self.sampler.layout.paths * max(self.most_blocks, 1))), 0.99)

    def _chunks(self, first: int, last: int) -> list[Chunk]:
        seconds = (last - first) * self.sampler.layout.paths * self.sampler.seconds_per_path(self.measure)
        count = min(max(round(seconds / _CHUNK_SECONDS), 1), _MOST_CHUNKS, last - first)
        edges = [first + (last - first) * index // count for index in range(count + 1)]
        return [Chunk(edges[index], edges[index + 1]) for index in range(count)]
