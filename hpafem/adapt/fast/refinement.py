"""MARK and REFINE in big steps: each element gets what should bring it to a common error level."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpafem.adapt.fast.flatness import Flatness
from hpafem.adapt.fast.tuning import TUNING, Tuning
from hpafem.adapt.marking import equidistribution_level
from hpafem.adapt.reduce import Iterate
from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.bisection.partition import Partition
from hpafem.polynomials.modes import vertex_values
from hpafem.polynomials.simplex import mode_degrees
from hpafem.sampled.sampling import MAX_LEVEL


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
        tuning, degrees = TUNING[partition.dimension], partition.degrees
        flatness = Flatness(iterate.local.data)
        # Each element's error over the common level at which all together meet the target.
        excess = np.sqrt(indicators / equidistribution_level(indicators, target**2))
        decay, vertex = _smoothness(iterate, tuning)
        can_split = (excess > 1) & (partition.forest.level[partition.nodes] < MAX_LEVEL)
        is_strip = flatness.long_sides(partition).any(axis=1)
        can_split &= ~is_strip | (degrees >= min(tuning.flat_degree, max_degree))

        is_worst = indicators >= tuning.worst_share * partition.patch_maximum(indicators)
        is_singular = can_split & is_worst & (vertex >= 0) & (decay > tuning.slow_decay_at_vertex)
        times, towards = self._grading(partition, indicators, excess, vertex[is_singular])
        is_rough = is_worst & _is_unhindered(partition) & (decay > tuning.slow_decay)
        is_split = can_split & (is_rough | (degrees >= max_degree)) & (times == 0)
        times[is_split] = np.where(excess[is_split] < tuning.far_above, 1, partition.dimension)

        raised = np.where(times > 0, 0, _degrees_wanted(excess, decay, tuning))
        raised[is_split & (degrees < tuning.low_degree)] = 1
        degrees = np.maximum(np.minimum(degrees + raised, max_degree), degrees)
        partition = _with_neighbours(partition, degrees, excess > 1)
        return flatness.levelled(partition.bisected(times, towards).closed())

    def _grading(
        self, partition: Partition, indicators: FloatArray, excess: FloatArray, singular: IntArray
    ) -> tuple[IntArray, IntArray]:
        """How often to bisect each element, and towards which of the singular vertices."""
        dimension, forest, singular = partition.dimension, partition.forest, np.unique(singular)
        tuning = TUNING[dimension]
        times, towards = np.zeros(len(partition), np.int64), np.full(len(partition), -1)
        position = np.full(forest.vertex_count, -1)
        position[singular] = np.arange(len(singular))
        patches = position[forest.vertices[partition.nodes]]
        elements, patch = np.nonzero(patches >= 0)[0], patches[patches >= 0]
        levels, needs = np.zeros(len(singular), np.int64), np.ones(len(singular))
        np.maximum.at(levels, patch, forest.level[partition.nodes[elements]])
        np.maximum.at(needs, patch, excess[elements])
        errors = np.sqrt(np.bincount(patch, indicators[elements], len(singular)))

        steps = np.full(len(singular), tuning.first_levels)
        for k, vertex in enumerate(singular.tolist()):
            level, error, gain, stride = self._graded.get(vertex, _Grading(levels[k]))
            if (depth := levels[k] - level) > 0:
                gain, stride = max(np.log(error / errors[k]) / depth, 0.01), max(stride, depth)
            if gain:
                steps[k] = min(np.ceil(np.log(2 * needs[k]) / gain), tuning.level_growth * stride)
            self._graded[vertex] = _Grading(levels[k], errors[k], gain, stride)
        steps = np.minimum(np.maximum(steps, dimension), MAX_LEVEL - levels)

        times[elements], towards[elements] = steps[patch], singular[patch]
        # An element between two such vertices is split evenly, which separates them.
        shared = (patches >= 0).sum(axis=1) > 1
        times[shared], towards[shared] = dimension, -1
        return times, towards


def _is_unhindered(partition: Partition) -> BoolArray:
    """Whether no edge holds an element more than one degree below its own."""
    return (partition.facet_degrees.min(axis=1) >= partition.degrees - 1) | (
        partition.dimension == 1
    )


def _degrees_wanted(excess: FloatArray, decay: FloatArray, tuning: Tuning) -> IntArray:
    wanted = np.log(np.maximum(excess, 1)) / -np.log(decay.clip(*tuning.assumed_decay))
    return np.ceil(wanted).astype(np.int64)


def _with_neighbours(partition: Partition, degrees: IntArray, is_marked: BoolArray) -> Partition:
    """An edge has the lower of its two degrees, so a marked triangle's neighbours must follow."""
    if partition.dimension == 2:
        asked = np.append(np.where(is_marked, degrees - 1, 0), 0)
        degrees = np.maximum(degrees, asked[partition.opposite // 3].max(axis=1))
    return partition.with_degrees(degrees)


def _smoothness(iterate: Iterate, tuning: Tuning) -> tuple[FloatArray, IntArray]:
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
    around = np.bincount(vertices.ravel(), np.repeat(iterate.indicators, dimension + 1))[vertices]
    gathering = np.where(
        decay > tuning.slow_decay, _dominant(vertices, around, tuning.gathering), -1
    )
    return decay, np.where(gathering >= 0, gathering, _dominant(vertices, heights, tuning.peaking))


def _dominant(vertices: IntArray, values: NDArray[Any], factor: float) -> IntArray:
    """Each element's vertex whose value exceeds the others' by the factor, or -1."""
    ordered = np.sort(values, axis=1)
    vertex = vertices[np.arange(len(vertices)), values.argmax(axis=1)]
    return np.where(ordered[:, -1] > factor * ordered[:, -2], vertex, -1)
