"""Bisection of one simplex after another, in the arrays of a forest that have room for it.

A `tree` is the tuple (parent, first_child, level, part, vertices, corners, measure).
"""

import math
from typing import Any

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.base.compiling import inner_njit, njit

Tree = tuple[IntArray, IntArray, IntArray, IntArray, IntArray, FloatArray, FloatArray]


@njit
def halve_simplices(tree: Tree, nodes: IntArray, length: int, vertex: int) -> tuple[int, int]:
    """Returns the new length and the next free vertex; nodes that are split already stay so."""
    for node in nodes:
        if tree[1][node] < 0:
            _halve(tree, node, length, vertex)
            length, vertex = length + 2, vertex + 1
    return length, vertex


@njit
def halve_cells(
    cells: Tree,
    facets: Tree,
    geometry: tuple[IntArray, BoolArray, FloatArray, FloatArray],
    nodes: IntArray,
    counts: IntArray,
) -> None:
    """The same with the facets; `counts` of cells, facets and vertices are updated.

    `geometry` is (facet, flipped, Jacobian within the root, Jacobian).
    """
    facet, flipped, in_root, jacobian = geometry
    dimension = jacobian.shape[1]
    for node in nodes:
        if cells[1][node] >= 0:
            continue
        first, old, middle = counts[0], facet[node], counts[2]
        if dimension == 2 and facets[1][old[0]] < 0:
            _halve(facets, old[0], counts[1], middle)
            counts[1], counts[2] = counts[1] + 2, middle + 1
        if dimension == 2:
            middle = facets[4][facets[1][old[0]], 1]
        else:
            counts[2] += 1
        _halve(cells, node, first, middle)
        _halve_jacobian(in_root, jacobian, node, first, cells[3][node])
        cut = counts[1]
        counts[0], counts[1] = first + 2, cut + 1
        _add_cut(cells, facets, first, cut, jacobian)
        if dimension == 1:
            facet[first, 0] = facet[first + 1, 1] = cut
            facet[first, 1], facet[first + 1, 0] = old[1], old[0]
            flipped[first, 0], flipped[first, 1] = False, flipped[node, 1]
            flipped[first + 1, 0], flipped[first + 1, 1] = flipped[node, 0], True
        else:
            halves, turn = facets[1][old[0]], np.int64(flipped[node, 0])
            facet[first, 0], facet[first, 1], facet[first, 2] = old[2], halves + turn, cut
            facet[first + 1, 0], facet[first + 1, 1] = old[1], cut
            facet[first + 1, 2] = halves + 1 - turn
            # Not from the vertices: round a period, both ends of an edge may be one vertex.
            flipped[first, 0], flipped[first + 1, 0] = flipped[node, 2], flipped[node, 1]
            flipped[first, 1] = flipped[first + 1, 2] = flipped[node, 0]
            flipped[first, 2], flipped[first + 1, 1] = False, True


@inner_njit
def _halve(tree: Tree, node: int, first: int, middle: int) -> None:
    """The children are those of `polynomials.simplex.CHILDREN`."""
    parent, first_child, level, part, vertices, corners, measure = tree
    last, first_child[node] = vertices.shape[1] - 1, first
    for side in range(2):
        child = first + side
        parent[child], first_child[child], level[child] = node, -1, level[node] + 1
        part[child], measure[child] = part[node], measure[node] / 2
        for corner in range(last + 1):
            if last == 1:
                source = side if corner == side else -1
            else:
                source = -1 if corner == 0 else (corner - 1 + 2 * side) % 3
            vertices[child, corner] = middle if source < 0 else vertices[node, source]
            for axis in range(corners.shape[2]):
                half = corners[node, last - 1, axis] / 2 + corners[node, last, axis] / 2
                corners[child, corner, axis] = half if source < 0 else corners[node, source, axis]


@inner_njit
def _halve_jacobian(
    in_root: FloatArray, jacobian: FloatArray, node: int, first: int, root: int
) -> None:
    dimension = jacobian.shape[1]
    for row in range(dimension):
        if dimension == 1:
            in_root[first, 0, 0] = in_root[first + 1, 0, 0] = in_root[node, 0, 0] / 2
        else:
            a, b = in_root[node, row, 0] / 2, in_root[node, row, 1] / 2
            in_root[first, row, 0] = in_root[first + 1, row, 1] = -a - b
            in_root[first, row, 1], in_root[first + 1, row, 0] = a - b, b - a
    for child in range(first, first + 2):
        for row in range(dimension):
            for column in range(dimension):
                total = 0.0
                for inner in range(dimension):
                    total += jacobian[root, row, inner] * in_root[child, inner, column]
                jacobian[child, row, column] = total


@inner_njit
def _add_cut(cells: Tree, facets: Tree, first: int, cut: int, jacobian: Any) -> None:
    """A new root facet: the first child's vertex 1 on an interval, its first two on a triangle."""
    dimension = jacobian.shape[1]
    facets[0][cut], facets[1][cut], facets[2][cut], facets[3][cut] = -1, -1, 0, -1
    for end in range(dimension):
        corner = end + 2 - dimension
        facets[4][cut, end] = cells[4][first, corner]
        for axis in range(dimension):
            facets[5][cut, end, axis] = cells[5][first, corner, axis]
    facets[6][cut] = 1.0
    if dimension == 2:
        facets[6][cut] = math.hypot(jacobian[first, 0, 0], jacobian[first, 1, 0])
