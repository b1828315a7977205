"""The named parts of a working mesh, and the sides of elements that lie on them."""

import numpy as np

from hpafem.base.arrays import IntArray
from hpafem.base.exceptions import InputError
from hpafem.base.spelling import unknown_name
from hpafem.bisection.partition import Partition
from hpafem.mesh.root import Mesh


def named_facets(mesh: Mesh, name: object, context: str) -> IntArray:
    """Positions in `all_facets`."""
    names = dict.fromkeys([*mesh.boundaries, *mesh.lines])
    if isinstance(name, str) and name in names:
        return mesh.facets_named(name)
    if isinstance(name, str) and name in mesh.regions:
        raise InputError(f"{context}: {name!r} is a region; name a boundary or an inner line")
    raise unknown_name(context, "boundary or line", name, names)


def is_region(mesh: Mesh, name: object, context: str) -> bool:
    """False for a boundary or a line; a shape's name means its region rather than its outline."""
    sides = dict.fromkeys([*mesh.boundaries, *mesh.lines])
    if not isinstance(name, str) or not (name in sides or name in mesh.regions):
        raise unknown_name(context, "region, boundary or line", name, {**mesh.regions, **sides})
    return name in mesh.regions


def side_facets(partition: Partition) -> IntArray:
    """(elements, sides): the one of the mesh's `all_facets` that holds each side, or -1."""
    forest, nodes = partition.forest, partition.nodes
    facets = forest.facets.part[forest.facet[nodes]]
    # The forest knows a periodic pair by the facet of its first cell.
    partners = np.append(np.arange(len(forest.mesh.all_facets)), -1)
    partners[forest.seams.pairs] = forest.seams.pairs[:, ::-1]
    return np.where(forest.flipped[nodes], partners[facets], facets)
