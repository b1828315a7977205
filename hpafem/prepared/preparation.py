"""`prepare`: the one step between the user's problem and the fast method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.mesh.periodic import matched, misfit
from hpafem.mesh.root import Mesh
from hpafem.mesh.stars import vertices_at
from hpafem.prepared.branches import with_branches
from hpafem.prepared.curved_following import CurvedCut, follow_curves
from hpafem.prepared.dirichlet_jumps import dirichlet_jumps
from hpafem.prepared.following import Piece, follow
from hpafem.prepared.layers import layer_strips
from hpafem.prepared.origin import Origin
from hpafem.prepared.pulled_back import pull_back
from hpafem.prepared.remainder import split
from hpafem.prepared.rounding import Rounding, cut_rounding, lost_layers, roundings_of
from hpafem.prepared.singular_lines import NamedPiece, graded_strips
from hpafem.prepared.singular_points import (
    singular_mesh,
    source_roundings,
    source_vertices,
    working_place,
)
from hpafem.problem.problem import BOUNDARY_DATA, CELL_DATA, Problem

# A callable is traced at the centres of at most so many cells or facets.
_TRACE_POINTS = 64


@dataclass(frozen=True, eq=False)
class Prepared:
    """The working `problem`, the way back to the user's mesh, and what this step rounded.

    `problem` is that of the remainder, if the origin has a singular part. `whole` is then the
    working problem before that part, or any point source, was taken into its data.
    """

    problem: Problem
    whole: Problem
    origin: Origin
    roundings: tuple[Rounding, ...] = ()
    # The curves that the mesh was cut along.
    curves: CurvedCut | None = None

    @classmethod
    def unchanged(cls, problem: Problem) -> "Prepared":
        """On the user's own cells, straightened."""
        return cls.of(problem, Origin.unchanged(problem.mesh))

    @classmethod
    def of(cls, problem: Problem, origin: Origin, *roundings: Rounding) -> "Prepared":
        """`problem` is on the working mesh, with data in the true coordinates.

        Its periodic sides are made to match.
        """
        if cut := matched(problem.mesh, problem.periodic):
            problem, chart = problem.on(cut.mesh, cut.cells, cut.facets), origin.chart
            origin = Origin(origin.mesh, origin.cells[cut.cells], chart and chart.on(cut.cells))
        if problem.periodic and (share := misfit(problem.mesh, problem.periodic)):
            sentence = f"Periodic edges that differ by {share:.1g} of their length count as equal."
            roundings = (*roundings, Rounding(share, sentence))
        pulled = problem if origin.chart is None else pull_back(problem, origin.chart)
        return cls(pulled, pulled, origin, (*roundings_of(problem), *roundings))

    def vertices(self, point: ArrayLike) -> IntArray:
        """The working vertex at one of the `points` of `prepare`; on a slit, one for each bank."""
        mesh = self.problem.mesh
        return vertices_at(mesh, working_place(mesh, self.origin.chart, point))

    def allowance(self, tolerance: float, energy_norm: float) -> float:
        """The least error bound that this step's rounding allows, apart from its assumptions."""
        shares = [r.share for r in self.roundings if not r.matters(tolerance, energy_norm)]
        return max(shares, default=0.0) * energy_norm

    def assumptions(self, tolerance: float, energy_norm: float) -> tuple[str, ...]:
        """What this step takes on trust, for a solution of this size and absolute tolerance."""
        return tuple(r.sentence for r in self.roundings if r.matters(tolerance, energy_norm))


def prepare(
    problem: Problem,
    tolerance: float = 1e-6,
    points: ArrayLike = (),
    others: Sequence[Problem] = (),
) -> Prepared:
    """The same problem on a mesh that follows its data's jumps, kinks and singularities.

    `tolerance` is the relative accuracy that the mesh should allow. The true `points` (n, dim)
    become vertices at which `remainder.split` can put further sources and jumps. The mesh also
    follows the sources and fluxes of the `others`, which are problems on the same mesh.
    """
    mesh = problem.mesh
    on_cells, is_opaque = _pieces(problem, CELL_DATA, mesh.cells)
    on_facets = _pieces(problem, BOUNDARY_DATA, mesh.all_facets)[0] if mesh.dimension > 1 else []
    for other in others:
        on_cells += _pieces(other, ("source",), mesh.cells)[0]
        on_facets += _pieces(other, ("boundary_flux",), mesh.all_facets)[0] * (mesh.dimension - 1)
    # A datum that cannot be read may jump along any edge of the user's.
    given = mesh, _unnamed(on_cells), _unnamed(on_facets), is_opaque
    curved = follow_curves(*given)
    if curved and not _can_match(curved.cut.mesh, problem):
        curved = None
    cut = curved.cut if curved else None if mesh.bends else follow(*given)
    roundings = [
        layer
        for _, cells, expressions in on_cells
        for layer in lost_layers(expressions, mesh.points[mesh.cells[cells].ravel()])
    ]
    parents = np.arange(len(mesh.cells))
    if cut is not None:
        problem, parents = problem.on(cut.mesh, cut.cells, cut.facets), cut.cells
        roundings.insert(0, cut_rounding(mesh, cut.mesh))
        on_cells = [
            (name, np.flatnonzero(np.isin(parents, cells)), expressions)
            for name, cells, expressions in on_cells
        ]
    if curved:
        problem = with_branches(problem, curved)
    chart, cut = Origin.unchanged(problem.mesh).chart, None
    if mesh.dimension == 2:
        cut = graded_strips(problem.mesh, on_cells, tolerance)
        plain = problem if chart is None else pull_back(problem, chart)
        cut = cut or layer_strips(problem, plain, chart, tolerance)
    if cut is not None and _can_match(cut.mesh, problem):
        problem, parents = problem.on(cut.mesh, cut.cells, cut.facets), parents[cut.cells]
        chart = chart and chart.on(cut.cells)
    cut, places = singular_mesh(problem, chart, points)
    if cut is not None:
        problem, parents = problem.on(cut.mesh, cut.cells, cut.facets), parents[cut.cells]
        chart = chart and chart.on(cut.cells)
    prepared = Prepared.of(problem, Origin(mesh, parents, chart), *roundings)
    return replace(_split(prepared, places), curves=curved)


def _split(prepared: Prepared, places: FloatArray) -> Prepared:
    if not len(places):
        return prepared
    whole, chart = prepared.whole, prepared.origin.chart
    stars = {vertex for place in places for vertex in vertices_at(whole.mesh, place).tolist()}
    jumps = {vertex: jump for vertex, jump in dirichlet_jumps(whole).items() if vertex in stars}
    problem, part = split(whole, chart, source_vertices(whole, chart), jumps)
    roundings = (*prepared.roundings, *source_roundings(whole, chart))
    return Prepared(problem, whole, replace(prepared.origin, singular=part), roundings)


def _can_match(mesh: Mesh, problem: Problem) -> bool:
    """Strips that end on one periodic side may be too thin to be cut into the other."""
    try:
        cut = matched(mesh, problem.periodic)
        misfit(cut.mesh if cut else mesh, problem.periodic)
    except InputError:
        return False
    return True


def _unnamed(pieces: list[NamedPiece]) -> list[Piece]:
    return [(parts, expressions) for _, parts, expressions in pieces]


def _pieces(
    problem: Problem, names: tuple[str, ...], simplices: IntArray
) -> tuple[list[NamedPiece], BoolArray]:
    """The data that vary and have expressions, and the simplices with a datum that has none."""
    pieces, is_opaque = [], np.zeros(len(simplices), dtype=bool)
    for name in names:
        field = getattr(problem, name)
        for parts, datum in field.pieces if field.variable.any() else ():
            if datum.is_constant:
                continue
            some = simplices[parts[:: 1 + len(parts) // _TRACE_POINTS]]
            if (expressions := datum.expressions(problem.mesh.points[some].mean(axis=1))) is None:
                is_opaque[parts] = True
            else:
                pieces.append((name, parts, expressions))
    return pieces, is_opaque
