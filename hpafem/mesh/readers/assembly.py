"""From a file's elements to a mesh of triangles or intervals."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.mesh.bends import Bends
from hpafem.mesh.inputs import real_array
from hpafem.mesh.readers import quadrilaterals
from hpafem.mesh.readers.curved_sides import bends_of
from hpafem.mesh.readers.listing import Elements, Listing
from hpafem.mesh.readers.named_facets import named_facets

Built = TypeVar("Built")

# The other coordinates may vary by this share of the mesh's extent.
_FLAT = 1e-12


@dataclass(frozen=True)
class _Cells:
    """Simplices in the order of the file, the element that each comes from, and their curves."""

    corners: IntArray
    elements: IntArray
    bends: Bends


def assemble(listing: Listing, build: Callable[..., Built]) -> tuple[Built, list[str]]:
    """What `build` makes of the arguments for `Mesh`, and the doubts to warn of."""
    dimension = max((block.dimension for block in listing.blocks if len(block.nodes)), default=0)
    if not dimension:
        raise InputError("the mesh holds no triangles, quadrilaterals or lines")
    blocks = [b for b in listing.blocks if b.dimension == dimension and len(b.nodes)]
    points = _flat_points(listing, blocks)
    rows = _padded([block.corners for block in blocks])
    # Gmsh 2.2 lists an element once for each of its groups.
    _, firsts, twins = np.unique(_keys(rows), return_index=True, return_inverse=True)

    def label(element: int) -> str:
        for block in blocks:
            if element < len(block.nodes):
                break
            element -= len(block.nodes)
        return listing.label.format(shape=block.shape, number=block.numbers[element])

    kept = np.sort(firsts)
    if dimension == 2:
        cells = _triangles(points, rows, kept, bends_of(points, blocks), label)
    else:
        cells = _Cells(rows[kept, :2], kept, Bends.none())
    keys = _keys(rows[firsts])
    regions = {
        name: np.isin(twins[cells.elements], np.searchsorted(keys, _keys(_padded(pieces))))
        for name, pieces in listing.named(dimension).items()
    }
    facets, doubts = named_facets(listing, cells.corners)
    try:
        mesh = build(points, cells.corners, boundaries=facets, regions=regions, bends=cells.bends)
    except InputError as error:
        message = re.sub(
            r"(?:the curved )?(?:triangle|cell) (\d+)",
            lambda cell: label(cells.elements[int(cell[1])]),
            str(error).removeprefix("mesh: "),
        )
        counting = " (points count from 0)" if re.search(r"points \[?\d", message) else ""
        raise InputError(message + counting) from error
    return mesh, listing.doubts + doubts


def _flat_points(listing: Listing, blocks: list[Elements]) -> FloatArray:
    """Points in no cell, such as the centres of arcs, have no say in whether the mesh is flat."""
    points, dimension = real_array(listing.points, "the coordinates"), blocks[0].dimension
    if points.ndim != 2 or not dimension <= points.shape[1] <= 3:
        raise InputError(f"the points have the shape {points.shape}, which does not fit the cells")
    for block in listing.blocks:
        for row, _ in np.argwhere((block.nodes < 0) | (block.nodes >= len(points)))[:1]:
            element = listing.label.format(shape=block.shape, number=block.numbers[row])
            raise InputError(f"{element} uses a node that is not listed")
    used = np.concatenate([block.nodes.ravel() for block in blocks])
    points[np.setdiff1d(np.arange(len(points)), used)] = points[used[0]]
    low, high = points.min(axis=0), points.max(axis=0)
    if (high - low)[dimension:].max(initial=0) > _FLAT * (high - low).max():
        raise InputError(
            f"the mesh is not flat: z runs from {low[2]:g} to {high[2]:g}, and hpafem does not "
            "solve on surfaces in 3D; mesh a cross-section in the plane z = 0"
            if dimension == 2
            else "the mesh holds no triangles, only lines off the x axis; mesh the surfaces too"
        )
    return points[:, :dimension]


def _triangles(
    points: FloatArray, rows: IntArray, kept: IntArray, bends: Bends, label: Callable[[int], str]
) -> _Cells:
    rows = rows[kept]
    # A quadrilateral with one side collapsed is a triangle, like one that was padded.
    is_corner = rows != np.roll(rows, 1, axis=1)
    is_corner[is_corner.sum(axis=1) < 3] = [True, True, True, False]
    is_quad = is_corner.all(axis=1)
    corners = [rows[~is_quad][is_corner[~is_quad]].reshape(-1, 3)]
    if is_quad.any():
        halves, diagonals, is_valid = quadrilaterals.split(points, rows[is_quad], bends)
        for bad in np.flatnonzero(is_quad)[~is_valid][:1]:
            x, y = points[rows[bad]].mean(axis=0)
            raise InputError(
                f"{label(kept[bad])}, near ({x:.6g}, {y:.6g}), is inverted: its sides cross, or "
                "bend so far that neither diagonal divides it; mesh more finely there"
            )
        corners.append(halves.reshape(-1, 3))
        bends += diagonals
    elements = np.concatenate([kept[~is_quad], np.repeat(kept[is_quad], 2)])
    order = np.argsort(elements, kind="stable")
    return _Cells(np.concatenate(corners)[order], elements[order], bends)


def _padded(pieces: list[IntArray]) -> IntArray:
    """Corners as rows of four, with the last repeated."""
    return np.concatenate([piece[:, np.minimum(range(4), piece.shape[1] - 1)] for piece in pieces])


def _keys(rows: IntArray) -> IntArray:
    """A sortable value for each padded row, the same whatever the order of its corners."""
    rows = np.sort(rows)
    rows[:, 1:][rows[:, 1:] == rows[:, :-1]] = -1
    return np.ascontiguousarray(np.sort(rows), dtype=np.int64).view("V32").ravel()
