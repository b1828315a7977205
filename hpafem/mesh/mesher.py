"""A triangulation of points and segments that is as coarse as their geometry allows.

It is a constrained Delaunay triangulation, to which `quality` adds points round by round. Each
round's mesh is valid, so a limit that is met costs only good angles.
"""

from dataclasses import dataclass, replace

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.mesh.arrangement import Arrangement, arrange, between
from hpafem.mesh.connectivity import find_rows, half_edges, label_components
from hpafem.mesh.quality import Additions, Triangles, additions

MAX_ROUNDS, MAX_ADDED_POINTS = 500, 20_000
# No edge is split that is shorter than this many times the distance that counts as none.
SHORTEST = 16


class MeshingFailed(InputError):
    """The segments bound no domain, or lie too close together for double precision."""


@dataclass(frozen=True, eq=False)
class Sketch:
    """What is to be meshed.

    Attributes:
        points: shape (n, 2); each becomes a vertex.
        segments: shape (s, 2); each becomes a chain of edges. They may cross and overlap.
        is_outline: shape (s,); these bound the domain, which is on their left. A slit is given
            in both directions.
        is_frozen: shape (s,); no point is added to these for the sake of angles.
        touch: distances up to this count as none.
    """

    points: FloatArray
    segments: IntArray
    is_outline: BoolArray
    is_frozen: BoolArray
    touch: float


def triangulate(sketch: Sketch) -> tuple[Arrangement, IntArray]:
    """The points with the edges along each segment, and the anticlockwise triangles."""
    graph = arrange(sketch.points, sketch.segments, sketch.touch)
    loose, limit = graph.merged, len(graph.points) + MAX_ADDED_POINTS
    triangles = delaunay(graph, loose, sketch)
    for _ in range(MAX_ROUNDS):
        new, count = additions(triangles, SHORTEST * sketch.touch), len(graph.points)
        if not len(new) or count + len(new) > limit:
            break
        loose = np.append(loose, count + np.arange(len(new)))
        try:
            finer = _with(graph, new)
            graph, triangles = finer, delaunay(finer, loose, sketch)
        except MeshingFailed:
            break
    return graph, triangles.cells


def delaunay(graph: Arrangement, loose: IntArray, sketch: Sketch) -> Triangles:
    """Of the domain, with the graph's edges and the points `loose`."""
    import pythoncdt as cdt

    used, edges = np.union1d(loose, graph.edges), np.sort(graph.edges, axis=1)
    distinct = edges[find_rows(edges, edges) == np.arange(len(edges))]
    mesher = cdt.Triangulation(
        cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    try:
        mesher.insert_vertices(graph.points[used])
        mesher.insert_edges(np.searchsorted(used, distinct).astype(np.uintc))
    except RuntimeError as error:
        raise MeshingFailed(f"the segments cannot be triangulated: {error}") from error
    mesher.erase_super_triangle()
    cells = used[mesher.triangles_array()["vertices"]]
    cells = cells[_is_inside(cells, graph.edges[sketch.is_outline[graph.sources]])]

    sides = half_edges(cells)
    found = find_rows(edges, np.sort(sides, axis=1))
    is_frozen = np.zeros(len(edges), dtype=bool)
    is_frozen[find_rows(edges, edges)[sketch.is_frozen[graph.sources]]] = True
    opposite = np.where(found < 0, find_rows(sides, sides[:, ::-1]), -1)
    return Triangles(graph.points, cells, opposite, (found >= 0) & is_frozen[found])


def _is_inside(cells: IntArray, outline: IntArray) -> BoolArray:
    sides = half_edges(cells)
    seeds, opposite = find_rows(sides, outline), find_rows(sides, sides[:, ::-1])
    is_open = np.ones(len(sides), dtype=bool)
    is_open[seeds] = False
    passes = np.flatnonzero(is_open & (opposite >= 0) & is_open[opposite])
    groups = label_components(len(cells), passes // 3, opposite[passes] // 3)
    is_inside = np.isin(groups, groups[seeds // 3])
    leaks = is_open & is_inside.repeat(3) & ((opposite < 0) | ~is_open[opposite])
    if (seeds < 0).any() or leaks.any():
        raise MeshingFailed("the outline does not enclose a domain")
    return is_inside


def _with(graph: Arrangement, new: Additions) -> Arrangement:
    points = np.vstack([graph.points, between(graph.points[new.edges], new.shares), new.points])
    if not len(new.edges):
        return replace(graph, points=points)
    found = find_rows(np.sort(new.edges, axis=1), np.sort(graph.edges, axis=1))
    split = found >= 0
    edges, tails = graph.edges.copy(), graph.edges[split]
    edges[split, 1] = tails[:, 0] = len(graph.points) + found[split]
    sources = np.append(graph.sources, graph.sources[split])
    return Arrangement(points, graph.merged, np.vstack([edges, tails]), sources)
