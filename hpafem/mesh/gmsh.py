"""From the elements of a Gmsh file to the arguments for `Mesh`."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from hpafem.base.arrays import IntArray
from hpafem.base.exceptions import InputError
from hpafem.base.reading import FilePath, read_bytes
from hpafem.mesh import gmsh_groups
from hpafem.mesh.connectivity import find_rows, half_edges
from hpafem.mesh.gmsh_file import GmshFile, parse

MAX_MEGABYTES = 100

_SAVE_THE_SURFACES = (
    "mesh in 2D, and put the surfaces in a physical group: once a model has any physical group, "
    "Gmsh saves only the elements in groups"
)


def read_gmsh(path: FilePath) -> dict[str, Any]:
    """Groups of cells become regions, and groups of facets boundaries where they lie on it."""
    file = parse(read_bytes(path, MAX_MEGABYTES))
    _require_simplices(file)
    dimension = _dimension(file)
    gmsh_groups.require_clear_names(file, dimension)
    cells = np.concatenate([b.nodes for b in file.blocks if b.kind.dimension == dimension])
    # Format 2.2 lists a cell once for each of its groups.
    cells = cells[np.sort(np.unique(np.sort(cells), axis=0, return_index=True)[1])]
    regions = {
        name: _find(cells, rows) for name, rows in gmsh_groups.parts(file, dimension).items()
    }
    boundaries, boundary_doubts = _boundaries(file, cells)

    doubts = [*_interval_doubts(file, dimension), *gmsh_groups.doubts(file, dimension)]
    for doubt in doubts + boundary_doubts:
        warnings.warn(f"{path}: {doubt}", stacklevel=3)  # at the caller of Mesh.read

    # Points in no cell, such as the centres of arcs, have no say in whether the mesh is flat.
    points = file.points.copy()
    points[np.setdiff1d(np.arange(len(points)), cells)] = points[cells[0, 0]]
    return {
        "points": points if dimension == 2 else points[:, 0],
        "cells": cells,
        "boundaries": boundaries,
        "regions": regions,
    }


def _require_simplices(file: GmshFile) -> None:
    if any(block.kind.shape == "quadrilateral" for block in file.blocks):
        raise InputError("the mesh holds quadrilaterals; mesh with triangles (no Recombine)")
    if (order := max((block.kind.order for block in file.blocks), default=1)) > 1:
        raise InputError(
            f"the mesh holds elements of higher order ({order}); set Mesh.ElementOrder = 1"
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


def _boundaries(file: GmshFile, cells: IntArray) -> tuple[dict[str, IntArray], list[str]]:
    """The facets of each part that lie on the boundary, and doubts about those that do not."""
    dimension = cells.shape[1] - 1
    facets = np.sort(half_edges(cells)) if dimension == 2 else cells.reshape(-1, 1)
    facets, counts = np.unique(facets, axis=0, return_counts=True)
    boundaries, doubts = {}, []
    physical = gmsh_groups.has_members(file, dimension - 1)
    for name, rows in gmsh_groups.parts(file, dimension - 1).items():
        found = find_rows(facets, np.sort(rows))
        neighbours = np.where(found >= 0, counts[found], 0)
        if len(outer := rows[neighbours == 1]):
            boundaries[name] = outer
        label = f"physical {gmsh_groups.NOUNS[dimension - 1]} {name!r}"
        if physical and not neighbours.all():
            noun = gmsh_groups.NOUNS[dimension]
            doubts.append(
                f"some or all of {label} belongs to no cell and is left out. If a {noun} is "
                f"missing from the mesh, put it in a physical group; otherwise embed the "
                f"{gmsh_groups.NOUNS[dimension - 1]} or take it out of its group"
            )
        elif physical and 0 < len(outer) < len(rows):
            doubts.append(
                f"part of {label} lies inside the domain, where a boundary condition does not "
                "apply; give that part a group of its own"
            )
    return boundaries, doubts


def _find(cells: IntArray, rows: IntArray) -> IntArray:
    labels = np.unique(np.sort(np.concatenate([cells, rows])), axis=0, return_inverse=True)[1]
    return np.flatnonzero(np.isin(labels[: len(cells)], labels[len(cells) :]))
