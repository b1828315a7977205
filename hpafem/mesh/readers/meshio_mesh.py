"""A `meshio.Mesh` as a `Listing`, with the names that the various formats leave in it."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from hpafem.base.arrays import IntArray
from hpafem.base.exceptions import InputError
from hpafem.mesh.readers.listing import Elements, Listing, solid_error

_MAX_ORDER = 10
_ORDERS = range(1, _MAX_ORDER + 1)
# A shape's order, from its number of nodes.
_ORDER_BY_NODES = {
    "point": {1: 1},
    "line": {p + 1: p for p in _ORDERS},
    "triangle": {7: 2} | {(p + 1) * (p + 2) // 2: p for p in _ORDERS},
    "quadrilateral": {8: 2} | {(p + 1) ** 2: p for p in _ORDERS},
}
_SHAPES = {"vertex": "point", "line|curve": "line", "triangle": "triangle", "quad": "quadrilateral"}
# The arrays in which formats keep their groups' numbers.
_GROUP_ARRAYS = r"gmsh:physical|CellEntityIds|cell_tags|\w+:(ref|tag|index|material)"
# Any other array with more values than this numbers cells, and not groups.
_MAX_GROUPS = 100


def from_meshio(mesh: Any) -> Listing:
    """Cell sets, point sets and arrays of integers on the cells give the names."""
    starts = np.cumsum([0, *map(len, mesh.cells)])
    blocks = [_elements(block, start) for block, start in zip(mesh.cells, starts)]
    groups = [
        (str(name), block.corners[_members(name, rows, len(block.nodes))])
        for name, parts in mesh.cell_sets.items()
        if not str(name).startswith("gmsh:")
        for block, rows in zip(blocks, parts)
        if rows is not None
    ]
    groups += _numbered(mesh, blocks)
    node_sets = {str(name): np.asarray(nodes) for name, nodes in mesh.point_sets.items()}
    label = "cell {number} (counted from 0)"
    return Listing(mesh.points, blocks, groups, node_sets, label=label, unchosen=frozenset("0"))


def _elements(block: Any, start: int) -> Elements:
    if block.dim == 3:
        raise solid_error(block.type)
    nodes = np.array(block.data, dtype=np.int64)
    count = nodes.shape[1] if nodes.ndim == 2 else 0
    kind = {3: "triangle", 4: "quad"}.get(count, "") if block.type == "polygon" else block.type
    shape = next((name for key, name in _SHAPES.items() if re.search(key, kind.lower())), "")
    if not len(nodes):
        return Elements("point", 1, np.empty((0, 1), np.int64), np.empty(0, np.int64))
    if not (order := _ORDER_BY_NODES.get(shape, {}).get(count)):
        raise InputError(
            f"cells of the type {block.type} with {count} nodes are not read; divide them into "
            "triangles, as ParaView's filter Tetrahedralize does"
        )
    if block.type == "VTK_LAGRANGE_QUADRILATERAL":
        # VTK runs the third and fourth sides against the outline.
        for side in (2, 3):
            between = slice(4 + side * (order - 1), 4 + (side + 1) * (order - 1))
            nodes[:, between] = nodes[:, between][:, ::-1].copy()
    return Elements(shape, order, nodes, start + np.arange(len(nodes)))


def _members(name: str, rows: Any, count: int) -> IntArray:
    indices = np.asarray(rows).ravel()
    indices = np.flatnonzero(indices) if indices.dtype == bool else indices.astype(np.int64)
    if ((indices < 0) | (indices >= count)).any():
        raise InputError(f"the cell set {name!r} has an index out of range for its block")
    return indices


def _numbered(mesh: Any, blocks: list[Elements]) -> Iterator[tuple[str, IntArray]]:
    """The format's own array, or the only one, gives names such as "7"; others "array.7"."""
    arrays = {
        key: [np.ravel(part).astype(np.int64) for part in parts]
        for key, parts in mesh.cell_data.items()
        if all(_is_tags(part, len(block.nodes)) for part, block in zip(parts, blocks))
        and key != "gmsh:geometrical"
    }
    own = [key for key in arrays if re.fullmatch(_GROUP_ARRAYS, key)] or list(arrays)
    known = _known_names(mesh)
    for key, parts in arrays.items():
        values = np.unique(np.concatenate([np.empty(0, np.int64), *parts]))
        if len(values) > _MAX_GROUPS and not re.fullmatch(_GROUP_ARRAYS, key):
            continue
        # meshio saves cell sets as one array, named by their names with dashes between.
        joined = key.split("-")
        is_joined = len(joined) > 1 and values[values >= 0].tolist() == list(range(len(joined)))
        for block, tags in zip(blocks, parts):
            for tag in np.unique(tags).tolist():
                names = [joined[tag]] if is_joined and tag >= 0 else []
                if not is_joined and tag >= (key == "gmsh:physical"):
                    names = [str(tag) if own == [key] else f"{key}.{tag}"]
                if own == [key]:
                    names = known.get((tag, block.dimension), names)
                yield from ((name, block.corners[tags == tag]) for name in names)


def _is_tags(values: Any, count: int) -> bool:
    array = np.asarray(values)
    return array.dtype.kind in "iu" and array.size == count


def _known_names(mesh: Any) -> dict[tuple[int, int], list[str]]:
    """The names of a number in a dimension: Gmsh's and Netgen's field data, and MED's families."""
    names: dict[tuple[int, int], list[str]] = {}
    for name, value in mesh.field_data.items():
        if _is_tags(value, 2):
            tag, dimension = np.ravel(value).tolist()
            names.setdefault((tag, dimension), []).append(name)
    for tag, family in getattr(mesh, "cell_tags", {}).items():
        names |= {(int(tag), dimension): list(family) for dimension in range(3)}
    return names
