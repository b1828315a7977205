"""Bounds on the dual norm of a load of which only sizes are known, leaf by leaf.

On each leaf the load less its mean meets Poincaré's inequality. The means are passed up the tree,
a level at a time, and from the roots along a chain of cells to where the solution is held.
docs/error-bound.md has the constants.
"""

from functools import cached_property

import numpy as np

from hpafem.approximation.piecewise import Piecewise
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.compiling import njit
from hpafem.bisection.subtrees import is_ancestor, overlay, owners
from hpafem.polynomials.modes import mean_square
from hpafem.sampled.projected import ProjectedData

# |w - mean|^2_e <= TRACE diam^2 |e| / |K| |w|^2_{H1(K)}, for a side e of a triangle K.
TRACE = 1 / np.pi**2 + 1 / np.pi


class Leaves:
    """The leaves of a datum, against the elements (or boundary facets) of a partition."""

    def __init__(self, local: ProjectedData, function: Piecewise) -> None:
        self.forest, self.nodes = function.forest, function.nodes
        self.on_boundary = self.forest is not local.data.forest
        self.measure, boundary = self.forest.measure[self.nodes], local.partition.boundary
        others = boundary.nodes if self.on_boundary else local.partition.nodes
        pieces = overlay(self.forest, others, self.nodes)
        leaves = owners(self.forest, self.nodes, pieces)
        self._pieces, self._leaves = pieces[leaves >= 0], leaves[leaves >= 0]
        self._elements = owners(self.forest, others, self._pieces)
        if self.on_boundary:
            self._elements = boundary.elements[self._elements]

    def largest(self, values: FloatArray) -> FloatArray:
        """Of values on the elements, none negative, the largest that each leaf meets."""
        found = np.zeros(len(self.nodes))
        np.maximum.at(found, self._leaves, values[self._elements])
        return found

    def weighted(self, weights: FloatArray, size: FloatArray, peak: FloatArray) -> float:
        """The L2 norm of `weights`, on the elements, times a function with these sizes on leaves.

        `size` is a root mean square, which may all sit where the weight is largest.
        """
        largest = self.largest(weights)
        relative = weights[self._elements] / np.where(largest > 0, largest, 1)[self._leaves]
        shares = np.bincount(self._leaves, relative**2 * self.forest.measure[self._pieces])
        norms = largest * np.minimum(size * np.sqrt(self.measure), peak * np.sqrt(shares))
        return float(np.hypot.reduce(norms))


class Loads:
    """Dual norms with respect to the true energy norm."""

    def __init__(self, local: ProjectedData) -> None:
        self._local, self._cells = local, local.data.forest
        self._softness = 1 / local.diffusion_range.least

    def norm(self, leaves: Leaves, size: FloatArray, mean: FloatArray) -> float:
        """Of a load whose root mean square and mean are at most these on the leaves."""
        if self._cells.dimension == 1:
            steps = size * leaves.measure**1.5 * np.sqrt(leaves.largest(self._softness)) / np.pi
            within = float(min(np.hypot.reduce(steps), size @ leaves.measure * self._response))
        else:
            within = self._within_roots(leaves, size, mean)
        return float(within + mean @ leaves.measure * self._response)

    def of_imbalance(self) -> float:
        """Of the net load on the free components, which may be taken from any root cell."""
        imbalance = self._local.data.imbalance()
        return imbalance and imbalance * self._response

    @cached_property
    def _response(self) -> float:
        """The mean of w on a root or its side (in 1D, any value) is at most this times |w|."""
        data, cells = self._local.data, self._cells
        if cells.dimension == 1:
            response = np.sqrt(self._local.measure @ self._softness)
        else:
            # No chain of roots is longer than the one through all.
            response = np.sqrt(self._shape(cells.roots) @ self._root_softness) / 2
        # On a free component, w is taken to have mean 0.
        is_held = data.topology.is_unfixed & ~data.topology.is_free
        if not is_held.any():
            return float(response)
        least = data.anchoring[is_held].min()
        for datum in (data.reaction, data.boundary_reaction) if cells.dimension == 2 else ():
            # What holds w is its mean with the weight c / a(1, 1), which is itself a load.
            if not datum.is_constant:
                modes = datum.function.modes / least
                size = np.sqrt(mean_square(modes)) + datum.sample.facts["misfit"] / least
                leaves = Leaves(self._local, datum.function)
                response += self._within_roots(leaves, size, np.abs(modes[:, 0, 0]))
        return float(response + least**-0.5)

    @cached_property
    def _root_softness(self) -> FloatArray:
        found = np.zeros(len(self._cells.roots))
        np.maximum.at(found, self._cells.part[self._local.partition.nodes], self._softness)
        return found

    def _shape(self, nodes: IntArray) -> FloatArray:
        return self._cells.diameter(nodes) ** 2 / self._cells.measure[nodes]

    def _within_roots(self, leaves: Leaves, size: FloatArray, mean: FloatArray) -> float:
        """The dual norm on triangles or edges, for w less its mean on each root."""
        forest = leaves.forest
        inner = np.flatnonzero(is_ancestor(forest, leaves.nodes))
        nodes = np.append(leaves.nodes, inner)
        masses, softness = np.zeros((2, len(forest)))
        masses[leaves.nodes] = mean * leaves.measure
        softness[leaves.nodes] = leaves.largest(self._softness)
        _pass_up(forest.first_child, inner, masses, softness)
        if leaves.on_boundary:
            # On each edge stands a smaller copy of its root cell; up to three of those overlap.
            cells = self._cells.boundary_cells[owners(forest, self._cells.boundary_roots, nodes)]
            compliance = 3 * TRACE * self._shape(cells) * self._root_softness[cells]
        else:
            compliance = self._shape(nodes) / np.pi**2 * softness[nodes]
        terms = np.append(size * leaves.measure, masses[inner]) * np.sqrt(compliance)
        scale = terms.max() or 1.0
        stages = np.append(np.zeros(len(leaves.nodes), int), forest.level[inner] + 1)
        return float(scale * np.sqrt(np.bincount(stages, (terms / scale) ** 2)).sum())


@njit
def _pass_up(first_child: IntArray, inner: IntArray, sums: FloatArray, most: FloatArray) -> None:
    for node in inner[::-1]:
        child = first_child[node]
        sums[node], most[node] = sums[child] + sums[child + 1], max(most[child], most[child + 1])
