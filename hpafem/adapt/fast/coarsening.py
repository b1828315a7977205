"""The fast method's NEARBEST: the cheapest conforming coarsening that stays near a function.

The function's own tree is finite, so its best subtree can be found outright, by pruning.
"""

from dataclasses import replace

import numpy as np

from hpafem.adapt.fast.flatness import Flatness
from hpafem.adapt.fast.refinement import MAX_DEGREE
from hpafem.approximation.functionals import projection_term
from hpafem.approximation.functions import HpFunction
from hpafem.approximation.projections import Projections
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.bisection.partition import Partition
from hpafem.bisection.subtrees import is_ancestor
from hpafem.polynomials.simplex import poincare_constant
from hpafem.sampled.data import SampledData
from hpafem.sampled.ranges import as_matrices
from hpafem.trees.pruning import prune

# Merged elements may exceed the function's degree by this much; by dimension.
_SPARE_DEGREES = (0, 24, 4)


class Coarsener:
    """Holds the energy error of projecting a function on each node of its tree, at each degree.

    `oscillation` adds the source's, which a space must resolve to bound its own solution well.
    """

    def __init__(self, data: SampledData, function: HpFunction, oscillation: bool = False) -> None:
        self._forest = forest = data.forest
        self._flatness = Flatness(data)
        spare = _SPARE_DEGREES[forest.dimension]
        top = min(function.partition.max_degree + spare, MAX_DEGREE[forest.dimension])
        is_inner = is_ancestor(forest, function.partition.nodes)
        self._nodes = nodes = np.union1d(np.flatnonzero(is_inner), function.partition.nodes)
        first = np.searchsorted(nodes, forest.first_child[nodes, None])
        self._children = np.where(is_inner[nodes, None], first + np.arange(2), -1)
        # Unknowns an element, its share of the skeleton included.
        self._costs = np.arange(1.0, top + 1) ** forest.dimension
        self._errors = _energy_errors(data, function, nodes, top)
        if oscillation and not data.source.is_constant:
            self._errors += _oscillation(data, nodes, top)

    def __call__(self, tolerance: float, least_degree: int = 1) -> Partition:
        """A conforming partition on which the broken error is at most the tolerance."""
        errors, costs = self._errors[:, least_degree - 1 :], self._costs[least_degree - 1 :]
        chosen, columns = prune(errors, costs, self._children, tolerance)
        partition = Partition(self._forest, self._nodes[chosen], columns + least_degree)
        closed = partition.closed()
        if len(closed) == len(partition):
            return self._flatness.levelled(partition)
        # The closure hands a large triangle's degree to both halves, so choose degrees again.
        rows = np.searchsorted(self._nodes, closed.nodes)
        columns = prune(errors[rows], costs, np.full((len(rows), 2), -1), tolerance)[1]
        return self._flatness.levelled(closed.with_degrees(columns + least_degree))


def _energy_errors(
    data: SampledData, function: HpFunction, nodes: IntArray, top: int
) -> FloatArray:
    """The gradient is projected as a vector, which needs no matrix for each shape of triangle."""
    forest, gradient = data.forest, function.gradient
    # A tensor's anisotropy is taken from the root, its size from the node.
    on_roots, on_nodes = _mean_diffusion(data, forest.roots), _mean_diffusion(data, nodes)
    factor = np.linalg.cholesky(on_roots).transpose(0, 2, 1)
    weighted = replace(gradient, modes=factor[forest.part[gradient.nodes]] @ gradient.modes)
    size = np.einsum("naa->n", on_nodes) / np.einsum("naa->n", on_roots)[forest.part[nodes]]
    errors = projection_term(Projections(weighted, top - 1), top, -1)(nodes) * np.abs(size)[:, None]
    if not data.reaction.is_zero:
        reaction = np.abs(data.reaction.project(nodes, 0)[0][:, 0, :1])
        errors += projection_term(Projections(function.values, top), top, 0)(nodes) * reaction
    return errors


def _oscillation(data: SampledData, nodes: IntArray, top: int) -> FloatArray:
    forest, extra = data.forest, data.extra_degrees
    diffusion = np.abs(np.einsum("naa->n", _mean_diffusion(data, nodes))) / forest.dimension
    constants = poincare_constant(forest.dimension, np.arange(1, top + 1) + extra)
    errors = projection_term(data.source.projections(top + extra), top, extra - 1)(nodes)
    return errors * (forest.diameter(nodes) ** 2 / diffusion)[:, None] * constants**2


def _mean_diffusion(data: SampledData, nodes: IntArray) -> FloatArray:
    return as_matrices(data.forest.dimension, data.diffusion.project(nodes, 0)[0][..., :1])[..., 0]
