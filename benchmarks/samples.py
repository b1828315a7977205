"""A finite element function at the quadrature points of its own elements, curved ones too."""

from dataclasses import dataclass

import numpy as np

import hpafem as hp
from hpafem.base.arrays import FloatArray
from hpafem.polynomials.quadrature import gauss_rule

# Degrees of exactness beyond the square of the function, for curved elements and exact solutions.
EXTRA_EXACTNESS = 10


@dataclass(frozen=True)
class Samples:
    """`points` and `gradients` have the shape (n, 2); the `weights` (n,) add up to the area."""

    points: FloatArray
    weights: FloatArray
    values: FloatArray
    gradients: FloatArray


def sample_solution(solution: hp.Solution) -> Samples:
    """At Gauss points, in the true domain."""
    function, origin = solution._function, solution._origin
    forest, nodes = function.partition.forest, function.partition.nodes
    rule, shares = gauss_rule(2, 2 * function.partition.max_degree + EXTRA_EXACTNESS)
    cells, straight = forest.part[nodes], rule @ forest.corners[nodes]
    weights = np.outer(forest.measure[nodes], shares)
    if origin.chart is not None:
        weights *= np.linalg.det(origin.chart(cells, straight)[1])
    where = np.repeat(np.arange(len(nodes)), len(rule)), np.tile(rule, (len(nodes), 1))
    slopes = function.evaluate_at(*where, gradient=True).reshape(straight.shape)
    return Samples(
        origin.places(cells, straight).reshape(-1, 2),
        weights.ravel(),
        function.evaluate_at(*where)[:, 0],
        origin.gradients(cells, straight, slopes).reshape(-1, 2),
    )
