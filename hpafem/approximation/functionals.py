"""The local error functionals e_{K,d} of sections 4.4 and 5, for all degrees at once."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from math import sqrt

import numpy as np

from hpafem.approximation.piecewise import Piecewise
from hpafem.approximation.projections import Projections
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.bisection.forest import Forest
from hpafem.bisection.partition import Partition
from hpafem.polynomials.modes import batches, by_degree, tails
from hpafem.polynomials.orthonormal import derivatives
from hpafem.polynomials.simplex import mode_count

# Nodes (n,) -> squared errors (n, max_degree); column p - 1 is for the element degree p.
Term = Callable[[IntArray], FloatArray]
# Nodes (n,), element degrees (max_degree,) -> factors that broadcast to (n, max_degree).
Weight = Callable[[IntArray, IntArray], FloatArray | float]


class ErrorFunctional:
    """A sum of terms, as the table that the tree algorithms read.

    The degree is p(d) of the paper up to `max_degree`, and stays there for larger d.
    """

    def __init__(
        self, forest: Forest, terms: Sequence[Term], max_degree: int, roots: IntArray | None = None
    ) -> None:
        self.forest, self.terms = forest, terms
        self.roots = forest.roots if roots is None else roots
        self.sizes = mode_count(forest.dimension, np.arange(max_degree))

    def split(self, nodes: IntArray) -> IntArray:
        return self.forest.split(nodes)

    def errors(self, nodes: IntArray) -> FloatArray:
        return sum((term(nodes) for term in self.terms[1:]), self.terms[0](nodes))

    def degrees(self, sizes: IntArray) -> IntArray:
        """p(d)."""
        return np.searchsorted(self.sizes, sizes, side="right")

    def total(self, nodes: IntArray, degrees: IntArray) -> float:
        """E_D."""
        columns = np.minimum(degrees, len(self.sizes)) - 1
        return float(self.errors(nodes)[np.arange(len(nodes)), columns].sum())


def projection_term(
    projections: Projections, max_degree: int, offset: int, weight: Weight | None = None
) -> Term:
    """weight |(I - Pi^0_{p + offset}) f|^2_{L2(K)}; the projections reach max_degree + offset."""
    forest, degrees = projections.forest, np.arange(1, max_degree + 1)

    def term(nodes: IntArray) -> FloatArray:
        modes, remainder = projections(nodes)
        squares = np.einsum("ncm,ncm->nm", modes, modes)
        errors = tails(forest.dimension, squares, remainder, max_degree + offset + 1)
        errors = errors[:, offset + 1 :] * forest.measure[nodes, None]
        return errors if weight is None else errors * weight(nodes, degrees)

    return term


def seminorm_term(forest: Forest, gradient: Piecewise, max_degree: int) -> Term:
    """inf |v - w|^2_{H1(K)} over the polynomials w of degree p, from the gradient of v."""
    projections = Projections(gradient, max_degree - 1)
    if forest.dimension == 1:
        return projection_term(projections, max_degree, -1)

    def term(nodes: IntArray) -> FloatArray:
        # In the frame of its first edge, the gradients of polynomials depend only on K's shape.
        first, second = forest.jacobian[nodes].transpose(2, 0, 1) @ np.array([1, 1j])
        direction, apex = first / np.abs(first), np.round(second / first, 13)
        shapes, which = np.unique(apex, return_inverse=True)
        errors = np.empty((len(nodes), max_degree))
        for shape, members in by_degree(which):
            frame = _gradient_frame(complex(shapes[shape]), projections.degree + 1)
            for batch in batches(members, len(frame)):
                modes, remainder = projections(nodes[batch])
                turned = (modes[:, 0] + 1j * modes[:, 1]) / direction[batch, None]
                squares = (np.hstack([turned.real, turned.imag]) @ frame) ** 2
                count = mode_count(2, projections.degree + 1) - 1
                remainder = remainder + squares[:, count:].sum(axis=1)
                squares = np.pad(squares[:, :count], ((0, 0), (1, 0)))
                errors[batch] = tails(2, squares, remainder, max_degree + 1)[:, 1:]
        return errors * forest.measure[nodes, None]

    return term


def broken_distance(gradient: Piecewise, partition: Partition) -> float:
    """inf |v - w|_{H1} over the partition's piecewise polynomials w, continuous or not."""
    forest, top = partition.forest, partition.max_degree
    functional = ErrorFunctional(forest, [seminorm_term(forest, gradient, top)], top)
    return sqrt(functional.total(partition.nodes, partition.degrees))


@lru_cache(maxsize=256)
def _gradient_frame(apex: complex, degree: int) -> FloatArray:
    """An orthogonal matrix whose leading columns span, degree by degree, the gradients of
    polynomials on the triangle (0, 1, apex)."""
    along, across = derivatives(2, degree)[:, : mode_count(2, degree - 1), 1:]
    gradients = np.vstack([along, (across - apex.real * along) / apex.imag])
    return np.linalg.qr(gradients, mode="complete")[0]
