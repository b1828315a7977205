"""Flat triangles in strips along some edges of a mesh. Their children under bisection stay flat.

A triangle that stands on such an edge is sliced parallel to it. One that only touches it is sliced
round that vertex, so that the mesh stays conforming.
"""

from dataclasses import dataclass

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.mesh.checks import cross
from hpafem.mesh.connectivity import apexes_of, find_rows, half_edges
from hpafem.mesh.cutting import Cut, named_cut
from hpafem.mesh.root import Mesh

# The strips take at most this share of a triangle's height.
WIDEST = 0.25


@dataclass(frozen=True, eq=False)
class Draft:
    """Triangles and named or boundary edges, each with its parent in the mesh."""

    points: FloatArray
    cells: IntArray
    parents: IntArray
    facets: IntArray
    facet_parents: IntArray

    @classmethod
    def of(cls, mesh: Mesh) -> "Draft":
        cells, facets = mesh.cells, mesh.all_facets
        return cls(mesh.points, cells, np.arange(len(cells)), facets, np.arange(len(facets)))


def with_split_edges(mesh: Mesh, edges: IntArray, places: FloatArray) -> Cut:
    """With a vertex at the place (k, 2) on each edge (k, 2), joined to the opposite corners."""
    return named_cut(mesh, *vars(split_sides(Draft.of(mesh), np.sort(edges), places)).values())


def with_strips(
    mesh: Mesh,
    edges: IntArray,
    widths: FloatArray,
    ratios: FloatArray,
    margins: FloatArray | None = None,
) -> Cut:
    """Lines run at `widths` (k,) times each of the rising `ratios` from the `edges` (k, 2).

    The last ratio is 1. Strips that would be wider than WIDEST shrink in proportion. They are cut
    across at the `margins` (k, 2) from their ends, where these are not 0, which makes a patch of
    small triangles at a corner.
    """
    draft = separated(Draft.of(mesh), edges)
    if margins is not None:
        for end in range(2):
            draft, edges, parents = _with_patches(draft, edges, margins[:, end], end)
            widths = widths[parents]
    draft = sliced(draft, edges, widths, ratios)
    return named_cut(mesh, **vars(draft), is_sure=True)


def separated(draft: Draft, edges: IntArray) -> Draft:
    """Split triangles until each meets the edges in one vertex or one side at most."""
    sides = np.unique(np.sort(half_edges(draft.cells), axis=1), axis=0)
    chords = sides[np.isin(sides, edges).all(axis=1) & (find_rows(np.sort(edges), sides) < 0)]
    if len(chords):
        draft = split_sides(draft, chords, draft.points[chords].mean(axis=1))
    is_closed = np.isin(draft.cells, edges).all(axis=1)
    closed = draft.cells[is_closed]
    centres = len(draft.points) + np.arange(len(closed)).repeat(3)
    return Draft(
        np.vstack([draft.points, draft.points[closed].mean(axis=1)]),
        np.vstack([draft.cells[~is_closed], np.column_stack([half_edges(closed), centres])]),
        np.append(draft.parents[~is_closed], draft.parents[is_closed].repeat(3)),
        draft.facets,
        draft.facet_parents,
    )


def _with_patches(
    draft: Draft, edges: IntArray, margins: FloatArray, end: int
) -> tuple[Draft, IntArray, IntArray]:
    """Cut the margins off one end of the first edges; also the new edges and their parents."""
    near, far = (draft.points[edges[: len(margins), k]] for k in (end, 1 - end))
    shares = margins / np.hypot(*(far - near).T)
    rows = np.flatnonzero((shares > 0) & (shares < WIDEST))
    if not len(rows):
        return draft, edges, np.arange(len(edges))
    places = near[rows] + shares[rows, None] * (far - near)[rows]
    long, short = edges.copy(), edges[rows]
    long[rows, end] = short[:, 1 - end] = len(draft.points) + np.arange(len(rows))
    parents = np.append(np.arange(len(edges)), rows)
    return split_sides(draft, np.sort(edges[rows]), places), np.vstack([long, short]), parents


def split_sides(draft: Draft, sides: IntArray, places: FloatArray) -> Draft:
    """With a new vertex on each of the sorted `sides`, joined to the opposite corners."""
    cells, parents, first = draft.cells, draft.parents, len(draft.points)
    for _ in range(3):
        found = find_rows(sides, np.sort(half_edges(cells))).reshape(-1, 3)
        is_split, start = found.max(axis=1) >= 0, found.argmax(axis=1)
        a, b, c = _turned(cells, start)[is_split].T
        new = first + found.max(axis=1)[is_split]
        halves = [np.column_stack(corners) for corners in ((a, new, c), (new, b, c))]
        cells = np.vstack([cells[~is_split], *halves])
        parents = np.concatenate([parents[~is_split], *[parents[is_split]] * 2])
    found = find_rows(sides, np.sort(draft.facets))
    heads, tails = draft.facets.copy(), draft.facets[found >= 0]
    heads[found >= 0, 1] = tails[:, 0] = first + found[found >= 0]
    facet_parents = np.append(draft.facet_parents, draft.facet_parents[found >= 0])
    points = np.vstack([draft.points, places])
    return Draft(points, cells, parents, np.vstack([heads, tails]), facet_parents)


def sliced(draft: Draft, edges: IntArray, widths: FloatArray, ratios: FloatArray) -> Draft:
    points = draft.points
    is_on = np.isin(np.arange(len(points)), edges)
    # A leg leads from the edges to a vertex off them; its chain lists the points along it.
    sides = half_edges(draft.cells)
    legs = np.vstack([sides, sides[:, ::-1]])
    legs = np.unique(legs[is_on[legs[:, 0]] & ~is_on[legs[:, 1]]], axis=0)
    shares = _outermost(draft, edges, widths, legs)[:, None, None] * ratios[:, None]
    starts, ends = points[legs[:, 0], None], points[legs[:, 1], None]
    inner = len(points) + np.arange(len(legs) * len(ratios)).reshape(len(legs), -1)
    chains = np.column_stack([legs[:, 0], inner, legs[:, 1]])
    points = np.vstack([points, (starts + shares * (ends - starts)).reshape(-1, 2)])

    on = is_on[draft.cells]
    is_touched = on.any(axis=1)
    a, b, c = _turned(draft.cells, (on & ~np.roll(on, 1, axis=1)).argmax(axis=1))[is_touched].T
    left = chains[find_rows(legs, np.column_stack([a, c]))]
    right = chains[find_rows(legs, np.where(is_on[b], [b, c], [a, b]).T)]
    quadrangles = np.stack([left[:, :-1], right[:, :-1], right[:, 1:], left[:, 1:]], axis=2)
    cells = _halved(points, quadrangles.reshape(-1, 4))
    parents = draft.parents[is_touched].repeat(2 * len(ratios) + 2)
    is_proper = (cells != np.roll(cells, 1, axis=1)).all(axis=1)

    facets, facet_parents = [], []
    is_leg = is_on[draft.facets[:, 0]] != is_on[draft.facets[:, 1]]
    for step in (1, -1):
        found = find_rows(legs, draft.facets[:, ::step])
        chain = chains[found[found >= 0], ::step]
        facets.append(np.stack([chain[:, :-1], chain[:, 1:]], axis=2).reshape(-1, 2))
        facet_parents.append(draft.facet_parents[found >= 0].repeat(len(ratios) + 1))
    return Draft(
        points,
        np.vstack([draft.cells[~is_touched], cells[is_proper]]),
        np.append(draft.parents[~is_touched], parents[is_proper]),
        np.vstack([draft.facets[~is_leg], *facets]),
        np.concatenate([draft.facet_parents[~is_leg], *facet_parents]),
    )


def _outermost(draft: Draft, edges: IntArray, widths: FloatArray, legs: IntArray) -> FloatArray:
    """The share of each leg at which the last line crosses; legs to one vertex agree."""
    points, sides = draft.points, half_edges(draft.cells)
    found = find_rows(np.sort(edges), np.sort(sides))
    bases, apexes = sides[found >= 0], apexes_of(draft.cells)[found >= 0]
    along = points[bases[:, 1]] - points[bases[:, 0]]
    heights = cross(along, points[apexes] - points[bases[:, 0]]) / np.hypot(*along.T)
    at_vertex, shares = np.zeros((2, len(points)))
    np.maximum.at(at_vertex, edges, widths[:, None])
    lengths = np.hypot(*(points[legs[:, 1]] - points[legs[:, 0]]).T)
    np.maximum.at(shares, legs[:, 1], at_vertex[legs[:, 0]] / lengths)
    np.maximum.at(shares, apexes, widths[found[found >= 0]] / heights)
    return np.minimum(shares[legs[:, 1]], WIDEST)


def _turned(cells: IntArray, starts: IntArray) -> IntArray:
    """Each triangle, beginning at its corner `starts`."""
    return np.take_along_axis(cells, (starts[:, None] + np.arange(3)) % 3, axis=1)


def _halved(points: FloatArray, quadrangles: IntArray) -> IntArray:
    """Two triangles for each, across the shorter diagonal."""
    diagonals = np.linalg.norm(points[quadrangles[:, 2:]] - points[quadrangles[:, :2]], axis=2)
    is_turned = diagonals[:, 1:] < diagonals[:, :1]
    turned = np.where(is_turned, np.roll(quadrangles, -1, axis=1), quadrangles)
    return turned[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
