"""The flux through periodic sides, or through some pieces of a floating part.

It is a(u, psi) - l(psi), for the function psi that is linear on each cell, 1 at the vertices of
those facets and 0 at all others.
"""

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.bisection.seams import Seams
from hpafem.measuring.loads import loaded
from hpafem.prepared.derived import DerivedField, Term
from hpafem.prepared.singular_part import zero_field
from hpafem.problem.field import GivenField
from hpafem.problem.problem import Problem

# (psi, its gradient, the components of a datum) -> components.
_Rule = Callable[..., list[Any]]


def with_hat(
    problem: Problem, dual: Problem, facets: BoolArray, label: str
) -> tuple[Problem, Problem]:
    """The dual less the load a(., psi), and a problem whose total is l(psi)."""
    mesh = problem.mesh
    heights = np.isin(np.arange(len(mesh.points)), mesh.all_facets[facets]).astype(float)
    _require_separate(problem, facets, heights, label)
    corners, values = mesh.points[mesh.cells], heights[mesh.cells]
    rises = (values[:, 1:] - values[:, :1])[..., None]
    slopes = np.linalg.solve(corners[:, 1:] - corners[:, :1], rises)[..., 0]
    table = np.column_stack([values[:, 0], corners[:, 0], slopes])
    on_cells = np.flatnonzero(values.any(axis=1)), table
    on_facets = np.flatnonzero(heights[mesh.all_facets].any(axis=1)), table[mesh.all_facet_cells]

    changed = copy(dual)
    vars(changed).update(
        source=_plus(dual.source, on_cells, _damping, problem.reaction),
        flux_source=_plus(dual.flux_source, on_cells, _flow, problem.diffusion),
        boundary_flux=_plus(dual.boundary_flux, on_facets, _damping, problem.boundary_reaction),
    )
    cells, sides = (zero_field(f.name, len(f.variable)) for f in (dual.source, dual.boundary_flux))
    densities = loaded(
        problem,
        source=_plus(cells, on_cells, _density, problem.source, problem.flux_source),
        boundary_flux=_plus(
            sides, on_facets, lambda psi, _, g: [psi * g[0]], problem.boundary_flux
        ),
    )
    return changed, densities


def _damping(psi: Any, slope: list[Any], c: list[Any]) -> list[Any]:
    return [-psi * c[0]]


def _flow(psi: Any, slope: list[Any], a: list[Any]) -> list[Any]:
    if len(a) == 1:
        return [a[0] * entry for entry in slope]
    return [a[row] * slope[0] + a[row + 1] * slope[1] for row in range(2)]


def _density(psi: Any, slope: list[Any], f: list[Any], g: list[Any]) -> list[Any]:
    return [psi * f[0] - sum(entry * part for entry, part in zip(slope, g))]


def _plus(
    base: GivenField, where: tuple[IntArray, FloatArray], rule: _Rule, *inputs: GivenField
) -> GivenField:
    parts = where[0][np.any([field.may_be_nonzero[where[0]] for field in inputs], axis=0)]

    def at_points(at: list[Any], row: list[Any], data: list[list[Any]]) -> list[Any]:
        corner, slope = row[1 : 1 + len(at)], row[1 + len(at) :]
        return rule(row[0] + sum(s * (x - c) for s, x, c in zip(slope, at, corner)), slope, *data)

    return DerivedField(base, [Term(parts, where[1][parts], inputs, at_points)])


def _require_separate(problem: Problem, facets: BoolArray, heights: FloatArray, label: str) -> None:
    """No other facet with an unknown flux may see psi, or its jump across a period."""
    ends, (first, second) = heights[problem.mesh.all_facets], Seams.of(problem).pairs.T
    is_held = (problem.is_dirichlet | (problem.floating >= 0)) & ~facets
    wanted = 1.0 * facets[first] - facets[second]
    if ends[is_held].any() or (ends[first] - ends[second, ::-1] != wanted[:, None]).any():
        raise InputError(
            f"{label}: the flux through a periodic side or a piece of a floating part is found "
            "only if that is a whole side or piece, and touches no Dirichlet or other floating part"
        )
