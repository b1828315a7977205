"""Given points as vertices of a mesh, each with a core of cells and a ring round that.

The core holds the cells at the vertex, and the ring those that touch the core's other corners.
Every new cell lies within an old one.
"""

from contextlib import suppress

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.mesh.arrangement import lengths
from hpafem.mesh.checks import cross
from hpafem.mesh.clipping import touching_distance
from hpafem.mesh.connectivity import apexes_of, half_edges
from hpafem.mesh.cutting import SAME_POINT, Cut, cut_intervals, named_cut
from hpafem.mesh.root import Mesh
from hpafem.mesh.strips import WIDEST, Draft, separated, sliced, split_sides

# The core takes this share of each edge that leaves the vertex.
_CORE = 0.5
# An edge crowds a point that is nearer to it than this share of its length.
_CROWDED = 0.1
# The rings that grade the mesh towards a crowded point shrink by this factor.
_GRADING = 0.25
# At most so many edges are looked at on the way out of a thin part.
_MAX_STEPS = 200


def with_stars(mesh: Mesh, places: FloatArray, radii: FloatArray) -> Cut | None:
    """For `places` (n, dim) in the mesh. Rings are about as small as the `radii`, and disjoint."""
    if mesh.dimension == 1:
        return cut_intervals(mesh, places[:, 0])
    if not len(places):
        return None
    for is_graded in (True, False):
        with suppress(InputError):  # A cell was lost in rounding.
            return named_cut(mesh, *vars(_starred(mesh, places, radii, is_graded)).values())
    raise InputError(
        "a point source or a jump of the Dirichlet values lies so close to an edge or to another "
        "one that no cell fits between them; move it onto that, or further away"
    )


def _starred(mesh: Mesh, places: FloatArray, radii: FloatArray, is_graded: bool) -> Draft:
    draft, touch = Draft.of(mesh), touching_distance(mesh.points)
    for place, radius in zip(places, radii):
        draft = _with_vertex(draft, place, touch)
        for vertex in _near(draft.points, place, touch).tolist() * is_graded:
            draft = _graded(_with_room(draft, vertex), np.array([[vertex, vertex]]), radius)
    centres = np.unique(np.concatenate([_near(draft.points, place, touch) for place in places]))
    return _rings(draft, np.column_stack([centres, centres]), np.array([_CORE / WIDEST]))


def vertices_at(mesh: Mesh, place: FloatArray) -> IntArray:
    """One vertex for a place of `with_stars`, or one on each bank of a slit."""
    if mesh.dimension == 1:
        return np.array([np.abs(mesh.points[:, 0] - place).argmin()])
    return _near(mesh.points, place, touching_distance(mesh.points))


def holds(mesh: Mesh, place: FloatArray) -> IntArray:
    """The cells that hold the place, up to rounding."""
    corners = mesh.points[mesh.cells]
    if mesh.dimension == 1:
        slack = SAME_POINT * np.abs(place)
        return np.flatnonzero((corners[:, 0] - slack <= place) & (place <= corners[:, 1] + slack))
    distances = _feet(mesh.points[half_edges(mesh.cells)], place)[1].reshape(-1, 3).min(axis=1)
    return np.flatnonzero(
        _is_inside(corners, place) | (distances <= touching_distance(mesh.points))
    )


def _near(points: FloatArray, place: FloatArray, touch: float) -> IntArray:
    distances = np.hypot(*(points - place).T)
    nearest = points[distances.argmin()]
    return np.flatnonzero((points == nearest).all(axis=1) & (distances <= 2 * touch))


def _is_inside(corners: FloatArray, place: FloatArray) -> BoolArray:
    return np.asarray((cross(np.roll(corners, -1, 1) - corners, place - corners) > 0).all(axis=1))


def _feet(ends: FloatArray, place: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The nearest point of each segment (n, 2, 2), and its distance."""
    along = ends[:, 1] - ends[:, 0]
    shares = np.clip(((place - ends[:, 0]) * along).sum(axis=1) / (along**2).sum(axis=1), 0, 1)
    feet = ends[:, 0] + shares[:, None] * along
    # Along an axis the foot is exact.
    is_level = (along[:, ::-1] == 0) & ((shares > 0) & (shares < 1))[:, None]
    feet = np.where(is_level, place, feet)
    return feet, np.hypot(*(feet - place).T)


def _with_vertex(draft: Draft, place: FloatArray, touch: float) -> Draft:
    if len(_near(draft.points, place, touch)):
        return draft
    sides = np.unique(np.sort(half_edges(draft.cells)), axis=0)
    feet, distances = _feet(draft.points[sides], place)
    if distances.min() <= touch:
        best = distances.argmin()
        middles = draft.points[sides].sum(axis=1)
        banks = (middles == middles[best]).all(axis=1) & (distances <= touch)
        return split_sides(draft, sides[banks], feet[[best] * banks.sum()])
    cell = _is_inside(draft.points[draft.cells], place).argmax()
    fan = np.column_stack([half_edges(draft.cells[[cell]]), np.full(3, len(draft.points))])
    return Draft(
        np.vstack([draft.points, place]),
        np.vstack([np.delete(draft.cells, cell, axis=0), fan]),
        np.append(np.delete(draft.parents, cell), draft.parents[[cell] * 3]),
        draft.facets,
        draft.facet_parents,
    )


def _with_room(draft: Draft, vertex: int) -> Draft:
    """Grade the mesh towards a vertex whose cells are flat, since bisection keeps them so.

    A spine of short edges leads from the vertex across each edge that crowds it. Geometric strips
    round the spine then cut the long cells down to its size.
    """
    place, spine, nearest = draft.points[vertex], np.array([[vertex, vertex]]), np.inf
    for _ in range(_MAX_STEPS):
        sides, apexes = half_edges(draft.cells), apexes_of(draft.cells)
        faces = np.isin(apexes, spine) & ~np.isin(sides, spine).any(axis=1)
        sides, apexes = sides[faces], apexes[faces]
        ends = draft.points[sides]
        feet, distances = _feet(ends, place)
        is_crowded = distances < _CROWDED * lengths(ends)
        if not is_crowded.any():
            break
        best = np.where(is_crowded, distances, np.inf).argmin()
        nearest, to_ends = min(nearest, distances[best]), np.hypot(*(ends[best] - place).T)
        tip = sides[best, to_ends.argmin()]
        if to_ends.min() > 2 * distances[best]:
            tip = len(draft.points)
            draft = split_sides(draft, np.sort(sides[[best]]), feet[[best]])
        spine = np.vstack([spine, [apexes[best], tip]])
    return _graded(draft, spine[1:], nearest) if len(spine) > 1 else draft


def _graded(draft: Draft, spine: IntArray, radius: float) -> Draft:
    """With geometric strips round the edges of the spine, down to about the radius."""
    around = draft.cells[np.isin(draft.cells, spine).any(axis=1)]
    farthest = np.linalg.norm(draft.points[around] - draft.points[spine[0, 0]], axis=2).max()
    if radius >= farthest:
        return draft
    count = max(int(np.log(radius / (WIDEST * farthest)) / np.log(_GRADING)) + 1, 1)
    return _rings(draft, spine, np.geomspace(_GRADING ** (count - 1), 1, count))


def _rings(draft: Draft, spine: IntArray, ratios: FloatArray) -> Draft:
    return sliced(separated(draft, spine), spine, np.full(len(spine), np.inf), ratios)
