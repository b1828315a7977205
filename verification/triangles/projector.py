"""The projector of the proof of Theorem 5.1, and its local constants as eigenvalues.

On an edge, the vertex values are those of an H^(1/2) projection on one edge at that vertex, and
the rest is an H^(1/2) projection on the edge's bubbles. The extension into a triangle is the one
of least energy. The functions w range over a conforming space W of a higher degree.
"""

from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg

from hpafem.base.arrays import FloatArray
from hpafem.bisection.partition import Partition
from hpafem.polynomials.orthonormal import traces
from hpafem.polynomials.simplex import FACET_VERTICES, mode_count
from verification.triangles.spaces import gluing, shape_modes, stiffness_matrices

# Added to the broken errors, which vanish on V_D^c. If the projector moved such a function, the
# constant would be of the order of this number's inverse root.
_SHIFT = 1e-11


@cache
def half_norm(degree: int) -> FloatArray:
    """The Gram matrix of the Legendre modes in H^(1/2)(0, 1), with Slobodeckij's seminorm."""
    # Rules of n and n + 1 points share no point.
    (x, u), (y, v) = legendre.leggauss(degree + 1), legendre.leggauss(degree + 2)
    differences = legendre.legvander(x, degree)[:, None] - legendre.legvander(y, degree)
    weighted = differences * (np.sqrt(np.outer(u, v)) / (x[:, None] - y))[..., None]
    weighted = weighted.reshape(-1, degree + 1) * np.sqrt(2 * np.arange(degree + 1) + 1)
    return np.eye(degree + 1) + weighted.T @ weighted


class Projector:
    """Matrices act on the skeleton unknowns of W, which has one `degree` on the same mesh."""

    def __init__(self, partition: Partition, degree: int) -> None:
        self.partition, self.degree = partition, degree
        glue = gluing(partition.with_degrees(np.full(len(partition), degree))).toarray()
        # (triangles, hat and edge functions, unknowns)
        self.coefficients = glue.reshape(len(partition), 3 * degree, -1)
        self._shapes = np.hstack(shape_modes(degree))
        matrices, self._kinds = stiffness_matrices(
            partition.with_degrees(0 * partition.degrees + degree)
        )
        self._stiffness = [self._shapes.T @ matrix @ self._shapes for matrix in matrices]
        self._forms: dict[tuple[int, int], tuple[FloatArray, FloatArray, FloatArray]] = {}

    @cached_property
    def image(self) -> FloatArray:
        """The hat and edge coefficients of the projection, shaped like `coefficients`."""
        partition, image = self.partition, np.zeros_like(self.coefficients)
        vertices = partition.forest.vertices[partition.nodes]
        image[:, :3] = self._vertex_values()[vertices]
        for (triangle, side), p in np.ndenumerate(partition.facet_degrees):
            rows, gram = self._edge(side)
            rest = self.coefficients[triangle, rows] - image[triangle, rows]
            bubbles = slice(2, p + 1)
            image[triangle, rows[bubbles]] = np.linalg.solve(
                gram[bubbles, bubbles], gram[bubbles] @ rest
            )
        return image

    def defect(self) -> float:
        """The largest coefficient of the image that no function of V_D^c has."""
        glue = gluing(self.partition).toarray()
        width = 3 * self.partition.max_degree
        image = self.image[:, :width].reshape(len(glue), -1)
        too_high = np.arange(3 * self.degree) >= 3 * self.partition.degrees[:, None]
        misfit = image - glue @ linalg.lstsq(glue, image)[0]
        return float(max(np.abs(misfit).max(), np.abs(self.image[too_high]).max()))

    def constant(self, triangle: int) -> float:
        """The supremum of |Pi w - w_K|_K over the root of the broken errors on K's patch."""
        vertices = self.partition.forest.vertices[self.partition.nodes]
        patch = np.flatnonzero(np.isin(vertices, vertices[triangle]).any(axis=1))
        size, width = self.coefficients.shape[2], 3 * self.partition.degrees[triangle]
        errors = _SHIFT * np.eye(size)
        for other in patch.tolist():
            own = self.coefficients[other]
            errors += own.T @ self._local(other)[0] @ own
        _, best, norm = self._local(triangle)
        skeleton = 3 * self.degree
        moved = norm @ (
            self.image[triangle, :width] - best[:, :skeleton] @ self.coefficients[triangle]
        )
        through_bubbles = norm @ best[:, skeleton:]
        squares = moved @ linalg.cho_solve(linalg.cho_factor(errors), moved.T)
        return float(np.sqrt(linalg.eigvalsh(squares + through_bubbles @ through_bubbles.T)[-1]))

    def _edge(self, side: int) -> tuple[np.ndarray, FloatArray]:
        """The functions that live on a side, ends first, and their Gram matrix in H^(1/2)."""
        rows = np.append(FACET_VERTICES[2][side], 3 * np.arange(1, self.degree) + side)
        modes = traces(2, self.degree)[side] @ self._shapes[:, rows]
        return rows, modes.T @ half_norm(self.degree) @ modes

    def _vertex_values(self) -> FloatArray:
        """From the last edge listed at each vertex; those of the boundary come last."""
        partition = self.partition
        vertices = partition.forest.vertices[partition.nodes]
        values = np.zeros((partition.forest.vertex_count, self.coefficients.shape[2]))
        for facet in np.argsort(partition.opposite.ravel() < 0, kind="stable"):
            triangle, side = divmod(facet, 3)
            across = max(partition.opposite[triangle, side], -1) // 3
            p = partition.degrees[[triangle, across if across >= 0 else triangle]].max()
            rows, gram = self._edge(side)
            trace = gram[: p + 1] @ self.coefficients[triangle, rows]
            values[vertices[triangle, rows[:2]]] = np.linalg.solve(gram[: p + 1, : p + 1], trace)[
                :2
            ]
        return values

    def _local(self, triangle: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        key = self._kinds[triangle], int(self.partition.degrees[triangle])
        if key not in self._forms:
            self._forms[key] = _local_forms(self._stiffness[key[0]], key[1], self.degree)
        return self._forms[key]


def _local_forms(
    stiffness: FloatArray, p: int, degree: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """On one triangle, w is the function of least e_K with its trace, plus a bubble.

    Returns e_K as a form in the trace; the trace of w_K, from that of w and from bubbles that are
    orthonormal in e_K; and a factor of the least energy of a trace of degree p.
    """
    skeleton, inner = 3 * degree, mode_count(2, max(p - 3, -1))
    low = np.r_[1 : 3 * p, skeleton : skeleton + inner]  # P_p, less the constants
    best = np.zeros((len(low) + 1, len(stiffness)))
    best[1:] = linalg.solve(stiffness[np.ix_(low, low)], stiffness[low], assume_a="pos")
    error = stiffness - stiffness[:, low] @ best[1:]
    # A bubble outside P_p has a positive error.
    high = slice(skeleton + inner, None)
    factor = linalg.cholesky(error[high, high], lower=True)
    coupling = linalg.solve_triangular(factor, error[high, :skeleton], lower=True)
    of_bubbles = linalg.solve_triangular(factor, best[: 3 * p, high].T, lower=True).T
    of_trace = best[: 3 * p, :skeleton] - of_bubbles @ coupling
    own, bubbles = slice(3 * p), slice(skeleton, skeleton + inner)
    lifted = np.linalg.solve(stiffness[bubbles, bubbles], stiffness[bubbles, own])
    squares, vectors = linalg.eigh(stiffness[own, own] - stiffness[own, bubbles] @ lifted)
    return (
        error[:skeleton, :skeleton] - coupling.T @ coupling,
        np.hstack([of_trace, of_bubbles]),
        (vectors[:, 1:] * np.sqrt(squares[1:])).T,
    )
