"""Arithmetic on batches of polynomials, held as zero-padded modes (elements, ..., modes)."""

from collections.abc import Iterator
from functools import cache
from math import prod

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.polynomials.orthonormal import basis, derivatives, gauss_basis
from hpafem.polynomials.quadrature import gauss_rule
from hpafem.polynomials.simplex import degree_of, mode_count, mode_degrees

# Numbers held at once by a batched operation.
BATCH_ENTRIES = 4_000_000


def batches(indices: IntArray, entries_each: int) -> Iterator[IntArray]:
    """Cut the indices into batches of bounded memory."""
    step = max(1, BATCH_ENTRIES // entries_each)
    for start in range(0, len(indices), step):
        yield indices[start : start + step]


def by_degree(degrees: IntArray) -> Iterator[tuple[int, IntArray]]:
    """Each degree that occurs, with its elements."""
    for degree in np.flatnonzero(np.bincount(degrees)):
        yield int(degree), np.flatnonzero(degrees == degree)


def resize(modes: FloatArray, count: int) -> FloatArray:
    """A copy with `count` modes, cut or padded."""
    result = np.zeros((*modes.shape[:-1], count))
    result[..., : modes.shape[-1]] = modes[..., :count]
    return result


def apply(matrix: FloatArray, modes: FloatArray) -> FloatArray:
    """`matrix` (out, in) on the last axis, as a single matrix product."""
    product = modes.reshape(-1, modes.shape[-1]) @ matrix.T
    return product.reshape(*modes.shape[:-1], len(matrix))


def mean_square(modes: FloatArray) -> FloatArray:
    """The mean of the square on each element, summed over components."""
    rows = modes.reshape(len(modes), prod(modes.shape[1:]))
    return np.einsum("ij,ij->i", rows, rows)


def truncate(dimension: int, modes: FloatArray, degrees: IntArray) -> tuple[FloatArray, FloatArray]:
    """Project (elements, components, modes) on each one's degree; also the mean square dropped."""
    top = degree_of(dimension, modes.shape[-1])
    kept = modes * (mode_degrees(dimension, top) <= degrees[:, None, None])
    return kept[..., : mode_count(dimension, int(degrees.max(initial=0)))], mean_square(
        modes - kept
    )


def tails(dimension: int, squares: FloatArray, remainder: FloatArray, count: int) -> FloatArray:
    """Column j < count: the remainder plus the squares (elements, modes) of degree above j."""
    top = degree_of(dimension, squares.shape[1])
    blocks = np.add.reduceat(squares, mode_count(dimension, np.arange(-1, top)), axis=1)
    return resize(np.cumsum(blocks[:, :0:-1], axis=1)[:, ::-1], count) + remainder[:, None]


def reference_gradient(dimension: int, modes: FloatArray) -> FloatArray:
    """(elements, dim, modes) from (elements, modes)."""
    matrices = derivatives(dimension, degree_of(dimension, modes.shape[-1]))
    return np.stack([modes @ matrix.T for matrix in matrices], axis=1)


@cache
def _lattice_basis(dimension: int, degree: int) -> FloatArray:
    nodes = np.sin(np.linspace(0, np.pi / 2, 2 * degree + 2)) ** 2
    points = np.column_stack([1 - nodes, nodes])
    if dimension == 2:
        base = (points[:, None, :1] * points[None]).reshape(-1, 2)
        points = np.column_stack([base, np.repeat(nodes, len(nodes))])
    return basis(points[:, : dimension + 1], degree)


def squared_peaks(dimension: int, degrees: IntArray) -> IntArray:
    """The largest sum of the squares of each degree's basis, which is taken at the corners."""
    return 2 * degrees + 1 if dimension == 1 else (degrees + 1) ** 3


def maximum(dimension: int, modes: FloatArray, degrees: IntArray) -> FloatArray:
    """An upper bound on the Euclidean length of (elements, components, modes) on each element.

    On 2p + 2 Chebyshev points a polynomial of degree p shows at least 1/sqrt(2) of its maximum
    (Ehlich and Zeller); the triangle takes a collapsed product of two such sets.
    """
    result = np.zeros(len(modes))
    for degree, elements in by_degree(degrees):
        table = _lattice_basis(dimension, degree)
        for batch in batches(elements, len(table)):
            values = apply(table, modes[batch, :, : table.shape[1]])
            result[batch] = np.sqrt(2**dimension * (values**2).sum(axis=1).max(axis=1))
    return result


def multiply(
    dimension: int, matrix: FloatArray, vector: FloatArray, degrees: IntArray, kept: IntArray
) -> tuple[FloatArray, FloatArray]:
    """The product of (elements, c, c, modes) and (elements, c, modes), projected on degree `kept`.

    `degrees` are the vector's; the matrix has at most degree `kept`. Also returns the mean square
    dropped.
    """
    count = mode_count(dimension, int(kept.max(initial=0)))
    dropped = np.zeros(len(vector))
    if matrix.shape[-1] == 1:
        return resize(matrix[..., 0] @ vector, count), dropped
    product = np.zeros((*vector.shape[:2], count))
    for degree, elements in by_degree(kept):
        factor_degree = min(degree, degree_of(dimension, matrix.shape[-1]))
        exactness = 2 * max(degree, factor_degree + int(degrees[elements].max()))
        weights = gauss_rule(dimension, exactness)[1]
        table = gauss_basis(dimension, degree, exactness)
        for batch in batches(elements, 4 * len(weights)):
            left, right = (
                apply(table[:, : factor.shape[-1]], factor[batch, ..., : table.shape[1]])
                for factor in (matrix, vector)
            )
            values = np.einsum("nabq,nbq->naq", left, right)
            modes = apply(table.T, values * weights)
            product[batch, :, : table.shape[1]] = modes
            dropped[batch] = ((values - apply(table, modes)) ** 2).sum(axis=1) @ weights
    return product, dropped


@cache
def _vertex_basis(dimension: int, degree: int) -> FloatArray:
    return basis(np.eye(dimension + 1), degree)


def vertex_values(dimension: int, modes: FloatArray) -> FloatArray:
    """(..., vertices) from (..., modes)."""
    return apply(_vertex_basis(dimension, degree_of(dimension, modes.shape[-1])), modes)
