"""The part of a mesh that a user names in asking for a flux, an integral or a mean."""

import numpy as np

from hpafem.base.arrays import BoolArray
from hpafem.base.exceptions import InputError
from hpafem.base.spelling import unknown_name
from hpafem.mesh.root import Mesh


def facets_named(mesh: Mesh, name: object, context: str) -> BoolArray:
    """A mask of `all_facets`."""
    names = dict.fromkeys([*mesh.boundaries, *mesh.lines])
    if str(name) in names:
        return np.isin(np.arange(len(mesh.all_facets)), mesh.facets_named(str(name)))
    if str(name) in mesh.regions:
        raise InputError(f"{context}: {name!r} is a region; name a boundary or an inner line")
    raise unknown_name(context, "boundary or line", name, names)


def is_region(mesh: Mesh, name: object, context: str) -> bool:
    """False for a boundary or a line; a shape's name means its region rather than its outline."""
    names = dict.fromkeys([*mesh.regions, *mesh.boundaries, *mesh.lines])
    if str(name) not in names:
        raise unknown_name(context, "region, boundary or line", name, names)
    return str(name) in mesh.regions


def flux_caveat(mesh: Mesh, name: object, has_condition: BoolArray, context: str) -> str | None:
    """What to tell a user who asks for the flux through inner facets that have no condition."""
    facets = facets_named(mesh, name, context)
    is_inner = np.arange(len(facets)) >= len(mesh.boundary_facets)
    cancels = facets & is_inner & ~has_condition
    if not cancels.any():
        return None
    where, result = "lies", "the result is 0"
    if (facets & ~cancels).any():
        where = "lies partly"
        result = "only its parts on the outer boundary or with a condition are counted"
    return (
        f"{context}: {name!r} {where} inside the domain with no condition on it, where the fluxes "
        f"of its two sides cancel, so {result}. For what crosses it, take the balance of one side: "
        "add the fluxes through that side's other boundaries and its source, less its reaction term"
    )
