"""The fast method's NEARBEST: the cheapest conforming coarsening that stays near a function.

The function's own tree is finite, so its best subtree can be found outright, by pruning.
"""

from dataclasses import replace

import numpy as np

from hpafem.adapt.fast.flatness import Flatness
from hpafem.adapt.fast.tuning import TUNING
from hpafem.approximation.functionals import projection_term
from hpafem.approximation.functions import HpFunction
from hpafem.approximation.projections import Projections
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.bisection.partition import Partition
from hpafem.bisection.subtrees import is_ancestor, owners
from hpafem.polynomials.simplex import poincare_constant
from hpafem.sampled.data import SampledData
from hpafem.sampled.ranges import as_matrices
from hpafem.trees.pruning import prune


class Pruner:
    """Chooses elements and degrees among the sorted `nodes` of a subtree.

    `errors` (nodes, degrees from 1) are squared.
    """

    def __init__(self, data: SampledData, nodes: IntArray, errors: FloatArray) -> None:
        self._forest = forest = data.forest
        self._nodes, self._errors, self._flatness = nodes, errors, Flatness(data)
        first = np.searchsorted(nodes, forest.first_child[nodes, None])
        is_inner = is_ancestor(forest, nodes)[nodes, None]
        self._children = np.where(is_inner, first + np.arange(2), -1)
        # Unknowns an element, its share of the skeleton included.
        self._costs = np.arange(1.0, errors.shape[1] + 1) ** forest.dimension
        self._costs += TUNING[forest.dimension].element_cost

    def __call__(self, tolerance: float, least_degree: int = 1) -> Partition:
        """A conforming partition on which the errors sum to at most the squared tolerance."""
        errors, costs = self._errors[:, least_degree - 1 :], self._costs[least_degree - 1 :]
        chosen, columns = prune(errors, costs, self._children, tolerance)
        partition = Partition(self._forest, self._nodes[chosen], columns + least_degree)
        closed = partition.closed()
        if len(closed) > len(partition):
            # The closure hands a large triangle's degree to both halves, so choose degrees again.
            rows = owners(self._forest, self._nodes, closed.nodes)
            shares = self._forest.measure[closed.nodes] / self._forest.measure[self._nodes[rows]]
            leaves = np.full((len(rows), 2), -1)
            columns = prune(errors[rows] * shares[:, None], costs, leaves, tolerance)[1]
            partition = closed.with_degrees(columns + least_degree)
        return self._flatness.levelled(partition)


class Coarsener(Pruner):
    """Holds the energy error of projecting a function on each node of its tree, at each degree.

    `oscillation` adds the source's, which a space must resolve to bound its own solution well.
    """

    def __init__(self, data: SampledData, function: HpFunction, oscillation: bool = False) -> None:
        tuning, leaves = TUNING[data.forest.dimension], function.partition.nodes
        spare = tuning.merged_degrees if len(leaves) > tuning.few_elements else tuning.max_degree
        top = min(function.partition.max_degree + spare, tuning.max_degree)
        nodes = np.union1d(np.flatnonzero(is_ancestor(data.forest, leaves)), leaves)
        errors = _energy_errors(data, function, nodes, top)
        if oscillation and not data.source.is_constant:
            errors += _oscillation(data, nodes, top)
        super().__init__(data, nodes, errors)


def _energy_errors(
    data: SampledData, function: HpFunction, nodes: IntArray, top: int
) -> FloatArray:
    """The gradient is projected as a vector, which needs no matrix for each shape of triangle."""
    forest, gradient = data.forest, function.gradient
    on_nodes = mean_diffusion(data, nodes)
    size = np.einsum("naa->n", on_nodes) / forest.dimension
    if data.diffusion.function.modes.shape[1] == 3:
        # A tensor's anisotropy is taken from the root, its size from the node.
        on_roots = mean_diffusion(data, forest.roots)
        on_roots /= np.einsum("naa->n", on_roots)[:, None, None] / forest.dimension
        factor = np.linalg.cholesky(on_roots).transpose(0, 2, 1)
        gradient = replace(gradient, modes=factor[forest.part[gradient.nodes]] @ gradient.modes)
    errors = projection_term(Projections(gradient, top - 1), top, -1)(nodes) * np.abs(size)[:, None]
    if not data.reaction.is_zero:
        reaction = np.abs(data.reaction.project(nodes, 0)[0][:, 0, :1])
        errors += projection_term(Projections(function.values, top), top, 0)(nodes) * reaction
    return errors


def _oscillation(data: SampledData, nodes: IntArray, top: int) -> FloatArray:
    forest, extra = data.forest, data.extra_degrees
    diffusion = np.abs(np.einsum("naa->n", mean_diffusion(data, nodes))) / forest.dimension
    constants = poincare_constant(forest.dimension, np.arange(1, top + 1) + extra)
    errors = projection_term(data.source.projections(top + extra), top, extra - 1)(nodes)
    return errors * (forest.diameter(nodes) ** 2 / diffusion)[:, None] * constants**2


def mean_diffusion(data: SampledData, nodes: IntArray) -> FloatArray:
    """(nodes, dim, dim)."""
    return as_matrices(data.forest.dimension, data.diffusion.project(nodes, 0)[0][..., :1])[..., 0]
