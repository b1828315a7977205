"""The master tree of section 2.1: every simplex that bisection has made so far."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.bisection.halving import halve_cells, halve_simplices
from hpafem.bisection.labelling import longest_edge_labelling
from hpafem.bisection.seams import Seams
from hpafem.mesh.root import Mesh
from hpafem.polynomials.simplex import FACET_VERTICES
from hpafem.problem.problem import Problem

_SLIVER = 1e-8


class SimplexForest:
    """Binary trees of simplices in flat arrays that only grow, so node numbers stay valid.

    A parent's number is below its children's, which are consecutive.
    """

    parent: IntArray  # -1 for a root
    first_child: IntArray  # -1 until split
    level: IntArray
    part: IntArray  # the mesh's cell, or one of its `all_facets`, that holds the node; -1 for none
    vertices: IntArray  # (nodes, dim + 1)
    corners: FloatArray  # (nodes, dim + 1, space dim)
    measure: FloatArray  # halved down the tree: differences of corners lose their digits

    def __init__(
        self, vertices: IntArray, corners: FloatArray, part: IntArray, measure: FloatArray
    ) -> None:
        self.dimension = vertices.shape[1] - 1
        self.vertex_count = int(vertices.max()) + 1
        none = np.full(len(part), -1)
        self._storage: dict[str, NDArray[Any]] = {}
        self._hold(parent=none, first_child=none, level=none + 1, part=part)
        self._hold(vertices=vertices, corners=corners, measure=measure)
        self.roots = np.arange(len(part))

    def __len__(self) -> int:
        return len(self.parent)

    def split(self, nodes: IntArray) -> IntArray:
        """The children (n, 2), made where they are new."""
        fresh = nodes[self.first_child[nodes] < 0]
        if len(fresh):
            self._bisect(np.sort(fresh))
        return self.first_child[nodes, None] + np.arange(2)

    def uniform(self, nodes: IntArray, levels: int) -> IntArray:
        """The descendants that lie the given number of levels down."""
        for _ in range(levels):
            nodes = self.split(nodes).ravel()
        return nodes

    def _bisect(self, nodes: IntArray) -> None:
        tree = self._with_room(2 * len(nodes))
        length, self.vertex_count = halve_simplices(tree, nodes, len(self), self.vertex_count)
        self._show(length)

    def _hold(self, **columns: NDArray[Any]) -> None:
        """Make these arrays attributes that grow with the forest."""
        for name, rows in columns.items():
            self._storage[name] = np.array(rows, order="C")
            setattr(self, name, self._storage[name])

    def _with_room(self, rows: int) -> tuple[NDArray[Any], ...]:
        """The whole storage, in the order in which it was made, with so many rows to spare."""
        if (needed := len(self) + rows) > len(self._storage["parent"]):
            for name, old in self._storage.items():
                self._storage[name] = np.empty((2 * needed + 256, *old.shape[1:]), old.dtype)
                self._storage[name][: len(self)] = old[: len(self)]
        return tuple(self._storage.values())

    def _show(self, length: int) -> None:
        vars(self).update((name, array[:length]) for name, array in self._storage.items())


class Forest(SimplexForest):
    """The cells of a mesh under bisection (newest-vertex in 2D), with the forest of their facets.

    `cells` are the mesh's cells with the newest vertex first; root k is cell k. A boundary facet
    has the domain on its left. The `seams` change the numbers of vertices and facets, not the
    corners: a periodic pair of edges is one inner facet, and a slit is two boundary facets.
    `boundary_roots` are the root facets that have a part, and `boundary_cells` carry their data.
    """

    facet: IntArray  # (nodes, dim + 1), nodes of `facets`
    flipped: BoolArray  # whether the cell is the facet's second, and so runs against its direction
    jacobian: FloatArray  # (nodes, dim, dim)
    _in_root: FloatArray  # the Jacobian relative to the root: exact, so similar cells agree in bits

    def __init__(
        self, mesh: Mesh, cells: IntArray | None = None, seams: Seams | None = None
    ) -> None:
        self.mesh, self.seams = mesh, Seams.none(mesh) if seams is None else seams
        self.cells = cells = longest_edge_labelling(mesh) if cells is None else cells
        corners, local = mesh.points[cells], FACET_VERTICES[mesh.dimension]
        jacobian = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
        vertices, numbers, parts = self.seams.sew(mesh, cells)
        measure = determinant(jacobian) / mesh.dimension
        super().__init__(vertices, corners, np.arange(len(cells)), measure)
        owners, sides = np.divmod(np.unique(numbers, return_index=True)[1], len(local))
        ends, part = (owners[:, None], local[sides]), parts[owners, sides]
        lengths = self._facet_measure(corners[ends])
        self.facets = SimplexForest(vertices[ends], corners[ends], part, lengths)
        self.boundary_roots = np.argsort(part, kind="stable")[np.count_nonzero(part < 0) :]
        self.boundary_cells = owners[self.boundary_roots]
        flipped = np.ones(cells.shape, bool)
        flipped[owners, sides] = False
        identity = np.eye(mesh.dimension) + 0 * jacobian
        self._hold(facet=numbers, flipped=flipped, _in_root=identity, jacobian=jacobian)

    @classmethod
    def of(cls, problem: Problem, cells: IntArray | None = None) -> "Forest":
        """For a working problem, and for any other with the same kinds of condition."""
        return cls(problem.mesh, cells, Seams.of(problem))

    def diameter(self, nodes: IntArray) -> FloatArray:
        """The longest edge of each node."""
        if self.dimension == 1:
            return self.measure[nodes]
        return self.facets.measure[self.facet[nodes]].max(axis=1)

    @cached_property
    def has_slivers(self) -> bool:
        """Whether a root is so flat that a linear solve loses half of its digits."""
        flatness = self.measure[self.roots] / self.diameter(self.roots) ** self.dimension
        return bool(flatness.min() < _SLIVER)

    def inverse_jacobian(self, nodes: IntArray) -> FloatArray:
        """(n, dim, dim)."""
        return inverse(self.jacobian[nodes])

    def _facet_measure(self, ends: FloatArray) -> FloatArray:
        if self.dimension == 1:
            return np.ones(len(ends))
        return np.hypot(*(ends[:, 1] - ends[:, 0]).T)

    def _bisect(self, nodes: IntArray) -> None:
        own, facets = self._with_room(2 * len(nodes)), self.facets._with_room(3 * len(nodes))
        counts = np.array([len(self), len(self.facets), self.facets.vertex_count])
        halve_cells(own[: len(facets)], facets, own[len(facets) :], nodes, counts)
        self._show(counts[0])
        self.facets._show(counts[1])
        self.vertex_count = self.facets.vertex_count = int(counts[2])


def determinant(matrices: FloatArray) -> FloatArray:
    """Of matrices (n, dim, dim); the closed form scales exactly with powers of two."""
    if matrices.shape[-1] == 1:
        return matrices[:, 0, 0]
    return matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] * matrices[:, 1, 0]


def inverse(matrices: FloatArray) -> FloatArray:
    """Of matrices (n, dim, dim), whatever their scale."""
    if matrices.shape[-1] == 1:
        return 1 / matrices
    scale = np.abs(matrices).max(axis=(1, 2), keepdims=True)
    scaled = matrices / scale
    adjugate = scaled[:, ::-1, ::-1].transpose(0, 2, 1) * np.array([[1, -1], [-1, 1]])
    return adjugate / (determinant(scaled)[:, None, None] * scale)
