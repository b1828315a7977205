"""Triangles between curved walls, as few as the geometry allows.

Each round triangulates the chords. Points are added first for the angles, as on straight domains,
and then where bending the cells would bring their Jacobians near zero.
"""

from dataclasses import dataclass, replace

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.mesh.arrangement import Arrangement
from hpafem.mesh.bends import Bends
from hpafem.mesh.boxes import meeting_boxes
from hpafem.mesh.connectivity import find_rows
from hpafem.mesh.drawing.bending import LEAST_QUALITY, bent, ears
from hpafem.mesh.drawing.network import Network, place
from hpafem.mesh.drawing.spans import Spans, as_complex, as_pairs
from hpafem.mesh.drawing.walls import Walls, refuse_cusps
from hpafem.mesh.mesher import (
    MAX_ADDED_POINTS,
    MAX_ROUNDS,
    SHORTEST,
    MeshingFailed,
    Sketch,
    delaunay,
)
from hpafem.mesh.quality import Additions, Triangles, additions, improvements

# A split moves to face a vertex across the cell, by at most this share of its way to the wall's
# end, and only if the vertex is nearer than this share of the wall's length.
_MOVE, _FACING = 0.7, 0.4
# After so many rounds the angles are left as they are.
_ROUNDS_FOR_ANGLES = MAX_ROUNDS // 2


@dataclass(frozen=True, eq=False)
class Filling:
    """A curved mesh; its `edges` (k, 2) run along the links `sources` (k,)."""

    points: FloatArray
    cells: IntArray
    bends: Bends
    edges: IntArray
    sources: IntArray


def fill(network: Network, is_kept: BoolArray, in_domain: BoolArray, stops: IntArray) -> Filling:
    """With edges along the kept links, and vertices at the points `stops` on them.

    `in_domain` (n, 2) tells of the left and the right of each link.
    """
    refuse_cusps(network, is_kept, in_domain)
    walls, shortest = Walls.along(network, is_kept, stops), SHORTEST * network.touch
    limit = len(walls.points) + MAX_ADDED_POINTS
    for count in range(MAX_ROUNDS):
        rows, places, walls = _tangles(walls, network.touch)
        if not len(rows):
            mesh = _triangles(walls, in_domain, network.touch)
            may_grow = count < _ROUNDS_FOR_ANGLES and len(walls.points) < limit
            if may_grow and len(new := additions(mesh, shortest)):
                walls = _with(walls, mesh, new)
                continue
            bends, qualities = bent(mesh, walls.spans.bends(walls.edges))
            is_poor = ~(qualities >= LEAST_QUALITY)
            if not is_poor.any():
                return Filling(mesh.points, mesh.cells, bends, walls.edges, walls.sources)
            # An ear needs a point inside, so the curved walls stay whole.
            whole = replace(mesh, is_frozen=Spans.of(mesh.points, mesh.sides, bends).is_curved)
            if len(new := improvements(whole, is_poor & ears(mesh, bends), shortest)):
                walls = _with(walls, mesh, new)
                continue
            rows = _most_bent(walls, mesh, is_poor)
            places = _facing(walls, mesh, rows, np.zeros(len(rows)))
        is_short = abs(walls.spans.chords[rows]) <= shortest
        if is_short.any() or len(walls.points) > 2 * limit:
            raise _too_narrow(network, walls, rows[is_short.argmax()])
        walls = walls.split(rows, places)
    raise _too_narrow(network, walls, len(walls.edges) - 1)


def _tangles(walls: Walls, touch: float) -> tuple[IntArray, FloatArray, Walls]:
    """Walls to split, and where, for the chords to lie among each other as the curves do.

    They do so if no two coincide, and no point lies between a curve and its chord. A free point
    that does is dropped.
    """
    curved, keys = np.flatnonzero(walls.spans.is_curved), np.sort(walls.edges)
    if not len(curved):
        return curved, np.empty(0), walls
    used = np.union1d(walls.edges, walls.free)
    batches = meeting_boxes(walls.spans[curved].boxes(touch), as_pairs(walls.points[used, None]))
    near, others = np.hstack([np.array(batch) for batch in batches])
    rows, points = curved[near], used[others]
    is_other = (walls.edges[rows] != points[:, None]).all(axis=1)
    rows, points = rows[is_other], points[is_other]
    spans, targets = walls.spans[rows], walls.points[points, None]
    framed, over_curve = spans.framed(targets)[:, 0], spans.abreast(targets)[1][:, 0].imag
    over_chord = framed.imag * abs(spans.chords) / 2
    is_between = (over_curve * over_chord <= 0) | (abs(over_chord) <= touch)
    is_between &= abs(framed.real) < 1
    rows, points, spans = rows[is_between], points[is_between], spans[is_between]

    places, gaps = (part[:, 0] for part in spans.nearest(walls.points[points, None]))
    places[np.isin(points, walls.free) | ((1 - abs(places)) * abs(spans.chords) <= gaps)] = 0
    order = np.argsort(abs(places), kind="stable")
    firsts = find_rows(keys, keys)
    doubled = curved[np.bincount(firsts)[firsts[curved]] > 1]
    walls = replace(walls, free=np.setdiff1d(walls.free, points))
    return np.r_[rows[order], doubled], np.r_[places[order], np.zeros(len(doubled))], walls


def _triangles(walls: Walls, in_domain: BoolArray, touch: float) -> Triangles:
    left, right = in_domain[walls.sources].T
    points, edges = as_pairs(walls.points), np.where(np.c_[left], walls.edges, walls.edges[:, ::-1])
    sketch = Sketch(points, edges, left != right, np.zeros(len(edges), dtype=bool), touch)
    graph = Arrangement(points, np.arange(len(points)), edges, np.arange(len(edges)))
    return delaunay(graph, walls.free, sketch)


def _with(walls: Walls, mesh: Triangles, new: Additions) -> Walls:
    rows = find_rows(np.sort(walls.edges), np.sort(new.edges))
    places = (2 * new.shares - 1) * np.where(walls.edges[rows, 0] == new.edges[:, 0], 1, -1)
    places = np.where(walls.spans.is_curved[rows], _facing(walls, mesh, rows, places), places)
    return walls.split(rows, places).with_free(as_complex(new.points))


def _facing(walls: Walls, mesh: Triangles, rows: IntArray, places: FloatArray) -> FloatArray:
    """The places on these walls, moved to face a near vertex, so that a gap's points pair up."""
    spans, edges = walls.spans[rows], walls.edges[rows]
    sides = np.column_stack([find_rows(mesh.sides, ends) for ends in (edges, edges[:, ::-1])])
    feet, gaps = spans.nearest(walls.points[mesh.apexes(sides)])
    is_near = (sides >= 0) & (gaps < _FACING * abs(spans.chords)[:, None])
    is_near &= abs(feet - places[:, None]) < _MOVE * (1 - abs(places[:, None]))
    best = feet[np.arange(len(rows)), np.where(is_near, gaps, np.inf).argmin(axis=1)]
    return np.where(is_near.any(axis=1), best, places)


def _most_bent(walls: Walls, mesh: Triangles, is_poor: BoolArray) -> IntArray:
    """Of each of these cells, the wall that is furthest from its chord."""
    rows = find_rows(np.sort(walls.edges), np.sort(mesh.sides)).reshape(-1, 3)[is_poor]
    offsets = np.where(rows >= 0, abs(walls.series).sum(axis=1)[rows], -1)
    return rows[np.arange(len(rows)), offsets.argmax(axis=1)]


def _too_narrow(network: Network, walls: Walls, row: int) -> MeshingFailed:
    point = walls.points[walls.edges[row, 0]]
    others = np.flatnonzero(walls.sources != walls.sources[row])
    nearest = others[np.argsort(abs(walls.spans.ends[others] - point).min(axis=1))[:1]]
    return MeshingFailed(
        f"the sides of {network.blame(walls.sources[np.r_[row, nearest]])} come too close near "
        f"{place(point)} to be meshed: let them coincide, or move them apart"
    )
