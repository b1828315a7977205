"""From the elements and groups of a Gmsh file to the arguments for `Mesh`."""

from collections import defaultdict
from typing import Any

import numpy as np

from hpafem.base.arrays import IntArray
from hpafem.base.exceptions import InputError
from hpafem.base.reading import FilePath, read_bytes
from hpafem.mesh import gmsh_file
from hpafem.mesh.connectivity import find_rows, half_edges

MAX_MEGABYTES = 100


def read_gmsh(path: FilePath) -> dict[str, Any]:
    """Groups of cells become regions, and groups of facets boundaries where they lie on it."""
    file = gmsh_file.parse(read_bytes(path, MAX_MEGABYTES))
    points, blocks, names = file.points, file.blocks, file.names
    _require_simplices(blocks)
    dimension = max((block.kind.dimension for block in blocks), default=0)
    if dimension == 0 or (dimension == 1 and np.ptp(points[:, 1:], axis=0).any()):
        raise InputError(
            "the file holds no triangles; mesh in 2D, and put the surfaces in a physical group"
        )
    cells = np.concatenate([block.nodes for block in blocks if block.kind.dimension == dimension])
    # Format 2.2 lists a cell once for each of its groups.
    cells = cells[np.sort(np.unique(np.sort(cells), axis=0, return_index=True)[1])]

    facets = np.sort(half_edges(cells)) if dimension == 2 else cells.reshape(-1, 1)
    facets, counts = np.unique(facets, axis=0, return_counts=True)
    boundaries = {}
    for name, rows in _groups(blocks, dimension - 1, names).items():
        found = find_rows(facets, np.sort(rows))
        if len(outer := rows[(found >= 0) & (counts[found] == 1)]):
            boundaries[name] = outer
    regions = {name: _find(cells, rows) for name, rows in _groups(blocks, dimension, names).items()}

    # Points in no cell, such as the centres of arcs, have no say in whether the mesh is flat.
    points[np.setdiff1d(np.arange(len(points)), cells)] = points[cells[0, 0]]
    return {
        "points": points if dimension == 2 else points[:, 0],
        "cells": cells,
        "boundaries": boundaries,
        "regions": regions,
    }


def _require_simplices(blocks: list[gmsh_file.Block]) -> None:
    if any(block.kind.shape == "quadrilateral" for block in blocks):
        raise InputError("the mesh holds quadrilaterals; mesh with triangles (no Recombine)")
    if (order := max((block.kind.order for block in blocks), default=1)) > 1:
        raise InputError(
            f"the mesh holds elements of higher order ({order}); set Mesh.ElementOrder = 1"
        )


def _groups(
    blocks: list[gmsh_file.Block], dimension: int, names: dict[gmsh_file.Key, str]
) -> dict[str, IntArray]:
    """The elements of each physical group or, where this dimension has none, of each entity."""
    blocks = [block for block in blocks if block.kind.dimension == dimension]
    members = defaultdict(list)
    for block in blocks:
        for tag, rows in sorted(block.groups.items()):
            members[names.get((dimension, tag), str(tag))].append(block.nodes[rows])
    for block in [] if members else blocks:
        for tag in np.unique(block.entities[block.entities > 0]):
            members[str(tag)].append(block.nodes[block.entities == tag])
    return {name: np.concatenate(parts) for name, parts in members.items()}


def _find(cells: IntArray, rows: IntArray) -> IntArray:
    labels = np.unique(np.sort(np.concatenate([cells, rows])), axis=0, return_inverse=True)[1]
    return np.flatnonzero(np.isin(labels[: len(cells)], labels[len(cells) :]))
