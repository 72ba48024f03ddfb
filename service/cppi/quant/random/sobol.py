"""Sobol points under nested uniform scrambling (Owen 1995), by hashing as in Burley (2020)."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from cppi.quant.base import Floats
from cppi.quant.compiled import inlined, kernel

DIMENSIONS = 64
# A longer run goes on with fresh scrambles: by then the points' evenness has given what it can.
POINTS = 2**14
Words = NDArray[np.uint32]


@inlined
def _reversed(word: np.uint32) -> np.uint32:
    word = np.uint32(((word >> 1) & 0x55555555) | ((word & 0x55555555) << 1))
    word = np.uint32(((word >> 2) & 0x33333333) | ((word & 0x33333333) << 2))
    word = np.uint32(((word >> 4) & 0x0F0F0F0F) | ((word & 0x0F0F0F0F) << 4))
    word = np.uint32(((word >> 8) & 0x00FF00FF) | ((word & 0x00FF00FF) << 8))
    return np.uint32((word >> 16) | (word << 16))


@kernel
def _scramble(points: Words, keys: Words) -> Floats:
    """With the digits reversed, sums and products let each digit depend on the leading ones alone."""
    dimensions, scrambles = keys.shape[1], keys.shape[2]
    uniforms = np.empty((dimensions, points.shape[1] * scrambles))
    for dimension in range(dimensions):
        for point in range(points.shape[1]):
            digits = _reversed(points[dimension, point])
            for scramble in range(scrambles):
                word = np.uint32(digits + keys[0, dimension, scramble])
                word = np.uint32(word ^ (word * np.uint32(keys[1, dimension, scramble] << 1)))
                word = np.uint32(word * (keys[2, dimension, scramble] | np.uint32(1)))
                word = np.uint32(word + keys[3, dimension, scramble])
                word = np.uint32(word ^ (word * np.uint32(keys[4, dimension, scramble] << 1)))
                uniforms[dimension, point * scrambles + scramble] = (_reversed(word) + 0.5) / 2**32
    return uniforms


@cache
def _plain_points() -> Words:
    from scipy.stats import qmc

    points = qmc.Sobol(DIMENSIONS, scramble=False).random(POINTS)
    return np.ascontiguousarray((points.T * 2**32).astype(np.uint32))


def scrambling_keys(entropy: tuple[int, ...], scrambles: int) -> Words:
    return np.random.default_rng(entropy).integers(2**32, size=(5, DIMENSIONS, scrambles), dtype=np.uint32)


def scrambled(dimensions: slice, points: slice, keys: Words) -> Floats:
    """Uniforms with a row for each dimension. Column `point * scrambles + scramble` is that point of that scramble."""
    plain = np.ascontiguousarray(_plain_points()[dimensions, points])
    return _scramble(plain, np.ascontiguousarray(keys[:, dimensions]))
