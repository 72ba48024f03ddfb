"""Many periods of a linear recursion from a few, by Arnoldi's method (Saad 1992)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.compiled import fast_kernel

_FIRST_CHECK, _CHECK_EVERY, _MOST_VECTORS = 24, 6, 320


class PowerSums(NamedTuple):
    sums: Floats
    vectors: int
    """How many were needed. A bumped problem that takes as many has a smoothly bumped answer."""


def power_sums(
    apply: Callable[[Floats], Floats], starts: Floats, count: int, stakes: Floats, tolerance: float, least: int = 0
) -> PowerSums | None:
    """Each row's sum of its first `count` images, itself included, under its own linear map.

    `stakes` say how much each column matters. None unless the column with the most settles, relatively, in well under
    `count` applications. With a `least` number of vectors, that many are taken.
    """
    most, watched = min(count // 2, _MOST_VECTORS, starts.shape[1] - 1), int(np.argmax(stakes))
    if most < _FIRST_CHECK + _CHECK_EVERY:
        return None
    sizes = np.maximum(np.linalg.norm(starts * stakes, axis=1, keepdims=True), 1e-300)
    bases, hessenberg = np.empty((len(starts), most + 1, starts.shape[1])), np.zeros((len(starts), most + 1, most))
    bases[:, 0], seen = starts * stakes / sizes, [np.full(len(starts), np.inf)]
    for size in range(1, most + 1):
        _extend(bases, hessenberg, apply(bases[:, size - 1] / stakes) * stakes, size)
        if size >= max(_FIRST_CHECK, least) and size % _CHECK_EVERY == 0:
            weights = sizes * _small_power_sums(hessenberg[:, :size, :size], count)
            seen.append((weights * bases[:, :size, watched]).sum(axis=1))
            # Two changes, since one can vanish by chance.
            changes = np.abs(np.diff(seen[-3:], axis=0)) * np.array([0.1, 1.0])[-len(seen) + 1 :, None]
            if least or (changes <= tolerance * np.abs(seen[-1])).all():
                return PowerSums((weights[:, None, :] @ bases[:, :size])[:, 0] / stakes, size)
    return None


@fast_kernel
def _extend(bases: Floats, hessenberg: Floats, images: Floats, size: int) -> None:
    """By modified Gram-Schmidt."""
    for row in range(len(images)):
        image = images[row]
        for earlier in range(size):
            vector, part = bases[row, earlier], 0.0
            for j in range(len(image)):
                part += vector[j] * image[j]
            for j in range(len(image)):
                image[j] -= part * vector[j]
            hessenberg[row, earlier, size - 1] = part
        hessenberg[row, size, size - 1] = length = np.sqrt(np.square(image).sum())
        bases[row, size] = image / max(length, 1e-300)


def _small_power_sums(matrices: Floats, count: int) -> Floats:
    """Of the first unit vector, by doubling."""
    total, run = np.zeros((*matrices.shape[:2], 1)), np.zeros((*matrices.shape[:2], 1))
    run[:, 0] = 1.0
    while True:
        if count & 1:
            total = run + matrices @ total
        if not (count := count >> 1):
            return total[..., 0]
        run, matrices = run + matrices @ run, matrices @ matrices
