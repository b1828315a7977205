"""Where conditions part cells that the mesh joins, and join cells that it parts."""

from dataclasses import dataclass

import numpy as np

from hpafem.base.arrays import BoolArray, IntArray
from hpafem.bisection.labelling import facet_keys
from hpafem.mesh.connectivity import find_rows, label_components
from hpafem.mesh.periodic import paired_facets
from hpafem.mesh.root import Mesh
from hpafem.polynomials.simplex import FACET_VERTICES
from hpafem.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Seams:
    """In terms of the mesh's `all_facets`.

    Attributes:
        is_slit: the inner facets whose two sides are each a boundary facet.
        pairs: (k, 2); boundary facets that are the two sides of one inner facet.
        floating: the number of each facet's floating part, or -1.
    """

    is_slit: BoolArray
    pairs: IntArray
    floating: IntArray

    @classmethod
    def none(cls, mesh: Mesh) -> "Seams":
        count = len(mesh.all_facets)
        return cls(np.zeros(count, bool), np.empty((0, 2), np.int64), np.full(count, -1))

    @classmethod
    def of(cls, problem: Problem) -> "Seams":
        """Periodic sides must match in their vertices, as those of a working problem do."""
        is_slit = problem.is_dirichlet | (problem.floating >= 0)
        is_slit[: len(problem.mesh.boundary_facets)] = False
        return cls(is_slit, paired_facets(problem.mesh, problem.periodic), problem.floating)

    def __bool__(self) -> bool:
        return bool(self.is_slit.any() or len(self.pairs) or (self.floating >= 0).any())

    def sew(self, mesh: Mesh, cells: IntArray) -> tuple[IntArray, IntArray, IntArray]:
        """Three arrays shaped like `cells`: the vertex at each corner, the facet at each side, and
        that side's position in `all_facets`, or -1. With no seams the vertices are the points."""
        local = FACET_VERTICES[mesh.dimension]
        ends = cells[:, local].reshape(cells.size, -1)
        keys, parts = facet_keys(ends), find_rows(np.sort(mesh.all_facets), np.sort(ends))
        sides = np.empty(len(mesh.all_facets) + 1, np.int64)
        sides[parts] = np.arange(len(parts))
        keys[sides[self.pairs[:, 1]]] = keys[sides[self.pairs[:, 0]]]
        opened = np.flatnonzero((parts >= 0) & self.is_slit[parts])
        keys[opened] = -1 - opened
        _, first, facets = np.unique(keys, return_index=True, return_inverse=True)
        vertices = cells
        if self:
            corners = np.arange(cells.size).reshape(cells.shape)[:, local].reshape(ends.shape)
            second = np.flatnonzero(first[facets] != np.arange(len(facets)))
            joined = corners[second].ravel(), corners[first[facets[second]], ::-1].ravel()
            vertices = label_components(cells.size, *joined).reshape(cells.shape)
        return vertices, facets.reshape(cells.shape), parts.reshape(cells.shape)
