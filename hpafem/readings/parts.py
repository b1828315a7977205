"""The sides of elements that lie on the facets of a working mesh."""

import numpy as np

from hpafem.base.arrays import IntArray
from hpafem.bisection.partition import Partition


def side_facets(partition: Partition) -> IntArray:
    """(elements, sides): the one of the mesh's `all_facets` that holds each side, or -1."""
    forest, nodes = partition.forest, partition.nodes
    facets = forest.facets.part[forest.facet[nodes]]
    # The forest knows a periodic pair by the facet of its first cell.
    partners = np.append(np.arange(len(forest.mesh.all_facets)), -1)
    partners[forest.seams.pairs] = forest.seams.pairs[:, ::-1]
    return np.where(forest.flipped[nodes], partners[facets], facets)
