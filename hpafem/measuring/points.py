"""The points that quantities concern: where they lie, and whether the solution is finite there."""

from copy import copy
from dataclasses import replace
from math import isfinite
from numbers import Real

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.formulas.pointwise import describe
from hpafem.measuring.integrals import Sum
from hpafem.measuring.kinds import Value
from hpafem.mesh.root import Mesh
from hpafem.prepared.dirichlet_jumps import dirichlet_jumps
from hpafem.prepared.origin import Origin
from hpafem.prepared.preparation import Prepared
from hpafem.prepared.singular_points import source_roundings, source_vertices, working_place
from hpafem.problem.datum import is_sequence
from hpafem.problem.problem import Problem
from hpafem.sampled.enclosed import EnclosedField

# Dirichlet values at one point that differ by more than this share are two values.
_SAME = 1e-9


def point_of(mesh: Mesh, value: Value, label: str) -> FloatArray:
    """Checked to lie in the domain."""
    if value.y is None and is_sequence(value.x):
        form = "Value(x)" if mesh.dimension == 1 else "Value(x, y)"
        raise InputError(
            f"{label}: give the coordinates as plain numbers, {form}, and not in a tuple or a "
            "list; Value(*point) unpacks one"
        )
    given = [value.x] if value.y is None else [value.x, value.y]
    if len(given) != mesh.dimension:
        needed = "x alone" if mesh.dimension == 1 else "x and y"
        raise InputError(f"{label}: a point in {mesh.dimension}D takes {needed}")
    try:
        is_valid = all(isinstance(x, Real) and type(x) is not bool and isfinite(x) for x in given)
    except OverflowError:
        is_valid = False
    if not is_valid:
        raise InputError(f"{label}: the coordinates must be finite numbers")
    working_place(mesh, Origin.unchanged(mesh).chart, given, f"{label}: the point")
    return np.array(given, float)


def vertices_of(prepared: Prepared, value: Value, label: str) -> IntArray:
    return prepared.vertices(point_of(prepared.origin.mesh, value, label))


def with_shifts(prepared: Prepared, values: list[Value]) -> Prepared:
    """With a rounding for each point that was moved onto a nearby edge or vertex."""
    probed = copy(prepared.whole)
    vars(probed)["point_sources"] = [((value.x, value.y), 1.0) for value in values]
    shifts = (
        replace(shift, sentence=shift.sentence.replace("point source", "point"))
        for shift in source_roundings(probed, prepared.origin.chart)
    )
    return replace(prepared, roundings=(*prepared.roundings, *shifts))


def facets_at(mesh: Mesh, vertex: int) -> IntArray:
    return np.flatnonzero((mesh.all_facets == vertex).any(axis=1))


def dirichlet_ends(problem: Problem, facets: BoolArray, label: str) -> FloatArray:
    """The points at which the Dirichlet facets among these meet other Dirichlet facets."""
    mesh, is_fixed = problem.mesh, problem.is_dirichlet
    inside, outside = (mesh.all_facets[is_fixed & mask] for mask in (facets, ~facets))
    ends = np.intersect1d(inside, outside)
    on_lines = mesh.inner_facets[is_fixed[len(mesh.boundary_facets) :]]
    for vertex in np.intersect1d(ends, on_lines)[:1]:
        raise InputError(
            f"{label} cannot be enclosed: at {describe(mesh.points[vertex])} an inner line with a "
            "given value meets another Dirichlet part; ask for the flux through both together"
        )
    return mesh.points[ends]


def require_finite(prepared: Prepared, vertices: IntArray | None, verdict: str) -> None:
    """Refuse a singular point of the solution among the vertices; None stands for all."""
    if prepared.origin.singular is None:
        return
    whole, mesh = prepared.whole, prepared.whole.mesh
    causes = {
        vertex: f"the Dirichlet values jump by {abs(jump):.3g}"
        for vertex, jump in dirichlet_jumps(whole).items()
    }
    causes |= dict.fromkeys(
        source_vertices(whole, prepared.origin.chart), "there is a point source"
    )
    for vertex, cause in causes.items():
        if vertices is None or vertex in vertices:
            hint = "; if digits are missing, as of pi, give them all"
            raise InputError(
                f"{verdict}: {cause} at {describe(_true_place(prepared, mesh, vertex))}"
                + hint * prepared.origin.singular.is_slight
            )


def dirichlet_value(problem: Problem, prepared: Prepared, vertices: IntArray, label: str) -> Sum:
    """The datum at the vertices, which are at one point; its misfit is the formula's rounding."""
    mesh, field = problem.mesh, problem.dirichlet
    facets = np.unique(np.concatenate([facets_at(mesh, vertex) for vertex in vertices]))
    facets = facets[problem.is_dirichlet[facets]]
    place = _true_place(prepared, mesh, vertices[0])
    corners = np.tile(place, (len(facets), mesh.dimension, 1))
    values = field(facets, corners[:, :1])[:, 0, 0]
    if len(vertices) > 1 and np.ptp(values) > _SAME * abs(values).max():
        raise InputError(f"{label} is ambiguous: the two sides of the slit have different values")
    if not field.variable[facets].all():
        return Sum(float(values[~field.variable[facets]][0]))
    ends = np.append(*EnclosedField(field, mesh.points[mesh.all_facets]).ranges(facets, corners))
    ends = np.append(ends[np.isfinite(ends)], values)
    return Sum(float(values[0]), float(abs(ends - values[0]).max()), float(abs(values[0])))


def _true_place(prepared: Prepared, mesh: Mesh, vertex: int) -> FloatArray:
    cell = np.flatnonzero((mesh.cells == vertex).any(axis=1))[:1]
    return np.asarray(prepared.origin.places(cell, mesh.points[vertex][None, None])[0, 0])
