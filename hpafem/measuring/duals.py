"""Each quantity as the load of a dual problem, plus numbers that the data alone give.

With l the problem's load, and z the solution for the load j and some Dirichlet values, each is
B(u, z) = j(u) + l(z) - a(u, z). If those values are 0 that is j(u). If j is 0 and they are 1 on a
part of the boundary, it is minus the flux through that part.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from hpafem.base.arrays import BoolArray
from hpafem.base.exceptions import InputError
from hpafem.measuring.integrals import Sum
from hpafem.measuring.kinds import Energy, Flux, Integral, Mean, Quantity, Value
from hpafem.measuring.loads import (
    constant_field,
    has_load,
    loaded,
    on_seams,
    scaled,
    weighted,
)
from hpafem.measuring.multiples import Multiple
from hpafem.measuring.points import dirichlet_value, facets_at, require_finite, vertices_of
from hpafem.mesh.names import facets_named
from hpafem.prepared.branches import with_branches
from hpafem.prepared.preparation import Prepared
from hpafem.prepared.singular_part import SingularPart
from hpafem.prepared.singular_points import obstacle, source_vertices
from hpafem.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Functional:
    """(sign B(u, z) + known + the totals + on_dirichlet(g)) / the total of the divisor.

    A total is a problem's load applied to 1, and g stands for the Dirichlet values of u.
    """

    dual: Problem | None = None
    sign: float = 1.0
    known: Sum = field(default_factory=Sum)
    # Each with its sign.
    totals: tuple[tuple[float, Problem], ...] = ()
    on_dirichlet: Problem | None = None
    divisor: Problem | None = None
    # How z follows from u, if it does.
    multiple: Multiple | None = None
    # What `working.py` has yet to put into the dual: point sources by vertex, and the facets
    # whose flux is found with a hat function.
    sources: Mapping[int, float] = field(default_factory=dict)
    under_hat: BoolArray | None = None
    # What it has split off z.
    singular: SingularPart | None = None

    @property
    def problems(self) -> list[Problem]:
        given = self.dual, *(problem for _, problem in self.totals), self.on_dirichlet, self.divisor
        return [problem for problem in given if problem]


def functional_of(
    problem: Problem, prepared: Prepared, quantity: Quantity, label: str
) -> Functional:
    """`problem` has the working mesh and data in the true coordinates; `label` is for messages."""
    match quantity:
        case Energy():
            require_finite(prepared, None, f"{label} is infinite")
            return _energy(problem, source_vertices(prepared.whole, prepared.origin.chart))
        case Flux(name):
            return _flux(problem, prepared, facets_named(problem.mesh, name, label), label)
        case Integral(name, weight):
            weights = weighted(problem, name, weight, label)
            if prepared.curves:
                decided = with_branches(weights, prepared.curves, prepared.origin.chart)
                weights = loaded(
                    problem, source=decided.source, boundary_flux=decided.boundary_flux
                )
            return _integral(on_seams(weights, label))
        case Mean(name):
            ones = on_seams(weighted(problem, name, 1, label), label)
            if not has_load(ones):
                raise InputError(f"{label}: that part of the mesh is empty")
            return replace(_integral(ones), divisor=ones)
        case Value():
            return _value(problem, prepared, quantity, label)


def _energy(problem: Problem, sources: Mapping[int, float]) -> Functional:
    """With u = u_l + u_g split into the responses to the load and to g, z is u_l - u_g."""
    if not problem.dirichlet.may_be_nonzero.any():
        return Functional(problem, multiple=Multiple(1.0), sources=sources)
    dual = copy(problem)
    vars(dual)["dirichlet"] = scaled(problem.dirichlet, -problem.is_dirichlet.astype(float))
    is_loaded = has_load(problem, ("source", "flux_source", "boundary_flux"))
    return Functional(dual, multiple=None if is_loaded else Multiple(-1.0), sources=sources)


def _flux(problem: Problem, prepared: Prepared, facets: BoolArray, label: str) -> Functional:
    """Where the condition is flux.n + c u = g, the flux is that of g less that of c u."""
    fixed, groups = facets & problem.is_dirichlet, problem.floating
    require_finite(prepared, problem.mesh.all_facets[fixed], f"{label} is infinite")
    whole = np.setdiff1d(groups[facets & (groups >= 0)], groups[~facets])
    under_hat = facets & (groups >= 0) & ~np.isin(groups, whole)
    for name in (name for pair in problem.periodic for name in pair):
        under_hat |= facets & facets_named(problem.mesh, name, label)
    totals, robin = problem.floating_flux[whole], scaled(problem.boundary_reaction, facets)
    return Functional(
        loaded(problem, dirichlet=constant_field("dirichlet", fixed), boundary_flux=robin),
        sign=-1.0,
        known=Sum(float(totals.sum()), size=float(abs(totals).sum()) * (len(totals) > 1)),
        totals=((1.0, loaded(problem, boundary_flux=scaled(problem.boundary_flux, facets))),),
        under_hat=under_hat if under_hat.any() else None,
    )


def _integral(weights: Problem) -> Functional:
    on_facets, is_fixed = weights.boundary_flux, weights.is_dirichlet
    free, fixed = (
        scaled(on_facets, mask)
        if on_facets.variable.any()
        else constant_field(on_facets.name, on_facets.constants[:, 0] * mask)
        for mask in (~is_fixed, is_fixed)
    )
    dual = loaded(weights, source=weights.source, boundary_flux=free)
    return Functional(dual, on_dirichlet=loaded(weights, boundary_flux=fixed))


def _value(problem: Problem, prepared: Prepared, value: Value, label: str) -> Functional:
    vertices = vertices_of(prepared, value, label)
    require_finite(prepared, vertices, f"{label} has no finite value")
    at_each = [facets_at(problem.mesh, vertex) for vertex in vertices]
    if all(problem.is_dirichlet[facets].any() for facets in at_each):
        return Functional(known=dirichlet_value(problem, prepared, vertices, label))
    dual, groups = loaded(problem), {problem.floating[facets].max(initial=-1) for facets in at_each}
    if len(groups) == 1 and min(groups) >= 0:
        dual.floating_flux[min(groups)] = 1
        return Functional(dual)
    if len(vertices) > 1:
        raise InputError(
            f"{label} is ambiguous: the point lies on a slit, where each side has a value of its "
            "own; move it to one side"
        )
    if cause := obstacle(problem, int(vertices[0])):
        raise InputError(f"{label} cannot be enclosed: the point lies on {cause}")
    return Functional(dual, sources={int(vertices[0]): 1.0})
