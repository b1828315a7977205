"""Flat triangles, as the diffusion sees them, and the degrees that they need."""

import numpy as np

from hpafem.base.arrays import BoolArray
from hpafem.bisection.forest import determinant
from hpafem.bisection.partition import Partition
from hpafem.sampled.data import SampledData
from hpafem.sampled.ranges import as_matrices

# A triangle is flat if its height is below the first share of its diameter, and a side is long if
# it is above the second.
_FLAT, _LONG = 0.05, 0.3
_SIDES = np.array([[-1.0, 0.0, 1.0], [1.0, -1.0, 0.0]])


class Flatness:
    """Bisection keeps a root's shape, so if no root is flat there is nothing to do."""

    def __init__(self, data: SampledData) -> None:
        self._forest = forest = data.forest
        self._has_any = forest.dimension == 2
        if self._has_any:
            mean = as_matrices(2, data.diffusion.project(forest.roots, 0)[0][..., :1])[..., 0]
            self._inverses = np.linalg.inv(mean / np.sqrt(determinant(mean))[:, None, None])
            self._has_any = bool(self.long_sides(Partition.uniform(forest, 1), 4 * _FLAT).any())

    def long_sides(self, partition: Partition, limit: float = _FLAT) -> BoolArray:
        """(elements, sides): the long sides of the flat elements."""
        forest, nodes = self._forest, partition.nodes
        if not self._has_any:
            return np.zeros((len(nodes), forest.dimension + 1), bool)
        sides = forest.jacobian[nodes] @ _SIDES
        squares = (sides * (self._inverses[forest.part[nodes]] @ sides)).sum(axis=1)
        longest = squares.max(axis=1, keepdims=True)
        return (2 * forest.measure[nodes, None] < limit * longest) & (squares > _LONG**2 * longest)

    def levelled(self, partition: Partition) -> Partition:
        """With no flat element below the degree of a neighbour across one of its long sides.

        A thin element passes values and fluxes straight through, so its degree limits theirs.
        """
        if not self._has_any:
            return partition
        flat, sides = np.nonzero(self.long_sides(partition) & (partition.opposite >= 0))
        degrees, neighbours = partition.degrees.copy(), partition.opposite[flat, sides] // 3
        while (degrees[flat] < degrees[neighbours]).any():
            np.maximum.at(degrees, flat, degrees[neighbours])
        return partition.with_degrees(degrees)
