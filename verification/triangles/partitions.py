"""The hp-partitions on which the claims are tried."""

from collections.abc import Callable

import numpy as np

from hpafem import catalogue
from hpafem.adapt.paper.setting import Setting
from hpafem.base.arrays import IntArray
from hpafem.bisection.forest import Forest
from hpafem.bisection.labelling import matching_labelling
from hpafem.bisection.partition import Partition

# Vertex 0 is the origin: the re-entrant corner, or a corner of the square.
DOMAINS = ("square", "l-shape", "slit")
ORIGIN = np.array([0])
STARTS = ("uniform", "mixed")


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


def _alternating(forest: Forest, p: int) -> Partition:
    return Partition(forest, forest.roots, np.where(forest.roots % 2, p, 1))


def _graded(forest: Forest, p: int) -> Partition:
    mesh = graded(Partition.uniform(forest, 1), ORIGIN, 4)
    level = forest.level[mesh.nodes]
    return mesh.with_degrees(1 + (p - 1) * (level.max() - level) // np.ptp(level))


PATTERNS: dict[str, Callable[[Forest, int], Partition]] = {
    "uniform": Partition.uniform,
    "alternating": _alternating,
    "smoothed": lambda forest, p: _alternating(forest, p).smoothed(),
    "graded": _graded,
}


def with_pattern(setting: Setting, pattern: str, p: int, levels: int) -> Partition:
    """The roots bisected `levels` times. Mixed degrees are the method's closure of 1, p, 1, ..."""
    partition = Partition.uniform(setting.data.forest, p, levels)
    if pattern == "uniform":
        return partition
    return setting.closure(partition.with_degrees(np.where(np.arange(len(partition)) % 2, p, 1)))
