"""Conforming spaces as explicit matrices, for the suprema that are eigenvalues."""

import numpy as np
from scipy import sparse

from hpafem.base.arrays import FloatArray
from hpafem.bisection.partition import Partition
from hpafem.fem.skeleton import Skeleton
from hpafem.polynomials.orthonormal import derivatives
from hpafem.polynomials.shapes import shapes, skeleton_and_interior


def shape_modes(degree: int) -> tuple[FloatArray, FloatArray]:
    """The modes of the 3 p hat and edge functions, and of the bubbles, as columns."""
    skeleton, interior = (shapes(2, degree)[:, part] for part in skeleton_and_interior(2, degree))
    skeleton[:, 0] -= skeleton[:, 1] + skeleton[:, 2]
    return skeleton, interior


def stiffness_matrices(partition: Partition) -> tuple[list[FloatArray], list[int]]:
    """On the modes of the largest degree: the distinct matrices, and each triangle's choice."""
    forest, slopes = partition.forest, derivatives(2, partition.max_degree)
    inverse = forest.inverse_jacobian(partition.nodes)
    metrics = forest.measure[partition.nodes, None, None] * inverse @ inverse.transpose(0, 2, 1)
    distinct, which = np.unique(metrics.round(13), axis=0, return_inverse=True)
    factors = [np.tensordot(np.linalg.cholesky(metric).T, slopes, 1) for metric in distinct]
    return [x.T @ x + y.T @ y for x, y in factors], which.ravel().tolist()


def number_skeleton(partition: Partition, zero_boundary: bool = True) -> Skeleton:
    """The unknowns of a subspace of H1_0, or else of H1 less the constants."""
    vertices = partition.forest.vertices[partition.nodes]
    edge_degrees, fixed = partition.facet_degrees, vertices[:1, 0]
    if zero_boundary:
        edge_degrees = np.where(partition.opposite < 0, 1, edge_degrees)
        fixed = partition.forest.facets.vertices[partition.boundary.nodes]
    labels = np.where(np.isin(vertices, fixed), -1, vertices)
    return Skeleton.number(partition, labels, edge_degrees, partition.max_degree)


def gluing(partition: Partition, zero_boundary: bool = True) -> sparse.csr_array:
    """The matrix from these unknowns to every triangle's hat and edge coefficients."""
    skeleton = number_skeleton(partition, zero_boundary)
    unknowns, signs = skeleton.unknowns.ravel(), skeleton.signs.ravel()
    rows = np.flatnonzero(unknowns >= 0)
    return sparse.csr_array((signs[rows], (rows, unknowns[rows])), (len(unknowns), skeleton.count))
