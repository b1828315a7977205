"""The regions, boundaries and lines that the [mesh] table of a problem file names."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hpafem.base.exceptions import InputError
from hpafem.formulas.formula import Formula
from hpafem.mesh.root import Mesh
from hpafem.mesh.selection import EDGE_MARGIN
from hpafem.prepared.branches import selected
from hpafem.prepared.curved_following import CurvedCut, follow_curves
from hpafem.prepared.following import follow
from hpafem.prepared.rounding import cut_rounding, lost_layers, with_roundings
from hpafem.problem.problem import Problem


def with_named_parts(mesh: Mesh, table: dict[str, Any], pose: Callable[[Mesh], Problem]) -> Problem:
    """The problem that `pose` makes, on the mesh with the table's names.

    A built-in shape is first cut where the tests change. The user's own cells stay as they are.
    """
    given = {kind: _parts(table, kind, mesh.dimension) for kind in mesh.named_parts()}
    if not any(given.values()):
        return pose(mesh)

    tests = [test for test in given["regions"].values() if isinstance(test, Formula)]

    def named(base: Mesh, curved: CurvedCut | None = None) -> Mesh:
        own = _decided(given, curved) if curved else given
        names = {kind: parts | own.get(kind, {}) for kind, parts in base.named_parts().items()}
        names["bends"] = base.bends
        return Mesh(table.get("points", base.points), table.get("cells", base.cells), **names)

    lost = lost_layers([test.expression for test in tests], mesh.points)
    if not table.keys() & {"file", "points"}:
        on_cells, on_facets = (
            [(np.arange(len(simplices)), [test.expression]) for test in given[kind].values()]
            for kind, simplices in (("regions", mesh.cells), ("boundaries", mesh.boundary_facets))
        )
        arguments = mesh, on_cells, on_facets, np.zeros(len(mesh.cells), dtype=bool), EDGE_MARGIN
        curved = follow_curves(*arguments)
        cut = curved.cut if curved else None if mesh.bends else follow(*arguments)
        if cut:
            try:
                return with_roundings(
                    pose(named(cut.mesh, curved)), [cut_rounding(mesh, cut.mesh), *lost]
                )
            except InputError as error:
                # A loose test such as y < 0.01 may be valid only by midpoints, which then warn.
                try:
                    return with_roundings(pose(named(mesh)), lost)
                except InputError:
                    raise error from None
    return with_roundings(pose(named(mesh)), lost)


def _decided(given: dict[str, dict[str, Any]], curved: CurvedCut) -> dict[str, dict[str, Any]]:
    """With cells and edges for the tests that the mesh follows: midpoints miss what is curved."""
    decided = {kind: dict(parts) for kind, parts in given.items()}
    for kind in ("regions", "boundaries"):
        for name, test in given[kind].items():
            mask = selected(test.expression, curved, of_cells=kind == "regions")
            if mask is not None and mask.any():
                facets = curved.cut.mesh.boundary_facets
                decided[kind][name] = mask if kind == "regions" else facets[mask]
    return decided


def _parts(table: dict[str, Any], kind: str, dimension: int) -> dict[str, Any]:
    if not isinstance(table.get(kind, {}), dict):
        raise InputError(f"[mesh.{kind}] must be a table of names")
    parts = {}
    for name, part in table.get(kind, {}).items():
        label = f"[mesh.{kind}] {name!r}"
        if not isinstance(part, str) and "points" not in table:
            shape = "{ point = 0.5 }" if dimension == 1 else "{ circle = [0, 0, 1] }"
            other = f", or {shape}" if kind in ("lines", "regions")[:dimension] else ""
            raise InputError(f'{label} must be a test such as "x < 0"{other}')
        parts[name] = Formula(part, dimension, label) if isinstance(part, str) else part
    return parts
