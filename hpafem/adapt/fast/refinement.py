"""MARK and REFINE in big steps: each element gets what should bring it to a common error level."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hpafem.adapt.fast.flatness import Flatness
from hpafem.adapt.marking import equidistribution_level
from hpafem.adapt.reduce import Iterate
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.bisection.partition import Partition
from hpafem.polynomials.modes import vertex_values
from hpafem.polynomials.simplex import mode_degrees
from hpafem.sampled.sampling import MAX_LEVEL

# By dimension.
MAX_DEGREE = (0, 32, 20)
_MAX_RAISE = (0, 6, 3)
# An element whose error falls by less than this factor a degree is bisected instead.
_SLOW_DECAY = 0.6
_SLOW_DECAY_AT_VERTEX = 0.35
# Below this degree a bisected element also gains one: slow decay there may be only a late start.
_LOW_DEGREE = 6
# A flat element is bisected only from this degree.
_FLAT_DEGREE = 10


class _Grading(NamedTuple):
    """A vertex's level and error when last graded, log(error) won a level, its longest step."""

    level: int
    error: float = 0.0
    gain: float = 0.0
    stride: int = 0


@dataclass(eq=False)
class Refiner:
    """Remembers how the error at each vertex answered to grading, and so learns its exponent."""

    _graded: dict[int, _Grading] = field(default_factory=dict)

    def __call__(self, iterate: Iterate, target: float, max_degree: int) -> Partition:
        """A conforming refinement whose error should be near `target`."""
        partition, indicators = iterate.partition, iterate.indicators
        dimension, degrees = partition.dimension, partition.degrees
        level = equidistribution_level(indicators, target**2)
        # A solve is too dear to spend on a few elements.
        level = max(min(level, np.sort(indicators)[9 * len(indicators) // 10]), level / 1e4)
        excess = np.sqrt(indicators / level)
        marked = excess > 1

        decay, vertex = _smoothness(iterate)
        # Slow decay may be the doing of a worse neighbour, or of one with a lower degree.
        is_worst = indicators >= 0.1 * partition.patch_maximum(indicators)
        is_free = partition.facet_degrees.min(axis=1) >= degrees - 1 if dimension == 2 else True
        can_split = marked & (partition.forest.level[partition.nodes] < MAX_LEVEL)
        # A strip is as thin as it has to be already, and halves of its triangles round badly.
        flatness = Flatness(iterate.local.data)
        can_split &= ~flatness.long_sides(partition).any(axis=1) | (
            degrees >= min(_FLAT_DEGREE, max_degree)
        )
        singular = can_split & is_worst & (vertex >= 0) & (decay > _SLOW_DECAY_AT_VERTEX)
        rough = (is_worst & is_free & (decay > _SLOW_DECAY)) | (degrees >= max_degree)
        times, towards = self._grading(partition, indicators, excess, np.unique(vertex[singular]))
        split = can_split & rough & (times == 0)
        times[split] = np.where(excess[split] < 5, 1, dimension)

        wanted = np.log(np.maximum(excess, 1)) / -np.log(decay.clip(0.2, 0.4))
        raised = np.ceil(np.minimum(wanted, _MAX_RAISE[dimension])).astype(np.int64)
        raised[times > 0] = 0
        raised[split & (degrees < _LOW_DEGREE)] = 1
        degrees = np.maximum(np.minimum(degrees + raised, max_degree), degrees)
        if dimension == 2:
            # An edge has the lower of its two degrees, so the neighbours must follow.
            asked = np.append(np.where(marked, degrees - 1, 0), 0)
            degrees = np.maximum(degrees, asked[partition.opposite // 3].max(axis=1))
        return flatness.levelled(partition.with_degrees(degrees).bisected(times, towards).closed())

    def _grading(
        self, partition: Partition, indicators: FloatArray, excess: FloatArray, singular: IntArray
    ) -> tuple[IntArray, IntArray]:
        """How often to bisect each element, and towards which of the singular vertices."""
        dimension, forest = partition.dimension, partition.forest
        times, towards = np.zeros(len(partition), np.int64), np.full(len(partition), -1)
        position = np.full(forest.vertex_count, -1)
        position[singular] = np.arange(len(singular))
        patches = position[forest.vertices[partition.nodes]]
        elements, patch = np.nonzero(patches >= 0)[0], patches[patches >= 0]
        levels, needs = np.zeros(len(singular), np.int64), np.ones(len(singular))
        np.maximum.at(levels, patch, forest.level[partition.nodes[elements]])
        np.maximum.at(needs, patch, excess[elements])
        errors = np.sqrt(np.bincount(patch, indicators[elements], len(singular)))

        steps = np.full(len(singular), 2 * dimension)
        for k, vertex in enumerate(singular.tolist()):
            level, error, gain, stride = self._graded.get(vertex, _Grading(levels[k]))
            if (depth := levels[k] - level) > 0:
                gain, stride = max(np.log(error / errors[k]) / depth, 0.01), max(stride, depth)
            if gain:
                steps[k] = min(np.ceil(np.log(2 * needs[k]) / gain), 4 * stride)
            self._graded[vertex] = _Grading(levels[k], errors[k], gain, stride)
        steps = np.minimum(np.maximum(steps, dimension), MAX_LEVEL - levels)

        times[elements], towards[elements] = steps[patch], singular[patch]
        # An element between two such vertices is split evenly, which separates them.
        shared = (patches >= 0).sum(axis=1) > 1
        times[shared], towards[shared] = dimension, -1
        return times, towards


def _smoothness(iterate: Iterate) -> tuple[FloatArray, IntArray]:
    """The factor by which the last two degrees each cut the error, and the vertex around which
    the error gathers, or else at which their part of the gradient peaks, or -1."""
    partition, local = iterate.partition, iterate.local
    dimension = partition.dimension
    is_top = mode_degrees(dimension, partition.max_degree) >= partition.degrees[:, None] - 2
    top = iterate.function.reference_gradient * is_top[:, None]
    metric = local.metric[..., 0]
    energy = np.einsum("nam,nam->n", metric @ top, top) + iterate.indicators
    decay = np.divide(iterate.indicators, energy, out=0 * energy, where=energy > 0) ** 0.25

    at_vertices = vertex_values(dimension, top)
    heights = np.einsum("nav,nav->nv", metric @ at_vertices, at_vertices)
    vertices = partition.forest.vertices[partition.nodes]
    around = np.bincount(vertices.ravel(), np.repeat(iterate.indicators, dimension + 1))
    gathering = np.where(
        decay > _SLOW_DECAY, _dominant(vertices, around[vertices].astype(float), 2.5), -1
    )
    return decay, np.where(gathering >= 0, gathering, _dominant(vertices, heights, 6))


def _dominant(vertices: IntArray, values: FloatArray, factor: float) -> IntArray:
    """Each element's vertex whose value exceeds the others' by the factor, or -1."""
    ordered = np.sort(values, axis=1)
    vertex = vertices[np.arange(len(vertices)), values.argmax(axis=1)]
    return np.where(ordered[:, -1] > factor * ordered[:, -2], vertex, -1)
