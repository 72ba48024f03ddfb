"""The Monte Carlo engine: plan once, run ranges of blocks anywhere, and reduce them in order."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Notice
from cppi.quant.contracts.contract import Contract
from cppi.quant.contracts.guarantees import FloorBreach
from cppi.quant.engines.monte_carlo.importance_sampling import Measure
from cppi.quant.engines.monte_carlo.pilot import MOST_TRIALS, PILOT_PATHS, choose_measure
from cppi.quant.engines.monte_carlo.sampler import Sampler
from cppi.quant.engines.result import Engine, Estimate, Readings
from cppi.quant.random.draws import SCRAMBLES
from cppi.quant.threads import Progress, in_parallel, unwatched
from cppi.quant.work import Chunk, Part, Round, Work

_FIRST_PATHS = 4096
# How far a run goes on for a payment that it has not seen, or that only a few paths carry.
_SEARCH_PATHS = 2**18
_LEAST_EFFECTIVE_PATHS = 100
_LARGEST_SHARE_OF_SQUARES = 0.25
_CHUNK_SECONDS, _MOST_CHUNKS = 1.0, 128
_MAIN_STAGE = 0


def across_scrambles(readings: Floats) -> Estimate:
    # Scaled first, since squares of values like 1e-200 underflow.
    scale = float(np.abs(readings).max()) or 1.0
    return Estimate(float(readings.mean()), scale * float(np.std(readings / scale, ddof=1)) / len(readings) ** 0.5)


@dataclass(frozen=True)
class Tally:
    blocks: int
    sums: Floats
    """By scramble: a row for each variant's payments, then one for the events and one for the weights."""
    squares: float
    """Of the target's values by path, in units of the pilot's mean."""
    largest_square: float

    def __add__(self, other: "Tally") -> "Tally":
        largest = max(self.largest_square, other.largest_square)
        return Tally(self.blocks + other.blocks, self.sums + other.sums, self.squares + other.squares, largest)

    def to_part(self) -> Part:
        if not (np.isfinite(self.sums).all() and math.isfinite(self.squares)):
            raise overflow()
        return {**vars(self), "sums": self.sums.tolist()}

    @classmethod
    def of(cls, parts: list[Part]) -> "Tally":
        first, *rest = (cls(**{**part, "sums": np.array(part["sums"])}) for part in parts)
        return sum(rest, first)


def overflow() -> InvalidInput:
    return InvalidInput(
        "value_overflow",
        "The portfolio's value overflows under these terms. Lower the multiplier, the levels or `years`.",
    )


@dataclass(frozen=True)
class MonteCarlo(Work[Readings]):
    sampler: Sampler
    measure: Measure
    unit: float
    """The size of the answer, by the pilot."""
    engine: Engine
    most_blocks: int

    @classmethod
    def plan(
        cls, variants: list[Contract], engine: Engine, core_seconds: float, check_work: Callable[[float], None]
    ) -> Self:
        """`check_work` is told the least that the run will cost, before any of it is done."""
        sampler = Sampler.of(variants, engine.seed)
        per_path = sampler.seconds_per_path(Measure())
        pilot_seconds = per_path / len(variants) * PILOT_PATHS * MOST_TRIALS / 2
        check_work(pilot_seconds + per_path * max(engine.paths or _FIRST_PATHS, sampler.layout.paths))
        with np.errstate(over="ignore", invalid="ignore"):
            trial = choose_measure(sampler)
        per_block = sampler.seconds_per_path(trial.measure) * sampler.layout.paths
        return cls(sampler, trial.measure, trial.mean or 1.0, engine, int((core_seconds - pilot_seconds) / per_block))

    def next_round(self, parts: list[Part]) -> Round | None:
        if self.engine.paths is not None:
            return None if parts else Round(self._chunks(0, self._blocks_for(self.engine.paths)))
        if not parts:
            return Round(self._chunks(0, self._blocks_for(_FIRST_PATHS)), 0.0, self._progress(_FIRST_PATHS))
        tally = Tally.of(parts)
        wanted = min(self._blocks_wanted(tally), self.most_blocks)
        if wanted <= tally.blocks:
            return None
        before, after = (self._progress(blocks * self.sampler.layout.paths) for blocks in (tally.blocks, wanted))
        return Round(self._chunks(tally.blocks, wanted), before, after)

    def run(self, chunk: Chunk, progress: Progress = unwatched) -> Part:
        tallies = in_parallel(self._tally, range(chunk.first, chunk.last))
        total = next(tallies)
        for tally in tallies:
            total += tally
            progress(total.blocks / (chunk.last - chunk.first))
        return total.to_part()

    def finish(self, parts: list[Part]) -> Readings:
        tally = Tally.of(parts)
        paths = tally.blocks * self.sampler.layout.paths
        means, target = self._means(tally), self._target(tally)
        notices, unseen = [], None
        if target.value == 0:
            # By the rule of three, on the paths that were drawn from the true law or one close to it.
            unseen = 3 / (paths * self.measure.true_share)
        elif self._is_lumpy(tally):
            message = (
                "A few paths carry much of this estimate, so its standard error may be too small. "
                "Cap the exposure, or ask for more paths and compare seeds."
            )
            notices.append(Notice(code="heavy_tailed_payoff", message=message))
        if self.engine.paths is None and target.error > self.engine.goal * target.value:
            message = (
                f"The work limit stopped the run at {paths} paths, with a relative error of "
                f"{target.error / target.value:.2g} where {self.engine.goal:g} was asked for. /jobs allow more work."
            )
            notices.append(Notice(code="tolerance_not_met", message=message))
        return Readings("monte-carlo", means[:-1], means[-1], across_scrambles, paths, unseen, notices)

    def _tally(self, index: int) -> Tally:
        with np.errstate(over="ignore", invalid="ignore"):
            block = self.sampler.block(self.measure, _MAIN_STAGE, index)
            rows = np.array([*block.payments, block.events, block.weights])
            sums = rows.reshape(len(rows), -1, SCRAMBLES).sum(axis=1)
            squares = np.square(np.minimum(block.target / self.unit, 1e100))
        return Tally(1, sums, float(squares.sum()), float(squares.max()))

    def _means(self, tally: Tally) -> Floats:
        """By scramble: each variant's value, then the chance."""
        means = tally.sums * (SCRAMBLES / (tally.blocks * self.sampler.layout.paths))
        # A chance near 1 would otherwise carry all the noise of the weights.
        means[-2] -= min(means[-2].mean(), 1.0) * (means[-1] - 1)
        return means[:-1]

    def _target(self, tally: Tally) -> Estimate:
        row = -1 if isinstance(self.sampler.variants[0].guarantee, FloorBreach) else 0
        return across_scrambles(self._means(tally)[row])

    def _is_lumpy(self, tally: Tally) -> bool:
        total = min(self._target(tally).value / self.unit, 1e100) * tally.blocks * self.sampler.layout.paths
        few = total**2 <= _LEAST_EFFECTIVE_PATHS * tally.squares or tally.squares == 0
        return few or tally.largest_square > _LARGEST_SHARE_OF_SQUARES * tally.squares

    def _blocks_wanted(self, tally: Tally) -> int:
        """Doublings keep the Sobol points balanced. Several are made at once when the error is far off."""
        value, error = self._target(tally)
        if value > 0 and error > self.engine.goal * value:
            factor = (error / (self.engine.goal * value)) ** 2
            return tally.blocks * 2 ** min(max(int(math.log2(factor)), 1), 5)
        searching = self._is_lumpy(tally) and tally.blocks < self._blocks_for(_SEARCH_PATHS)
        return tally.blocks * (4 if searching else 1)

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
