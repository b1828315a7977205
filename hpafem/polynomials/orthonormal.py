"""The orthonormal basis (Legendre; Dubiner on the triangle) and the operators on its modes."""

from functools import cache, lru_cache

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.polynomials.quadrature import extended_gauss_rule
from hpafem.polynomials.simplex import (
    CHILDREN,
    FACET_VERTICES,
    NORMALS,
    mode_count,
    mode_degrees,
    table_degree,
)


def basis(points: FloatArray, degree: int) -> FloatArray:
    """Values (q, modes) at barycentric points (q, dim + 1), in the points' precision."""
    if points.shape[1] == 1:
        return np.ones((len(points), 1))
    # Homogeneous Legendre polynomials have no singularity at the collapsed vertex.
    along, width = points[:, 1] - points[:, 0], points[:, 1] + points[:, 0]
    legendre = np.ones((degree + 2, len(points)), points.dtype)
    legendre[1] = along
    for n in range(1, degree):
        legendre[n + 1] = (2 * n + 1) * along * legendre[n] - n * width**2 * legendre[n - 1]
        legendre[n + 1] /= n + 1
    first: IntArray = np.arange(degree + 1)
    legendre = legendre[:-1] * np.sqrt(2 * first[:, None].astype(points.dtype) + 1)
    if points.shape[1] == 2:
        return legendre.T

    values = np.empty((mode_count(2, degree), len(points)), points.dtype)
    height = points[:, 2] - width
    lower, jacobi = np.zeros_like(legendre), np.ones_like(legendre)
    for n in range(degree + 1):
        count = degree + 1 - n
        first, lower, jacobi = first[:count], lower[:count], jacobi[:count]
        alpha = 2 * first[:, None].astype(points.dtype) + 1
        scale = np.sqrt((alpha + 1) / 2 + n)
        values[mode_count(2, first + n - 1) + first] = scale * legendre[first] * jacobi
        total = 2 * n + alpha
        higher = (total + 1) * (total * (total + 2) * height + alpha**2) * jacobi
        higher -= 2 * n * (n + alpha) * (total + 2) * lower
        lower, jacobi = jacobi, higher / (2 * (n + 1) * (n + alpha + 1) * total)
    return values.T


@lru_cache(maxsize=64)
def _gauss_basis(dimension: int, degree: int, exactness: int) -> FloatArray:
    return basis(extended_gauss_rule(dimension, exactness)[0], degree).astype(float)


def gauss_basis(dimension: int, degree: int, exactness: int) -> FloatArray:
    """The basis at the points of `gauss_rule(dimension, exactness)`."""
    table = _gauss_basis(dimension, table_degree(dimension, degree), exactness)
    return table[:, : mode_count(dimension, degree)]


def _restriction(vertices: FloatArray, degree: int) -> FloatArray:
    """The matrix that takes modes to the modes on the subsimplex with these vertices."""
    part, whole = len(vertices) - 1, vertices.shape[1] - 1
    points, weights = extended_gauss_rule(part, 2 * degree)
    tests = gauss_basis(part, degree, 2 * degree).T * weights.astype(float)
    matrix = tests @ basis(points @ vertices, degree).astype(float)
    matrix *= mode_degrees(part, degree)[:, None] <= mode_degrees(whole, degree)
    matrix[0, 0] = 1
    return matrix


@cache
def _two_scale(dimension: int, degree: int) -> FloatArray:
    return np.stack([_restriction(child, degree) for child in CHILDREN[dimension]])


def two_scale(dimension: int, degree: int) -> FloatArray:
    """R (2, modes, modes): R[c] g are the modes on child c, and sum R[c]^T R[c] = 2 I."""
    count = mode_count(dimension, degree)
    return _two_scale(dimension, table_degree(dimension, degree))[:, :count, :count]


@cache
def _traces(dimension: int, degree: int) -> FloatArray:
    vertices = np.eye(dimension + 1)[FACET_VERTICES[dimension]]
    return np.stack([_restriction(facet, degree) for facet in vertices])


def traces(dimension: int, degree: int) -> FloatArray:
    """T (facets, facet modes, modes): T[f] g are the modes of the trace on facet f."""
    table = _traces(dimension, table_degree(dimension, degree))
    return table[:, : mode_count(dimension - 1, degree), : mode_count(dimension, degree)]


@cache
def _derivatives(dimension: int, degree: int) -> FloatArray:
    # By parts: a mode is orthogonal to the derivatives of lower modes, so facet terms alone remain.
    trace, degrees = _traces(dimension, degree), mode_degrees(dimension, degree)
    facet_terms = np.tensordot(NORMALS[dimension].T, trace.transpose(0, 2, 1) @ trace, 1)
    return facet_terms * (degrees[:, None] < degrees)


def derivatives(dimension: int, degree: int) -> FloatArray:
    """D (dim, modes, modes): D[a] g are the modes of the derivative along reference axis a."""
    count = mode_count(dimension, degree)
    return _derivatives(dimension, table_degree(dimension, degree))[:, :count, :count]
