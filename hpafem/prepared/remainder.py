"""A solution of infinite energy as chi s plus a remainder, which solves an ordinary problem.

With G = A(x0) grad s, a point source is q w(x0) = integral of chi G.grad w + (G.grad chi) w. Less
a(chi s, w), the load gains G.grad chi - c chi s in the source, chi (A grad s - G) + s A grad chi in
`flux_source`, and -c chi s on Robin sides.
"""

from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np

from hpafem.base.arrays import BoolArray
from hpafem.mesh.chart import Chart
from hpafem.prepared.derived import DerivedField, Term
from hpafem.prepared.dirichlet_jumps import are_slight, dirichlet_jumps
from hpafem.prepared.pulled_back import unpulled
from hpafem.prepared.sectors import sector_rows
from hpafem.prepared.singular_part import Local, SingularPart, zero_field
from hpafem.problem.field import GivenField
from hpafem.problem.problem import Problem


def split(
    problem: Problem,
    chart: Chart | None,
    sources: Mapping[int, float],
    jumps: Mapping[int, float] | None = None,
) -> tuple[Problem, SingularPart | None]:
    """The remainder's problem and chi s, for a working problem with point `sources` at vertices.

    `jumps` are its `dirichlet_jumps`, unless given. All these vertices are from `with_stars`, and
    no source has an `obstacle`. In 1D the energy is finite, and nothing is split off.
    """
    sources = {vertex: strength for vertex, strength in sources.items() if strength}
    jumps = dict(dirichlet_jumps(problem) if jumps is None else jumps)
    if not (sources or jumps):
        return problem, None
    if problem.mesh.dimension == 1:
        return _on_interval(problem, sources), None
    patches = [
        sector_rows(problem, chart, vertex, sources.get(vertex, 0.0), jumps.get(vertex, 0.0))
        for vertex in (*sources, *jumps)
    ]
    cells, table = map(np.concatenate, zip(*patches))
    order, is_slight = np.argsort(cells), not sources and are_slight(problem, jumps)
    part = SingularPart(cells[order], table[order], chart, is_slight)
    robin = part.terms(
        lambda local, c: [-c[0] * local.value],
        [problem.boundary_reaction],
        problem.boundary_reaction.may_be_nonzero & _is_radial(problem, part),
        problem.mesh.all_facet_cells,
    )
    rises = {tuple(problem.mesh.points[vertex]): jump for vertex, jump in jumps.items()}
    terms = {"boundary_flux": robin, "dirichlet": [_dirichlet_term(problem, part, rises)]}
    return _with_terms(problem, terms | _cell_terms(problem, part)), part


def load_densities(problem: Problem, part: SingularPart) -> tuple[GivenField, GivenField]:
    """Fields over the cells and `all_facets` whose integrals add up to the load of chi s."""

    def on_cells(local: Local, f: list[Any], g: list[Any]) -> list[Any]:
        return [f[0] * local.value - _dot(g, local.gradient)]

    has_flux, mesh = problem.flux_source.may_be_nonzero, problem.mesh
    terms = part.terms(on_cells, [problem.source, problem.flux_source], has_flux)
    terms += part.terms(_weighted, [problem.source], problem.source.may_be_nonzero & ~has_flux)
    on_sides = problem.boundary_flux.may_be_nonzero & _is_radial(problem, part)
    sides = part.terms(_weighted, [problem.boundary_flux], on_sides, mesh.all_facet_cells)
    return (
        DerivedField(zero_field(problem.source.name, len(mesh.cells)), terms),
        DerivedField(zero_field(problem.boundary_flux.name, len(mesh.all_facet_cells)), sides),
    )


def _weighted(local: Local, weight: list[Any]) -> list[Any]:
    return [weight[0] * local.value]


def _cell_terms(problem: Problem, part: SingularPart) -> dict[str, list[Term]]:
    """Terms that vanish identically are left out, so that the core mostly keeps its data."""
    own, diffusion, reacts = part.columns, problem.diffusion, problem.reaction.may_be_nonzero
    is_ring, varies = np.zeros((2, len(reacts)), dtype=bool)
    is_ring[part.cells] = (own.chi_x != 0) | (own.chi_y != 0)
    varies[part.cells] = np.where(
        own.is_true, unpulled(diffusion).variable[part.cells], diffusion.variable[part.cells]
    )

    def leak(local: Local) -> list[Any]:
        return [_dot(_times(local.tensor, local.slope), local.chi_slope)]

    def damped(local: Local, c: list[Any]) -> list[Any]:
        return [leak(local)[0] - c[0] * local.value]

    def cut_off(local: Local, a: list[Any]) -> list[Any]:
        return [local.s * entry for entry in _times(a, local.chi_slope)]

    def drifting(local: Local, a: list[Any]) -> list[Any]:
        # The difference comes first, so that its enclosure shrinks towards the point.
        frozen = local.tensor if len(a) > 1 else local.tensor[:1]
        excess = _times([entry - fixed for entry, fixed in zip(a, frozen)], local.slope)
        return [local.chi * first + second for first, second in zip(excess, cut_off(local, a))]

    return {
        "source": part.terms(leak, [], is_ring & ~reacts)
        + part.terms(damped, [problem.reaction], reacts),
        "flux_source": part.terms(cut_off, [diffusion], is_ring & ~varies)
        + part.terms(drifting, [diffusion], varies),
    }


def _dirichlet_term(
    problem: Problem, part: SingularPart, jumps: Mapping[tuple[float, ...], float]
) -> Term:
    """s is 0 on the side that leaves its vertex, and the jump on the one that arrives."""
    mesh = problem.mesh
    facets = np.flatnonzero(problem.is_dirichlet & _is_radial(problem, part))
    own = part.columns_of(mesh.all_facet_cells[facets])
    centres = np.column_stack([own.x, own.y])
    distances = np.linalg.norm(mesh.points[mesh.all_facets[facets]] - centres[:, None], axis=2)
    heights = np.array([jumps[tuple(centre)] for centre in centres])
    table = np.column_stack([heights, own.x, own.y, own.chi, own.chi_x, own.chi_y])
    arrives = distances[:, 1] < distances[:, 0]

    def rule(at: list[Any], row: list[Any], _: list[Any]) -> list[Any]:
        height, x, y, chi, chi_x, chi_y = row
        return [-height * (chi + chi_x * (at[0] - x) + chi_y * (at[1] - y))]

    return Term(facets[arrives], table[arrives], [], rule)


def _is_radial(problem: Problem, part: SingularPart) -> BoolArray:
    """Of each of `all_facets`, whether chi is other than 0 on it."""
    mesh, is_radial = problem.mesh, part.reaches(problem.mesh.all_facet_cells)
    own = part.columns_of(mesh.all_facet_cells[is_radial])
    x, y = mesh.points[mesh.all_facets[is_radial]].mean(axis=1).T
    # In the middle of a side, chi is 0, 1/2 or 1.
    is_radial[is_radial] = own.chi + own.chi_x * (x - own.x) + own.chi_y * (y - own.y) > 0.25
    return is_radial


def _on_interval(problem: Problem, sources: Mapping[int, float]) -> Problem:
    """q w(x0) is the integral of (G w)' over a cell next to x0, for a linear G."""
    x, at_ends = problem.mesh.points[:, 0], np.zeros((len(problem.mesh.cells), 2))
    for vertex, strength in sources.items():
        at_ends[(vertex - 1, 1) if vertex else (0, 0)] = strength if vertex else -strength
    cells = np.flatnonzero(at_ends.any(axis=1))
    table = np.column_stack([x[:-1], at_ends[:, 0], np.diff(at_ends)[:, 0] / np.diff(x)])[cells]
    slope = Term(cells, table, [], lambda at, row, _: [row[2]])
    value = Term(cells, table, [], lambda at, row, _: [-row[1] - row[2] * (at[0] - row[0])])
    return _with_terms(problem, {"source": [slope], "flux_source": [value]})


def _with_terms(problem: Problem, terms: Mapping[str, list[Term]]) -> Problem:
    changed = copy(problem)
    vars(changed)["point_sources"] = ()
    for name, added in terms.items():
        if any(len(term.parts) for term in added):
            vars(changed)[name] = DerivedField(getattr(problem, name), added)
    return changed


def _dot(first: list[Any], second: list[Any]) -> Any:
    return first[0] * second[0] + first[1] * second[1]


def _times(tensor: list[Any], vector: list[Any]) -> list[Any]:
    if len(tensor) == 1:
        return [tensor[0] * entry for entry in vector]
    return [_dot(tensor[:2], vector), _dot(tensor[1:], vector)]
