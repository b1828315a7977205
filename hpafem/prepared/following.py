"""A mesh that follows the straight jumps and kinks of expressions."""

from collections.abc import Sequence

import numpy as np

from hpafem.base.arrays import BoolArray, IntArray
from hpafem.formulas.expression import Expression
from hpafem.mesh.clipping import clip, touching_distance
from hpafem.mesh.cutting import Cut, cut_intervals, cut_triangles
from hpafem.mesh.mesher import MeshingFailed
from hpafem.mesh.root import Mesh
from hpafem.prepared import jumps
from hpafem.prepared.switches import has_switch

# Cells or boundary facets, and expressions that apply on them.
Piece = tuple[IntArray, list[Expression]]


def follow(
    mesh: Mesh,
    on_cells: Sequence[Piece],
    on_facets: Sequence[Piece],
    keeps_edges: BoolArray | None = None,
    margin: float = 0,
) -> Cut | None:
    """None if the mesh follows them already, or cannot be made to.

    The cells of the mask `keeps_edges` keep their edges. No boundary edge is cut within the share
    `margin` of its ends.
    """
    on_cells, on_facets = (
        [p for p in pieces if has_switch(p[1])] for pieces in (on_cells, on_facets)
    )
    if not (on_cells or on_facets):
        return None
    if mesh.dimension == 1:
        x, breaks = mesh.points[:, 0], [np.empty(0)]
        for cells, expressions in on_cells:
            found = jumps.breaks(expressions, x[cells.min()], x[cells.max() + 1])
            breaks.append(found[np.isin(np.searchsorted(x, found) - 1, cells)])
        return cut_intervals(mesh, np.concatenate(breaks))

    touch = touching_distance(mesh.points)
    segments, marks = [np.empty((0, 2, 2))], [np.empty((0, 2))]
    for cells, expressions in on_cells:
        corners = mesh.points[mesh.cells[cells]]
        box = np.array([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])
        segments.append(clip(jumps.segments(expressions, box, touch), corners, touch)[0])
    for facets, expressions in on_facets:
        edges = mesh.points[mesh.all_facets[facets]]
        marks.append(jumps.edge_breaks(expressions, edges, margin))
    if keeps_edges is None:
        keeps_edges = np.zeros(len(mesh.cells), dtype=bool)
    try:
        return cut_triangles(mesh, np.vstack(segments), np.vstack(marks), keeps_edges)
    except MeshingFailed:
        # Jumps inside cells cost time, but the bound counts them.
        return None
