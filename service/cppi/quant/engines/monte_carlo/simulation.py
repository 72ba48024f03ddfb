"""A run of Monte Carlo: ranges of blocks are summed anywhere, reduced in order, and doubled until they suffice."""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from cppi.quant.base import Floats, Notice
from cppi.quant.engines.accuracy import Accuracy
from cppi.quant.engines.monte_carlo.control_variate import ControlVariate
from cppi.quant.engines.monte_carlo.importance_sampling import Measure
from cppi.quant.engines.monte_carlo.running_sums import RunningSums
from cppi.quant.engines.monte_carlo.sampler import EVENT, PAYMENT, Sampler
from cppi.quant.engines.result import EngineResult, Estimate
from cppi.quant.random.draws import SCRAMBLES
from cppi.quant.threads import Progress, in_parallel, unwatched
from cppi.quant.work import Chunk, Part, Round, Work

FIRST_PATHS = 4096
# How far a run goes on for a payment that it has not seen, or that only a few paths carry.
_SEARCH_PATHS = 2**18
# Past either of these, too few paths carry the estimate for its error to be trusted.
_LEAST_EFFECTIVE_PATHS = 100
_LARGEST_SHARE_OF_SQUARES = 0.25
_CHUNK_SECONDS, _MOST_CHUNKS = 1.0, 128
_MAIN_STAGE = 0
# One block in this many is run again with longer time steps.
_COARSE_EVERY = 4
# Time steps are halved when their error is this many of its own standard errors, and this share of the tolerance.
_SURE_BIAS, _SHARE_FOR_BIAS, _MOST_REFINEMENTS = 2.5, 0.6, 6
# A chunk's block numbers carry the refinement as a multiple of this.
_REFINEMENT = 2**40
# Past this entropy of a term's upward jumps, runs were seen to miss most of a value that grows with the asset.
_LARGEST_ENTROPY = 2.0
_RISES = Notice(
    code="heavy_tailed_payoff",
    message="The value may rest on runs of upward jumps that are too rare to be drawn, so this figure may be too low "
    "by more than its standard error. Prefer a formula or the grid.",
)


def across_scrambles(estimates: Floats) -> Estimate:
    """Entries after the scrambles' are the mean as each error that is not sampling's would shift it."""
    # Scaled first, since squares of values like 1e-200 underflow.
    scale, mean = float(np.abs(estimates).max()) or 1.0, float(estimates[:SCRAMBLES].mean())
    noise = float(np.std(estimates[:SCRAMBLES] / scale, ddof=1)) / SCRAMBLES**0.5
    return Estimate(mean, scale * math.hypot(noise, *(estimates[SCRAMBLES:] - mean) / scale))


@dataclass(frozen=True)
class Simulation(Work[EngineResult]):
    sampler: Sampler
    """With a control, that is its second variant."""
    measure: Measure
    control: ControlVariate | None
    unit: float
    """The size of the answer, by the pilot."""
    accuracy: Accuracy
    seconds: float
    """The work allowed, on one core."""
    _refined: dict[int, Sampler] = field(default_factory=dict)

    def next_round(self, parts: list[Part]) -> Round | None:
        paths = self.accuracy.options.paths
        if not parts:
            chunks = self._chunks(0, 0, self._blocks_for(paths or FIRST_PATHS))
            return Round(chunks) if paths else Round(chunks, 0.0, self._progress(self._seconds_of(0, chunks[-1].last)))
        if paths:
            return None
        sums, spent = RunningSums.of(parts), sum(self._seconds_of(part["refinement"], part["blocks"]) for part in parts)
        refinement, first, last = sums.refinement, sums.blocks, self._blocks_wanted(sums)
        if self._needs_finer_steps(sums) and spent + self._seconds_of(refinement + 1, first) < self.seconds:
            refinement, first, last = refinement + 1, 0, first
        last = min(last, first + int((self.seconds - spent) / self._seconds_of(refinement, 1)))
        if last <= first:
            return None
        after = self._progress(spent + self._seconds_of(refinement, last - first))
        return Round(self._chunks(refinement, first, last), self._progress(spent), after)

    def run(self, chunk: Chunk, progress: Progress = unwatched) -> Part:
        refinement, first = divmod(chunk.first, _REFINEMENT)
        count = chunk.last - chunk.first
        blocks = in_parallel(partial(self._sum_block, refinement), range(first, first + count))
        total = next(blocks)
        for sums in blocks:
            total += sums
            progress(total.blocks / count)
        return total.to_part()

    def finish(self, parts: list[Part]) -> EngineResult:
        sums = RunningSums.of(parts)
        result, notices = self._result(sums), []
        assert result.paths is not None
        if self.accuracy.target(result).value == 0:
            # By the rule of three, on the paths that were drawn from the true law or one close to it.
            return replace(result, chance_bound=3 / (result.paths * self.measure.true_share))
        if self._rests_on_few_paths(sums, result):
            message = (
                "A few paths carry much of this estimate, so its standard error may be too small. "
                "Cap the exposure, or ask for more paths and compare seeds."
            )
            notices.append(Notice(code="heavy_tailed_payoff", message=message))
        elif self._misses_rises:
            notices.append(_RISES)
        if self.accuracy.options.paths is None and (miss := self.accuracy.largest_miss(result)).factor > 1:
            message = f"The work limit stopped the run at {result.paths} paths, with {miss}. /jobs allow more work."
            notices.append(Notice(code="tolerance_not_met", message=message))
        return replace(result, notices=notices)

    @property
    def _misses_rises(self) -> bool:
        contract = self.sampler.variants[0]
        is_remote = contract.market.upward_jump_entropy * contract.horizon > _LARGEST_ENTROPY
        return is_remote and self.sampler.target == PAYMENT and not contract.payment_is_bounded

    def _sampler(self, refinement: int) -> Sampler:
        if refinement not in self._refined:
            self._refined[refinement] = self.sampler.refined(refinement)
        return self._refined[refinement]

    def _sum_block(self, refinement: int, index: int) -> RunningSums:
        sampler, count = self._sampler(refinement), len(self.sampler.variants)
        tries_coarse = len(sampler.variants) > count and index % _COARSE_EVERY == 0
        with np.errstate(over="ignore", invalid="ignore"):
            block = sampler.block(self.measure, _MAIN_STAGE, index, count + tries_coarse)
            sums = block.figures.reshape(*block.figures.shape[:2], -1, SCRAMBLES).sum(axis=2)
            squares = np.square(np.minimum(np.abs(block.figures[0, sampler.target]) / self.unit, 1e100))
            coarsening = sums[-1 if tries_coarse else 0] - sums[0]
        weights = block.weights.reshape(-1, SCRAMBLES).sum(axis=0)
        totals = float(squares.sum()), float(squares.max())
        return RunningSums(refinement, 1, sums[:count], weights, int(tries_coarse), coarsening, *totals)

    def _result(self, sums: RunningSums) -> EngineResult:
        paths = sums.blocks * self.sampler.layout.paths
        means = sums.sums * (SCRAMBLES / paths)
        # A chance near 1 would otherwise carry all the noise of the weights.
        means[:, EVENT] -= np.minimum(means[:, EVENT].mean(axis=1), 1.0)[:, None] * (
            sums.weights * SCRAMBLES / paths - 1
        )
        control_errors = np.zeros(means.shape[1])
        if self.control:
            control, means = means[1], np.delete(means, 1, axis=0)
            for figure in (PAYMENT, EVENT):
                # Every variant gets the same correction, so that their differences keep their own small errors.
                correction, control_errors[figure] = self.control.correction(figure, means[0, figure], control[figure])
                means[:, figure] += correction
        centres = means.mean(axis=2)
        relative_biases = np.array(
            [self._time_step_error(sums, figure, centre) for figure, centre in enumerate(centres[0])]
        )
        shifted = np.stack((centres + control_errors, centres * (1 + relative_biases)), axis=-1)
        estimates = np.concatenate((means, shifted), axis=-1)
        return EngineResult("monte-carlo", estimates[:, PAYMENT], estimates[0, EVENT], across_scrambles, paths)

    def _coarsening(self, sums: RunningSums, figure: int) -> Estimate:
        return across_scrambles(
            sums.coarsening[figure] * SCRAMBLES / (max(sums.coarse_blocks, 1) * self.sampler.layout.paths)
        )

    def _time_step_error(self, sums: RunningSums, figure: int, value: float) -> float:
        """Relative. Were the scheme only of first order, it would be what doubling the steps changes, beyond noise."""
        change, noise = self._coarsening(sums, figure)
        return math.sqrt(max((change / value) ** 2 - (2 * noise / value) ** 2, 0.0)) if abs(value) > 1e-100 else 0.0

    def _needs_finer_steps(self, sums: RunningSums) -> bool:
        change, noise = self._coarsening(sums, self.sampler.target)
        if abs(change) <= _SURE_BIAS * noise or sums.refinement >= _MOST_REFINEMENTS:
            return False
        result = self._result(sums)
        allowed = _SHARE_FOR_BIAS * self.accuracy.least_tolerance * self.accuracy.target(result).value
        return abs(change) > allowed and self.accuracy.largest_miss(result).factor > 1

    def _rests_on_few_paths(self, sums: RunningSums, result: EngineResult) -> bool:
        total = min(self.accuracy.target(result).value / self.unit, 1e100) * sums.blocks * self.sampler.layout.paths
        few = total**2 <= _LEAST_EFFECTIVE_PATHS * sums.squares or sums.squares == 0
        return few or sums.largest_square > _LARGEST_SHARE_OF_SQUARES * sums.squares

    def _blocks_wanted(self, sums: RunningSums) -> int:
        """Doublings keep the Sobol points balanced. Several are made at once when the error is far off."""
        result = self._result(sums)
        if (factor := self.accuracy.largest_miss(result).factor) > 1:
            # Among a market's bursts balance gains little, so a smaller step wastes less.
            if self.measure.state_tilt and factor < 1.2 and sums.blocks % 2 == 0:
                return sums.blocks * 3 // 2
            return sums.blocks * 2 ** min(max(int(2 * math.log2(min(factor, 1e3))), 1), 5)
        searching = self._rests_on_few_paths(sums, result) and sums.blocks < self._blocks_for(_SEARCH_PATHS)
        return sums.blocks * (4 if searching else 1)

    def _blocks_for(self, paths: int) -> int:
        return -(-paths // self.sampler.layout.paths)

    def _seconds_of(self, refinement: int, blocks: int) -> float:
        sampler = self._sampler(refinement)
        share = len(self.sampler.variants) + (len(sampler.variants) - len(self.sampler.variants)) / _COARSE_EVERY
        return blocks * sampler.layout.paths * sampler.seconds_per_path(self.measure) * share / len(sampler.variants)

    def _progress(self, seconds: float) -> float:
        """How far a run to a tolerance must go is not known, so this rises with the time spent and never reaches 1."""
        return min(max(seconds / (seconds + 20), seconds / max(self.seconds, 1e-9)), 0.99)

    def _chunks(self, refinement: int, first: int, last: int) -> list[Chunk]:
        count = min(
            max(round(self._seconds_of(refinement, last - first) / _CHUNK_SECONDS), 1), _MOST_CHUNKS, last - first
        )
        edges = [refinement * _REFINEMENT + first + (last - first) * index // count for index in range(count + 1)]
        return [Chunk(edges[index], edges[index + 1]) for index in range(count)]
