"""Turning the arrays and named parts that a user gives into checked numpy arrays."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.mesh.connectivity import find_rows
from hpafem.mesh.selection import select

MAX_COORDINATE = 1e150


def real_array(value: Any, name: str) -> FloatArray:
    """A copy of `value` as finite floats whose squares are finite too."""
    try:
        given = np.asarray(value)
        array = given.astype(float) if given.dtype.kind in "iufO" else given
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be real numbers, in rows of equal length") from None
    if array.dtype.kind != "f":
        kind = "text or formulas" if array.dtype.kind == "U" else array.dtype
        raise InputError(f"{name} must be real numbers, not {kind}")
    for index in np.argwhere(~(abs(np.atleast_1d(array)) <= MAX_COORDINATE))[:1]:
        raise InputError(
            f"{name} must be finite and at most {MAX_COORDINATE:g} in size, "
            f"but entry {index[0]} is {np.atleast_1d(array)[index[0]].tolist()}"
        )
    return array


def point_array(points: Any) -> FloatArray:
    """Points of shape (n, 1) or (n, 2); a constant third coordinate is dropped."""
    array = real_array(points, "mesh: points")
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or array.shape[1] not in (1, 2, 3) or not len(array):
        raise InputError(f"mesh: points must have shape (n, 1) or (n, 2), not {array.shape}")
    if array.shape[1] == 3 and np.ptp(array[:, 2]) > 1e-12 * np.ptp(array, axis=0).max():
        low, high = array[:, 2].min(), array[:, 2].max()
        raise InputError(f"mesh: the points are not flat: z runs from {low:g} to {high:g}")
    return array[:, :2]


def cell_array(cells: Any, points: FloatArray) -> IntArray:
    """Cells of shape (m, dimension + 1) that refer to existing points."""
    array, dimension = _indices(cells, "mesh: cells"), points.shape[1]
    if not array.size:
        raise InputError("mesh: there are no cells")
    if array.ndim != 2 or array.shape[1] != dimension + 1:
        hint = "; split quadrilaterals into triangles" if array.shape[1:] == (4,) else ""
        raise InputError(
            f"mesh: cells in {dimension}D must have shape (m, {dimension + 1}), "
            f"not {array.shape}{hint}"
        )
    for cell, corner in np.argwhere((array < 0) | (array >= len(points)))[:1]:
        raise InputError(
            f"mesh: {'cell' if dimension == 1 else 'triangle'} {cell} has the index "
            f"{array[cell, corner]}, out of range for the points 0 to {len(points) - 1}"
        )
    return array


def named_facets(
    boundaries: Any, lines: Any, points: FloatArray, outer: IntArray, inner: IntArray
) -> tuple[dict[str, IntArray], dict[str, IntArray]]:
    """Each name's indices into `outer` and into `inner`, from point indices or from a test.

    A list may hold facets of both kinds; a test sees only those of its own.
    """
    named: tuple[dict[str, IntArray], dict[str, IntArray]] = {}, {}
    width = outer.shape[1]
    for own, given, words in ((0, boundaries, "boundaries boundary"), (1, lines, "lines line")):
        for name, label, part in _parts(given, *words.split()):
            if callable(part):
                named[own][name] = select(part, points[(outer, inner)[own]], label)
                continue
            rows = _indices(part, label)
            if not rows.size or (width == 2 and (rows.ndim > 2 or rows.shape[-1:] != (2,))):
                raise InputError(f"{label} must list points in 1D, pairs of them in 2D")
            rows = rows.reshape(-1, width)
            found = find_rows(np.sort(outer), np.sort(rows))
            if (found < 0).any():
                found = find_rows(np.sort(np.vstack([outer, inner])), np.sort(rows))
            for row in rows[(found < 0) | ((rows < 0) | (rows >= len(points))).any(axis=1)][:1]:
                kind = "a point" if width == 1 else "an edge"
                raise InputError(f"{label}: {row.tolist()} is not {kind} of the mesh")
            is_inner = found >= len(outer)
            for names, new in zip(named, (found[~is_inner], found[is_inner] - len(outer))):
                if len(new):
                    names[name] = np.union1d(names.get(name, new), new)
    return named


def named_regions(given: Any, points: FloatArray, cells: IntArray) -> dict[str, IntArray]:
    """Each name's cells, from its indices, its mask or its predicate."""
    named = {}
    for name, label, part in _parts(given, "regions", "region"):
        if callable(part):
            named[name] = select(part, points[cells], label)
            continue
        indices = np.unique(_indices(part, label, mask_size=len(cells)))
        if not indices.size:
            raise InputError(f"{label} is empty")
        for index in indices[(indices < 0) | (indices >= len(cells))][:1]:
            raise InputError(f"{label}: {index} is out of range for cells 0 to {len(cells) - 1}")
        named[name] = indices
    return named


def _parts(given: Any, argument: str, kind: str) -> Iterator[tuple[str, str, Any]]:
    if given is None:
        return
    if not isinstance(given, Mapping):
        raise InputError(f"mesh: {argument} must be a dictionary from names to parts")
    for name, part in given.items():
        label = f"mesh: {kind} {str(name)!r}"
        if not isinstance(name, str) and str(name) in given:
            raise InputError(f"{label} is given twice, as a number and as text")
        if isinstance(part, str):
            raise InputError(f"{label} is text; give indices, or a test such as lambda x, y: x < 0")
        yield str(name), label, part


def _indices(value: Any, name: str, mask_size: int | None = None) -> IntArray:
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} must be indices, in rows of equal length") from None
    if array.dtype.kind == "b" and mask_size is not None:
        if array.shape != (mask_size,):
            raise InputError(f"{name}: a mask must have shape ({mask_size},), not {array.shape}")
        return np.flatnonzero(array)
    whole = array.dtype.kind == "f" and ((abs(array) < 2**53) & (array == array.round())).all()
    if array.dtype.kind not in "iu" and not whole:
        raise InputError(f"{name} must be integer indices")
    return array.astype(np.int64)
