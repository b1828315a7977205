"""Where a constrained Delaunay triangulation needs more points.

A thin gap between two segments keeps its flat triangles, but a point on one side gets a partner
on the other, so that they are right-angled. Any other triangle with a small angle is improved at
the end of its longest-edge propagation path (Rivara's Lepp-Delaunay method), which grades the mesh
geometrically towards small features.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.mesh.arrangement import frame, lengths
from hpafem.mesh.connectivity import half_edges

SMALLEST_ANGLE = np.radians(18)
# Two edges bound a gap if their directions are this close and they share so much of their length.
_GAP_ANGLE, _GAP_OVERLAP = np.radians(30), 0.4
# A point has a partner if one lies within so many widths of the place across the gap.
_SKEW = 3
# A gap is graded towards an end that is out of square by more than this slope, until the end's
# length is this share of the triangle's.
_SQUARE, _THIN = 0.05, 0.03
# A frozen edge holds up the grading only of edges longer than this share of it.
_FAR_FINER = 0.1


@dataclass(frozen=True, eq=False)
class Triangles:
    """By half-edge: its `opposite`, or -1 along a segment, and whether it must stay whole."""

    points: FloatArray
    cells: IntArray
    opposite: IntArray
    is_frozen: BoolArray

    @cached_property
    def sides(self) -> IntArray:
        return half_edges(self.cells)

    @cached_property
    def lengths(self) -> FloatArray:
        return lengths(self.points[self.sides])

    @cached_property
    def by_length(self) -> IntArray:
        """Each triangle's half-edges, longest first; neighbours break ties alike."""
        keys = (self.sides.min(axis=1), self.sides.max(axis=1), -self.lengths)
        order = np.lexsort([key.reshape(-1, 3) for key in keys])
        return order + 3 * np.arange(len(order))[:, None]

    def apexes(self, sides: IntArray) -> IntArray:
        return self.cells[sides // 3, (sides + 2) % 3]


@dataclass(frozen=True, eq=False)
class Additions:
    """Points at `shares` of distinct `edges` along segments, and free `points`."""

    edges: IntArray
    shares: FloatArray
    points: FloatArray = field(default_factory=lambda: np.empty((0, 2)))

    def __len__(self) -> int:
        return len(self.edges) + len(self.points)


def additions(mesh: Triangles, shortest: float) -> Additions:
    """The points of one round. Edges below the length `shortest` stay whole."""
    may_split = ~mesh.is_frozen & (mesh.lengths > shortest)
    longest, middle, cap = mesh.by_length.T
    along, heights = frame(
        mesh.points[mesh.sides[longest]], mesh.points[mesh.apexes(longest), None]
    )
    along, heights, length = along[:, 0], heights[:, 0], mesh.lengths[longest]

    is_unpaired = np.minimum(along, length - along) > np.maximum(_SKEW * heights, shortest)
    is_unpaired &= (mesh.opposite[longest] < 0) & may_split[longest]
    if is_unpaired.any():
        return Additions(*_distinct(mesh, longest[is_unpaired], (along / length)[is_unpaired]))

    is_sharp = heights < np.sin(SMALLEST_ANGLE) * mesh.lengths[middle]
    is_sharp[_in_gaps(mesh, mesh.by_length[is_sharp, :2].ravel()) // 3] = False
    # Bisection keeps a triangle flat, so it could never resolve the oblique end of a gap.
    cap_along, cap_across = frame(mesh.points[mesh.sides[middle]], mesh.points[mesh.sides[cap]])
    is_oblique = np.ptp(cap_along, axis=1) > _SQUARE * np.ptp(cap_across, axis=1)
    is_sharp |= is_oblique & (mesh.opposite[cap] < 0) & (mesh.lengths[cap] < _THIN * length)
    return improvements(mesh, is_sharp, shortest)


def improvements(mesh: Triangles, is_poor: BoolArray, shortest: float) -> Additions:
    """The points at the ends of the longest-edge paths from the triangles of this mask."""
    may_split = ~mesh.is_frozen & (mesh.lengths > shortest)
    longest, middle, _ = mesh.by_length.T
    last = longest[_path_ends(mesh, np.flatnonzero(is_poor))]
    last = last[may_split[last]]
    walls, inner = last[mesh.opposite[last] < 0], last[mesh.opposite[last] >= 0]
    inner = np.unique(np.minimum(inner, mesh.opposite[inner]))
    pairs = np.column_stack([inner, mesh.opposite[inner]])
    # A free point would come too near a segment that is a triangle's second longest edge.
    seconds = middle[pairs // 3]
    is_near = (mesh.opposite[seconds] < 0) & may_split[seconds]
    walls, pairs = np.append(walls, seconds[is_near]), pairs[~is_near.any(axis=1)]
    # Two triangles with the same longest edge form a convex quadrilateral; else the edge serves.
    ends, is_convex = mesh.sides[pairs[:, 0]], (longest[pairs // 3] == pairs).all(axis=1)
    corners = np.hstack([ends, np.where(np.c_[is_convex], mesh.apexes(pairs), ends)])
    centres = mesh.points[corners].mean(axis=1)
    return Additions(*_distinct(mesh, walls, np.full(len(walls), 0.5)), centres)


def _distinct(mesh: Triangles, sides: IntArray, shares: FloatArray) -> tuple[IntArray, FloatArray]:
    edges = mesh.sides[sides]
    keys = edges.min(axis=1) * len(mesh.points) + edges.max(axis=1)
    first = np.unique(keys, return_index=True)[1]
    return edges[first], shares[first]


def _in_gaps(mesh: Triangles, sides: IntArray) -> IntArray:
    """Those of the half-edges that lie on a segment and face another, which holds their apex."""
    sides = sides[mesh.opposite[sides] < 0]
    walls = mesh.sides[mesh.opposite < 0]
    walls = np.vstack([walls, walls[:, ::-1]])
    walls = walls[np.argsort(walls[:, 0])]
    start, stop = (np.searchsorted(walls[:, 0], mesh.apexes(sides) + k) for k in (0, 1))
    counts = stop - start
    facing = mesh.points[walls[np.arange(counts.sum()) + (stop - counts.cumsum()).repeat(counts)]]
    sides = sides.repeat(counts)
    along, across = frame(mesh.points[mesh.sides[sides]], facing)
    overlap = np.ptp(np.clip(along / mesh.lengths[sides, None], 0, 1), axis=1)
    is_parallel = np.ptp(across, axis=1) < np.sin(_GAP_ANGLE) * lengths(facing)
    return sides[is_parallel & (overlap >= _GAP_OVERLAP)]


def _path_ends(mesh: Triangles, starts: IntArray) -> IntArray:
    """Where walks across longest edges stop: at a segment, or at the longest edge of both sides.

    Of those that meet a frozen segment, the largest triangle that is far finer stays at its start.
    """
    longest, _, shortest = mesh.by_length.T
    own, across = np.arange(len(mesh.cells)), mesh.opposite[longest]
    onward = np.where(across < 0, own, across // 3)
    onward = np.where(onward[onward] == own, np.minimum(own, onward), onward)
    for _ in range(len(own).bit_length()):
        onward = onward[onward]
    last = longest[onward[starts]]
    is_fine = mesh.lengths[shortest[starts]] < _FAR_FINER * mesh.lengths[last]
    blocked = starts[mesh.is_frozen[last] & is_fine]
    blocked = blocked[np.argsort(-mesh.lengths[longest[blocked]], kind="stable")]
    return np.union1d(onward[starts], blocked[np.unique(onward[blocked], return_index=True)[1]])
