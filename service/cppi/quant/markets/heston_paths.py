"""Heston's paths by the quadratic-exponential scheme, with its martingale correction (Andersen 2008).

The integrated variance is its exact mean plus a multiple of the variance's innovation. What that leaves out of the
asset's variance is added as an independent normal, so both moments are right in a step of any length.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from cppi.quant.base import Floats, Integers
from cppi.quant.compiled import fast_kernel, inlined

# Above this ratio of the next variance's variance to its squared mean, the quadratic form cannot match both.
_SWITCH = 1.5
_TAIL_REACH, _TAIL_SPACING = 12.0, 1 / 32
_TAILS = -log_ndtr(_TAIL_SPACING * (_TAIL_REACH / _TAIL_SPACING + 1 - np.arange(2 * _TAIL_REACH / _TAIL_SPACING + 3)))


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
def _moments(law: VarianceLaw, step: _Substep, variance: float) -> tuple[float, float]:
    """The next variance's mean, and its variance over `vol_of_vol` squared, which may be 0."""
    mean = max(law.long_run + (variance - law.long_run) * step.decay, 1e-100)
    return mean, step.duration * (variance * step.decay + law.long_run * law.mean_reversion * step.duration / 2)


@inlined
def _minus_log_tail(z: float) -> float:
    """−ln P(Z > z), by a parabola through the three nearest nodes."""
    place = (min(max(z, -_TAIL_REACH), _TAIL_REACH) + _TAIL_REACH) / _TAIL_SPACING + 1
    node = np.uint64(place + 0.5)
    before, at, after = _TAILS[node - np.uint64(1)], _TAILS[node], _TAILS[node + np.uint64(1)]
    offset = place - node
    return at + offset * (after - before + offset * (after - 2 * at + before)) / 2


@fast_kernel
def _advance(law: VarianceLaw, step: _Substep, normals: Floats, totals: Floats, work: Floats) -> None:
    """The rows of `totals` are the variance; the log of a factor of mean 1 that it has driven, in two parts; and the
    variance still to draw. The quadratic form is tried on all paths first, since that loop vectorises."""
    noise, correlation, paths = law.vol_of_vol, law.correlation, len(normals)
    gain = 1 + law.mean_reversion * step.bridge
    loading = correlation * (gain - correlation * step.bridge * noise / 2)
    variances, logs, factors, rests = totals[0], totals[1], totals[2], totals[3]
    afters, exponents, parts, ratios = work[0], work[1], work[2], work[3]
    for path in range(paths):
        mean, spread = _moments(law, step, variances[path])
        relative = spread / (mean * mean)
        ratios[path], z = noise * noise * relative, normals[path]
        room = 2 - min(ratios[path], _SWITCH)
        slope = math.sqrt(relative / (room + math.sqrt(2 * room)))
        scale = mean / (1 + (noise * slope) ** 2)
        linear, square = 2 * loading * scale * slope, loading * scale * noise * slope * slope
        afters[path] = scale * (1 + noise * slope * z) ** 2
        exponents[path] = (linear + square * z) * z - linear * linear / (2 - 4 * square)
        parts[path] = math.sqrt(1 - 2 * square)
    low, count = np.empty(paths + 1, np.uint64), 0
    for path in range(paths):
        low[count] = path
        count += ratios[path] > _SWITCH
    for place in low[:count]:
        inverse = (ratios[place] + 1) / 2
        size = _moments(law, step, variances[place])[0] * inverse
        afters[place] = size * max(_minus_log_tail(normals[place]) - math.log(inverse), 0.0)
        kept = 1 - loading / noise * size
        exponents[place], parts[place] = loading / noise * afters[place], kept * inverse / (kept * inverse + 1 - kept)
    for path in range(paths):
        mean, spread = _moments(law, step, variances[path])
        integrated = law.long_run * step.years + (variances[path] - law.long_run) * step.duration
        rests[path] += (1 - correlation**2) * max(integrated + step.bridge * (afters[path] - mean), 0.0)
        rests[path] += correlation**2 * max(integrated - gain * gain * spread, 0.0)
    for path in range(paths):
        variances[path] = afters[path]
        logs[path] += exponents[path]
        factors[path] *= parts[path]


@fast_kernel
def _bridge_normals(normals: Floats, count: int, merged: int, generator: np.random.Generator, draws: bool) -> None:
    """Halve the first row's period until each run of `merged` of its `count` rows starts with a normal.

    Finer levels are drawn too, to keep the generator in step. The two halves of the paths take opposite draws.
    """
    half, width = normals.shape[1] // 2, count
    while width > 1 and draws:
        for row in range(0, count, width):
            early, late = normals[row], normals[row + width // 2]
            for path in range(half):
                late[path] = generator.standard_normal()
            for path in range(half):
                late[half + path] = -late[path]
            for path in range(2 * half * (width > merged)):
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
    logs, factors, openings = np.empty_like(scores), np.empty_like(scores), np.empty_like(scores)
    totals, work, normals = np.full((4, paths), first), np.empty((4, paths)), np.empty((substeps.max(), paths))
    variances, own_logs, own_factors, rests, whole = totals[0], totals[1], totals[2], totals[3], normals[0]
    for period, count in enumerate(substeps):
        score, side, log, factor, opening = (
            scores[period],
            sides[period],
            logs[period],
            factors[period],
            openings[period],
        )
        for path in range(paths):
            opening[path], whole[path] = variances[path], along * score[path] + across * side[path]
        own_logs[:], own_factors[:], rests[:] = 0.0, 1.0, 0.0
        _bridge_normals(normals, count, merged, generator, substeps.max() > merged)
        step = _substep(law, years[period] * merged / count)
        for row in range(0, count, merged):
            _advance(law, step, normals[row], totals, work)
        for path in range(paths):
            rest = rests[path]
            log[path] = own_logs[path] + math.sqrt(rest) * (across * score[path] - along * side[path]) - rest / 2
            factor[path] = own_factors[path]
    return logs, factors, openings


def next_variances(law: VarianceLaw, years: float, variances: Floats, normals: Floats) -> Floats:
    """After one step, by opening variance and by the variance's normal."""
    totals = np.tile(np.repeat(variances, len(normals)), (4, 1))
    _advance(law, _substep(law, years), np.tile(normals, len(variances)), totals, np.empty_like(totals))
    return totals[0].reshape(len(variances), -1)
