"""A coarse triangulation, with good angles, of a polygon with holes."""

from collections import defaultdict
from typing import Any

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.mesh.boxes import meeting_boxes
from hpafem.mesh.checks import cross
from hpafem.mesh.inputs import real_array

_SMALLEST_ANGLE = np.radians(25)
_MAX_ADDED_POINTS = 100_000
# Distances below this share of the polygon's size count as none.
_TOUCH = 1e-12


def triangulate(outline: Any, holes: Any) -> dict[str, Any]:
    """The arguments for `Mesh`, with the boundary names that `Mesh.polygon` describes."""
    if not np.iterable(holes):
        raise InputError("polygon: holes must be a list of polygons")
    given = {"outline": outline} | {f"hole{k}": hole for k, hole in enumerate(holes, start=1)}
    rings = {name: _ring(name, ring) for name, ring in given.items()}
    corners = np.concatenate(list(rings.values()))
    owners = np.repeat(list(rings), [len(ring) for ring in rings.values()])
    starts = np.arange(len(corners))
    sides = np.column_stack(
        [starts, np.concatenate([np.roll(starts[owners == name], -1) for name in rings])]
    )
    origin, size = corners.min(axis=0), np.ptp(corners, axis=0).max()
    unit = (corners - origin) / size
    _refuse_crossings(unit, sides, owners, corners)
    _refuse_stray_holes(unit, sides, owners)

    points, cells, pieces = _refined_delaunay(unit, sides)
    points = np.concatenate([corners, origin + size * points[len(corners) :]])
    boundaries: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for side, owner in enumerate(owners.tolist()):
        boundaries[owner] += pieces[side]
    boundaries.update({f"side{side + 1}": pieces[side] for side in range(len(rings["outline"]))})
    return {"points": points, "cells": cells, "boundaries": boundaries}


def _ring(name: str, given: Any) -> FloatArray:
    ring = real_array(given, f"polygon: the corners of {name}")
    if ring.ndim != 2 or ring.shape[1] != 2:
        raise InputError(f"polygon: {name} must be a list of (x, y), not of shape {ring.shape}")
    if len(ring):
        step = abs(np.roll(ring, -1, axis=0) - ring).max(axis=1)
        ring = ring[step > _TOUCH * np.ptp(ring, axis=0).max()]
    if len(ring) < 3:
        raise InputError(f"polygon: {name} needs at least three different corners")
    return ring


def _refuse_crossings(unit: FloatArray, sides: IntArray, owners: Any, corners: FloatArray) -> None:
    ends = unit[sides]
    for first, second in meeting_boxes(np.hstack([ends - _TOUCH, ends + _TOUCH]), ends):
        straddles, touches = True, False
        for side, other in ((first, second), (second, first)):
            along = np.diff(ends[side], axis=1)
            offset = ends[other] - ends[side, :1]
            straddles &= np.sign(cross(along, offset)).prod(axis=1) < 0
            share = np.clip((offset * along).sum(axis=2) / (along**2).sum(axis=2), 0, 1)
            near = abs(offset - share[..., None] * along).max(axis=2) <= _TOUCH
            shared = (sides[other][:, :, None] == sides[side][:, None]).any(axis=2)
            touches |= (near & ~shared).any(axis=1)
        for pair in np.flatnonzero(straddles | touches)[:1]:
            one, two = first[pair], second[pair]
            victim = "itself" if owners[one] == owners[two] else owners[two]
            routes = (" to ".join(map(str, corners[sides[side]].tolist())) for side in (one, two))
            raise InputError(
                f"polygon: {owners[one]} crosses or touches {victim}: "
                f"the side from {' meets the side from '.join(routes)}"
            )


def _refuse_stray_holes(unit: FloatArray, sides: IntArray, owners: Any) -> None:
    names, firsts, rings = np.unique(owners, return_index=True, return_inverse=True)
    for name, first in zip(names, firsts):
        if name == "outline":
            continue
        start, end = (unit[sides] - unit[first]).swapaxes(0, 1)
        turning = np.bincount(rings, np.arctan2(cross(start, end), (start * end).sum(axis=1)))
        around = set(names[abs(turning) > np.pi].tolist()) - {name}
        if around != {"outline"}:
            place = f"inside {min(around)}" if "outline" in around else "outside the outline"
            raise InputError(f"polygon: {name} lies {place}")


def _refined_delaunay(
    corners: FloatArray, sides: IntArray
) -> tuple[FloatArray, IntArray, dict[int, list[tuple[int, int]]]]:
    """The points, with the corners first; the triangles; and the edges along each side."""
    import pythoncdt as cdt

    mesher = cdt.Triangulation(
        cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    mesher.insert_vertices([cdt.V2d(x, y) for x, y in corners.tolist()])
    mesher.insert_edges([cdt.Edge(start, end) for start, end in sides.tolist()])
    outside = mesher.collect_outer_triangles_and_holes()
    shortest = np.hypot(*np.diff(corners[sides], axis=1)[:, 0].T).min()
    mesher.refine_triangles(
        _MAX_ADDED_POINTS,
        cdt.RefinementCriterion.SMALLEST_ANGLE,
        _SMALLEST_ANGLE,
        outside,
        min(1e-6, shortest / 4),
    )
    mesher.finalize_triangulation(outside)

    side_of = {frozenset(side): index for index, side in enumerate(sides.tolist())}
    originals, pieces = mesher.piece_to_originals, defaultdict(list)
    for edge in mesher.fixed_edges:
        whole = originals.get(edge, [edge])[0]
        pieces[side_of[frozenset((whole.v1, whole.v2))]].append((edge.v1, edge.v2))
    points = np.array([(point.x, point.y) for point in mesher.vertices_iter()])
    return points, np.array([triangle.vertices for triangle in mesher.triangles_iter()]), pieces
