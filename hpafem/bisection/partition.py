"""hp-partitions (section 2.1), their refinement and their conforming closure (section 5.1)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hpafem.base.arrays import BoolArray, IntArray
from hpafem.bisection.forest import Forest
from hpafem.bisection.subtrees import is_ancestor
from hpafem.polynomials.simplex import mode_count


@dataclass(frozen=True, eq=False)
class Partition:
    """Leaves of a subtree of the forest, each with a polynomial degree."""

    forest: Forest
    nodes: IntArray
    degrees: IntArray

    @classmethod
    def uniform(cls, forest: Forest, degree: int, levels: int = 0) -> "Partition":
        """The roots, bisected `levels` times, with one degree."""
        nodes = forest.uniform(forest.roots, levels)
        return cls(forest, nodes, np.full(len(nodes), degree))

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def dimension(self) -> int:
        return self.forest.dimension

    @property
    def max_degree(self) -> int:
        return int(self.degrees.max())

    @property
    def size(self) -> int:
        """#D: the sum of the least d that gives each degree, d = dim P_{p-1}."""
        return int(mode_count(self.dimension, self.degrees - 1).sum())

    def with_degrees(self, degrees: IntArray) -> "Partition":
        return replace(self, degrees=degrees)

    def bisected(self, times: IntArray | BoolArray, towards: IntArray | None = None) -> "Partition":
        """Bisect each element `times` times; children keep the degree.

        Where `towards` names a vertex (and is not -1), only descendants that touch it go on.
        """
        vertex = np.full(len(self), -1) if towards is None else towards
        rows = np.stack([self.nodes, self.degrees, times, vertex])
        finished = []
        while rows.shape[1]:
            touches = (self.forest.vertices[rows[0]] == rows[3, :, None]).any(axis=1)
            going = (rows[2] > 0) & (touches | (rows[3] < 0))
            finished.append(rows[:2, ~going])
            rows = np.repeat(rows[:, going], 2, axis=1)
            rows[0] = self.forest.split(rows[0, ::2]).ravel()
            rows[2] -= 1
        return Partition(self.forest, *np.hstack(finished))

    def closed(self) -> "Partition":
        """The coarsest conforming refinement; children keep the degree."""
        if self.dimension == 1:
            return self
        forest, nodes, degrees = self.forest, self.nodes, self.degrees
        cut_edges = [forest.facet[is_ancestor(forest, nodes), 0]]
        while True:
            is_cut = np.zeros(len(forest.facets), bool)
            is_cut[np.concatenate(cut_edges)] = True
            hanging = is_cut[forest.facet[nodes]].any(axis=1)
            if not hanging.any():
                return Partition(forest, nodes, degrees)
            cut_edges.append(forest.facet[nodes[hanging], 0])
            nodes = np.append(nodes[~hanging], forest.split(nodes[hanging]))
            degrees = np.append(degrees[~hanging], np.repeat(degrees[hanging], 2))

    def smoothed(self, factor: float = 2) -> "Partition":
        """The least degrees above these in which touching elements differ by at most `factor`."""
        degrees = self.degrees
        while True:
            raised = np.maximum(degrees, np.ceil(self.patch_maximum(degrees) / factor).astype(int))
            if (raised == degrees).all():
                return self.with_degrees(degrees)
            degrees = raised

    def patch_maximum(self, values: np.ndarray) -> np.ndarray:
        """The largest of non-negative element values among the elements that touch each one."""
        vertices = self.forest.vertices[self.nodes]
        largest = np.zeros(self.forest.vertex_count, values.dtype)
        np.maximum.at(largest, vertices, values[:, None])
        return largest[vertices].max(axis=1)

    @cached_property
    def opposite(self) -> IntArray:
        """(elements, facets): the same facet in the neighbour, as a flat index; -1 on the boundary.

        The partition must be conforming.
        """
        facets = self.forest.facet[self.nodes].ravel()
        order = np.argsort(facets, kind="stable")
        pairs = np.flatnonzero(facets[order[1:]] == facets[order[:-1]])
        opposite = np.full(len(facets), -1)
        opposite[order[pairs]], opposite[order[pairs + 1]] = order[pairs + 1], order[pairs]
        return opposite.reshape(len(self), -1)

    @cached_property
    def facet_degrees(self) -> IntArray:
        """(elements, facets): the lower degree of the two sides (the minimum rule)."""
        own = self.degrees[:, None]
        other = self.degrees[self.opposite // (self.dimension + 1)]
        return np.where(self.opposite < 0, own, np.minimum(own, other))

    @cached_property
    def boundary(self) -> "BoundaryFacets":
        forest, nodes = self.forest, self.forest.facet[self.nodes]
        parts = forest.facets.part[nodes]
        carries = (self.opposite < 0) | ((parts >= 0) & ~forest.flipped[self.nodes])
        elements, sides = np.nonzero(carries)
        floating = forest.seams.floating[parts[carries]]
        return BoundaryFacets(elements, sides, nodes[carries], parts[carries], floating)


@dataclass(frozen=True, eq=False)
class BoundaryFacets:
    """Of each facet that can have data: its element, its side there, its node, its facet of the
    mesh, and its floating part or -1. The data of an inner line are carried by one side."""

    elements: IntArray
    sides: IntArray
    nodes: IntArray
    parts: IntArray
    floating: IntArray
