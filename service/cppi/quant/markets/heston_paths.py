"""Heston's paths by the quadratic-exponential scheme, with its martingale correction (Andersen 2008).

The integrated variance is its exact mean plus a multiple of the variance's innovation. What that leaves out of the
asset's variance is added as an independent normal, so both moments are right in a step of any length.
"""

import math
from typing import NamedTuple

import numpy as np

from cppi.quant.base import Floats, Integers
from cppi.quant.compiled import fast_kernel, inlined

# Above this ratio of the next variance's variance to its squared mean, the quadratic form cannot match both.
_SWITCH = 1.5


class VarianceLaw(NamedTuple):
    long_run: float
    """A variance."""
    mean_reversion: float
    vol_of_vol: float
    correlation: float

    def duration(self, years: Floats | float) -> Floats | float:
        """The weight of today's variance in the mean integrated variance."""
        return -np.expm1(-self.mean_reversion * years) / self.mean_reversion if self.mean_reversion else years


class _Substep(NamedTuple):
    years: float
    decay: float
    duration: float
    bridge: float
    """The integrated variance's slope in the closing variance."""


@inlined
def _substep(law: VarianceLaw, years: float) -> _Substep:
    pull = max(law.mean_reversion * years, 1e-12)
    return _Substep(years, math.exp(-pull), -math.expm1(-pull) * years / pull, math.tanh(pull / 2) * years / pull)


@inlined
def _advance(law: VarianceLaw, step: _Substep, variance: float, z: float) -> tuple[float, float, float, float]:
    """The next variance; the log of a factor of mean 1 that it drives, in two parts; and the variance left to draw."""
    long_run, pull, noise, correlation = law
    mean = max(long_run + (variance - long_run) * step.decay, 1e-100)
    integrated = long_run * step.years + (variance - long_run) * step.duration
    # The next variance's variance, and below its innovation, are over `noise`, which may be 0.
    spread = step.duration * (variance * step.decay + long_run * pull * step.duration / 2)
    gain = 1 + pull * step.bridge
    loading = correlation * (gain - correlation * step.bridge * noise / 2)
    relative = spread / (mean * mean)
    ratio = noise * noise * relative
    if ratio <= _SWITCH:
        slope_squared = relative / (2 - ratio + math.sqrt(4 - 2 * ratio))
        scale, slope = mean / (1 + noise * noise * slope_squared), math.sqrt(slope_squared)
        linear, square = 2 * loading * scale * slope, loading * scale * noise * slope_squared
        after = scale * (1 + noise * slope * z) ** 2
        exponent = linear * z + square * z * z - linear * linear / (2 - 4 * square)
        factor = math.sqrt(1 - 2 * square)
    else:
        positive = 2 / (ratio + 1)
        size, above = mean / positive, math.erfc(z / math.sqrt(2)) / 2
        after = size * math.log(positive / above) if above < positive else 0.0
        exponent, kept = loading / noise * after, 1 - loading / noise * size
        factor = kept / (kept + positive * (1 - kept))
    rest = (1 - correlation**2) * (integrated + step.bridge * (after - mean))
    return after, exponent, factor, max(rest, 0.0) + correlation**2 * max(integrated - gain * gain * spread, 0.0)


@fast_kernel
def _bridge_normals(normals: Floats, count: int, generator: np.random.Generator) -> None:
    """Halve the first row's period until it has `count` normals. The two halves of the paths take opposite draws."""
    half, width = normals.shape[1] // 2, count
    while width > 1:
        for row in range(0, count, width):
            early, late = normals[row], normals[row + width // 2]
            for path in range(half):
                late[path] = generator.standard_normal()
                late[half + path] = -late[path]
            for path in range(2 * half):
                whole, bend = early[path] * math.sqrt(0.5), late[path] * math.sqrt(0.5)
                early[path], late[path] = whole + bend, whole - bend
        width //= 2


@fast_kernel
def simulate_heston(
    law: VarianceLaw,
    first: float,
    years: Floats,
    substeps: Integers,
    merged: int,
    scores: Floats,
    sides: Floats,
    generator: np.random.Generator,
) -> tuple[Floats, Floats, Floats]:
    """Each period's growth, as a log and a factor, and its opening variance.

    `substeps` are powers of two. Runs of `merged` are taken as one, so a coarser scheme follows the same noise.
    """
    paths, along, across = scores.shape[1], law.correlation, math.sqrt(1 - law.correlation**2)
    logs, factors, openings = np.zeros_like(scores), np.ones_like(scores), np.empty_like(scores)
    variances, rests, normals = np.full(paths, first), np.empty(paths), np.empty((substeps.max(), paths))
    for period, count in enumerate(substeps):
        score, side, log, factor = scores[period], sides[period], logs[period], factors[period]
        for path in range(paths):
            openings[period, path], rests[path] = variances[path], 0.0
            normals[0, path] = along * score[path] + across * side[path]
        _bridge_normals(normals, count, generator)
        step, unit = _substep(law, years[period] * merged / count), merged**-0.5
        for row in range(0, count, merged):
            normal = normals[row]
            for other in range(row + 1, row + merged):
                for path in range(paths):
                    normal[path] += normals[other, path]
            for path in range(paths):
                variances[path], exponent, part, rest = _advance(law, step, variances[path], unit * normal[path])
                log[path] += exponent
                factor[path] *= part
                rests[path] += rest
        for path in range(paths):
            log[path] += math.sqrt(rests[path]) * (across * score[path] - along * side[path]) - rests[path] / 2
    return logs, factors, openings


@fast_kernel
def one_step(law: VarianceLaw, years: float, variances: Floats, normals: Floats) -> tuple[Floats, Floats]:
    """The closing variance and the mean growth, by opening variance and by the variance's normal."""
    after, growth = np.empty((len(variances), len(normals))), np.empty((len(variances), len(normals)))
    step = _substep(law, years)
    for row, variance in enumerate(variances):
        for column, normal in enumerate(normals):
            after[row, column], exponent, factor, _ = _advance(law, step, variance, normal)
            growth[row, column] = math.exp(exponent) * factor
    return after, growth
