"""The least and greatest values of a coefficient: enclosed where possible, else probed."""

from functools import cache

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.bisection.forest import SimplexForest, determinant
from hpafem.polynomials.modes import batches
from hpafem.polynomials.quadrature import probing_rule
from hpafem.sampled.points import Evaluator, values_at

_ZOOMS = 10


def as_matrices(dimension: int, values: FloatArray) -> FloatArray:
    """(n, dim, dim, m) from scalars (n, 1, m) or tensors (n, 3, m)."""
    if values.shape[1] == 3:
        return values[:, [[0, 1], [1, 2]]]
    return values[:, None] * np.eye(dimension)[:, :, None]


def eigenvalues(matrices: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The least and greatest, of matrices (n, dim, dim) similar to positive definite ones."""
    if matrices.shape[1] == 1:
        return matrices[:, 0, 0], matrices[:, 0, 0]
    middle = np.trace(matrices, axis1=1, axis2=2) / 2
    product = determinant(matrices / middle[:, None, None])
    ratio = 1 + np.sqrt(np.maximum(1 - product, 0))
    return middle * product / ratio, middle * ratio


def enclosed_range(
    low: FloatArray, high: FloatArray, scaling: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Bounds on the eigenvalues of `scaling` (n, dim, dim) times a coefficient between the ends.

    The lower one is 0 where nothing positive is proved, and the upper one may be infinite.
    """
    with np.errstate(all="ignore"):
        if low.shape[1] == 1:
            least, most = _extremes(np.stack([low, high], axis=2), scaling)[0].T
        else:
            # The least eigenvalue is concave and grows with the diagonal; so two corners suffice.
            corners = np.stack([low, low, high, high], axis=2)
            corners[:, 1] = np.column_stack([low[:, 1], high[:, 1]] * 2)
            lower, upper = _extremes(corners, scaling)
            least = np.where(low[:, 0] > 0, lower[:, :2].min(axis=1), 0) * (low[:, 2] > 0)
            most = upper[:, 2:].max(axis=1)
    return np.where(least > 0, least, 0), np.where(most >= 0, most, np.inf)


def probed_range(
    forest: SimplexForest,
    pieces: IntArray,
    elements: IntArray,
    evaluate: Evaluator,
    scaling: FloatArray,
    depth: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Estimates like `enclosed_range` on each element, from values on its pieces and a margin.

    The lower one is at least `depth` times its value on the inner probes.
    """
    points, inner = _probes(forest.dimension)
    low, inside, high = np.full(len(scaling), np.inf), np.full(len(scaling), np.inf), 0 * scaling
    high, lowest, where = high[:, 0, 0], np.empty(len(pieces)), np.empty_like(pieces)
    for batch in batches(np.arange(len(pieces)), 16 * len(points)):
        values = values_at(forest, pieces[batch], points, evaluate)
        least, most = _extremes(values, scaling[elements[batch]])
        lowest[batch], where[batch] = least.min(axis=1), least.argmin(axis=1)
        np.minimum.at(inside, elements[batch], least[:, :inner].min(axis=1))
        np.maximum.at(high, elements[batch], most.max(axis=1))
    np.minimum.at(low, elements, lowest)

    # A deep dip may bottom out between the probes: close in on each element's lowest one.
    dips = np.flatnonzero((lowest == low[elements]) & (lowest < 0.1 * high[elements]))
    dips = dips[where[dips] < inner]
    dips = dips[np.unique(elements[dips], return_index=True)[1]]
    rows, corners, where = elements[dips], forest.corners[pieces[dips]], where[dips]
    for _ in range(_ZOOMS if len(dips) else 0):
        corners = (corners + points[where, None] @ corners) / 2
        values = evaluate(forest.part[pieces[dips]], points[:inner] @ corners)
        least = _extremes(values, scaling[rows])[0]
        low[rows], where = np.minimum(low[rows], least.min(axis=1)), least.argmin(axis=1)
    low = np.maximum(low, depth * inside)
    margin = 0.05 * (high - low)
    return np.maximum(low - margin, low / 2), high + margin


def _extremes(values: FloatArray, scaling: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The least and greatest eigenvalues (n, q) of the scaling times values (n, components, q)."""
    if values.shape[1] == 1:
        ratios = values[:, 0] * scaling[:, 0, :1]
        return ratios, ratios
    relative = scaling[:, None] @ as_matrices(2, values).transpose(0, 3, 1, 2)
    least, most = eigenvalues(relative.reshape(-1, 2, 2))
    return least.reshape(len(values), -1), most.reshape(len(values), -1)


@cache
def _probes(dimension: int) -> tuple[FloatArray, int]:
    """Barycentric points: so many inner ones, then some that all but touch the boundary."""
    inner = probing_rule(dimension, 48 // dimension**2, 1.3)[0]
    lattice = np.indices((5,) * (dimension + 1)).reshape(dimension + 1, -1).T
    rim = lattice[(lattice.sum(axis=1) == 4) & (lattice.min(axis=1) == 0)] + 1e-9
    return np.vstack([inner, rim / rim.sum(axis=1, keepdims=True)]), len(inner)
