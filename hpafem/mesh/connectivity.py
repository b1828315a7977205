"""Which triangles of a root mesh share an edge, a fan or a component.

Half-edge 3 t + k of triangle t runs from its corner k to its corner k + 1 (mod 3).
"""

import numpy as np

from hpafem.base.arrays import IntArray
from hpafem.base.exceptions import InputError


def half_edges(triangles: IntArray) -> IntArray:
    """The start and end points of all half-edges, shape (3 m, 2)."""
    return np.column_stack([triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()])


def find_rows(table: IntArray, rows: IntArray) -> IntArray:
    """The position in `table` of each row of one or two indices, or -1."""
    base = max(table.max(initial=0), rows.max(initial=0)) + 1
    keys, wanted = table[:, 0] * base + table[:, -1], rows[:, 0] * base + rows[:, -1]
    order = np.argsort(keys, kind="stable")
    found = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    return np.where(keys[found] == wanted, found, -1)


def apexes_of(triangles: IntArray) -> IntArray:
    """The corner that faces each half-edge."""
    return np.roll(triangles, 1, axis=1).ravel()


def opposite_half_edges(triangles: IntArray) -> IntArray:
    """For anticlockwise triangles, each half-edge's reverse, or -1 on the boundary."""
    edges = half_edges(triangles)
    first = find_rows(edges, edges)
    for edge in np.flatnonzero(first != np.arange(len(edges)))[:1]:
        raise InputError(
            f"mesh: triangle {edge // 3} overlaps triangle {first[edge] // 3}: both lie on the "
            f"same side of the edge between points {edges[edge, 0]} and {edges[edge, 1]}"
        )
    return find_rows(edges, edges[:, ::-1])


def triangle_components(opposite: IntArray) -> IntArray:
    """Label the triangles by the part of the mesh that they reach across edges."""
    inner = np.flatnonzero(opposite >= 0)
    return label_components(len(opposite) // 3, inner // 3, opposite[inner] // 3)


def separate_fans(triangles: IntArray, opposite: IntArray) -> tuple[IntArray, IntArray]:
    """Give every fan of triangles round a point a point of its own, and drop unused points.

    Returns the renumbered triangles and the old index of each new point, which never falls.
    """
    inner = np.flatnonzero(opposite >= 0)
    same_corner = opposite[inner] - opposite[inner] % 3 + (opposite[inner] + 1) % 3
    fans = label_components(triangles.size, inner, same_corner)
    keys, renumbered = np.unique(triangles.ravel() * triangles.size + fans, return_inverse=True)
    return renumbered.reshape(-1, 3), keys // triangles.size


def label_components(size: int, starts: IntArray, ends: IntArray) -> IntArray:
    """Labels from 0, in the order of each component's first item.

    SciPy's takes longer to import than a small solve takes. Here each group joins its least
    neighbour, and so the groups at least halve in number every second round.
    """
    labels = np.arange(size)
    while (is_open := labels[starts] != labels[ends]).any():
        starts, ends = labels[starts[is_open]], labels[ends[is_open]]
        np.minimum.at(labels, np.maximum(starts, ends), np.minimum(starts, ends))
        while (labels[labels] != labels).any():
            labels = labels[labels]
    return (np.cumsum(labels == np.arange(size)) - 1)[labels]
