"""A finite element function on small linear cells, for programs that draw only those."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.polynomials.modes import by_degree
from hpafem.polynomials.orthonormal import basis
from hpafem.prepared.origin import Origin
from hpafem.prepared.singular_part import SingularPart

# The least parts of an edge near a singular point, whose function no degree accounts for.
_SINGULAR_PARTS = 8
# For a singular point stands a place this share of the way to the middle of the element.
_OFF_POLE = 1e-3


@dataclass(frozen=True, eq=False)
class Subdivision:
    """Each element has points of its own, so gradients keep their jumps and slits stay open."""

    points: FloatArray  # (n, dim)
    values: FloatArray  # (n,)
    gradients: FloatArray  # (n, dim)
    cells: IntArray  # (m, dim + 1)
    elements: IntArray  # (m,), the element that holds each cell


def subdivide(
    function: HpFunction, origin: Origin, least: IntArray | int, resolution: int
) -> Subdivision:
    """Cut each edge into `least` parts or more, none longer than the domain over `resolution`."""
    partition, forest = function.partition, function.partition.forest
    dimension, width = forest.dimension, np.ptp(forest.mesh.points, axis=0).max()
    by_size = np.ceil(forest.diameter(partition.nodes) / width * resolution).astype(int)
    if origin.singular is not None:
        by_size = np.maximum(
            by_size, _SINGULAR_PARTS * origin.singular.reaches(forest.part[partition.nodes])
        )
    pieces, count = [], 0
    for parts, elements in by_degree(np.maximum(by_size, least).clip(1)):
        coordinates, cells = _lattice(dimension, parts)
        degree = int(partition.degrees[elements].max())
        table = basis(coordinates, degree).T
        slopes = function.gradient.modes[elements, :, : len(table)]
        starts = count + len(coordinates) * np.arange(len(elements))
        count += len(coordinates) * len(elements)
        nodes = partition.nodes[elements]
        roots, points = forest.part[nodes], coordinates @ forest.corners[nodes]
        gradients = (slopes @ table[: slopes.shape[2]]).swapaxes(1, 2)
        values = function.modes[elements, : len(table)] @ table
        if origin.singular is not None:
            added = origin.singular(roots, _off_poles(origin.singular, roots, points))
            values, gradients = values + added[:, 0], gradients + added[:, 1:].swapaxes(1, 2)
        pieces.append(
            (
                origin.places(roots, points).reshape(-1, dimension),
                values.ravel(),
                origin.gradients(roots, points, gradients).reshape(-1, dimension),
                (starts[:, None, None] + cells).reshape(-1, dimension + 1),
                np.repeat(elements, len(cells)),
            )
        )
    return Subdivision(*map(np.concatenate, zip(*pieces)))


def _off_poles(part: SingularPart, cells: IntArray, points: FloatArray) -> FloatArray:
    is_pole = part.poles(cells.repeat(points.shape[1]), points.reshape(-1, 2))[0]
    inwards = points.mean(axis=1, keepdims=True) - points
    return points + _OFF_POLE * is_pole.reshape(*points.shape[:2], 1) * inwards


@cache
def _lattice(dimension: int, parts: int) -> tuple[FloatArray, IntArray]:
    """Barycentric points and cells of the uniform subdivision of the reference simplex."""
    steps = np.arange(parts + 1)
    if dimension == 1:
        return np.column_stack([parts - steps, steps]) / parts, steps[:-1, None] + np.arange(2)
    i, j = np.nonzero(steps[:, None] + steps <= parts)
    number = np.full((parts + 2, parts + 2), -1)
    number[i, j] = np.arange(len(i))
    right, above = number[i + 1, j], number[i, j + 1]
    cells = np.hstack([[number[i, j], right, above], [right, number[i + 1, j + 1], above]]).T
    return np.column_stack([parts - i - j, i, j]) / parts, cells[(cells >= 0).all(axis=1)]
