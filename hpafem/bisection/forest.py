"""The master tree of section 2.1: every simplex that bisection has made so far."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.bisection.labelling import facet_keys, longest_edge_labelling, number_facets
from hpafem.mesh.root import Mesh
from hpafem.polynomials.simplex import CHILDREN, FACET_VERTICES

_SLIVER = 1e-8


class SimplexForest:
    """Binary trees of simplices in flat arrays that only grow, so node numbers stay valid.

    A parent's number is below its children's, which are consecutive.
    """

    parent: IntArray  # -1 for a root
    first_child: IntArray  # -1 until split
    level: IntArray
    part: IntArray  # the mesh's cell or boundary facet that holds the node; -1 for none
    vertices: IntArray  # (nodes, dim + 1)
    corners: FloatArray  # (nodes, dim + 1, space dim)
    measure: FloatArray  # halved down the tree: differences of corners lose their digits

    def __init__(
        self, points: FloatArray, vertices: IntArray, part: IntArray, measure: FloatArray
    ) -> None:
        self.dimension = vertices.shape[1] - 1
        self.vertex_count = len(points)
        self._storage: dict[str, NDArray[Any]] = {}
        self._length = 0
        self.roots = self.add_roots(vertices, points[vertices], part, measure)

    def __len__(self) -> int:
        return self._length

    def add_roots(
        self, vertices: IntArray, corners: FloatArray, part: IntArray, measure: FloatArray
    ) -> IntArray:
        """Start new trees and return their nodes."""
        none = np.full(len(part), -1)
        return self._append(
            parent=none,
            first_child=none,
            level=none + 1,
            part=part,
            vertices=vertices,
            corners=corners,
            measure=measure,
        )

    def split(self, nodes: IntArray) -> IntArray:
        """The children (n, 2), made where they are new."""
        fresh = nodes[self.first_child[nodes] < 0]
        if len(fresh):
            self._bisect(np.unique(fresh))
        return self.first_child[nodes, None] + np.arange(2)

    def uniform(self, nodes: IntArray, levels: int) -> IntArray:
        """The descendants that lie the given number of levels down."""
        for _ in range(levels):
            nodes = self.split(nodes).ravel()
        return nodes

    def _bisect(self, nodes: IntArray) -> None:
        both = np.repeat(nodes, 2)
        # Child vertices are parent vertices, or the midpoint, listed last.
        weights = CHILDREN[self.dimension]
        source = np.where(weights.max(axis=2) == 1, weights.argmax(axis=2), -1)
        vertices = np.column_stack([self.vertices[nodes], self._midpoints(nodes)])[:, source]
        children = self._append(
            parent=both,
            first_child=np.full(len(both), -1),
            level=self.level[both] + 1,
            part=self.part[both],
            vertices=vertices.reshape(len(both), -1),
            corners=(weights @ self.corners[nodes, None]).reshape(-1, *self.corners.shape[1:]),
            measure=self.measure[both] / 2,
        )
        self.first_child[nodes] = children[::2]

    def _midpoints(self, nodes: IntArray) -> IntArray:
        self.vertex_count += len(nodes)
        return np.arange(self.vertex_count - len(nodes), self.vertex_count)

    def _append(self, **columns: NDArray[Any]) -> IntArray:
        """Add rows to the named arrays and return their numbers."""
        for name, rows in columns.items():
            start = len(getattr(self, name, ()))
            stop = start + len(rows)
            if stop > len(self._storage.get(name, ())):
                self._storage[name] = np.empty((2 * stop + 256, *rows.shape[1:]), rows.dtype)
                self._storage[name][:start] = getattr(self, name, rows[:0])
            self._storage[name][start:stop] = rows
            setattr(self, name, self._storage[name][:stop])
        self._length = stop
        return np.arange(start, stop)


class Forest(SimplexForest):
    """The cells of a mesh under bisection (newest-vertex in 2D), with the forest of their facets.

    `cells` are the mesh's cells with the newest vertex first; root k is cell k. A boundary facet
    has the domain on its left.
    """

    facet: IntArray  # (nodes, dim + 1), nodes of `facets`
    flipped: BoolArray  # whether the cell runs through that facet against the facet's direction
    jacobian: FloatArray  # (nodes, dim, dim)
    _in_root: FloatArray  # the Jacobian relative to the root: exact, so similar cells agree in bits

    def __init__(self, mesh: Mesh, cells: IntArray | None = None) -> None:
        self.mesh = mesh
        cells = longest_edge_labelling(mesh) if cells is None else cells
        points = mesh.points
        jacobian = (points[cells[:, 1:]] - points[cells[:, :1]]).transpose(0, 2, 1)
        super().__init__(
            points, cells, np.arange(len(cells)), determinant(jacobian) / mesh.dimension
        )
        ends, numbers = number_facets(cells)
        part = np.full(len(ends), -1)
        on_boundary = np.searchsorted(facet_keys(ends), facet_keys(mesh.boundary_facets))
        part[on_boundary] = np.arange(len(on_boundary))
        self.facets = SimplexForest(points, ends, part, self._facet_measure(points[ends]))
        self.boundary_roots = on_boundary
        self._add_geometry(self.roots, numbers, np.eye(mesh.dimension) + 0 * jacobian, jacobian)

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

    def _midpoints(self, nodes: IntArray) -> IntArray:
        if self.dimension == 1:
            return super()._midpoints(nodes)
        first_halves = self.facets.split(self.facet[nodes, 0])[:, 0]
        self.vertex_count = self.facets.vertex_count
        return self.facets.vertices[first_halves, 1]

    def _bisect(self, nodes: IntArray) -> None:
        super()._bisect(nodes)
        first = self.first_child[nodes]
        children = (first[:, None] + np.arange(2)).ravel()
        offsets = CHILDREN[self.dimension][:, :, 1:]
        steps = (offsets[:, 1:] - offsets[:, :1]).transpose(0, 2, 1)
        in_root = (self._in_root[nodes, None] @ steps).reshape(-1, *steps.shape[1:])
        jacobian = self.jacobian[self.part[children]] @ in_root

        # The cut is the first child's facet 0 on the interval, and its facet 2 on the triangle.
        local = FACET_VERTICES[self.dimension][2 * self.dimension - 2]
        cut = self.facets.add_roots(
            self.vertices[first][:, local],
            self.corners[first][:, local],
            np.full(len(nodes), -1),
            self._facet_measure(jacobian[::2, None, :, 0] * np.arange(2)[:, None]),
        )
        old = self.facet[nodes]
        if self.dimension == 1:
            facets = [cut, old[:, 1], old[:, 0], cut]
        else:
            halves, flipped = self.facets.first_child[old[:, 0]], self.flipped[nodes, 0]
            facets = [old[:, 2], halves + flipped, cut, old[:, 1], cut, halves + ~flipped]
        self._add_geometry(
            children, np.column_stack(facets).reshape(len(children), -1), in_root, jacobian
        )

    def _add_geometry(
        self, nodes: IntArray, facet: IntArray, in_root: FloatArray, jacobian: FloatArray
    ) -> None:
        starts = self.vertices[nodes][:, FACET_VERTICES[self.dimension][:, 0]]
        flipped = starts != self.facets.vertices[facet, 0]
        self._append(facet=facet, flipped=flipped, _in_root=in_root, jacobian=jacobian)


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
