"""Hierarchical shape functions, as combinations of the orthonormal modes.

Degree 1 holds 1, lambda_1, ..., lambda_dim, so its coefficients are a vertex value and the
increments from it, which keep their digits on a tiny element. On the triangle each further degree
holds a function for each facet and then its interior functions; on the interval, one interior
function. The first two kinds make up the skeleton.
"""

from functools import cache

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.polynomials.orthonormal import derivatives, gauss_basis, traces
from hpafem.polynomials.quadrature import gauss_rule
from hpafem.polynomials.simplex import mode_count, table_degree


@cache
def skeleton_and_interior(dimension: int, degree: int) -> tuple[IntArray, IntArray]:
    """The indices of the two kinds of shape function, each graded by degree."""
    skeleton = np.arange(dimension + 1)
    if dimension == 2:
        starts = mode_count(2, np.arange(1, degree))
        skeleton = np.append(skeleton, starts[:, None] + np.arange(3))
    return skeleton, np.setdiff1d(np.arange(mode_count(dimension, degree)), skeleton)


def _linear_shapes(dimension: int) -> FloatArray:
    points, weights = gauss_rule(dimension, 2)
    matrix = (gauss_basis(dimension, 1, 2).T * weights) @ points
    matrix[:, 0] = np.eye(dimension + 1)[0]
    return matrix


@cache
def _interval_shapes(degree: int) -> FloatArray:
    """Shape k >= 1 is the integral from 0 of the Legendre mode k - 1."""
    matrix = np.zeros((degree + 1, degree + 1))
    k = np.arange(1, degree + 1)
    matrix[k, k] = 0.5 / np.sqrt(4.0 * k**2 - 1)
    matrix[k[:-1] - 1, k[1:]] = -matrix[k[:-1], k[:-1]]
    matrix[0, :2] = 1, 0.5
    return matrix


@cache
def _triangle_shapes(degree: int) -> FloatArray:
    """Facet shapes extend the interval's with least energy; interior ones are orthonormal in it."""
    if degree == 1:
        return _linear_shapes(2)
    matrix = np.pad(_triangle_shapes(degree - 1), (0, degree + 1))
    along, across = derivatives(2, degree)
    stiffness = along.T @ along + across.T @ across
    left, singular, right = np.linalg.svd(traces(2, degree).reshape(3 * degree + 3, -1))
    rank = 3 * degree
    wanted = np.kron(np.eye(3), _interval_shapes(degree)[:, -1:])
    facets = right[:rank].T @ (left[:, :rank].T @ wanted / singular[:rank, None])

    older = matrix[:, skeleton_and_interior(2, degree - 1)[1]]
    # The top-degree parts single out the new bubbles among all of them.
    bubbles = right[rank:].T
    newer = bubbles @ np.linalg.svd(bubbles[-degree - 1 :], full_matrices=False)[2][: degree - 2].T
    newer -= older @ (older.T @ (stiffness @ newer))
    newer = newer @ np.linalg.inv(np.linalg.cholesky(newer.T @ stiffness @ newer)).T
    interior = np.hstack([older, newer])
    facets -= interior @ (interior.T @ (stiffness @ facets))
    matrix[:, -degree - 1 :] = np.hstack([facets, newer])
    return matrix


def shapes(dimension: int, degree: int) -> FloatArray:
    """H (modes, shapes): column j holds the modes of shape function j."""
    if dimension == 1:
        return _interval_shapes(table_degree(1, degree))[: degree + 1, : degree + 1]
    return _triangle_shapes(degree)


def antiderivative(modes: FloatArray) -> FloatArray:
    """The modes (..., m + 1) of the integral from 0 of modes (..., m) on the interval."""
    return modes @ shapes(1, modes.shape[-1])[:, 1:].T
