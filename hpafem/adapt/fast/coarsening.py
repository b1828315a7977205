"""The fast method's NEARBEST: the cheapest conforming coarsening that stays near a function."""

from dataclasses import replace

import numpy as np

from hpafem.approximation.functionals import projection_term
from hpafem.approximation.functions import HpFunction
from hpafem.approximation.projections import Projections
from hpafem.arrays import FloatArray, IntArray
from hpafem.fem.data import Data
from hpafem.fem.local_data import as_matrices
from hpafem.mesh.partition import Partition
from hpafem.mesh.subtrees import is_ancestor
from hpafem.trees.pruning import prune


class Coarsener:
    """Holds the energy error of projecting a function on each node of its tree, at each degree."""

    def __init__(self, data: Data, function: HpFunction) -> None:
        self._forest = forest = data.forest
        leaves, top = function.partition.nodes, function.partition.max_degree
        in_tree = is_ancestor(forest, leaves)
        is_inner = in_tree.copy()
        in_tree[leaves] = True
        self._nodes = nodes = np.flatnonzero(in_tree)
        first = np.searchsorted(nodes, forest.first_child[nodes, None])
        self._children = np.where(is_inner[nodes, None], first + np.arange(2), -1)
        # Unknowns an element, its share of the skeleton included.
        self._costs = np.arange(1.0, top + 1) ** forest.dimension
        self._errors = _energy_errors(data, function, nodes)

    def __call__(self, tolerance: float, least_degree: int = 1) -> Partition:
        """A conforming partition on which the broken error is at most the tolerance."""
        skipped = min(least_degree, len(self._costs)) - 1
        errors, costs = self._errors[:, skipped:], self._costs[skipped:]
        chosen, columns = prune(errors, costs, self._children, tolerance)
        partition = Partition(self._forest, self._nodes[chosen], columns + skipped + 1)
        closed = partition.closed()
        if len(closed) == len(partition):
            return partition
        # The closure hands a large triangle's degree to both halves, so choose degrees again.
        rows = np.searchsorted(self._nodes, closed.nodes)
        columns = prune(errors[rows], costs, np.full((len(rows), 2), -1), tolerance)[1]
        return closed.with_degrees(columns + skipped + 1)


def _energy_errors(data: Data, function: HpFunction, nodes: IntArray) -> FloatArray:
    """The gradient is projected as a vector, which needs no matrix for each shape of triangle."""
    forest, top, gradient = data.forest, function.partition.max_degree, function.gradient
    # A tensor's anisotropy is taken from the root, its size from the node.
    on_roots, on_nodes = (
        as_matrices(forest.dimension, data.diffusion.project(where, 0)[0][..., :1])[..., 0]
        for where in (forest.roots, nodes)
    )
    factor = np.linalg.cholesky(on_roots).transpose(0, 2, 1)
    weighted = replace(gradient, modes=factor[forest.part[gradient.nodes]] @ gradient.modes)
    size = np.einsum("naa->n", on_nodes) / np.einsum("naa->n", on_roots)[forest.part[nodes]]
    errors = projection_term(Projections(weighted), top, -1)(nodes) * np.abs(size)[:, None]
    if not data.reaction.is_zero:
        reaction = np.abs(data.reaction.project(nodes, 0)[0][:, 0, :1])
        errors += projection_term(Projections(function.values), top, 0)(nodes) * reaction
    return errors
