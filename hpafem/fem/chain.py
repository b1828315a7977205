"""The condensed system in 1D, solved for the increment over each element.

Nodal values would lose the slope on a tiny element, and its stiffness would swamp its neighbours'.
"""

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.compiling import njit
from hpafem.bisection.partition import Partition
from hpafem.fem.assembly import Block


def solve_chain(partition: Partition, ends: FloatArray, blocks: list[Block]) -> FloatArray:
    """(1, elements, 2): left values and increments; `ends` are Dirichlet values, or NaN."""
    matrices, loads = np.empty((len(partition), 2, 2)), np.empty((len(partition), 2))
    for block in blocks:
        matrices[block.elements], loads[block.elements] = block.matrices, block.loads[0]
    return _sweep(partition.opposite // 2, matrices, loads, ends)[None]


@njit
def _sweep(
    neighbours: IntArray, matrices: FloatArray, loads: FloatArray, ends: FloatArray
) -> FloatArray:
    """All that lies right of a node with value u has the least energy stiffness u^2/2 - force u."""
    rule = np.empty((len(loads), 2))  # increment = rule[0] - rule[1] u
    stiffness, force = 0.0, 0.0
    element = first = np.argmin(neighbours[:, 0])
    while element >= 0:
        mass, mixed, spring = (
            matrices[element, 0, 0],
            matrices[element, 0, 1],
            matrices[element, 1, 1],
        )
        whole, sloped = loads[element, 0], loads[element, 1]
        if neighbours[element, 0] < 0 and not np.isnan(ends[1]):
            rule[element, 0], rule[element, 1] = ends[1], 1.0
            stiffness = mass - 2 * mixed + spring
            force = whole - sloped + (spring - mixed) * ends[1]
        else:
            pivot = stiffness + spring
            rule[element, 0] = (force + sloped) / pivot
            rule[element, 1] = (stiffness + mixed) / pivot
            force = whole + force * ((spring - mixed) / pivot) - rule[element, 1] * sloped
            stiffness = mass + stiffness * ((spring - 2 * mixed) / pivot) - mixed * (mixed / pivot)
        first, element = element, neighbours[element, 1]

    result = np.empty_like(loads)
    value = force / stiffness if np.isnan(ends[0]) else ends[0]
    # Kahan's summation: on a large level, plain sums of the increments would miss the right end.
    element, lost = first, 0.0
    while element >= 0:
        increment = (rule[element, 0] - rule[element, 1] * value) - rule[element, 1] * lost
        result[element, 0], result[element, 1] = value, increment
        step = increment + lost
        value, before = value + step, value
        lost = step - (value - before)
        element = neighbours[element, 0]
    return result
