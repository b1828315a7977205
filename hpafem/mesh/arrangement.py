"""Segments that may cross, touch and overlap, split into edges that meet only at their ends."""

from dataclasses import dataclass

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.mesh.boxes import meeting_boxes
from hpafem.mesh.checks import cross
from hpafem.mesh.connectivity import label_components


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Points, the given ones first, and the pieces of the given segments.

    Attributes:
        points: shape (n, 2).
        merged: shape (given points,); the earliest point that each coincides with.
        edges: shape (e, 2); directed as their segments, and repeated where those overlap.
        sources: shape (e,); the segment of each edge.
    """

    points: FloatArray
    merged: IntArray
    edges: IntArray
    sources: IntArray


def arrange(points: FloatArray, segments: IntArray, touch: float) -> Arrangement:
    """Distances up to `touch` count as none; earlier points and segments then keep their place."""
    from scipy.spatial import KDTree

    given, ends = len(points), points[segments]
    points = np.concatenate([points, *_crossings(ends, touch)])
    pairs = KDTree(points).query_pairs(touch, output_type="ndarray")
    groups = label_components(len(points), pairs[:, 0], pairs[:, 1])
    firsts = np.unique(groups, return_index=True)[1]
    merged = firsts[groups]

    segments = merged[segments]
    found = [(np.arange(len(segments)), segments[:, 0], np.full(len(segments), -np.inf))]
    found.append((found[0][0], segments[:, 1], -found[0][2]))
    for near, others in meeting_boxes(
        np.hstack([ends - touch, ends + touch]), points[firsts, None]
    ):
        on = firsts[others]
        along, across = (part[:, 0] for part in frame(ends[near], points[on, None]))
        inner = (abs(across) <= touch) & (along > 0) & (along < lengths(ends[near]))
        inner &= (on[:, None] != segments[near]).all(axis=1)
        found.append((near[inner], on[inner], along[inner]))
    sources, stops, along = map(np.concatenate, zip(*found))
    order = np.lexsort((along, sources))
    sources, stops = sources[order], stops[order]
    for axis in range(2):
        # A segment parallel to an axis stays exactly so.
        level = ends[sources, 0, axis] == ends[sources, 1, axis]
        moved, first = np.unique(stops[level], return_index=True)
        points[moved, axis] = ends[sources[level][first], 0, axis]
    joined = (sources[:-1] == sources[1:]) & (stops[:-1] != stops[1:])
    edges = np.column_stack([stops[:-1], stops[1:]])[joined]
    return Arrangement(points, merged[:given], edges, sources[1:][joined])


def lengths(ends: FloatArray) -> FloatArray:
    """Of segments (..., 2, 2)."""
    steps = ends[..., 1, :] - ends[..., 0, :]
    return np.hypot(steps[..., 0], steps[..., 1])


def frame(ends: FloatArray, points: FloatArray) -> tuple[FloatArray, FloatArray]:
    """How far points (n, k, 2) lie along segments (n, 2, 2), and how far to their left."""
    tangents = ((ends[:, 1] - ends[:, 0]) / lengths(ends)[:, None])[:, None]
    offsets = points - ends[:, :1]
    return (offsets * tangents).sum(axis=2), cross(tangents, offsets)


def between(ends: FloatArray, shares: FloatArray) -> FloatArray:
    """Points on segments (n, 2, dim), measured from the nearer end so as to keep its digits."""
    start, end, share = ends[:, 0], ends[:, 1], shares[:, None]
    return np.where(share <= 0.5, start + share * (end - start), end + (1 - share) * (start - end))


def _crossings(ends: FloatArray, touch: float) -> list[FloatArray]:
    found = []
    for first, second in meeting_boxes(ends, ends):
        one, other = ends[first[first < second]], ends[second[first < second]]
        sides = np.array([frame(other, one)[1], frame(one, other)[1]])
        proper = ((sides.min(axis=2) < -touch) & (sides.max(axis=2) > touch)).all(axis=0)
        start, end = sides[0, proper].T
        found.append(between(one[proper], start / (start - end)))
    return found
