"""Pairs of named sides, one a translate of the other, and a mesh whose vertices match on them."""

from collections.abc import Sequence

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.formulas.pointwise import describe
from hpafem.mesh.arrangement import between, frame, lengths
from hpafem.mesh.boxes import meeting_boxes
from hpafem.mesh.clipping import touching_distance
from hpafem.mesh.cutting import Cut
from hpafem.mesh.root import Mesh
from hpafem.mesh.strips import with_split_edges

# Two vertices match if they differ by this share of an edge, as those of mesh generators may.
_SAME = 1e-8

Pairs = Sequence[tuple[str, str]]


def matched(mesh: Mesh, pairs: Pairs) -> Cut | None:
    """With each vertex of a side on its partner too; None if it is so. The result has no bends."""
    cut = None
    for pair in pairs if mesh.dimension == 2 else ():
        for names in (pair, pair[::-1]):
            while len((missing := _missing(cut.mesh if cut else mesh, *names))[0]):
                if cut is None and mesh.bends.along(_edges(mesh, pair)).any():
                    raise _mismatch(pair, "curved sides must have their vertices at equal places")
                step = with_split_edges(cut.mesh if cut else mesh, *missing)
                cut = (
                    Cut(step.mesh, cut.cells[step.cells], cut.facets[step.facets]) if cut else step
                )
    return cut


def paired_facets(mesh: Mesh, pairs: Pairs) -> IntArray:
    """(k, 2): the boundary facets that are translates. The vertices must match."""
    found = [np.empty((0, 2), np.int64)]
    for pair in pairs:
        first, second = (mesh.boundaries[name] for name in pair)
        if mesh.dimension == 2:
            second = second[_partners(mesh, pair)]
        found.append(np.column_stack([first, second]))
    return np.vstack(found)


def misfit(mesh: Mesh, pairs: Pairs) -> float:
    """The largest difference between two paired edges, relative to their length."""
    ends = mesh.points[mesh.boundary_facets[paired_facets(mesh, pairs)]]
    gaps = np.linalg.norm((ends[:, :, -1] - ends[:, :, 0]).sum(axis=1), axis=1)
    return float((gaps / lengths(ends[:, 0])).max(initial=0)) if gaps.any() else 0.0


def require_same_bends(mesh: Mesh, pairs: Pairs, cut: Cut | None) -> None:
    """Refuse sides that differ as curves; `cut` is the result of `matched`."""
    for pair in pairs:
        facets = paired_facets(cut.mesh if cut else mesh, [pair])
        if mesh.bends:
            edges = mesh.boundary_facets[cut.facets[facets] if cut else facets]
            gaps = mesh.bends.along(edges[:, 0]) - mesh.bends.along(edges[:, 1, ::-1])
            if abs(gaps).max() > touching_distance(mesh.points):
                raise _mismatch(pair, "they bend differently")


def _edges(mesh: Mesh, names: Sequence[str]) -> IntArray:
    return mesh.boundary_facets[np.concatenate([mesh.boundaries[name] for name in names])]


def _overlaid(mesh: Mesh, name: str, other: str) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The edges (n, 2, 2) of one side moved onto the other, the other's, and the slack (n,)."""
    own, others = (mesh.points[_edges(mesh, [side])] for side in (name, other))
    touch = touching_distance(mesh.points)
    sizes = lengths(own).sum(), lengths(others).sum()
    if abs(sizes[0] - sizes[1]) > _SAME * sizes[0] + 2 * touch and not mesh.bends:
        raise _mismatch((name, other), "their lengths are {:.10g} and {:.10g}".format(*sizes))
    shift = others.min(axis=(0, 1)) - own.min(axis=(0, 1))
    return own + shift, others, touch + _SAME * lengths(own)


def _missing(mesh: Mesh, name: str, other: str) -> tuple[IntArray, FloatArray]:
    """Edges of the other side within which this one has vertices, and the middle such point."""
    own, others, slack = _overlaid(mesh, name, other)
    points, slack = own.reshape(-1, 2), slack.repeat(2)
    is_placed, rows = np.zeros(len(points), bool), [np.empty((0, 2))]
    boxes = np.stack([points - slack[:, None], points + slack[:, None]], axis=1)
    for near, edges in meeting_boxes(boxes, others):
        along, across = (part[:, 0] for part in frame(others[edges], points[near, None]))
        length = lengths(others[edges])
        depth, is_on = np.minimum(along, length - along), abs(across) <= slack[near]
        is_placed[near[is_on & (depth >= -slack[near])]] = True
        rows.append(np.column_stack([edges, along / length])[is_on & (depth > slack[near])])
    for point in mesh.points[_edges(mesh, [name]).ravel()[~is_placed][:1]]:
        cause = f"no translation gives the point {describe(point)} of {name!r} a counterpart"
        raise _mismatch((name, other), cause)
    found = np.unique(np.vstack(rows), axis=0)
    split, first, counts = np.unique(found[:, 0].astype(int), return_index=True, return_counts=True)
    return _edges(mesh, [other])[split], between(others[split], found[first + counts // 2, 1])


def _partners(mesh: Mesh, pair: tuple[str, str]) -> IntArray:
    from scipy.spatial import KDTree

    own, others, slack = _overlaid(mesh, *pair)
    gaps, found = KDTree(others[:, ::-1].reshape(-1, 4)).query(own.reshape(-1, 4), p=np.inf)
    if (gaps > 2 * slack).any() or not len(np.unique(found)) == len(own) == len(others):
        raise _mismatch(pair, "they must be translates, with the domain on opposite sides")
    return np.asarray(found, np.int64)


def _mismatch(pair: tuple[str, str], cause: str) -> InputError:
    return InputError(f"the periodic sides {pair[0]!r} and {pair[1]!r} do not match: {cause}")
