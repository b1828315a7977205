"""The conditions on the boundary and on inner lines, checked and laid out over the facets."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from hpafem.base.exceptions import InputError
from hpafem.base.spelling import unknown_name
from hpafem.mesh.periodic import matched, require_same_bends
from hpafem.mesh.root import Mesh
from hpafem.problem.datum import is_sequence, parse_datum
from hpafem.problem.pieces import Piece, field_of, pieces_of


def conditions(
    mesh: Mesh, dirichlet: Any, neumann: Any, robin: Any, periodic: Any, floating: Any
) -> dict[str, Any]:
    """The attributes of `Problem` that these arguments give."""
    facets, outer = mesh.all_facets, len(mesh.boundary_facets)
    named = {name: mesh.facets_named(name) for name in (*mesh.boundaries, *mesh.lines)}
    if not isinstance(floating, Mapping | None):
        raise InputError(f"floating must be {{name: total flux}}, not {reprlib.repr(floating)}")
    given = {"dirichlet": dirichlet, "neumann": neumann, "robin": robin, "floating": floating}
    fixed, fluxes, mixed, level = (
        [] if value is None else list(pieces_of(name, value, "boundary", named, outer))
        for name, value in given.items()
    )
    pairs = _pairs(mesh, periodic)
    sides = [(f"periodic on {name!r}", named[name], None) for pair in pairs for name in pair]
    _require_disjoint([fixed, fluxes, mixed, *([piece] for piece in level + sides)], len(facets))
    require_same_bends(mesh, pairs, matched(mesh, pairs))
    reactions = []
    for name, parts, pair in mixed:
        if not is_sequence(pair) or len(pair) != 2:
            raise InputError(f"{name} must be a pair (c, g), for flux.n + c u = g")
        reactions.append((f"c of {name}", parts, pair[0]))
        fluxes.append((f"g of {name}", parts, pair[1]))
    is_dirichlet, groups = np.zeros(len(facets), bool), np.full(len(facets), -1)
    for _, parts, _ in fixed:
        is_dirichlet[parts] = True
    for number, (_, parts, _) in enumerate(level):
        groups[parts] = number
    is_dirichlet.setflags(write=False)
    return {
        "is_dirichlet": is_dirichlet,
        "dirichlet": field_of(mesh, facets, "dirichlet", fixed),
        "boundary_flux": field_of(mesh, facets, "g of neumann or robin", fluxes),
        "boundary_reaction": field_of(mesh, facets, "c of robin", reactions, sign="non-negative"),
        "periodic": pairs,
        "floating": groups,
        "floating_names": tuple(map(str, floating or ())),
        "floating_flux": np.array([_total(mesh, name, value) for name, _, value in level]),
    }


def _pairs(mesh: Mesh, periodic: Any) -> tuple[tuple[str, str], ...]:
    if not isinstance(periodic, Mapping | None):
        raise InputError(
            f"periodic must pair names, as {{'left': 'right'}}, not {reprlib.repr(periodic)}"
        )
    pairs = tuple((str(first), str(second)) for first, second in (periodic or {}).items())
    for name in (name for pair in pairs for name in pair):
        if name in mesh.lines:
            raise InputError(f"periodic: {name!r} lies inside the domain, wholly or in part")
        if name not in mesh.boundaries:
            raise unknown_name("periodic", "boundary name", name, mesh.boundaries)
    return pairs


def _require_disjoint(kinds: list[list[Piece]], size: int) -> None:
    owners = np.full(size, "", dtype=object)
    for pieces in kinds:
        for name, parts, _ in pieces:
            for owner in owners[parts][owners[parts] != ""][:1]:
                raise InputError(
                    f"{owner} and {name} overlap: give each part of the boundary one condition, "
                    "by its name"
                )
        for name, parts, _ in pieces:
            owners[parts] = name


def _total(mesh: Mesh, name: str, given: Any) -> float:
    datum = parse_datum(name, given, (), "any", mesh.points[0])
    if not datum.is_constant:
        raise InputError(f"{name} must be a number: the integral of flux.n over the part")
    return float(datum(mesh.points[:1])[0, 0])
