"""C3 of a conforming hp-partition, enclosed from both sides.

1 / C3 is the sine of the least angle between the gradients of H1_0 and the broken gradients of
V_D, once their intersection V_D^c is removed. An angle is symmetric, so C3 is also the largest
dist(v, V_D^c) / dist(v, H1_0) over v in V_D: an eigenvalue of the size of V_D's skeleton.

With a subspace W for H1_0 the denominator is too large, which bounds C3 from below. Curls are
orthogonal to the gradients of H1_0, so the projection on some of them is too small, which bounds
C3 from above.
"""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from hpafem.approximation.piecewise import Piecewise
from hpafem.approximation.projections import Projections
from hpafem.base.arrays import FloatArray
from hpafem.bisection.partition import Partition
from hpafem.bisection.subtrees import owners
from hpafem.polynomials.modes import resize
from hpafem.polynomials.orthonormal import derivatives
from hpafem.polynomials.simplex import mode_count
from verification.triangles.spaces import gluing, shape_modes, stiffness_matrices


class Distances:
    """Squared distances from V_D to spaces on `fine`, as matrices in V_D's skeleton functions.

    Bubbles belong to every space in play, and so are condensed.
    """

    def __init__(self, partition: Partition, fine: Partition) -> None:
        self.fine = fine
        self.restriction = _restriction(partition, fine)
        self.stiffness = _condensed_stiffness(fine)

    @cached_property
    def to_gradients(self) -> FloatArray:
        loads = self.stiffness @ self.restriction
        return (self.restriction.T @ loads).toarray() - self._projected(loads, zero_boundary=True)

    @cached_property
    def along_curls(self) -> FloatArray:
        degree = self.fine.max_degree
        along, across = derivatives(2, degree) @ shape_modes(degree)[0]
        # The integral of grad v . curl w is the same on every triangle.
        pairing = (along.T @ across - across.T @ along) / 2
        loads = sparse.block_diag([pairing] * len(self.fine), "csr") @ self.restriction
        return self._projected(loads, zero_boundary=False)

    def _projected(self, loads: sparse.csr_array, zero_boundary: bool) -> FloatArray:
        glue = gluing(self.fine, zero_boundary)
        right = sparse.csc_array(glue.T @ loads)
        if not glue.shape[1]:
            return np.zeros((right.shape[1], right.shape[1]))
        matrix = sparse.csc_array(glue.T @ self.stiffness @ glue)
        factor = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        # A few columns at a time stay in the cache.
        starts = range(0, right.shape[1], 16)
        return np.hstack([right.T @ factor.solve(right[:, k : k + 16].toarray()) for k in starts])


class Angle:
    """Holds a basis of V_D / V_D^c that is orthonormal in the distance to V_D^c."""

    def __init__(self, partition: Partition) -> None:
        self.partition = partition
        squares, vectors = linalg.eigh(Distances(partition, partition).to_gradients)
        kept = squares > 1e-11 * squares[-1]
        self._unit = vectors[:, kept] / np.sqrt(squares[kept])

    def enclosure(self, fine: Partition) -> tuple[float, float]:
        """The supremum over the space W on `fine`, and an upper bound on that over H1_0."""
        distances = Distances(self.partition, fine)
        return self._largest(distances.to_gradients), self._largest(distances.along_curls)

    def _largest(self, squares: FloatArray) -> float:
        least = linalg.eigvalsh(self._unit.T @ squares @ self._unit, subset_by_index=(0, 0))[0]
        return float(least**-0.5) if least > 1e-12 else np.inf


def _restriction(partition: Partition, fine: Partition) -> sparse.csr_array:
    """Skeleton coefficients on the fine triangles, of each coarse triangle's skeleton functions."""
    forest, skeleton = partition.forest, shape_modes(partition.max_degree)[0]
    functions = Piecewise(forest, partition.nodes, np.tile(skeleton.T, (len(partition), 1, 1)))
    modes = resize(Projections(functions)(fine.nodes)[0], mode_count(2, fine.max_degree))
    dual = np.linalg.inv(np.hstack(shape_modes(fine.max_degree)))[: 3 * fine.max_degree]
    blocks = dual @ modes.transpose(0, 2, 1)
    owner = owners(forest, partition.nodes, fine.nodes)
    shape = len(fine) * len(dual), len(partition) * skeleton.shape[1]
    matrix = sparse.bsr_array((blocks, owner, np.arange(len(fine) + 1)), shape).tocsr()
    return matrix[:, np.flatnonzero(np.arange(skeleton.shape[1]) < 3 * partition.degrees[:, None])]


def _condensed_stiffness(partition: Partition) -> sparse.csr_array:
    matrices, which = stiffness_matrices(partition)
    skeleton, bubbles = shape_modes(partition.max_degree)
    kinds, condensed = list(zip(which, partition.degrees.tolist())), {}
    for kind, degree in set(kinds):
        inner = bubbles[:, : mode_count(2, degree - 3)] if degree > 2 else bubbles[:, :0]
        coupling = inner.T @ matrices[kind] @ skeleton
        lifted = np.linalg.solve(inner.T @ matrices[kind] @ inner, coupling)
        condensed[kind, degree] = skeleton.T @ matrices[kind] @ skeleton - coupling.T @ lifted
    return sparse.csr_array(sparse.block_diag([condensed[kind] for kind in kinds]))
