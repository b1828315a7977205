"""Multifrontal Cholesky factorisation, straight from the element matrices.

An edge's unknowns form a dense block, which LAPACK factorises several times faster than a scalar
sparse solver does. The loads ride along as the last columns of every front.
"""

from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.compiling import inner_njit, njit
from hpafem.linear.fronts import Fronts
from hpafem.linear.lapack import eliminate
from hpafem.linear.sparse import Piece


def solve_multifrontal(pieces: list[Piece], loads: FloatArray, fronts: Fronts) -> FloatArray:
    """Solve for loads (cases, unknowns). Raises LinAlgError at a pivot that is not positive."""
    cases, count = loads.shape
    order = np.argsort(fronts.of_unknown, kind="stable")
    renumber = np.full(count + 1, -1)
    renumber[order] = np.arange(count)
    # From here on, the pivots of a front are consecutive.
    stops = np.cumsum(np.bincount(fronts.of_unknown, minlength=len(fronts.parent)))
    unknowns = np.concatenate([renumber[piece.unknowns].ravel() for piece in pieces])
    signs = np.concatenate([piece.signs.ravel() for piece in pieces])
    entries = np.concatenate([piece.matrices.ravel() for piece in pieces])
    sizes = np.concatenate([np.full(len(p.elements), p.unknowns.shape[1]) for p in pieces])
    starts = accumulate((piece.matrices.size for piece in pieces), initial=0)
    matrices = [start + p.which * p.matrices[0].size for start, p in zip(starts, pieces)]
    # Of each element: its size, and where its unknowns and its matrix begin.
    layout = np.column_stack([sizes, np.cumsum(sizes) - sizes, np.concatenate(matrices)])
    home = fronts.of_element[np.concatenate([piece.elements for piece in pieces])]
    layout, last = layout[np.argsort(home)], np.cumsum(np.bincount(home, minlength=len(stops)))

    solution = np.hstack([loads[:, order], -np.eye(cases)])
    if not _solve(fronts.parent, stops, layout, last, unknowns, signs, entries, solution):
        raise np.linalg.LinAlgError("the matrix is not positive definite to rounding")
    return solution[:, renumber[:-1]]


@njit(nogil=True)
def _solve(
    parent: IntArray,
    stops: IntArray,
    layout: IntArray,
    last: IntArray,
    unknowns: IntArray,
    signs: FloatArray,
    entries: FloatArray,
    solution: FloatArray,
) -> bool:
    """The loads in `solution` (cases, unknowns + cases) are replaced; False at a bad pivot.

    A front's `border` lists its unknowns other than its pivots. Its `panel` holds the pivots' rows
    and `rest` the others, as upper triangles.
    """
    cases, width = solution.shape
    first_child, sibling = np.full(len(stops) + 1, -1), np.empty(len(stops), np.int64)
    for front in range(len(stops)):
        sibling[front], first_child[parent[front]] = first_child[parent[front]], front
    position, found = np.zeros(width, np.int64), np.empty(width, np.int64)
    counts, factors, nothing = np.empty(4, np.int32), np.array([1.0, -1.0]), np.empty((0, 0))
    borders, panels, rests = [found[:0]][:0], [nothing][:0], [nothing][:0]
    slots, places = np.empty(len(unknowns), np.uint64), np.empty(len(unknowns), np.uint64)
    start = 0
    for front, stop in enumerate(stops):
        elements, pivots = layout[last[front - 1] if front else 0 : last[front]], stop - start
        size = 0
        for unknown in range(width - cases, width):
            found[size], position[unknown], size = unknown, -1, size + 1
        for row in range(len(elements)):
            own = unknowns[elements[row, 1] : elements[row, 1] + elements[row, 0]]
            size = _collect(own, stop, position, found, size)
        child = first_child[front]
        while child >= 0:
            size, child = _collect(borders[child], stop, position, found, size), sibling[child]
        border = _sorted(found[:size].copy())
        for place in range(pivots + size):
            position[start + place if place < pivots else border[place - pivots]] = place

        panel, rest = np.zeros((pivots, pivots + size)), np.zeros((size, size))
        for pivot in range(pivots):
            for case in range(cases):
                panel[pivot, pivots + size - cases + case] = solution[case, start + pivot]
        for row in range(len(elements)):
            span = slice(elements[row, 1], elements[row, 1] + elements[row, 0])
            matrix = entries[elements[row, 2] :]
            _add_element(panel, rest, position, unknowns[span], signs[span], matrix, slots, places)
        child = first_child[front]
        while child >= 0:
            _add_update(panel, rest, borders[child], position, found, rests[child])
            rests[child], child = nothing, sibling[child]
        if pivots and not eliminate(panel, rest, counts, factors):
            return False
        borders.append(border)
        panels.append(panel)
        rests.append(rest)
        start = stop
    for front in range(len(stops) - 1, -1, -1):
        for case in range(cases):
            _substitute(panels[front], borders[front], stops[front], solution[case])
    return True


@inner_njit
def _collect(unknowns: IntArray, stop: int, position: IntArray, found: IntArray, size: int) -> int:
    """Append those beyond the pivots that are new; their `position` is set to -1."""
    for unknown in unknowns:
        if unknown >= stop and position[unknown] >= 0:
            found[size], position[unknown], size = unknown, -1, size + 1
    return size


@njit
def _sorted(values: IntArray) -> IntArray:
    """Shell's sort; numba's own takes seconds to compile."""
    gap = size = len(values)
    while gap > 1:
        gap = (gap + 1) // 3 if gap > 2 else 1
        for end in range(gap, size):
            value, place = values[end], end
            while place >= gap and values[place - gap] > value:
                values[place], place = values[place - gap], place - gap
            values[place] = value
    return values


@inner_njit
def _add_element(
    panel: FloatArray,
    rest: FloatArray,
    position: IntArray,
    unknowns: IntArray,
    signs: FloatArray,
    matrix: FloatArray,
    slots: NDArray[np.uint64],
    places: NDArray[np.uint64],
) -> None:
    """`matrix` is flat; `slots` and `places` are scratch.

    With the unknowns sorted by their places in the front, the inner loop needs no test.
    """
    pivots, count = np.uint64(len(panel)), 0
    for slot, unknown in enumerate(unknowns):
        if unknown >= 0:
            place, k = np.uint64(position[unknown]), count
            while k and places[k - 1] > place:
                places[k], slots[k], k = places[k - 1], slots[k - 1], k - 1
            places[k], slots[k], count = place, slot, count + 1
    first = 0
    for i in range(count):
        row, source, sign = places[i], matrix[int(slots[i]) * len(unknowns) :], signs[slots[i]]
        target, shift = (panel[row], np.uint64(0)) if row < pivots else (rest[row - pivots], pivots)
        # Vertices that share an unknown add to the diagonal from both sides.
        first = first if places[first] == row else i
        for j in range(np.uint64(first), np.uint64(count)):
            target[places[j] - shift] += source[slots[j]] * sign * signs[slots[j]]


@inner_njit
def _add_update(
    panel: FloatArray,
    rest: FloatArray,
    border: IntArray,
    position: IntArray,
    places: IntArray,
    update: FloatArray,
) -> None:
    """Add a child's Schur complement on its `border`; `places` is scratch."""
    pivots = len(panel)
    for i, unknown in enumerate(border):
        places[i] = position[unknown]
    for i in range(len(border)):
        row, source = places[i], update[i]
        target, shift = (panel[row], 0) if row < pivots else (rest[row - pivots], pivots)
        # Unsigned indices spare the test for counting from the end.
        for j in range(np.uint64(i), np.uint64(len(border))):
            target[np.uint64(places[j] - shift)] += source[j]


@inner_njit
def _substitute(panel: FloatArray, border: IntArray, stop: int, solution: FloatArray) -> None:
    pivots = len(panel)
    start = stop - pivots
    for pivot in range(pivots - 1, -1, -1):
        total, row = 0.0, panel[pivot]
        for place in range(pivot + 1, pivots):
            total += row[place] * solution[start + place]
        for place, unknown in enumerate(border):
            total += row[pivots + place] * solution[unknown]
        solution[start + pivot] = -total / row[pivot]
