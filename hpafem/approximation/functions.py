"""Scalar functions on an hp-partition: finite element solutions and their differences."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpafem.approximation.piecewise import Piecewise
from hpafem.approximation.projections import Projections
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.bisection.forest import Forest
from hpafem.bisection.location import locate
from hpafem.bisection.partition import Partition
from hpafem.bisection.subtrees import decode, encode, overlay, owners
from hpafem.polynomials.modes import batches, by_degree, reference_gradient, resize
from hpafem.polynomials.orthonormal import basis
from hpafem.polynomials.simplex import mode_count


@dataclass(frozen=True, eq=False)
class HpFunction:
    """`modes` has shape (elements, modes of the largest degree), padded with zeros."""

    partition: Partition
    modes: FloatArray

    @classmethod
    def zero(cls, forest: Forest) -> "HpFunction":
        return cls(
            Partition.uniform(forest, 1), np.zeros((len(forest.roots), forest.dimension + 1))
        )

    @property
    def values(self) -> Piecewise:
        return Piecewise(self.partition.forest, self.partition.nodes, self.modes[:, None])

    @cached_property
    def reference_gradient(self) -> FloatArray:
        """(elements, dim, modes): the derivatives along each element's reference axes."""
        return reference_gradient(self.partition.dimension, self.modes)

    @cached_property
    def gradient(self) -> Piecewise:
        forest, nodes = self.partition.forest, self.partition.nodes
        count = mode_count(forest.dimension, self.partition.max_degree - 1)
        transform = forest.inverse_jacobian(nodes).transpose(0, 2, 1)
        return Piecewise(forest, nodes, transform @ self.reference_gradient[..., :count])

    def on(self, finer: Partition) -> "HpFunction":
        """The same function on a refinement of its partition."""
        modes = Projections(self.values)(finer.nodes)[0][:, 0]
        return HpFunction(finer, resize(modes, mode_count(finer.dimension, finer.max_degree)))

    def moved_to(self, forest: Forest) -> "HpFunction":
        """The same function in another forest with the same roots."""
        is_split, order = encode(self.partition.forest, self.partition.nodes)
        partition = Partition(forest, decode(forest, is_split), self.partition.degrees[order])
        return HpFunction(partition, self.modes[order])

    def __sub__(self, other: "HpFunction") -> "HpFunction":
        """On the common refinement, in this function's order if that is its own partition."""
        forest, parts = self.partition.forest, (self.partition, other.partition)
        nodes = overlay(forest, parts[0].nodes, parts[1].nodes)
        if len(nodes) == len(parts[0]):
            nodes = parts[0].nodes
        degrees = np.maximum(*(part.degrees[owners(forest, part.nodes, nodes)] for part in parts))
        common = Partition(forest, nodes, degrees)
        return HpFunction(common, self.on(common).modes - other.on(common).modes)

    def evaluate(self, points: FloatArray, gradient: bool = False) -> FloatArray:
        """Values (n, 1) or gradients (n, dim) at points (n, dim); NaN outside the domain."""
        located = locate(self.partition.forest, self.partition.nodes, points)
        return self.evaluate_at(*located, gradient)

    def evaluate_at(
        self, elements: IntArray, coordinates: FloatArray, gradient: bool = False
    ) -> FloatArray:
        """The same at barycentric coordinates (n, dim + 1) in elements, with -1 for none."""
        modes = self.gradient.modes if gradient else self.values.modes
        result = np.full((len(elements), modes.shape[1]), np.nan)
        inside = np.flatnonzero(elements >= 0)
        for degree, positions in by_degree(self.partition.degrees[elements[inside]]):
            for batch in batches(inside[positions], 8 * modes.shape[2]):
                table = basis(coordinates[batch], degree - gradient)
                local = modes[elements[batch], :, : table.shape[1]]
                result[batch] = np.einsum("ncm,nm->nc", local, table)
        return result
