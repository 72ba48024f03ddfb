"""The random numbers of one block of paths. They depend on the seed and the block's index, and on nothing else."""

import zlib
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import gammaln, ndtri, xlogy

from cppi.quant.base import Floats, Integers
from cppi.quant.random.bridge import Bridge
from cppi.quant.random.sobol import POINTS, scrambled, scrambling_keys

SCRAMBLES = 32
_ASSET_SEGMENTS, _MOST_ASSET_SEGMENTS, _SIDE_SEGMENTS = 16, 32, 4
_JUMPS_FROM_SOBOL = 3
_keys = lru_cache(maxsize=16)(scrambling_keys)


def poisson_weights(mean: float) -> tuple[Integers, Floats]:
    """The counts that are not vanishingly unlikely, and their probabilities, which are formed in logs."""
    reach = 12 * mean**0.5 + (20 if mean > 0 else 0)
    counts = np.arange(max(int(mean - reach), 0), int(mean + reach) + 1)
    weights = np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
    return counts, weights / weights.sum()


@dataclass(frozen=True)
class BlockLayout:
    """What all the blocks of a run share."""

    years: Floats
    shares: Floats
    """Each step's share of the diffusion's variance."""
    parts: int
    """The guarantee's periods."""
    expected_jumps: float
    paths: int
    """In a block: a power of two, and at least two for each scramble."""

    @cached_property
    def asset_bridge(self) -> Bridge:
        return Bridge.over(self.shares, min(max(self.parts, _ASSET_SEGMENTS), _MOST_ASSET_SEGMENTS), self.parts)

    @cached_property
    def side_bridge(self) -> Bridge:
        return Bridge.over(self.years, _SIDE_SEGMENTS)


@dataclass(frozen=True)
class Jumps:
    paths: Integers
    steps: Integers
    scores: Floats
    """Standard normal; the lower the score, the worse the jump."""


class Draws:
    """Path p belongs to scramble p mod 32. Each stream takes the next Sobol dimensions when it is first used."""

    def __init__(self, layout: BlockLayout, seed: int, stage: int, block: int) -> None:
        self.layout = layout
        count = layout.paths // SCRAMBLES
        epoch, first = divmod(block * count, POINTS)
        self._points = slice(first, first + count)
        self._keys = _keys((seed, stage, epoch, 0), SCRAMBLES)
        self._generator = np.random.Generator(np.random.SFC64((seed, stage, block, 1)))
        self._entropy = (seed, stage, block, 2)
        self._next_dimension = 0
        self._sides: dict[str, Floats] = {}
        self.bridge_normals = ndtri(self.uniforms(len(layout.asset_bridge.rotation)))
        """The few normals that decide each path's broad shape. The first is its summed shock."""

    @cached_property
    def scores(self) -> Floats:
        """The asset's standard normal in each step, filled in from the bridge's on first use. A low one is a loss."""
        return self.layout.asset_bridge.normals(self.bridge_normals, self._generator)

    def uniforms(self, count: int) -> Floats:
        self._next_dimension += count
        return scrambled(slice(self._next_dimension - count, self._next_dimension), self._points, self._keys)

    def side_normals(self, name: str) -> Floats:
        """Another matrix of standard normals, the same whenever this name is asked for."""
        if name not in self._sides:
            bridge = self.layout.side_bridge
            self._sides[name] = bridge.normals(ndtri(self.uniforms(len(bridge.rotation))), self._generator)
        return self._sides[name]

    def generator(self, name: str) -> np.random.Generator:
        """For draws too many to keep. It starts afresh whenever this name is asked for."""
        return np.random.Generator(np.random.SFC64((*self._entropy, zlib.crc32(name.encode()))))

    def steps_at(self, shares_of_time: Floats) -> Integers:
        ends = np.cumsum(self.layout.years)
        return np.minimum(np.searchsorted(ends, shares_of_time * ends[-1]), len(ends) - 1)

    @cached_property
    def jumps(self) -> Jumps:
        possible, weights = poisson_weights(self.layout.expected_jumps)
        uniforms = self.uniforms(1 + 2 * _JUMPS_FROM_SOBOL)
        counts = possible[np.minimum(np.searchsorted(np.cumsum(weights), uniforms[0]), len(possible) - 1)]
        paths = np.repeat(np.arange(self.layout.paths), counts)
        order = np.arange(len(paths)) - np.repeat(np.cumsum(counts) - counts, counts)
        scores, times = self._generator.standard_normal(len(paths)), self._generator.random(len(paths))
        early = order < _JUMPS_FROM_SOBOL
        scores[early] = ndtri(uniforms[1 + 2 * order[early], paths[early]])
        times[early] = uniforms[2 + 2 * order[early], paths[early]]
        return Jumps(paths, self.steps_at(times), scores)
