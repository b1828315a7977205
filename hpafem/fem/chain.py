"""The condensed system in 1D, solved for the increment over each element.

Nodal values would lose the slope on a tiny element, and its stiffness would swamp its neighbours'.
"""

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.compiling import njit
from hpafem.fem.assembly import Block


def solve_chains(
    neighbours: IntArray, ends: FloatArray, ties: IntArray, blocks: list[Block]
) -> FloatArray:
    """(1, elements, 2): left values and increments.

    The arrays (elements, 2) hold, for the right and the left side: the next element or -1, the
    Dirichlet value or NaN, and a label that ends with one unknown value share, or -1.
    """
    matrices, loads = np.empty((len(ends), 2, 2)), np.empty((len(ends), 2))
    for block in blocks:
        matrices[block.elements] = block.matrices[block.which]
        loads[block.elements] = block.loads[0]
    ends = np.where(ties >= 0, 0, ends)
    result = _sweep(neighbours, matrices, loads, ends)
    if len(labels := np.unique(ties[ties >= 0])):
        units = np.array(
            [_sweep(neighbours, matrices, 0 * loads, 0 * ends + (ties == k)) for k in labels]
        )
        gram = np.einsum("kna,nab,lnb->kl", units, matrices, units)
        # The units have the least energy for their ends, so they are orthogonal to the rest.
        lifted = _sweep(neighbours, matrices, 0 * loads, ends)
        forces = np.einsum("kna,na->k", units, loads - np.einsum("nab,nb->na", matrices, lifted))
        result += np.tensordot(np.linalg.solve(gram, forces), units, 1)
    return result[None]


def _sweep(
    neighbours: IntArray, matrices: FloatArray, loads: FloatArray, ends: FloatArray
) -> FloatArray:
    result = np.empty_like(loads)
    for last in np.flatnonzero(neighbours[:, 0] < 0):
        _sweep_chain(last, neighbours, matrices, loads, ends, result)
    return result


@njit
def _sweep_chain(
    last: int,
    neighbours: IntArray,
    matrices: FloatArray,
    loads: FloatArray,
    ends: FloatArray,
    result: FloatArray,
) -> None:
    """All that lies right of a node with value u has the least energy stiffness u^2/2 - force u."""
    rule = np.empty((len(loads), 2))  # increment = rule[0] - rule[1] u
    stiffness, force = 0.0, 0.0
    element = first = last
    while element >= 0:
        mass, mixed, spring = (
            matrices[element, 0, 0],
            matrices[element, 0, 1],
            matrices[element, 1, 1],
        )
        whole, sloped = loads[element, 0], loads[element, 1]
        if neighbours[element, 0] < 0 and not np.isnan(ends[last, 0]):
            rule[element, 0], rule[element, 1] = ends[last, 0], 1.0
            stiffness = mass - 2 * mixed + spring
            force = whole - sloped + (spring - mixed) * ends[last, 0]
        else:
            pivot = stiffness + spring
            rule[element, 0] = (force + sloped) / pivot
            rule[element, 1] = (stiffness + mixed) / pivot
            force = whole + force * ((spring - mixed) / pivot) - rule[element, 1] * sloped
            stiffness = mass + stiffness * ((spring - 2 * mixed) / pivot) - mixed * (mixed / pivot)
        first, element = element, neighbours[element, 1]

    value = force / stiffness if np.isnan(ends[first, 1]) else ends[first, 1]
    # Kahan's summation: on a large level, plain sums of the increments would miss the right end.
    element, lost = first, 0.0
    while element >= 0:
        increment = (rule[element, 0] - rule[element, 1] * value) - rule[element, 1] * lost
        result[element, 0], result[element, 1] = value, increment
        step = increment + lost
        value, before = value + step, value
        lost = step - (value - before)
        element = neighbours[element, 0]
