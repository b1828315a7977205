"""A function on the working mesh, at points of the true domain."""

from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import FloatArray
from hpafem.bisection.location import locate
from hpafem.prepared.origin import Origin


def evaluate(
    function: HpFunction, origin: Origin, points: FloatArray, gradient: bool = False
) -> FloatArray:
    """Values (n, 1) or gradients (n, dim) at points (n, dim); NaN outside the domain."""
    if origin.chart is None:
        return function.evaluate(points, gradient)
    partition = function.partition
    points, is_bent = origin.chart.inverse(points)
    elements, coordinates = locate(partition.forest, partition.nodes, points)
    cells = partition.forest.part[partition.nodes[elements]]
    # The straight triangle covers places that the curved one has left.
    elements[origin.is_curved(cells) & ~is_bent] = -1
    values = function.evaluate_at(elements, coordinates, gradient)
    if gradient:
        rows = elements >= 0
        values[rows] = origin.gradients(cells[rows], points[rows, None], values[rows, None])[:, 0]
    return values
