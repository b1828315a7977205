"""Edges along which a datum is singular, and the geometric strips that they need."""

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.formulas.enclosure import Enclosure
from hpafem.formulas.expression import Evaluator, Expression, steps
from hpafem.mesh.checks import cross
from hpafem.mesh.connectivity import apexes_of, half_edges
from hpafem.mesh.cutting import Cut
from hpafem.mesh.root import Mesh
from hpafem.mesh.strips import WIDEST, with_strips

# Each strip is this share of the next; the thinnest is this share of its length and coordinates.
_GRADING, _THINNEST = 0.2, 8e-12
# An unbounded flux needs all the depth that a linear solve bears, as a share of the length.
_THINNEST_FOR_FLUX = 1e-14
# An edge is singular if the datum is not analytic on triangles this small, at these places on it.
_PROBE, _PLACES = 2.0**-20, (0.382, 0.707)
_SMOOTH_OPERATIONS = {"number", "x", "y", "add", "subtract", "multiply", "negative", "exp"}
_SMOOTH_OPERATIONS |= {"sin", "cos", "sinh", "cosh", "tanh", "arctan", "erf", "erfc"}
# The exponent of a singularity is measured at this strip; one above this needs none.
_DEEP, _MILD = 7, 1.9
# A datum's error on a strip of width w counts in the energy norm times this power of w.
_POWERS = {"source": 1.5, "reaction": 1.5, "flux_source": 0.5, "diffusion": 0.5}
# Polynomials and bisection cope with a bounded singularity up to the tolerance times this, to the
# same power.
_SLACK = 150.0
# An unbounded one gets this share of the tolerance.
_POLE_SHARE = 0.3

# The name of a datum, the cells on which it applies, and its expressions.
NamedPiece = tuple[str, IntArray, list[Expression]]


def graded_strips(mesh: Mesh, pieces: list[NamedPiece], tolerance: float) -> Cut | None:
    """With strips down to where the singularities are below the relative tolerance, if any."""
    edges, count = [], 0
    for name, cells, expressions in pieces:
        triangles = _singular_sides(mesh, cells, expressions)
        if len(triangles):
            needed = _strips_needed(mesh.points[triangles], expressions, _POWERS[name], tolerance)
            edges += [triangles[:, :2]] * (needed > 0)
            count = max(count, needed)
    if not edges:
        return None
    singular = np.unique(np.sort(np.vstack(edges)), axis=0)
    ratios = np.geomspace(_GRADING ** (count - 1), 1, count)
    return with_strips(mesh, singular, np.full(len(singular), np.inf), ratios)


def _singular_sides(mesh: Mesh, cells: IntArray, expressions: list[Expression]) -> IntArray:
    """Triangles (n, 3) along whose first side an expression is not analytic."""
    if {step[0] for step in steps(expressions)[0]} <= _SMOOTH_OPERATIONS:
        return np.empty((0, 3), np.int64)
    enclosure, triangles = Enclosure(expressions), mesh.cells[cells]

    def is_rough(corners: FloatArray) -> IntArray:
        return np.flatnonzero(enclosure.approximability(corners, 1_000).remainder.any(axis=1))

    triangles = triangles[is_rough(mesh.points[triangles])]
    triangles = np.column_stack([half_edges(triangles), apexes_of(triangles)])
    for place in _PLACES:
        corners = mesh.points[triangles]
        foot = corners[:, :1] + place * (corners[:, 1:2] - corners[:, :1])
        triangles = triangles[is_rough(foot + _PROBE * (corners - corners[:, :1]))]
    return triangles


def _strips_needed(
    corners: FloatArray, expressions: list[Expression], power: float, tolerance: float
) -> int:
    """Judged by how the values change on the way from each apex to the middle of its base."""
    base = corners[:, 1] - corners[:, 0]
    length = np.hypot(*base.T)
    height = cross(base, corners[:, 2] - corners[:, 0]) / length
    # Rounding moves the base by the size of its coordinates across it.
    offset = (np.abs(base[:, ::-1]) * np.abs(corners[:, :2]).max(axis=1)).sum(axis=1) / length

    def room(thinnest: float) -> int:
        share = (np.maximum(thinnest * length, _THINNEST * offset) / height).max()
        return max(int(np.log(share / WIDEST) / np.log(_GRADING)) + 1, 0)

    shares = np.append(1 - WIDEST, WIDEST * _GRADING ** np.arange(room(_THINNEST_FOR_FLUX) + 1))
    middle = corners[:, :2].mean(axis=1, keepdims=True)
    points = middle + shares[:, None] * (corners[:, 2:] - middle)
    values = np.nan_to_num(Evaluator(expressions)(*points.transpose(2, 0, 1)))
    changes = np.abs(np.diff(values)).max(axis=(0, 1))
    if len(changes) < 2 or not changes[(deep := min(_DEEP, len(changes) - 1))]:
        return 0
    exponent = np.log(changes[deep] / changes[deep - 1]) / np.log(_GRADING)
    if exponent > _MILD or abs(exponent - 1) < 1e-3:
        return 0  # As for sin(x) / x.
    effects = changes * shares[:-1] ** power
    allowed = tolerance * (_SLACK**power if exponent > 0 else _POLE_SHARE)
    needed = np.flatnonzero(effects > allowed * np.abs(values[..., :2]).max())
    most = room(_THINNEST_FOR_FLUX if exponent < 0 and power < 1 else _THINNEST)
    return min(int(needed.max(initial=-1)) + 1, most)
