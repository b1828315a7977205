"""The elements and physical groups of a Gmsh file as a `Listing`."""

from collections.abc import Iterator

import numpy as np

from hpafem.base.exceptions import InputError
from hpafem.mesh.readers import gmsh_groups
from hpafem.mesh.readers.gmsh_file import GmshFile, parse
from hpafem.mesh.readers.listing import Elements, Listing

_SAVE_THE_SURFACES = (
    "mesh in 2D, and put the surfaces in a physical group: once a model has any physical group, "
    "Gmsh saves only the elements in groups"
)


def read_gmsh(content: bytes) -> Listing:
    """Where cells or facets have no physical groups, the geometry's entities stand for them."""
    file = parse(content)
    dimension = _dimension(file)
    gmsh_groups.require_clear_names(file, dimension)
    facets, cells = (gmsh_groups.parts(file, k) for k in (dimension - 1, dimension))
    return Listing(
        file.points,
        [Elements(b.kind.shape, b.kind.order, b.nodes, b.numbers) for b in file.blocks],
        [(name, piece) for part in (facets, cells) for name in part for piece in part[name]],
        doubts=[*_interval_doubts(file, dimension), *gmsh_groups.doubts(file, dimension)],
        group_noun="physical",
        unchosen=frozenset(() if gmsh_groups.has_members(file, dimension - 1) else facets),
    )


def _dimension(file: GmshFile) -> int:
    """2, or 1 for lines parallel to the x axis in a model that shows no sign of a surface."""
    dimension = max((block.kind.dimension for block in file.blocks), default=0)
    if dimension == 2:
        return 2
    if any(key[0] >= 2 for key in [*file.names, *(file.entities or ())]):
        raise InputError(
            f"the model has surfaces, but the file holds no triangles; {_SAVE_THE_SURFACES}"
        )
    if dimension == 0 or np.ptp(file.points[:, 1:], axis=0).any():
        raise InputError(f"the file holds no triangles; {_SAVE_THE_SURFACES}")
    return 1


def _interval_doubts(file: GmshFile, dimension: int) -> Iterator[str]:
    """A file with groups and no list of entities leaves no trace of what was not saved."""
    if dimension == 1 and file.entities is None and gmsh_groups.has_members(file, 1):
        yield (
            "the file holds only lines and is read as an interval, but one side of a 2D model "
            f"would look the same. If the model is 2D, {_SAVE_THE_SURFACES}. If it is 1D, save "
            "it in format 4.1, which tells the two apart"
        )
