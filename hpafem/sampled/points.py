"""Evaluating a function at points of simplices, as finely as their coordinates allow."""

from collections.abc import Callable

import numpy as np

from hpafem.base.arrays import EPSILON, FloatArray, IntArray
from hpafem.base.compiling import njit
from hpafem.base.exceptions import InputError
from hpafem.bisection.forest import SimplexForest
from hpafem.polynomials.modes import apply

# (parts (n,), points (n, q, space dim)) -> values (n, components, q)
Evaluator = Callable[[IntArray, FloatArray], FloatArray]


def values_at(
    forest: SimplexForest, nodes: IntArray, points: FloatArray, evaluate: Evaluator
) -> FloatArray:
    """The function (nodes, components, q) at barycentric points, kept off each node's boundary."""
    corners, parts = forest.corners[nodes], forest.part[nodes]
    if forest.dimension == 0:
        return evaluate(parts, corners)
    margin = np.minimum(8 * EPSILON * coarseness(forest, nodes), 0.2)[:, None, None]
    # Measured from a corner, a coordinate that the simplex shares stays exact.
    origin, spans = corners[:, :1], corners[:, 1:] - corners[:, :1]
    # Each coordinate is contiguous, as a formula wants it.
    by_axis = apply(points[:, 1:], spans.transpose(2, 0, 1))
    by_axis += origin.transpose(2, 0, 1)
    physical = by_axis.transpose(1, 2, 0)
    close = margin[:, 0, 0] > points.min()
    if close.any():
        moved = np.maximum(points, margin[close])
        moved = moved[..., 1:] / moved.sum(axis=2, keepdims=True)
        physical[close] = origin[close] + moved @ spans[close]
    try:
        return evaluate(parts, physical)
    except InputError:
        # A point may have hit an integrable singularity exactly; bad data fail again.
        return evaluate(parts, physical + margin * (corners.mean(axis=1)[:, None] - physical) * 4)


def coarseness(forest: SimplexForest, nodes: IntArray) -> FloatArray:
    """Rounding a point moves its barycentric coordinates by about EPSILON times this."""
    return _coarseness(forest.corners, forest.measure, np.ascontiguousarray(nodes))


@njit
def _coarseness(corners: FloatArray, measure: FloatArray, nodes: IntArray) -> FloatArray:
    result, is_triangle = np.empty(len(nodes)), corners.shape[1] == 3
    for row, node in enumerate(nodes):
        total = 0.0
        for axis in range(corners.shape[2]):
            # On a triangle, a shift along one axis is measured against the extent along the other.
            other, size, low, high = 1 - axis if is_triangle else axis, 0.0, np.inf, -np.inf
            for corner in corners[node]:
                size = max(size, abs(corner[axis]))
                low, high = min(low, corner[other]), max(high, corner[other])
            total += (high - low) / measure[node] * (size / (2 if is_triangle else measure[node]))
        result[row] = max(total, 1.0)
    return result
