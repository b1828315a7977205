"""The reference simplex and the conventions of every table built on it.

The vertices are 0, e_1, ..., e_dim, and points are given by barycentric coordinates. Facet f lies
opposite vertex f; on the triangle it runs from vertex f + 1 to vertex f + 2. Vertex 0 is the
newest one, so bisection cuts facet 0. Integrals are means: the simplex has measure 1. Every basis
is graded by degree, so that a table of lower degree is the leading block of a higher one.
"""

from functools import cache
from typing import TypeVar

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray

Degree = TypeVar("Degree", int, IntArray)

# Barycentric coordinates of the two children's vertices, (child, vertex, coordinate).
CHILDREN = {
    1: np.array([[[1, 0], [0.5, 0.5]], [[0.5, 0.5], [0, 1]]]),
    2: np.array([[[0, 0.5, 0.5], [1, 0, 0], [0, 1, 0]], [[0, 0.5, 0.5], [0, 0, 1], [1, 0, 0]]]),
}
FACET_VERTICES = {1: np.array([[1], [0]]), 2: np.array([[1, 2], [2, 0], [0, 1]])}
# Outward normals, scaled by the facet's measure over the simplex's.
NORMALS = {1: np.array([[1.0], [-1.0]]), 2: np.array([[2.0, 2.0], [-2.0, 0.0], [0.0, -2.0]])}


def mode_count(dimension: int, degree: Degree) -> Degree:
    """The dimension of the polynomials of the given degree (0 for degree -1, except on a point)."""
    if dimension == 0:
        return degree * 0 + 1
    return degree + 1 if dimension == 1 else (degree + 1) * (degree + 2) // 2


def degree_of(dimension: int, count: int) -> int:
    """The inverse of `mode_count`."""
    return count - 1 if dimension < 2 else round((np.sqrt(8 * count + 1) - 3) / 2)


@cache
def mode_degrees(dimension: int, degree: int) -> IntArray:
    """The degree of each mode."""
    if dimension == 0:
        return np.zeros(1, np.int64)
    degrees = np.arange(degree + 1)
    return degrees if dimension == 1 else np.repeat(degrees, degrees + 1)


def table_degree(dimension: int, degree: int) -> int:
    """The degree at which tables are built and cached, to be sliced down to `degree`."""
    step = 32 if dimension == 1 else 4
    return max(step, -(-degree // step) * step)


def poincare_constant(dimension: int, degree: IntArray) -> FloatArray:
    """C with |w - Pi_{p-1} w|_{L2(K)} <= C diam(K) |w|_{H1(K)} on every simplex K."""
    return 1 / np.sqrt(4 * degree * (degree + 1) if dimension == 1 else 3 * degree * (degree + 2))
