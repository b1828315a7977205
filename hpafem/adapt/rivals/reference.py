"""Refinement that best approximates a solution on a globally finer space."""

from dataclasses import dataclass

import numpy as np

from hpafem.adapt.reduce import Iterate
from hpafem.adapt.rivals.steps import MAX_DEGREE, Rival
from hpafem.approximation.functionals import seminorm_term
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.bisection.partition import Partition
from hpafem.polynomials.simplex import mode_count


@dataclass(kw_only=True, eq=False)
class ReferenceSolution(Rival):
    """Solve again with h / 2 and p + 1, and project that solution on each element's candidates.

    These are the degree p + 1, and bisections down to h / 2 with any degrees up to p + 1. An
    element is refined if its best fall in error for each unit of #D is at least `share` of the
    largest, and gets the candidate that pays best at that price.

    After L. Demkowicz, W. Rachowicz and Ph. Devloo, A fully automatic hp-adaptivity (2002), with
    projections on whole elements in place of their passes over edges and then interiors.
    """

    share: float = 1 / 3

    def refine(self, iterate: Iterate) -> Partition:
        partition, forest = iterate.partition, iterate.partition.forest
        count, depth, degrees = len(partition), partition.dimension, partition.degrees
        finer = partition.with_degrees(degrees + 1).bisected(np.full(count, depth)).closed()
        gradient = Iterate(iterate.local.data, finer).function.gradient
        term = seminorm_term(forest, gradient, finer.max_degree)
        offered = np.arange(1, finer.max_degree + 1)
        sizes = mode_count(depth, offered - 1)
        allowed = offered <= np.minimum(degrees + 1, MAX_DEGREE[depth])[:, None]

        # By level below the elements: nodes (elements, 2^level), errors (..., degrees).
        nodes = [forest.uniform(partition.nodes, k).reshape(count, -1) for k in range(depth + 1)]
        errors = [
            np.where(allowed[:, None], term(level.ravel()).reshape(*level.shape, -1), np.inf)
            for level in nodes
        ]
        rates = _rates(errors, sizes, degrees)
        price = self.share * max(rates.max(), 0.0)
        chosen = rates >= min(price, rates.max())
        errors[0][offered <= degrees[:, None, None]] = np.inf
        new_nodes, new_degrees = _cheapest(
            [level[chosen] for level in nodes], [level[chosen] + price * sizes for level in errors]
        )
        return Partition(
            forest,
            np.append(partition.nodes[~chosen], new_nodes),
            np.append(degrees[~chosen], new_degrees),
        )


def _rates(errors: list[FloatArray], sizes: IntArray, degrees: IntArray) -> FloatArray:
    """Each element's largest fall in error for a unit of #D, among the candidates that add some:
    one degree on a whole level, or one bisection with any two degrees."""
    count = len(degrees)
    pairs = errors[1][:, 0, :, None] + errors[1][:, 1, None, :]
    after = np.hstack([*(level.sum(axis=1) for level in errors), pairs.reshape(count, -1)])
    costs = [*(level.shape[1] * sizes for level in errors), (sizes[:, None] + sizes).ravel()]
    added = np.concatenate(costs) - sizes[degrees - 1, None]
    gain = errors[0][np.arange(count), 0, degrees - 1, None] - after
    return np.where(added > 0, gain / np.maximum(added, 1), -np.inf).max(axis=1)


def _cheapest(nodes: list[IntArray], costs: list[FloatArray]) -> tuple[IntArray, IntArray]:
    """The leaves and degrees of least total cost."""
    best = costs[-1].min(axis=2)
    stops = [np.ones(best.shape, bool)]
    for level in costs[-2::-1]:
        own, halves = level.min(axis=2), best[:, ::2] + best[:, 1::2]
        stops.insert(0, own <= halves)
        best = np.minimum(own, halves)
    leaves, degrees, reached = [], [], np.ones(best.shape, bool)
    for here, level, stop in zip(nodes, costs, stops):
        leaves.append(here[reached & stop])
        degrees.append(level.argmin(axis=2)[reached & stop] + 1)
        reached = np.repeat(reached & ~stop, 2, axis=1)
    return np.concatenate(leaves), np.concatenate(degrees)
