"""Piecewise polynomials, as orthonormal modes on the leaves of a subtree."""

from dataclasses import dataclass

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.bisection.forest import SimplexForest
from hpafem.polynomials.modes import mean_square
from hpafem.polynomials.simplex import degree_of


@dataclass(frozen=True, eq=False)
class Piecewise:
    """`modes` has shape (nodes, components, modes), padded with zeros."""

    forest: SimplexForest
    nodes: IntArray
    modes: FloatArray

    @property
    def degree(self) -> int:
        return degree_of(self.forest.dimension, self.modes.shape[-1])

    def norm(self) -> float:
        """The L2 norm."""
        return float(np.sqrt(mean_square(self.modes) @ self.forest.measure[self.nodes]))
