"""Multifrontal Cholesky factorisation, straight from the element matrices.

An edge's unknowns form a dense block, which LAPACK factorises several times faster than a scalar
sparse solver does. The loads ride along as the last columns of every front.
"""

import numpy as np
from scipy.linalg.blas import dsyrk, dtrsm
from scipy.linalg.lapack import dpotrf, dtrtrs

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.compiling import njit
from hpafem.linear.fronts import Fronts
from hpafem.linear.sparse import Piece


def solve_multifrontal(pieces: list[Piece], loads: FloatArray, fronts: Fronts) -> FloatArray:
    """Solve for loads (cases, unknowns). Raises LinAlgError at a pivot that is not positive."""
    cases, count = loads.shape
    order = np.argsort(fronts.of_unknown, kind="stable")
    renumber = np.full(count + 1, -1)
    renumber[order] = np.arange(count)
    # From here on, the pivots of a front are consecutive.
    stops = np.cumsum(np.bincount(fronts.of_unknown, minlength=len(fronts.parent))).tolist()
    loads = np.ascontiguousarray(loads.T[order])

    unknowns = np.concatenate([renumber[piece.unknowns].ravel() for piece in pieces])
    signs = np.concatenate([piece.signs.ravel() for piece in pieces])
    entries = np.concatenate([piece.matrices.ravel() for piece in pieces])
    sizes = np.concatenate([np.full(len(p.elements), p.unknowns.shape[1]) for p in pieces])
    layout = np.column_stack([sizes, np.cumsum(sizes) - sizes, np.cumsum(sizes**2) - sizes**2])
    home = fronts.of_element[np.concatenate([piece.elements for piece in pieces])]
    layout, last = layout[np.argsort(home)], np.cumsum(np.bincount(home, minlength=len(stops)))

    load_columns, position = np.arange(count, count + cases), np.zeros(count + cases, np.int64)
    waiting: list[list[tuple[IntArray, FloatArray]]] = [[] for _ in stops]
    factors, start = [], 0
    for front, (stop, parent) in enumerate(zip(stops, fronts.parent.tolist())):
        updates, waiting[front] = waiting[front], []
        elements, pivots = layout[last[front - 1] if front else 0 : last[front]], stop - start
        inherited = np.concatenate([load_columns, *(border for border, _ in updates)])
        border = _border(stop, elements, unknowns, inherited, position)
        border.sort()
        # Upper triangles: the pivots' rows, and the rest.
        panel, rest = np.zeros((pivots, pivots + len(border))), np.zeros((len(border),) * 2)
        panel[:, -cases:] = loads[start:stop]
        _add_elements(panel, rest, start, border, position, elements, unknowns, signs, entries)
        for indices, update in updates:
            _add_update(panel, rest, position[indices], update)
        if pivots:
            lower, failed = dpotrf(panel[:, :pivots].T, lower=1, clean=0)
            if failed:
                raise np.linalg.LinAlgError("the matrix is not positive definite to rounding")
            below = dtrsm(1.0, lower, panel[:, pivots:].T, side=1, lower=1, trans_a=1)
            rest = dsyrk(-1.0, below, beta=1.0, c=rest.T, lower=1, overwrite_c=1).T
            factors.append((slice(start, stop), border, lower, below))
        if parent >= 0:
            waiting[parent].append((border, rest))
        start = stop

    solution = np.vstack([np.empty((count, cases)), -np.eye(cases)])
    for own, border, lower, below in reversed(factors):
        solution[own] = -dtrtrs(lower, below.T @ solution[border], lower=1, trans=1)[0]
    return solution[renumber[:-1]].T


@njit
def _border(
    stop: int, elements: IntArray, unknowns: IntArray, inherited: IntArray, position: IntArray
) -> IntArray:
    """The front's unknowns other than its pivots; their `position` is set to -1."""
    found, count = np.empty(len(inherited) + elements[:, 0].sum(), np.int64), 0
    for row in range(len(elements) + 1):
        if row < len(elements):
            candidates = unknowns[elements[row, 1] : elements[row, 1] + elements[row, 0]]
        else:
            candidates = inherited
        for unknown in candidates:
            if unknown >= stop and position[unknown] >= 0:
                found[count], position[unknown] = unknown, -1
                count += 1
    return found[:count].copy()


@njit
def _add_elements(
    panel: FloatArray,
    rest: FloatArray,
    start: int,
    border: IntArray,
    position: IntArray,
    elements: IntArray,
    unknowns: IntArray,
    signs: FloatArray,
    entries: FloatArray,
) -> None:
    """Set each unknown's `position` in the front, and add the matrices of its elements."""
    pivots = len(panel)
    for place in range(panel.shape[1]):
        position[start + place if place < pivots else border[place - pivots]] = place
    for element in range(len(elements)):
        size, first, entry = elements[element, 0], elements[element, 1], elements[element, 2]
        for i in range(size):
            if unknowns[first + i] < 0:
                continue
            row = position[unknowns[first + i]]
            target, shift = (panel[row], 0) if row < pivots else (rest[row - pivots], pivots)
            for j in range(size):
                if unknowns[first + j] >= unknowns[first + i]:
                    value = entries[entry + i * size + j] * signs[first + i] * signs[first + j]
                    target[position[unknowns[first + j]] - shift] += value


@njit
def _add_update(panel: FloatArray, rest: FloatArray, places: IntArray, update: FloatArray) -> None:
    """Add a child's Schur complement; its `places` in the front ascend."""
    pivots = len(panel)
    for i, row in enumerate(places):
        target, shift = (panel[row], 0) if row < pivots else (rest[row - pivots], pivots)
        for place, value in zip(places[i:], update[i, i:]):
            target[np.uint64(place - shift)] += value
