"""The Brownian bridge construction (Moskowitz and Caflisch 1996): a few Sobol coordinates decide a path's shape."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cppi.quant.base import Floats, Integers
from cppi.quant.compiled import fast_kernel


@dataclass(frozen=True)
class Bridge:
    edges: Integers
    """The steps at which segments begin, then the number of steps."""
    loadings: Floats
    """Each step's part in its segment's normal; a unit vector over the segment."""
    rotation: Floats
    """The orthogonal matrix that turns Sobol normals, the weightiest first, into the segments' normals."""

    @classmethod
    def over(cls, variances: Floats, segments: int, parts: int = 1) -> Self:
        """At most `segments` segments. They end on the dates of `parts` equal parts, if there are no more of those."""
        steps = len(variances)
        parts = parts if parts <= segments else 1
        per_part = min(segments // parts, steps // parts)
        edges = np.arange(parts * per_part + 1) * steps // (parts * per_part)
        sums = np.add.reduceat(variances, edges[:-1])
        loadings = np.sqrt(variances / np.repeat(sums, np.diff(edges)))
        return cls(edges, loadings, _bridge_rotation(sums, per_part))

    def normals(self, coarse: Floats, generator: np.random.Generator) -> Floats:
        """Shape (steps, paths). The two halves of the paths use each normal inside a segment with opposite signs."""
        return _fill(self.edges, self.loadings, self.rotation, coarse, generator)


def _bridge_rotation(variances: Floats, per_part: int) -> Floats:
    """The end comes first, then ever finer midpoints: the dates of the parts before any date inside one."""
    count = len(variances)
    columns, spans = [np.sqrt(variances / variances.sum())], [(0, count)]
    for first, last in spans:
        stride = per_part if last - first > per_part else 1
        middle = first + (last - first) // stride // 2 * stride
        if middle > first:
            column = np.zeros(count)
            column[first:middle] = np.sqrt(variances[first:middle]) / variances[first:middle].sum()
            column[middle:last] = -np.sqrt(variances[middle:last]) / variances[middle:last].sum()
            columns.append(column / np.linalg.norm(column))
            spans += [(first, middle), (middle, last)]
    return np.column_stack(columns)


@fast_kernel
def _fill(
    edges: Integers, loadings: Floats, rotation: Floats, coarse: Floats, generator: np.random.Generator
) -> Floats:
    paths = coarse.shape[1]
    half = paths // 2
    normals, wanted, drawn = np.empty((len(loadings), paths)), np.empty(paths), np.empty(half)
    for segment in range(len(edges) - 1):
        for path in range(paths):
            wanted[path] = 0.0
        for dimension in range(len(rotation)):
            weight, row = rotation[segment, dimension], coarse[dimension]
            if weight != 0:
                for path in range(paths):
                    wanted[path] += weight * row[path]
        for path in range(half):
            drawn[path] = 0.0
        alone = edges[segment + 1] - edges[segment] == 1
        for step in range(edges[segment], edges[segment + 1]):
            row, loading = normals[step], loadings[step]
            for path in range(half):
                row[path] = 0.0 if alone else generator.standard_normal()
            for path in range(half):
                drawn[path] += loading * row[path]
        for step in range(edges[segment], edges[segment + 1]):
            first, second, loading = normals[step, :half], normals[step, half:], loadings[step]
            for path in range(half):
                second[path] = loading * (wanted[half + path] + drawn[path]) - first[path]
            for path in range(half):
                first[path] += loading * (wanted[path] - drawn[path])
    return normals
