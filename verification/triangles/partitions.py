"""The hp-partitions on which the claims are tried."""

import numpy as np

from hpafem import catalogue
from hpafem.base.arrays import IntArray
from hpafem.bisection.forest import Forest
from hpafem.bisection.labelling import matching_labelling
from hpafem.bisection.partition import Partition

# Vertex 0 is the origin: the re-entrant corner, or a corner of the square.
DOMAINS = ("square", "l-shape", "slit")
ORIGIN = np.array([0])


def domain_forest(domain: str) -> Forest:
    """The root triangles of a catalogue problem, with matching newest vertices."""
    mesh = catalogue.get(domain).problem.mesh
    return Forest(mesh, matching_labelling(mesh))


def graded(partition: Partition, vertices: IntArray, levels: int) -> Partition:
    """Bisect the triangles at these vertices `levels` times, and close."""
    for _ in range(levels):
        touches = np.isin(partition.forest.vertices[partition.nodes], vertices).any(axis=1)
        partition = partition.bisected(np.asarray(touches))
    return partition.closed()


def enriched(partition: Partition, extra: int, levels: int) -> Partition:
    """A richer space W: one degree, `extra` above the largest, graded towards every vertex."""
    fine = graded(partition, partition.forest.vertices[partition.nodes].ravel(), levels)
    return fine.with_degrees(np.full(len(fine), partition.max_degree + extra))
