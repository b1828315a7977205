"""A mesh that follows the straight jumps and kinks of expressions."""

from collections.abc import Sequence

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.formulas.enclosure import Enclosure
from hpafem.formulas.expression import Expression
from hpafem.mesh.clipping import clip, touching_distance
from hpafem.mesh.cutting import Cut, cut_intervals, cut_triangles
from hpafem.mesh.mesher import MeshingFailed
from hpafem.mesh.root import Mesh
from hpafem.prepared import jumps
from hpafem.prepared.switches import has_switch

# A cusp is told from this share of the interval on each side, and from its square.
_NEAR, _ANY_DEGREE = 1e-6, 1_000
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
            found = found[~_are_cusps(expressions, found, x[-1] - x[0])]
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


def _are_cusps(expressions: list[Expression], places: FloatArray, length: float) -> BoolArray:
    """Where the expressions are continuous, but analytic on neither side, as |x|^0.5 is at 0.

    A cut there would have both sides graded, where one nest of intervals serves.
    """
    if not len(places):
        return np.zeros(0, bool)
    enclosure = Enclosure(expressions)
    left, right, across = (
        enclosure.approximability(np.add.outer(places, ends)[:, :, None], _ANY_DEGREE)
        for ends in length * _NEAR * np.array([[-1, 0], [0, 1], [-_NEAR, _NEAR]])
    )
    is_rough = left.remainder.any(axis=1) & right.remainder.any(axis=1)
    is_continuous = (across.high - across.low < right.high - right.low).all(axis=1)
    return np.asarray(is_rough & is_continuous)
