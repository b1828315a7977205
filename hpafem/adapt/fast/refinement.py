"""MARK and REFINE in big steps: each element gets what should bring it to a common error level."""

from dataclasses import dataclass, field

import numpy as np

from hpafem.adapt.marking import equidistribution_level
from hpafem.adapt.reduce import Iterate
from hpafem.approximation.sampling import MAX_LEVEL
from hpafem.arrays import BoolArray, FloatArray, IntArray
from hpafem.mesh.partition import Partition
from hpafem.polynomials.modes import vertex_values
from hpafem.polynomials.simplex import mode_degrees

# By dimension.
MAX_DEGREE = (0, 32, 20)
_MAX_RAISE = (0, 6, 3)
# An element whose error falls by less than this factor a degree is bisected instead.
_SLOW_DECAY = 0.5
_SLOW_DECAY_AT_VERTEX = 0.35


@dataclass(eq=False)
class Refiner:
    """Remembers how the error at each vertex answered to grading, and so learns its exponent."""

    # Vertex -> its level and error when last graded.
    _graded: dict[int, tuple[int, float]] = field(default_factory=dict)

    def __call__(self, iterate: Iterate, target: float) -> Partition:
        """A conforming refinement whose error should be near `target`."""
        partition, indicators = iterate.partition, iterate.indicators
        dimension, degrees = partition.dimension, partition.degrees
        excess = np.sqrt(indicators / equidistribution_level(indicators, target**2))
        marked = excess > 1
        decay, vertex = _smoothness(iterate)
        # Next to a worse element, slow decay is that element's doing.
        is_worst = indicators >= 0.1 * partition.patch_maximum(indicators)
        can_split = marked & (partition.forest.level[partition.nodes] < MAX_LEVEL)
        singular = can_split & is_worst & (vertex >= 0) & (decay > _SLOW_DECAY_AT_VERTEX)
        rough = (is_worst & (decay > _SLOW_DECAY)) | (degrees >= MAX_DEGREE[dimension])
        times, towards = self._grading(partition, indicators, excess, np.unique(vertex[singular]))
        split = can_split & rough & (times == 0)
        times[split] = dimension

        wanted = np.log(np.maximum(excess, 1)) / -np.log(decay.clip(0.1, _SLOW_DECAY))
        raised = np.ceil(np.minimum(wanted, _MAX_RAISE[dimension])).astype(np.int64)
        raised[times > 0] = 0
        degrees = np.minimum(degrees + raised, MAX_DEGREE[dimension])
        return partition.with_degrees(degrees).bisected(times, towards).closed()

    def _grading(
        self, partition: Partition, indicators: FloatArray, excess: FloatArray, singular: IntArray
    ) -> tuple[IntArray, IntArray]:
        """How often to bisect each element, and towards which of the singular vertices."""
        dimension, forest = partition.dimension, partition.forest
        vertices = forest.vertices[partition.nodes]
        times, towards = np.zeros(len(partition), np.int64), np.full(len(partition), -1)
        elements, corners = np.nonzero(np.isin(vertices, singular))
        patch = np.searchsorted(singular, vertices[elements, corners])
        levels, needs = np.zeros(len(singular), np.int64), np.ones(len(singular))
        np.maximum.at(levels, patch, forest.level[partition.nodes[elements]])
        np.maximum.at(needs, patch, excess[elements])
        errors = np.sqrt(np.bincount(patch, indicators[elements], len(singular)))

        steps = np.full(len(singular), 2 * dimension)
        for k, vertex in enumerate(singular.tolist()):
            level, error = self._graded.get(vertex, (levels[k], 0.0))
            if (depth := levels[k] - level) > 0:
                gain = max(np.log(error / errors[k]) / depth, 0.01)
                steps[k] = min(np.ceil(np.log(2 * needs[k]) / gain), 4 * depth)
            self._graded[vertex] = levels[k], errors[k]
        steps = np.minimum(np.maximum(steps, dimension), MAX_LEVEL - levels)

        times[elements], towards[elements] = steps[patch], singular[patch]
        # An element between two such vertices is split evenly, which separates them.
        shared: BoolArray = np.bincount(elements, minlength=len(partition)) > 1
        times[shared], towards[shared] = dimension, -1
        return times, towards


def _smoothness(iterate: Iterate) -> tuple[FloatArray, IntArray]:
    """The factor by which the last two degrees each cut the error, and the vertex at which their
    part of the gradient peaks, or -1."""
    partition, local = iterate.partition, iterate.local
    dimension = partition.dimension
    is_top = mode_degrees(dimension, partition.max_degree) >= partition.degrees[:, None] - 2
    top = iterate.function.reference_gradient * is_top[:, None]
    metric = local.metric[..., 0]
    energy = np.einsum("nam,nam->n", metric @ top, top) + iterate.indicators
    decay = np.divide(iterate.indicators, energy, out=0 * energy, where=energy > 0) ** 0.25

    at_vertices = vertex_values(dimension, top)
    heights = np.einsum("nav,nav->nv", metric @ at_vertices, at_vertices)
    ordered = np.sort(heights, axis=1)
    vertex = partition.forest.vertices[partition.nodes, heights.argmax(axis=1)]
    return decay, np.where(ordered[:, -1] > 6 * ordered[:, -2], vertex, -1)
