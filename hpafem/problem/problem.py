"""The boundary value problem, with its data checked and laid out over the root mesh."""

import reprlib
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.mesh.root import Mesh
from hpafem.problem.conditions import conditions
from hpafem.problem.datum import Sign
from hpafem.problem.field import GivenField
from hpafem.problem.pieces import field_of, pieces_of
from hpafem.problem.point_sources import PointSources, point_sources_of

CELL_DATA = ("source", "flux_source", "diffusion", "reaction")
BOUNDARY_DATA = ("dirichlet", "boundary_flux", "boundary_reaction")
# The data on which the solution depends linearly.
LOADS = ("source", "flux_source", "dirichlet", "boundary_flux")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """-div(diffusion grad u) + reaction u = source + div flux_source.

    A datum is a number, a formula, a callable of the arrays (x) or (x, y), or
    {region name: datum}; regions left out get 0. In 2D `flux_source` is a pair, and `diffusion`
    may be a symmetric 2x2 tensor. `point_sources`, {(x, y): q} or {x: q}, adds q times a Dirac
    delta to the source.

    With flux = diffusion grad u + flux_source and the outward normal n, the conditions are
    u = g (`dirichlet`), flux.n = g (`neumann`) and flux.n + c u = g (`robin`, given as (c, g)).
    Each is {name of a boundary or inner line: datum}, or one datum for the whole outer boundary.
    `periodic` pairs sides, as {"left": "right"}. On a part in `floating`, {name: total}, u is an
    unknown constant and flux.n integrates to the total. With no condition u = 0 on the boundary;
    otherwise the parts left out have flux.n = 0. Where nothing holds its level, u has mean 0.

    The attributes are GivenFields over the cells, and over the mesh's `all_facets`: `dirichlet`,
    `boundary_flux` (the g of Neumann and Robin) and `boundary_reaction` (Robin's c). `floating`
    holds each facet's position in `floating_names` and `floating_flux`, or -1.
    """

    mesh: Mesh
    source: GivenField
    flux_source: GivenField
    diffusion: GivenField
    reaction: GivenField
    point_sources: PointSources
    is_dirichlet: BoolArray
    dirichlet: GivenField
    boundary_flux: GivenField
    boundary_reaction: GivenField
    periodic: tuple[tuple[str, str], ...]
    floating: IntArray
    floating_names: tuple[str, ...]
    floating_flux: FloatArray
    # The share and sentence of each rounding that a problem file's cuts have put into the mesh.
    _roundings: tuple[tuple[float, str], ...] = ()

    def __init__(
        self,
        mesh: Mesh,
        source: Any = 0,
        flux_source: Any = 0,
        diffusion: Any = 1,
        reaction: Any = 0,
        dirichlet: Any = None,
        neumann: Any = None,
        robin: Any = None,
        *,
        periodic: Any = None,
        floating: Any = None,
        point_sources: Any = None,
    ) -> None:
        if not isinstance(mesh, Mesh):
            raise InputError(f"mesh must be a Mesh, not {reprlib.repr(mesh)}")
        if dirichlet is None and neumann is None and robin is None and not (periodic or floating):
            dirichlet = 0
        vector, tensor = ((2,), (2, 2)) if mesh.dimension == 2 else ((), ())
        vars(self).update(
            mesh=mesh,
            point_sources=point_sources_of(point_sources, mesh.dimension),
            source=_cell_field(mesh, "source", source),
            flux_source=_cell_field(mesh, "flux_source", flux_source, vector),
            diffusion=_cell_field(mesh, "diffusion", diffusion, tensor, "positive"),
            reaction=_cell_field(mesh, "reaction", reaction, sign="non-negative"),
            **conditions(mesh, dirichlet, neumann, robin, periodic, floating),
        )

    def __repr__(self) -> str:
        return f"<Problem on {self.mesh!r}>"

    def on(self, mesh: Mesh, cells: IntArray, facets: IntArray) -> "Problem":
        """The same problem on another mesh of its domain.

        Each new cell and each of `all_facets` takes the data of the old one in `cells` or `facets`.
        """
        if set(mesh.lines) != set(self.mesh.lines) or len(facets) != len(mesh.all_facets):
            raise ValueError("the new mesh has lost an inner line")
        problem = copy(self)
        vars(problem).update(
            {name: getattr(self, name).on(cells) for name in CELL_DATA},
            **{name: getattr(self, name).on(facets) for name in BOUNDARY_DATA},
            mesh=mesh,
            is_dirichlet=self.is_dirichlet[facets],
            floating=self.floating[facets],
        )
        return problem


def _cell_field(
    mesh: Mesh, name: str, given: Any, shape: tuple[int, ...] = (), sign: Sign = "any"
) -> GivenField:
    size = len(mesh.cells)
    if isinstance(given, Mapping) and not given:
        given = 0
    pieces = list(pieces_of(name, given, "region", mesh.regions, size))
    field = field_of(mesh, mesh.cells, name, pieces, shape, sign)
    for cell in np.flatnonzero(~field.may_be_nonzero)[:1] if sign == "positive" else ():
        regions = [region for region, cells in mesh.regions.items() if cell in cells]
        place = f"region {regions[0]!r}" if regions else f"cell {cell}, which is in no region"
        raise InputError(f"{name} must be positive everywhere, but is not given on {place}")
    return field
