"""A mesh that follows circular jumps and kinks, and straight ones on a curved domain."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray
from hpafem.formulas.expression import Expression
from hpafem.mesh.clipping import touching_distance
from hpafem.mesh.curved_cutting import cut_along
from hpafem.mesh.cutting import Cut
from hpafem.mesh.drawing.spans import Points, Spans, as_complex, as_pairs
from hpafem.mesh.drawing.tracks import Track, ellipse, segment
from hpafem.mesh.mesher import MeshingFailed
from hpafem.mesh.root import Mesh
from hpafem.prepared import jumps
from hpafem.prepared.following import Piece
from hpafem.prepared.switches import arguments, differ, has_switch, is_periodic
from hpafem.prepared.zero_sets import Round, zero_set

# A curve is probed at so many places, to see whether the datum changes across it.
_PROBES = 128
# Relative to the distance that counts as none: the least radius, and the least distance between
# two curves of one switch. Probes lie a quarter of it from the curve.
_CLEAR = 100
# The largest radius over the size of the domain; the points of a larger circle lose digits.
_LARGEST = 10


@dataclass(frozen=True, eq=False)
class CurvedCut:
    """None of the curves `of_cells` passes through a cell, and none `of_facets` through a facet."""

    cut: Cut
    of_cells: frozenset[Round]
    of_facets: frozenset[Round]


def follow_curves(
    mesh: Mesh,
    on_cells: Sequence[Piece],
    on_facets: Sequence[Piece],
    keeps_edges: BoolArray,
    margin: float = 0,
) -> CurvedCut | None:
    """As `follow`; None if the mesh and its cuts are straight, or if meshing fails."""
    on_cells, on_facets = (
        [p for p in group if has_switch(p[1])] for group in (on_cells, on_facets)
    )
    if mesh.dimension == 1 or not (on_cells or on_facets):
        return None
    outline = Spans.of(mesh.points, mesh.all_facets, mesh.bends)
    touch = touching_distance(mesh.points)
    corners = outline.boxes(0).reshape(-1, 2)
    box = np.array([corners.min(axis=0), corners.max(axis=0)])
    of_cells = frozenset().union(*(_curves(data, box, touch, mesh) for _, data in on_cells))
    if not (mesh.bends or any(curve.q for curve in of_cells)):
        return None
    of_facets = frozenset().union(*(_curves(data, box, touch, mesh) for _, data in on_facets))
    cuts = [_track(curve, box) for curve in sorted(of_cells) if _is_near(curve, box)]
    marks = [_track(curve, box) for curve in sorted(of_facets - of_cells) if _is_near(curve, box)]
    for _, data in on_cells:
        cuts += [segment(*ends) for ends in as_complex(jumps.segments(data, box, touch))]
    for facets, data in on_facets:
        edges = mesh.points[mesh.all_facets[facets[~outline.is_curved[facets]]]]
        points = as_complex(jumps.edge_breaks(data, edges))
        marks += [segment(point, point + _CLEAR * touch * np.exp(1j)) for point in points]
    if not (cuts or marks):
        return None
    try:
        return CurvedCut(
            cut_along(mesh, cuts, marks, keeps_edges, margin), of_cells, of_cells | of_facets
        )
    except MeshingFailed:
        # Jumps inside cells cost time, but the bound counts them.
        return None


def curves_of(switch: Expression, argument: Expression) -> frozenset[Round] | None:
    """All the lines and circles on which a switch may flip; None if it may elsewhere too."""
    return None if is_periodic(switch) or switch.operation == "arctan2" else zero_set(argument)


def _curves(data: list[Expression], box: FloatArray, touch: float, mesh: Mesh) -> set[Round]:
    """Every curve of each switch that is seen to matter in the box."""
    size, clear = float(np.ptp(box, axis=0).max()), _CLEAR * touch
    found = {curves for switch in arguments(data).items() if (curves := curves_of(*switch))}
    found = {
        curves
        for curves in found
        if all(clear < curve.radius < _LARGEST * size for curve in curves if curve.q)
        and all(_distance(*pair) > clear for pair in combinations(curves, 2))
    }
    every = sorted(frozenset().union(*found))
    centres = np.array([curve.centre for curve in every if curve.q], dtype=complex)
    if not every or len(every) > jumps.MAX_LINES or not (mesh.bends or len(centres)):
        return set()
    points, normals = np.stack([_probes(curve, box, centres) for curve in every], axis=1)
    pairs = as_pairs(np.array([points - clear / 4 * normals, points + clear / 4 * normals]))
    flips = differ(data, pairs.reshape(2, -1, 2)).reshape(points.shape)
    flips &= ((pairs >= box[0]) & (pairs <= box[1])).all(axis=3).any(axis=0)
    matters = {curve for curve, seen in zip(every, flips) if seen.any()}
    return set().union(*(curves for curves in found if curves & matters))


def _distance(one: Round, other: Round) -> float:
    """About the furthest that two curves of one kind are apart."""
    if one.q and other.q:
        return abs(one.centre - other.centre) + abs(one.radius - other.radius)
    return (
        abs(float(one.c - other.c)) / abs(complex(one.a, one.b)) if one[:3] == other[:3] else np.inf
    )


def _probes(curve: Round, box: FloatArray, centres: Points) -> Points:
    """(2, k): points on a curve, on a line also those nearest to the centres; and the normals."""
    if curve.q:
        count = _PROBES + len(centres)
        normals = np.exp(2j * np.pi * (np.arange(count) + 0.5) / count)
        return np.array([curve.centre + curve.radius * normals, normals])
    start, end = _ends(curve, box)
    step = end - start
    shares = np.r_[(np.arange(_PROBES) + 0.5) / _PROBES, ((centres - start) / step).real]
    return np.array([start + shares * step, np.full(len(shares), 1j * step / abs(step))])


def _ends(line: Round, box: FloatArray) -> Points:
    """Of the part of a line that is beside the box, and a little more."""
    factors = np.array([line.a, line.b], dtype=float)
    steep = int(abs(factors).argmax())
    ends, along = np.empty((2, 2)), box[:, 1 - steep]
    ends[:, 1 - steep] = along + np.ptp(along) * np.array([-0.125, 0.125])
    ends[:, steep] = -(float(line.c) + factors[1 - steep] * ends[:, 1 - steep]) / factors[steep]
    return as_complex(ends)


def _is_near(curve: Round, box: FloatArray) -> bool:
    """It is if it meets the box. One that is far away would coarsen what counts as no distance."""
    low, high = as_complex(box)
    middle, normal = (low + high) / 2, complex(curve.a, curve.b)
    if curve.q:
        return bool(abs(abs(middle - curve.centre) - curve.radius) < abs(high - low))
    return bool(
        abs((middle * normal.conjugate()).real + float(curve.c)) < abs(normal * (high - low))
    )


def _track(curve: Round, box: FloatArray) -> Track:
    if curve.q:
        return ellipse(curve.centre, curve.radius, curve.radius)
    return segment(*_ends(curve, box))
