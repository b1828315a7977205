"""Medit's text format, which FreeFEM and Mmg write too. meshio's reader stops at curved cells."""

import re

import numpy as np

from hpafem.base.arrays import FloatArray
from hpafem.base.exceptions import InputError
from hpafem.mesh.readers.listing import Elements, Listing, solid_error

# A section's shape, order and nodes per element.
_SECTIONS = {
    "edges": ("line", 1, 2),
    "edgesp2": ("line", 2, 3),
    "triangles": ("triangle", 1, 3),
    "trianglesp2": ("triangle", 2, 6),
    "quadrilaterals": ("quadrilateral", 1, 4),
    "quadrilateralsq2": ("quadrilateral", 2, 9),
}


def read_medit(content: bytes) -> Listing:
    """Cells and edges go by their reference numbers."""
    text = re.sub(r'#.*|"[^"\n]*"', "", content.decode("latin-1"))
    _, *parts = re.split(r"(?<!\S)([A-Za-z]\w\w+)", text)
    sections = [(word.lower(), body) for word, body in zip(parts[::2], parts[1::2])]
    bodies = dict(sections)
    if "vertices" not in bodies or bodies.get("dimension", "").strip() not in ("1", "2", "3"):
        raise InputError("the Medit file is truncated or damaged: it lacks Dimension or Vertices")
    points = _table("vertices", bodies["vertices"], int(bodies["dimension"]) + 1)[:, :-1]
    blocks, groups = [], []
    for name, body in sections:
        if body.split(None, 1)[:1] == ["0"]:
            continue
        if re.match("tetrahedra|hexah?edra|prisms|pyramids", name):
            raise solid_error(name)
        if re.fullmatch(r"(triangles|quadrilaterals)(p[3-9]|q[3-9]|[pq]\dordering)", name):
            raise InputError(f"Medit's {name} are not read; save in Gmsh's format, or in order 2")
        if name in _SECTIONS:
            shape, order, width = _SECTIONS[name]
            rows = _table(name, body, width + 1).astype(np.int64)
            blocks.append(
                block := Elements(shape, order, rows[:, :-1] - 1, np.arange(len(rows)) + 1)
            )
            groups += [(str(k), block.corners[rows[:, -1] == k]) for k in np.unique(rows[:, -1])]
    return Listing(points, blocks, groups, label="{shape} {number}", unchosen=frozenset("0"))


def _table(name: str, body: str, width: int) -> FloatArray:
    try:
        count, *values = body.split()
        return np.array(values, dtype=float).reshape(int(count), width)
    except ValueError:
        raise InputError(
            f"the Medit file is truncated or damaged: {name.title()} must hold a count and that "
            f"many rows of {width} numbers"
        ) from None
