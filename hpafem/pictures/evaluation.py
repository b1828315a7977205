"""A function on the working mesh, at points of the true domain."""

import numpy as np

from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import FloatArray
from hpafem.bisection.location import locate
from hpafem.prepared.origin import Origin


def evaluate(
    function: HpFunction, origin: Origin, points: FloatArray, gradient: bool = False
) -> FloatArray:
    """Values (n, 1) or gradients (n, dim) at points (n, dim); NaN outside the domain.

    At a point source the value is infinite. At a jump it is NaN, as is the gradient at both.
    """
    if origin.chart is None and origin.singular is None:
        return function.evaluate(points, gradient)
    partition, is_bent = function.partition, np.zeros(len(points), bool)
    if origin.chart is not None:
        points, is_bent = origin.chart.inverse(points)
    elements, coordinates = locate(partition.forest, partition.nodes, points)
    cells = partition.forest.part[partition.nodes[elements]]
    # The straight triangle covers places that the curved one has left.
    elements[origin.is_curved(cells) & ~is_bent] = -1
    values = function.evaluate_at(elements, coordinates, gradient)
    rows = np.flatnonzero(elements >= 0)
    cells, points = cells[rows], points[rows, None]
    if (part := origin.singular) is not None:
        values[rows] += part(cells, points)[:, slice(1, 3) if gradient else slice(1), 0]
    if gradient:
        values[rows] = origin.gradients(cells, points, values[rows, None])[:, 0]
    if part is not None and not part.is_slight:
        is_pole, strengths = part.poles(cells, points[:, 0])
        limits = np.where(gradient | (strengths == 0), np.nan, np.copysign(np.inf, strengths))
        values[rows[is_pole]] = limits[is_pole, None]
    return values
