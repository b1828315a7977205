"""How the boundary of a root mesh hangs together; bisection does not change it."""

from dataclasses import dataclass

import numpy as np

from hpafem.base.arrays import BoolArray, IntArray
from hpafem.base.compiling import njit
from hpafem.bisection.forest import Forest


@dataclass(frozen=True, eq=False)
class Topology:
    """Labels of the mesh's cells and boundary facets."""

    is_dirichlet: BoolArray
    cell_component: IntArray
    facet_component: IntArray
    # Of each component: whether it has no Dirichlet facet.
    floating: BoolArray
    # Of each facet: its closed loop, and its unbroken run of facets that are not Dirichlet.
    loop: IntArray
    run: IntArray

    @classmethod
    def of(cls, forest: Forest, is_dirichlet: BoolArray) -> "Topology":
        mesh = forest.mesh
        cell_component = np.unique(mesh.cell_components, return_inverse=True)[1]
        facet_component = cell_component[mesh.facet_cells]
        floating = np.bincount(facet_component, is_dirichlet) == 0
        facets = mesh.boundary_facets
        starting_at = np.zeros(len(mesh.points), np.int64)
        starting_at[facets[:, 0]] = np.arange(len(facets))
        following = starting_at[facets[:, -1]]
        linked = np.where(is_dirichlet | is_dirichlet[following], -1, following)
        return cls(
            is_dirichlet,
            cell_component,
            facet_component,
            floating,
            _chains(following),
            _chains(linked),
        )


@njit
def _chains(following: IntArray) -> IntArray:
    """A label for each path or cycle of a one-to-one successor map (-1 for no successor)."""
    label = np.full(len(following), -1)
    has_predecessor = np.zeros(len(following), np.bool_)
    has_predecessor[following[following >= 0]] = True
    for cycles in (False, True):
        for start in range(len(following)):
            item = start if cycles or not has_predecessor[start] else -1
            while item >= 0 and label[item] < 0:
                label[item] = start
                item = following[item]
    return label
