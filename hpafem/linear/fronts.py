"""The order of elimination on a triangulation: a tree of fronts, from the graph of its vertices.

An edge's unknowns go with whichever of its ends goes first, so the graph to be ordered does not
grow with the degree.
"""

from dataclasses import dataclass

import numpy as np

from hpafem.base.arrays import IntArray
from hpafem.base.compiling import njit

# A front with fewer pivots than this costs more to set up than to factorise.
_SMALL_FRONT = 48


@dataclass(frozen=True, eq=False)
class Fronts:
    """Children come before their `parent`, which is -1 for a root.

    Each element is assembled in one front, and each unknown eliminated in one.
    """

    parent: IntArray
    of_element: IntArray
    of_unknown: IntArray

    @classmethod
    def single(cls, elements: int, unknowns: int) -> "Fronts":
        """One dense front."""
        return cls(np.full(1, -1), np.zeros(elements, np.int64), np.zeros(unknowns, np.int64))

    @classmethod
    def build(cls, corners: IntArray, unknowns: IntArray, count: int) -> "Fronts":
        """`corners` (elements, 3) number the vertices from 0. `unknowns` are those of `Skeleton`:
        of each element's vertices, and then of its three edges in turn."""
        rank, parent, neighbours = _elimination_tree(corners)
        owner = _owners(rank[corners], unknowns, count)
        top = _amalgamate(parent, neighbours, np.bincount(owner, minlength=len(rank)))
        is_top = top == np.arange(len(top))
        tops, front = np.flatnonzero(is_top), (np.cumsum(is_top) - 1)[top]
        above = np.append(front, -1)[parent[tops]]
        return cls(above, front[rank[corners].min(axis=1)], front[owner])


def _elimination_tree(corners: IntArray) -> tuple[IntArray, IntArray, IntArray]:
    """Each vertex's rank by minimum degree; and by rank, its parent and its later neighbours."""
    import qdldl
    from scipy.sparse import csc_array

    # QDLDL gives its ordering only with a factorisation, so any regular matrix on the graph does.
    first, second = corners[:, [0, 1, 2, 0, 1, 2]].ravel(), corners[:, [0, 1, 2, 1, 2, 0]].ravel()
    size = int(corners.max()) + 1
    keys = np.sort(np.maximum(first, second) * size + np.minimum(first, second))
    columns, rows = np.divmod(keys[np.append(True, keys[1:] > keys[:-1])], size)
    entries = np.where(rows == columns, float(size), -1.0)
    graph = csc_array((entries, rows, np.searchsorted(columns, np.arange(size + 1))), (size, size))
    lower, _, order = qdldl.Solver(graph, upper=True).factors()
    neighbours = np.diff(lower.indptr).astype(np.int64)
    parent = np.full(len(order), -1)
    parent[neighbours > 0] = np.minimum.reduceat(lower.indices, lower.indptr[:-1][neighbours > 0])
    return np.argsort(order), parent, neighbours


@njit
def _owners(ranks: IntArray, unknowns: IntArray, count: int) -> IntArray:
    """The rank of each unknown's vertex, or of the earlier end of its edge."""
    owner = np.empty(count + 1, np.int64)
    for element, own in enumerate(ranks):
        for slot in range(unknowns.shape[1]):
            earlier = min(own[(slot + 1) % 3], own[(slot + 2) % 3])
            owner[unknowns[element, slot]] = own[slot] if slot < 3 else earlier
    return owner[:count]


@njit
def _amalgamate(parent: IntArray, neighbours: IntArray, pivots: IntArray) -> IntArray:
    """The last vertex of each one's front: it joins its parent if that adds few or no zeros."""
    top = np.arange(len(parent))
    for vertex, above in enumerate(parent):
        if above >= 0 and (
            pivots[vertex] + pivots[above] <= _SMALL_FRONT
            or neighbours[vertex] == neighbours[above] + 1
        ):
            top[vertex] = above
            pivots[above] += pivots[vertex]
    for vertex in range(len(parent) - 1, -1, -1):
        top[vertex] = top[top[vertex]]
    return top
