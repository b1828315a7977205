"""A solve's result as a few plain arrays, and back; docs/file-formats.md gives the layout."""

import json
import math
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpafem.adapt.goal import Result
from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.bisection.forest import Forest
from hpafem.bisection.partition import Partition
from hpafem.bisection.subtrees import decode, encode
from hpafem.mesh.bends import Bends
from hpafem.mesh.chart import Chart
from hpafem.mesh.connectivity import find_rows
from hpafem.mesh.root import Mesh
from hpafem.polynomials.simplex import mode_count
from hpafem.prepared.origin import Origin
from hpafem.prepared.singular_part import Sector, SingularPart

FORMAT, VERSION = "hpafem solution", 2
FOREIGN = "this is not a solution saved by hpafem"
ONLY_SAMPLED = (
    "This solution was saved in version 1 of the format, when data were only sampled: a feature "
    "of a datum that fell between the samples is not in the bound."
)

Arrays = Mapping[str, NDArray[Any]]
History = Sequence[Mapping[str, float]]


def pack(result: Result, history: History, origin: Origin) -> dict[str, NDArray[Any]]:
    """Only the solution's own subtree is kept, as a bit a node, so any depth is exact."""
    partition, forest = result.function.partition, result.function.partition.forest
    mesh, modes = forest.mesh, result.function.modes
    is_split, order = encode(forest, partition.nodes)
    degrees = partition.degrees[order]
    is_given = origin.mesh == mesh and origin.chart is None
    given = {
        "given_points": origin.mesh.points,
        "given_cells": origin.mesh.cells,
        "origin": origin.cells,
    }
    curves: dict[str, NDArray[Any]] = {}
    if origin.mesh.bends:
        curves |= {f"bent_{name}": array for name, array in vars(origin.mesh.bends).items()}
    if origin.chart is not None:
        curves |= {
            f"chart_{field.name}": getattr(origin.chart, field.name) for field in fields(Chart)
        }
    singular: dict[str, NDArray[Any]] = {}
    if (part := origin.singular) is not None:
        singular = {
            "singular_cells": part.cells,
            "singular_table": part.table,
            "singular_is_slight": np.array([part.is_slight]),
        }
    header = {
        "format": FORMAT,
        "version": VERSION,
        "error_bound": result.error_bound,
        "energy_norm": result.energy_norm,
        "ndofs": result.ndofs,
        "assumptions": result.assumptions,
        **mesh.named_parts(),
        "given": None if is_given else origin.mesh.named_parts(),
        "history": [dict(row) for row in history],
    }
    text = json.dumps(header, default=lambda value: value.tolist())
    return {
        "header": np.frombuffer(text.encode(), np.uint8),
        "points": mesh.points,
        "cells": mesh.cells,
        "newest_vertex": (mesh.cells == forest.cells[:, :1]).argmax(axis=1),
        "is_split": is_split,
        "degrees": degrees,
        "modes": modes[order][_in_use(mesh.dimension, degrees, modes.shape[1])],
        **({} if is_given else given),
        **(
            {}
            if result.fluxes is None
            else {"fluxes": result.fluxes, "flux_facets": mesh.all_facets}
        ),
        **curves,
        **singular,
    }


def unpack(arrays: Arrays) -> tuple[Result, History, Origin]:
    """The inverse of `pack`; arrays that do not fit together raise InputError."""
    header = _header(arrays)
    try:
        function = _function(arrays, header)
        bound, norm, ndofs = (header[key] for key in ("error_bound", "energy_norm", "ndofs"))
        _require(bound >= 0 and 0 <= norm < math.inf, "the bound or the norm is not a size")
        _require(isinstance(ndofs, int) and ndofs >= 0, "ndofs is not a count")
        history = [dict(row) for row in header["history"]]
        origin = _origin(arrays, header, function.partition.forest.mesh)
        origin = replace(origin, singular=_singular(arrays, origin))
        fluxes = _fluxes(arrays, function.partition.forest.mesh)
        assumptions = header["assumptions"]
        is_text = isinstance(assumptions, list) and all(isinstance(a, str) for a in assumptions)
        _require(is_text, "the assumptions are not a list of sentences")
    except KeyError as error:
        raise InputError(f"the solution is incomplete: {error} is missing") from error
    except (TypeError, ValueError) as error:
        raise InputError(f"the solution is inconsistent: {error}") from error
    result = Result(function, float(bound), float(norm), ndofs, tuple(assumptions), fluxes)
    return result, history, origin


def _header(arrays: Arrays) -> dict[str, Any]:
    try:
        header = json.loads(arrays["header"].tobytes()) if "header" in arrays else None
    except (json.JSONDecodeError, UnicodeError, RecursionError):
        header = None
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise InputError(FOREIGN)
    if header.get("version") == 1:
        header |= {"version": 2, "assumptions": [ONLY_SAMPLED], "given": None, "lines": {}}
    if header.get("version") != VERSION:
        raise InputError(
            f"the format has version {reprlib.repr(header.get('version'))}, and this hpafem reads "
            f"1 to {VERSION}; upgrade hpafem"
        )
    return header


def _origin(arrays: Arrays, header: Mapping[str, Any], working: Mesh) -> Origin:
    if header["given"] is None:
        return Origin.unchanged(working)
    bends = Bends(arrays["bent_edges"], arrays["bent_series"]) if "bent_edges" in arrays else None
    _require(not bends or bends.series.shape[:2] == bends.edges.shape, "the bends do not fit")
    mesh = Mesh(arrays["given_points"], arrays["given_cells"], **header["given"], bends=bends)
    _require(mesh.dimension == working.dimension, "the two meshes differ in dimension")
    cells = _vector(arrays, "origin", "i", len(working.cells))
    _require(((cells >= 0) & (cells < len(mesh.cells))).all(), "origin is out of range")
    if "chart_owners" not in arrays:
        _require(not bends, "the chart is missing")
        return Origin(mesh, cells)
    corners, series = arrays["chart_corners"], arrays["chart_series"]
    owners = _vector(arrays, "chart_owners", "i", len(cells))
    fits = series.shape[:-1] == corners.shape == (owners.max() + 1, 3, 2) and owners.min() >= -1
    _require(fits and np.isfinite(series.sum() + corners.sum()), "the chart does not fit")
    return Origin(mesh, cells, Chart(corners, series, owners))


def _singular(arrays: Arrays, origin: Origin) -> SingularPart | None:
    if "singular_table" not in arrays:
        return None
    table = arrays["singular_table"]
    cells = _vector(arrays, "singular_cells", "i", len(table))
    fits = table.shape[1:] == (len(Sector._fields),) and len(table) and np.isfinite(table).all()
    is_sorted = (np.diff(cells, prepend=-1, append=len(origin.cells)) > 0).all()
    _require(fits and is_sorted and origin.mesh.dimension == 2, "the singular part does not fit")
    is_slight = bool(_vector(arrays, "singular_is_slight", "b", 1)[0])
    return SingularPart(cells, table, origin.chart, is_slight)


def _fluxes(arrays: Arrays, mesh: Mesh) -> FloatArray | None:
    """They are matched to the facets by their ends, so the mesh may order those as it likes."""
    if "fluxes" not in arrays:
        return None
    stored, facets = arrays["flux_facets"], mesh.all_facets
    _require(stored.dtype.kind == "i" and stored.shape == facets.shape, "flux_facets does not fit")
    rows = find_rows(np.sort(stored), np.sort(facets))
    _require((rows >= 0).all(), "flux_facets does not fit")
    return _vector(arrays, "fluxes", "f", len(facets))[rows]


def _function(arrays: Arrays, header: Mapping[str, Any]) -> HpFunction:
    names = {key: header[key] for key in ("boundaries", "regions", "lines")}
    mesh = Mesh(arrays["points"], arrays["cells"], **names, _is_derived=header["given"] is not None)
    dimension, roots = mesh.dimension, len(mesh.cells)
    _require(np.array_equal(mesh.cells, arrays["cells"]), "the cells are out of order")

    newest = _vector(arrays, "newest_vertex", "i", roots)
    _require(np.isin(newest, range(2 * dimension - 1)).all(), "newest_vertex is out of range")
    turned = (newest[:, None] + np.arange(dimension + 1)) % (dimension + 1)
    forest = Forest(mesh, np.take_along_axis(mesh.cells, turned, axis=1))

    splits = np.count_nonzero(arrays["is_split"])
    is_split = _vector(arrays, "is_split", "b", roots + 2 * int(splits))
    degrees = _vector(arrays, "degrees", "i", roots + int(splits)).astype(np.int64)
    _require(((degrees >= 1) & (degrees <= arrays["modes"].size)).all(), "a degree is out of range")
    counts = mode_count(dimension, degrees)
    stored = _vector(arrays, "modes", "f", int(counts.sum()))
    _require(np.isfinite(stored).all(), "the modes are not finite")

    leaves = decode(forest, is_split)
    _require(len(leaves) == len(degrees), "is_split goes on after the tree has ended")
    modes = np.zeros((len(leaves), counts.max()))
    modes[_in_use(dimension, degrees, modes.shape[1])] = stored
    return HpFunction(Partition(forest, leaves, degrees), modes)


def _in_use(dimension: int, degrees: IntArray, width: int) -> BoolArray:
    return np.arange(width) < mode_count(dimension, degrees)[:, None]


def _vector(arrays: Arrays, name: str, kind: str, length: int) -> NDArray[Any]:
    array = arrays[name]
    _require(array.dtype.kind == kind, f"{name} has the type {array.dtype}")
    _require(array.shape == (length,), f"{name} has the shape {array.shape}, not ({length},)")
    return array


def _require(condition: Any, cause: str) -> None:
    if not condition:
        raise ValueError(cause)
