"""How the cells and the boundary of a problem hang together; bisection does not change it."""

from dataclasses import dataclass

import numpy as np

from hpafem.base.arrays import BoolArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.bisection.forest import Forest
from hpafem.bisection.seams import Seams
from hpafem.formulas.pointwise import describe
from hpafem.mesh.connectivity import label_components
from hpafem.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Topology:
    """Labels of the mesh's cells and `all_facets`.

    A *sheet* is a set of cells joined by facets. Floating parts join sheets into *components*.

    Attributes:
        is_unfixed: whether a component has no Dirichlet facet.
        is_free: whether it has no reaction and no Robin's c either, so that its level is open.
        ties: (k, 2); the two end vertices of each open run of floating edges.
    """

    is_dirichlet: BoolArray
    cell_sheet: IntArray
    cell_component: IntArray
    facet_component: IntArray
    is_unfixed: BoolArray
    is_free: BoolArray
    ties: IntArray

    @classmethod
    def of(cls, forest: Forest, problem: Problem) -> "Topology":
        mesh, cells = forest.mesh, forest.boundary_cells
        parts = forest.facets.part[forest.boundary_roots]
        sheet = component = mesh.cell_components
        ties = np.empty((0, 2), np.int64)
        if forest.seams:
            _require_apart(forest, problem)
            facets = forest.facet[forest.roots]
            sheet = _joined(forest.roots.repeat(facets.shape[1]), facets.ravel(), len(facets))
            groups = problem.floating[parts]
            component = _joined(sheet[cells[groups >= 0]], groups[groups >= 0], sheet.max() + 1)
            component, ties = component[sheet], _ends_of_runs(forest, groups >= 0)
        elif Seams.of(problem):
            raise ValueError("these conditions need the forest of Forest.of(problem)")
        on_facets, count = component[mesh.all_facet_cells], component.max() + 1
        is_unfixed = np.bincount(component[cells], problem.is_dirichlet[parts], count) == 0
        holds = np.bincount(component, problem.reaction.may_be_nonzero, count)
        holds += np.bincount(on_facets, problem.boundary_reaction.may_be_nonzero, count)
        is_free = is_unfixed & (holds == 0)
        return cls(problem.is_dirichlet, sheet, component, on_facets, is_unfixed, is_free, ties)


def _joined(items: IntArray, hubs: IntArray, count: int) -> IntArray:
    """Labels from 0 for `count` items, equal for those that share a hub."""
    labels = label_components(count + hubs.max(initial=0) + 1, items, count + hubs)
    return np.unique(labels[:count], return_inverse=True)[1]


def _ends_of_runs(forest: Forest, is_floating: BoolArray) -> IntArray:
    edges = forest.facets.vertices[forest.boundary_roots[is_floating]]
    if forest.dimension == 1:
        return np.empty((0, 2), np.int64)
    run = label_components(forest.vertex_count, *edges.T)
    ends = np.flatnonzero(np.bincount(edges.ravel()) == 1)
    return ends[np.argsort(run[ends])].reshape(-1, 2)


def _require_apart(forest: Forest, problem: Problem) -> None:
    """Refuse a floating part that touches another one, or a Dirichlet part."""
    facets, roots, names = forest.facets, forest.boundary_roots, problem.floating_names
    parts = facets.part[roots]
    kinds = np.where(problem.is_dirichlet[parts], len(names), problem.floating[parts])
    highest = np.full(forest.vertex_count, -1)
    np.maximum.at(highest, facets.vertices[roots], kinds[:, None])
    others = highest[facets.vertices[roots]]
    for row, end in np.argwhere((kinds[:, None] >= 0) & (others != kinds[:, None]))[:1]:
        other, advice = "a Dirichlet part", "give it the same Dirichlet value"
        if others[row, end] < len(names):
            other, advice = f"floating on {names[others[row, end]]!r}", "give the two one name"
        raise InputError(
            f"floating on {names[kinds[row]]!r} touches {other} at "
            f"{describe(facets.corners[roots[row], end])}, so its constant is not free; "
            f"leave a gap, or {advice}"
        )
