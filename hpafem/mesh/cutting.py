"""A mesh of the same domain, with the same names, that follows given segments and points.

In 2D the crossed cells and their neighbours form a cavity, which is meshed anew.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hpafem.base.arrays import EPSILON, BoolArray, FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.mesh import connectivity
from hpafem.mesh.arrangement import frame, lengths
from hpafem.mesh.boxes import meeting_boxes
from hpafem.mesh.checks import cross
from hpafem.mesh.clipping import clip, holders, touching_distance
from hpafem.mesh.mesher import MeshingFailed, Sketch, triangulate
from hpafem.mesh.root import Mesh

# In 1D, points are one if they are this close, relative to their size.
SAME_POINT = 6 * EPSILON
# A cell whose height is below this share of its length is meant to be flat, and keeps its edges.
_FLAT = 0.1
# A vertex that nothing needs is dropped if a cut passes within this share of its shortest edge.
_CROWDED = 0.3


@dataclass(frozen=True, eq=False)
class Cut:
    """The new `mesh`; the old cell at the centre of each cell, and the old facet of each facet.

    Facets are counted as in `Mesh.all_facets`.
    """

    mesh: Mesh
    cells: IntArray
    facets: IntArray


def cut_intervals(mesh: Mesh, breaks: FloatArray) -> Cut | None:
    """With these points (n,) as vertices; None if they are so already."""
    old, breaks = mesh.points[:, 0], np.sort(breaks)
    breaks = breaks[(breaks > old[0]) & (breaks < old[-1])]
    after = np.searchsorted(old, breaks)
    below = np.maximum(old[after - 1], np.append(-np.inf, breaks)[:-1])
    breaks = breaks[np.minimum(breaks - below, old[after] - breaks) > SAME_POINT * abs(breaks)]
    if not len(breaks):
        return None
    points = np.union1d(old, breaks)
    parents = np.searchsorted(old, points[:-1], side="right") - 1
    cells = np.arange(len(parents))[:, None] + np.arange(2)
    facets = np.searchsorted(points, old[mesh.all_facets])
    return named_cut(mesh, points, cells, parents, facets, np.arange(len(facets)))


def cut_triangles(
    mesh: Mesh, segments: FloatArray, marks: FloatArray, keeps_edges: BoolArray
) -> Cut | None:
    """With edges along `segments` (n, 2, 2) and vertices at `marks` (k, 2) on `all_facets`.

    Old edges remain on lines, between regions, and round the cells of the mask `keeps_edges`.
    The result is None if there is nothing to change. Raises MeshingFailed.
    """
    corners, touch = mesh.points[mesh.cells], touching_distance(mesh.points)
    is_crossed = clip(segments, corners, touch)[1]
    facets = mesh.points[mesh.all_facets]
    is_new = np.zeros(len(marks), dtype=bool)
    for near, edges in meeting_boxes(np.stack([marks - touch, marks + touch], axis=1), facets):
        along, across = (part[:, 0] for part in frame(facets[edges], marks[near, None]))
        inner = (abs(across) <= touch) & (along > touch) & (along < lengths(facets[edges]) - touch)
        is_crossed[mesh.all_facet_cells[edges[inner]]] = is_new[near[inner]] = True
    if not is_crossed.any():
        return None
    in_cavity = np.asarray(np.isin(mesh.cells, mesh.cells[is_crossed]).any(axis=1))
    segments = clip(segments, corners[in_cavity], touch)[0]
    sketch, vertices, walls = _sketch(mesh, in_cavity, keeps_edges, segments, marks[is_new], touch)
    graph, cells = triangulate(sketch)
    cavity = np.flatnonzero(in_cavity)
    parents = cavity[holders(graph.points[cells].mean(axis=1), corners[cavity])]

    # The cavity's points follow the old ones, and take over from those that they repeat.
    first, renamed = len(mesh.points), np.arange(len(mesh.points))
    renamed[vertices] = first + graph.merged[: len(vertices)]
    cells = np.vstack([renamed[mesh.cells[~in_cavity]], first + cells])
    parents = np.append(np.flatnonzero(~in_cavity), parents)
    old_facets = np.full(len(sketch.segments), -1)
    old_facets[: len(walls)] = connectivity.find_rows(mesh.all_facets, walls)
    outside, inside = np.flatnonzero(~in_cavity[mesh.all_facet_cells]), old_facets[graph.sources]
    edges = np.vstack([renamed[mesh.all_facets[outside]], first + graph.edges[inside >= 0]])
    points = np.vstack([mesh.points, graph.points])
    origins = np.append(outside, inside[inside >= 0])
    try:
        points, cells, edges = _opened(points, cells, edges, origins < len(mesh.boundary_facets))
        return named_cut(mesh, points, cells, parents, edges, origins)
    except InputError as error:
        raise MeshingFailed(f"the cuts lie too close together: {error}") from error


def _sketch(
    mesh: Mesh,
    in_cavity: BoolArray,
    keeps_edges: BoolArray,
    cuts: FloatArray,
    marks: FloatArray,
    touch: float,
) -> tuple[Sketch, IntArray, IntArray]:
    """The cavity with its cuts; and the old vertices and edges with which the sketch begins."""
    sides = connectivity.half_edges(mesh.cells)
    opposite = connectivity.opposite_half_edges(mesh.cells)
    own, other = np.arange(len(sides)) // 3, opposite // 3
    corners, length = mesh.points[mesh.cells], lengths(mesh.points[sides])
    doubled_areas = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    keeps_edges = keeps_edges | (doubled_areas < _FLAT * length.reshape(-1, 3).max(axis=1) ** 2)

    is_rim = (opposite >= 0) & ~in_cavity[other]
    is_outline = is_rim | (opposite < 0)
    is_wall = is_outline | keeps_edges[own]
    if mesh.lines:
        is_wall |= connectivity.find_rows(np.sort(mesh.inner_facets), np.sort(sides)) >= 0
    is_wall |= between_regions(mesh, own, other)
    is_wall &= in_cavity[own]

    reach = np.full(len(mesh.points), np.inf)
    np.minimum.at(reach, sides, _CROWDED * length[:, None])
    free = np.setdiff1d(mesh.cells[in_cavity], sides[is_wall])
    vertices = np.union1d(sides[is_wall], free[~_is_near(mesh.points[free], reach[free], cuts)])
    cut_ends = len(vertices) + np.arange(2 * len(cuts)).reshape(-1, 2)
    sketch = Sketch(
        points=np.vstack([mesh.points[vertices], cuts.reshape(-1, 2), marks]),
        segments=np.vstack([np.searchsorted(vertices, sides[is_wall]), cut_ends]),
        is_outline=np.pad(is_outline[is_wall], (0, len(cuts))),
        is_frozen=np.pad(is_rim[is_wall], (0, len(cuts))),
        touch=touch,
    )
    return sketch, vertices, sides[is_wall]


def between_regions(mesh: Mesh, own: IntArray, other: IntArray) -> BoolArray:
    """Whether some region holds just one cell of each pair."""
    differs = np.zeros(len(own), dtype=bool)
    for region in mesh.regions.values():
        is_member = np.bincount(region, minlength=len(mesh.cells))
        differs |= is_member[own] != is_member[other]
    return differs


def _is_near(points: FloatArray, reach: FloatArray, cuts: FloatArray) -> BoolArray:
    is_near = np.zeros(len(points), dtype=bool)
    boxes = np.stack([points - reach[:, None], points + reach[:, None]], axis=1)
    for near, others in meeting_boxes(boxes, cuts) if len(cuts) else ():
        across = frame(cuts[others], points[near, None])[1][:, 0]
        is_near[near[abs(across) < reach[near]]] = True
    return is_near


def _opened(
    points: FloatArray, cells: IntArray, edges: IntArray, is_outer: BoolArray
) -> tuple[FloatArray, IntArray, IntArray]:
    """The same with points of their own for the two sides of a slit, and none unused."""
    opposite = connectivity.opposite_half_edges(cells)
    found = connectivity.find_rows(connectivity.half_edges(cells), edges)
    opposite[found[is_outer]] = -1
    if (found < 0).any() or np.count_nonzero(opposite < 0) != is_outer.sum():
        raise InputError("the boundary has changed")
    cells, old_points = connectivity.separate_fans(cells, opposite)
    return points[old_points], cells, connectivity.half_edges(cells)[found]


def named_cut(
    old: Mesh,
    points: FloatArray,
    cells: IntArray,
    parents: IntArray,
    facets: IntArray,
    facet_parents: IntArray,
    is_sure: bool = False,
) -> Cut:
    """The mesh of these arrays, in which each cell and facet has the names of its parent."""

    def inherited(names: Mapping[str, IntArray], of: IntArray) -> dict[str, BoolArray]:
        return {name: np.isin(of, part) for name, part in names.items()}

    named = {name: old.facets_named(name) for name in (*old.boundaries, *old.lines)}
    mesh = Mesh(
        points,
        cells,
        boundaries={name: facets[part] for name, part in inherited(named, facet_parents).items()},
        regions=inherited(old.regions, parents),
        _is_derived=is_sure,
    )
    found = connectivity.find_rows(np.sort(facets), np.sort(mesh.all_facets))
    return Cut(mesh, parents, facet_parents[found])
