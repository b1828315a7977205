"""Edges along which the solution has a thin layer, and the strips that resolve it.

Away from an edge with normal n and tangent t, a disturbance of wave number k decays like
exp(-distance / width), where width^2 = n.A n / (c + k^2 t.A t).
"""

from dataclasses import dataclass, replace

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.mesh.chart import Chart
from hpafem.mesh.checks import cross
from hpafem.mesh.connectivity import apexes_of, find_rows, half_edges, opposite_half_edges
from hpafem.mesh.cutting import Cut
from hpafem.mesh.root import Mesh
from hpafem.mesh.strips import with_strips
from hpafem.problem.problem import Problem

# The lines of the strips, as shares of the distance at which a layer has fallen to the tolerance.
_LINES = np.array([0.28, 1.0])
# Under strong anisotropy shorter waves make thinner layers, which get lines of their own.
_ANISOTROPIC_LINES = np.array([0.09, 0.3, 1.0])
# Strips are laid if that distance is below this share of a triangle's height, and above the last.
_THIN, _THINNEST = 0.15, 1e-10
# They pay up to this share too, but only if no layer ends in a corner.
_WIDE = 0.6
# That distance is at least and at most so many widths.
_NEAR, _FAR = 6.0, 28.0
# It has these widths to spare, since the reference solution must beat the tolerance.
_SPARE = 3.0
# Where along an edge the data are looked at.
_PLACES = np.array([0.07, 0.5, 0.93])
# A turn by more than this angle, in radians, makes a corner at any tolerance.
_TURN = 0.2
# A corner counts as at least this wide.
_SHARPEST = 0.05
# Sides that meet at less than this angle are those of a slit.
_SLIT = 1e-9


@dataclass(frozen=True, eq=False)
class _Sides:
    """Half-edges of a mesh, with points (n, places, 2) along them and a unit normal inwards."""

    numbers: IntArray
    points: FloatArray
    normals: FloatArray
    chart: Chart | None

    @property
    def cells(self) -> IntArray:
        return self.numbers // 3

    def __getitem__(self, rows: BoolArray | IntArray) -> "_Sides":
        return _Sides(self.numbers[rows], self.points[rows], self.normals[rows], self.chart)

    def inside(self, depths: FloatArray) -> FloatArray:
        return self.points + (depths[:, None] * self.normals)[:, None]

    def truly(self, depths: FloatArray) -> FloatArray:
        """The same in the true domain."""
        inside = self.inside(depths)
        return inside if self.chart is None else self.chart(self.cells, inside)[0]


def layer_strips(
    given: Problem, problem: Problem, chart: Chart | None, tolerance: float
) -> Cut | None:
    """`problem` is `given`, pulled back by the chart if there is one."""
    mesh, diffusion, reaction = problem.mesh, problem.diffusion, problem.reaction
    if diffusion.components == 1 and not reaction.may_be_nonzero.any():
        return None
    edges = half_edges(mesh.cells)
    starts, along = mesh.points[edges[:, 0]], np.diff(mesh.points[edges], axis=1)[:, 0]
    tangents = along / np.hypot(*along.T)[:, None]
    heights = cross(tangents, mesh.points[apexes_of(mesh.cells)] - starts)
    points = starts[:, None] + _PLACES[:, None] * along[:, None]
    sides = _Sides(np.arange(len(edges)), points, tangents[:, ::-1] * [-1, 1], chart)

    probes = sides.inside(0.01 * heights)
    across, lengthwise = (
        _quadratic(diffusion(sides.cells, probes), unit) for unit in (sides.normals, tangents)
    )
    wave = np.pi / (np.abs(tangents) @ np.ptp(mesh.points, axis=0))
    damping, bending = reaction(sides.cells, probes)[:, 0], wave[:, None] ** 2 * lengthwise
    widths = np.sqrt(across / (damping + bending)).max(axis=1)
    reach = np.clip(_SPARE - np.log(tolerance), _NEAR, _FAR) * widths
    is_damped = (damping > bending).all(axis=1)
    is_thin = reach < np.where(is_damped, _WIDE, _THIN) * heights
    is_thin &= reach > _THINNEST * np.abs(mesh.points).max()
    if not is_thin.any():
        return None
    is_layer = is_thin.copy()
    is_layer[is_thin] = _is_excited(given, sides, is_thin, is_damped, widths, tolerance)
    # Without damping, a layer runs on from its end along the strong direction, as far as edges do.
    while (
        is_next := is_thin & ~is_damped & ~is_layer & np.isin(edges, edges[is_layer]).any(1)
    ).any():
        is_layer |= is_next

    # A slight turn disturbs a layer over one width, and so by about this share of its norm.
    disturbance = np.sqrt(widths[is_layer].max(initial=0) / np.ptp(mesh.points, axis=0).max())
    patches = reach * np.sqrt(lengthwise / across).max(axis=1)
    for is_laid in (is_layer, is_layer & (reach < _THIN * heights)):
        if not is_laid.any():
            return None
        # Both sides of an edge may have a layer; the wider one counts.
        rows = np.flatnonzero(is_laid)[np.argsort(-reach[is_laid])]
        rows = rows[np.unique(np.sort(edges[rows]), axis=0, return_index=True)[1]]
        sizes = _patch_sizes(mesh, rows, chart, min(_TURN, tolerance / disturbance))
        if not sizes.any():
            break
    lines = _LINES if is_damped[rows].all() else _ANISOTROPIC_LINES
    return with_strips(mesh, edges[rows], reach[rows], lines, patches[rows, None] * sizes)


def _quadratic(diffusion: FloatArray, unit: FloatArray) -> FloatArray:
    """unit . A unit, for values (n, components, q) and vectors (n, 2)."""
    if diffusion.shape[1] == 1:
        return diffusion[:, 0]
    x, y = unit.T
    return (diffusion * np.column_stack([x * x, 2 * x * y, y * y])[:, :, None]).sum(axis=1)


def _is_excited(
    problem: Problem,
    sides: _Sides,
    is_thin: BoolArray,
    is_damped: BoolArray,
    widths: FloatArray,
    tolerance: float,
) -> BoolArray:
    """Whether what holds away from each thin side fails to meet its condition or neighbour."""
    mesh, own, width = problem.mesh, sides[is_thin], widths[is_thin]
    opposite = opposite_half_edges(mesh.cells)[own.numbers]
    facets = find_rows(mesh.boundary_facets, half_edges(mesh.cells)[own.numbers])
    is_inner, other = opposite >= 0, sides[np.where(opposite >= 0, opposite, own.numbers)]
    other = replace(other, points=own.points)

    # An inner edge has no layer unless a datum jumps or kinks there, or it has a condition.
    has_condition = problem.is_dirichlet | (problem.floating >= 0)
    has_condition |= problem.boundary_flux.may_be_nonzero | problem.boundary_reaction.may_be_nonzero
    lines = find_rows(np.sort(mesh.all_facets), np.sort(half_edges(mesh.cells)[own.numbers]))
    is_excited = ~is_inner | ((lines >= 0) & has_condition[lines])
    for field in (problem.source, problem.flux_source, problem.diffusion, problem.reaction):
        (value, slope, doubt), (beyond, away, _) = (
            _at_edge([field(side.cells, side.truly(k * width)) for k in (1, 2, 3)])
            for side in (own, other)
        )
        gaps = np.abs(value - beyond) + np.abs(slope + away)
        is_excited |= (gaps > tolerance * np.abs(value).max() + doubt).any(axis=(1, 2))

    # With a reaction the solution is about f / c, and that may meet the condition already.
    rows = np.flatnonzero(~is_inner & is_damped[is_thin])
    if len(rows) and not problem.flux_source.may_be_nonzero.any():
        outer, facets, width = own[rows], facets[rows], width[rows]
        inside = [outer.truly(k * width) for k in (1, 2, 3)]
        reactions = [problem.reaction(outer.cells, points) for points in inside]
        reduced = [problem.source(outer.cells, x) / c for x, c in zip(inside, reactions)]
        value, slope, _ = _at_edge(reduced)
        points = outer.truly(0 * width)
        transfer = problem.boundary_reaction(facets, points)
        lacking = problem.boundary_flux(facets, points) - transfer * value
        natural = np.abs(lacking) / (transfer + reactions[0] * width[:, None, None]) + np.abs(slope)
        fixed = np.abs(problem.dirichlet(facets, points) - value)
        heights = np.where(problem.is_dirichlet[facets, None, None], fixed, natural).max(
            axis=(1, 2)
        )
        is_excited[rows] = heights > tolerance * max(heights.max(), np.abs(value).max())
        is_excited[rows] |= problem.floating[facets] >= 0
    return is_excited


def _at_edge(values: list[FloatArray]) -> tuple[FloatArray, FloatArray, FloatArray]:
    """From values 1, 2 and 3 steps away: the value, its change in a step, and a doubt of both."""
    first, second, third = values
    curvature = first - 2 * second + third
    return 2 * first - second + curvature, second - first - 1.5 * curvature, np.abs(curvature)


def _patch_sizes(mesh: Mesh, rows: IntArray, chart: Chart | None, least_turn: float) -> FloatArray:
    """For both ends (k, 2) of these half-edges: 0 if another continues it, else how many layer
    depths it takes to get clear of the next one."""
    points, edges = mesh.points, half_edges(mesh.cells)[rows]
    ends = points[edges]
    leaving = ends[:, ::-1] - ends
    if chart is not None:
        leaving = (chart(rows // 3, ends)[1] @ leaving[..., None])[..., 0]
    leaving /= np.linalg.norm(leaving, axis=2, keepdims=True)
    total = np.zeros_like(points)
    np.add.at(total, edges, leaving)
    is_pair = np.bincount(edges.ravel())[edges] == 2
    turn = 2 * np.arcsin(np.minimum(np.hypot(*total.T) / 2, 1))[edges]
    # Two layers overlap only where the domain lies within the angle, which it does not at a notch.
    inwards = leaving[..., ::-1] * [[-1, 1], [1, -1]]
    is_within = (inwards * total[edges]).sum(axis=2) > _SLIT
    is_within |= opposite_half_edges(mesh.cells)[rows, None] >= 0
    opening = np.where(is_pair & is_within, (np.pi - turn).clip(_SHARPEST, np.pi / 2), np.pi / 2)
    return np.asarray((~is_pair | (turn > least_turn)) / np.sin(opening))
