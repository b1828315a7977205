"""Geometric checks of a root mesh. Every tolerance is relative to the cell at hand."""

import numpy as np

from hpafem.base.arrays import EPSILON, BoolArray, FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.mesh.boxes import meeting_boxes

_FLAT = 1e-12
_ROUNDING = 4 * EPSILON


def sorted_intervals(points: FloatArray, cells: IntArray) -> tuple[IntArray, IntArray]:
    """The cells as (left, right) from left to right, and the old index of each."""
    x = points[:, 0]
    cells = np.where((x[cells[:, 0]] > x[cells[:, 1]])[:, None], cells[:, ::-1], cells)
    ends = x[cells]
    for cell in np.flatnonzero(ends[:, 1] - ends[:, 0] <= _ROUNDING * abs(ends).max(axis=1))[:1]:
        raise InputError(f"mesh: cell {cell} is degenerate: its ends coincide")
    order = np.argsort(ends[:, 0], kind="stable")
    cells, ends = cells[order], ends[order]
    for left in np.flatnonzero(cells[:-1, 1] != cells[1:, 0])[:1]:
        cause = "overlap" if ends[left, 1] > ends[left + 1, 0] else "share no point"
        raise InputError(
            f"mesh: the neighbouring cells {order[left]} and {order[left + 1]} {cause}; "
            "a 1D mesh must be one connected interval"
        )
    return cells, order


def anticlockwise(points: FloatArray, triangles: IntArray, with_slack: bool = True) -> IntArray:
    """Turn every triangle anticlockwise, and refuse those that have no area."""
    corners = points[triangles]
    sides = np.roll(corners, -1, axis=1) - corners
    longest = _length(sides).max(axis=1)
    sides /= np.where(longest > 0, longest, 1)[:, None, None]
    height = cross(sides[:, 0], sides[:, 1]) * longest
    for triangle in np.flatnonzero(abs(height) <= _slack(corners, longest) * with_slack)[:1]:
        raise InputError(
            f"mesh: triangle {triangle} is degenerate: its points "
            f"{triangles[triangle].tolist()} lie on one line"
        )
    return np.where((height < 0)[:, None], triangles[:, [0, 2, 1]], triangles)


def refuse_overlaps(corners: FloatArray, on_boundary: IntArray) -> None:
    """Refuse anticlockwise triangles, shape (m, 3, 2), whose interiors meet.

    The number of triangles over a point changes only across the boundary, so a boundary edge
    runs along any overlap, and only the triangles near the half-edges `on_boundary` are tried.
    """
    for edges, others in meeting_boxes(_ends(corners, on_boundary), corners):
        owners = on_boundary[edges] // 3
        first, second = corners[owners], corners[others]
        apart = (owners == others) | _separates(first, second) | _separates(second, first)
        for pair in np.flatnonzero(~apart)[:1]:
            raise InputError(f"mesh: triangle {owners[pair]} overlaps triangle {others[pair]}")


def refuse_hanging_points(corners: FloatArray, on_boundary: IntArray, components: IntArray) -> None:
    """Refuse a point inside another triangle's edge, and pieces that abut but share nothing."""
    ends, owners = _ends(corners, on_boundary), on_boundary // 3
    length = _length(ends[:, 1] - ends[:, 0])
    slack = _slack(ends, length)
    padded = np.concatenate([ends - slack[:, None, None], ends + slack[:, None, None]], axis=1)
    for edges, others in meeting_boxes(padded, ends):
        tangent = ((ends[edges, 1] - ends[edges, 0]) / length[edges, None])[:, None]
        offset = ends[others] - ends[edges, :1]
        along, margin = (offset * tangent).sum(axis=2), slack[edges, None]
        on_line = abs(cross(tangent, offset)) <= margin
        inside = on_line & (along > margin) & (along < length[edges, None] - margin)
        for pair, end in np.argwhere(inside)[:1]:
            raise InputError(
                f"mesh: triangle {owners[edges[pair]]} is non-conforming: the point "
                f"{tuple(ends[others[pair], end].tolist())} of triangle {owners[others[pair]]} "
                "hangs inside one of its edges"
            )
        coincide = (abs(ends[others, ::-1] - ends[edges]).max(axis=2) <= margin).all(axis=1)
        coincide &= components[owners[edges]] != components[owners[others]]
        for pair in np.flatnonzero(coincide)[:1]:
            raise InputError(
                f"mesh: triangle {owners[edges[pair]]} is non-conforming: it lies along triangle "
                f"{owners[others[pair]]} but nothing joins them; merge the duplicate points"
            )


def cross(first: FloatArray, second: FloatArray) -> FloatArray:
    """The scalar cross product of plane vectors along the last axis."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _separates(first: FloatArray, second: FloatArray) -> BoolArray:
    """Whether `second` lies wholly beyond one of the sides of `first`."""
    sides = np.roll(first, -1, axis=1) - first
    length = _length(sides)
    depth = cross((sides / length[..., None])[:, :, None], second[:, None] - first[:, :, None])
    reach = np.maximum(length.max(axis=1), _length(second - first).max(axis=1))
    return depth.max(axis=2).min(axis=1) <= _slack(first, reach)


def _ends(corners: FloatArray, edges: IntArray) -> FloatArray:
    return corners[edges[:, None] // 3, (edges[:, None] + np.arange(2)) % 3]


def _length(vectors: FloatArray) -> FloatArray:
    return np.hypot(vectors[..., 0], vectors[..., 1])


def _slack(corners: FloatArray, size: FloatArray) -> FloatArray:
    """The distance that counts as none, for shapes of this size at this place."""
    return _FLAT * size + _ROUNDING * abs(corners).max(axis=(1, 2))
