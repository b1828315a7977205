"""The boundary value problem, with its data checked and laid out over the root mesh."""

import reprlib
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from hpafem.base.arrays import BoolArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.base.spelling import unknown_name
from hpafem.mesh.root import Mesh
from hpafem.problem.datum import Sign, is_sequence, parse_datum
from hpafem.problem.field import GivenField

CELL_DATA = ("source", "flux_source", "diffusion", "reaction")
BOUNDARY_DATA = ("dirichlet", "boundary_flux", "boundary_reaction")
# A name for messages, the cells or boundary facets, and what the user gave for them.
_Piece = tuple[str, IntArray, Any]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """-div(diffusion grad u) + reaction u = source + div flux_source.

    A datum is a number, a formula, a callable of the arrays (x) or (x, y), or
    {region name: datum}; regions left out get 0. In 2D `flux_source` is a pair, and `diffusion`
    may be a symmetric 2x2 tensor.

    With flux = diffusion grad u + flux_source and the outward normal n, the conditions are
    u = g (`dirichlet`), flux.n = g (`neumann`) and flux.n + c u = g (`robin`, given as (c, g)).
    Each is {boundary name: datum}, or one datum for the whole boundary. With no condition
    u = 0 on the boundary; otherwise the parts left out have flux.n = 0.

    The attributes are GivenFields over the cells, and over the boundary facets: `dirichlet`,
    `boundary_flux` (the g of Neumann and Robin) and `boundary_reaction` (Robin's c).
    """

    mesh: Mesh
    source: GivenField
    flux_source: GivenField
    diffusion: GivenField
    reaction: GivenField
    is_dirichlet: BoolArray
    dirichlet: GivenField
    boundary_flux: GivenField
    boundary_reaction: GivenField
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
    ) -> None:
        if not isinstance(mesh, Mesh):
            raise InputError(f"mesh must be a Mesh, not {reprlib.repr(mesh)}")
        if dirichlet is None and neumann is None and robin is None:
            dirichlet = 0
        vector, tensor = ((2,), (2, 2)) if mesh.dimension == 2 else ((), ())
        vars(self).update(
            mesh=mesh,
            source=_cell_field(mesh, "source", source),
            flux_source=_cell_field(mesh, "flux_source", flux_source, vector),
            diffusion=_cell_field(mesh, "diffusion", diffusion, tensor, "positive"),
            reaction=_cell_field(mesh, "reaction", reaction, sign="non-negative"),
            **_conditions(mesh, dirichlet, neumann, robin),
        )
        self._require_unique_solution()

    def __repr__(self) -> str:
        return f"<Problem on {self.mesh!r}>"

    def on(self, mesh: Mesh, cells: IntArray, facets: IntArray) -> "Problem":
        """The same problem on another mesh of its domain.

        Each new cell and boundary facet takes the data of the old one in `cells` or `facets`.
        """
        problem = copy(self)
        vars(problem).update(
            {name: getattr(self, name).on(cells) for name in CELL_DATA},
            **{name: getattr(self, name).on(facets) for name in BOUNDARY_DATA},
            mesh=mesh,
            is_dirichlet=self.is_dirichlet[facets],
        )
        return problem

    def _require_unique_solution(self) -> None:
        components = self.mesh.cell_components
        held = _may_be_nonzero(self.reaction)
        facets = self.is_dirichlet | _may_be_nonzero(self.boundary_reaction)
        held[self.mesh.facet_cells[facets]] = True
        for cell in np.flatnonzero(~np.isin(components, components[held]))[:1]:
            place = f" on the piece of the mesh with cell {cell}" if components.any() else ""
            raise InputError(
                f"a pure Neumann problem with no reaction has no unique solution{place}: "
                "give a Dirichlet part, a Robin part with c > 0, or a positive reaction"
            )


def _may_be_nonzero(field: GivenField) -> BoolArray:
    return field.variable | field.constants.any(axis=1)


def _cell_field(
    mesh: Mesh, name: str, given: Any, shape: tuple[int, ...] = (), sign: Sign = "any"
) -> GivenField:
    size = len(mesh.cells)
    if isinstance(given, Mapping) and not given:
        given = 0
    pieces = list(_pieces(name, given, "region", mesh.regions, size))
    field = _field(mesh, mesh.cells, name, pieces, shape, sign)
    for cell in np.flatnonzero(~_may_be_nonzero(field))[:1] if sign == "positive" else ():
        regions = [region for region, cells in mesh.regions.items() if cell in cells]
        place = f"region {regions[0]!r}" if regions else f"cell {cell}, which is in no region"
        raise InputError(f"{name} must be positive everywhere, but is not given on {place}")
    return field


def _conditions(mesh: Mesh, dirichlet: Any, neumann: Any, robin: Any) -> dict[str, Any]:
    facets = mesh.boundary_facets
    fixed, fluxes, mixed = (
        []
        if given is None
        else list(_pieces(name, given, "boundary", mesh.boundaries, len(facets)))
        for name, given in (("dirichlet", dirichlet), ("neumann", neumann), ("robin", robin))
    )
    owners = np.full((3, len(facets)), "", dtype=object)
    for row, pieces in zip(owners, (fixed, fluxes, mixed), strict=True):
        for name, parts, _ in pieces:
            row[parts] = name
    for first, second in combinations(owners, 2):
        for facet in np.flatnonzero((first != "") & (second != ""))[:1]:
            raise InputError(
                f"{first[facet]} and {second[facet]} overlap: give each part of the boundary "
                "one condition, by its name"
            )
    reactions = []
    for name, parts, pair in mixed:
        if not is_sequence(pair) or len(pair) != 2:
            raise InputError(f"{name} must be a pair (c, g), for flux.n + c u = g")
        reactions.append((f"c of {name}", parts, pair[0]))
        fluxes.append((f"g of {name}", parts, pair[1]))
    is_dirichlet = owners[0] != ""
    is_dirichlet.setflags(write=False)
    return {
        "is_dirichlet": is_dirichlet,
        "dirichlet": _field(mesh, facets, "dirichlet", fixed),
        "boundary_flux": _field(mesh, facets, "g of neumann or robin", fluxes),
        "boundary_reaction": _field(mesh, facets, "c of robin", reactions, sign="non-negative"),
    }


def _pieces(
    name: str, given: Any, kind: str, named: Mapping[str, IntArray], size: int
) -> Iterator[_Piece]:
    if not isinstance(given, Mapping):
        yield name, np.arange(size), given
        return
    for key, datum in given.items():
        if str(key) not in named:
            raise unknown_name(name, f"{kind} name", key, named)
        yield f"{name} on {str(key)!r}", named[str(key)], datum


def _field(
    mesh: Mesh,
    simplices: IntArray,
    name: str,
    pieces: list[_Piece],
    shape: tuple[int, ...] = (),
    sign: Sign = "any",
) -> GivenField:
    data = []
    for label, parts, given in pieces:
        probe = mesh.points[simplices[parts[0]]].mean(axis=0)
        data.append((parts, parse_datum(label, given, shape, sign, probe)))
    return GivenField(name, len(simplices), data)
