"""Flows through the facets of a partition: one that balances a source, and the closed ones.

The nodes of the graph are the elements, a hub for each floating part, and one for all Dirichlet
facets. A spanning tree carries the source away. Each other facet closes a cycle. Those on a
spanning tree of the vertices give curls, and the rest are needed as unit flows: between Dirichlet
loops, between the pieces of a floating part, and round a period (Eppstein's tree-cotree split).
"""

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.base.compiling import njit
from hpafem.polynomials.simplex import FACET_VERTICES
from hpafem.sampled.projected import ProjectedData


class Flows:
    """Sides are numbered as in `Partition.opposite`.

    Attributes:
        cycles: the side that each unit flow passes through.
        walls: the sides on the boundary whose flux is given.
        vertices: (elements, dim + 1); labels that are equal where a stream function must be.
    """

    def __init__(self, local: ProjectedData) -> None:
        partition, forest = local.partition, local.data.forest
        boundary, self._sides = partition.boundary, partition.dimension + 1
        self._opposite, self._count = partition.opposite.ravel(), len(partition)
        ground = len(partition) + len(local.data.floating_flux)
        sides, groups = boundary.elements * self._sides + boundary.sides, boundary.floating
        # The node across each side, or -1 at a wall.
        self._beyond = beyond = self._opposite // self._sides
        beyond[sides[groups >= 0]] = len(partition) + groups[groups >= 0]
        beyond[sides[local.fixed]] = ground
        ports = np.append(sides[groups >= 0], sides[_outlets(local)])
        self._order, self._links = _spanning_tree(
            beyond, self._opposite, ports, len(partition), ground
        )
        is_spare = (beyond >= 0) & (self._opposite < np.arange(len(beyond)))
        in_tree = self._links[self._links >= 0]
        is_spare[in_tree] = False
        is_spare[self._opposite[in_tree][self._opposite[in_tree] >= 0]] = False
        self.cycles, self.walls = np.flatnonzero(is_spare), np.flatnonzero(beyond < 0)
        self.vertices = forest.vertices[partition.nodes]
        if partition.dimension == 2:
            ends = self.vertices[:, FACET_VERTICES[2]].reshape(-1, 2)
            labels = np.arange(forest.vertex_count)
            _merge(labels, np.vstack([ends[self.walls], local.data.topology.ties]))
            self.vertices = labels[self.vertices]
            self.cycles = self.cycles[_merge(labels, ends[self.cycles])]

    def balanced(self, normal: FloatArray, source: FloatArray, with_units: bool) -> FloatArray:
        """Outflows (cases, elements, facets): `normal` plus what balances the source, then the
        unit flows."""
        cycles = self.cycles if with_units else self.cycles[:0]
        cases = 1 + np.arange(len(cycles))
        flows = np.zeros((1 + len(cycles), normal.size))
        flows[0], flows[cases, cycles] = normal.ravel(), 1
        excess = np.zeros((len(flows), len(self._links)))
        excess[0, : self._count] = normal.sum(axis=1) + source
        excess[cases, cycles // self._sides] += 1
        excess[cases, self._beyond[cycles]] -= 1
        is_inner = self._opposite[cycles] >= 0
        flows[cases[is_inner], self._opposite[cycles[is_inner]]] = -1
        _route(self._order, self._links, self._beyond, self._opposite, self._sides, flows, excess)
        return flows.reshape(len(flows), -1, self._sides)


def _outlets(local: ProjectedData) -> IntArray:
    """The Dirichlet facets through which the source leaves; on each interval, only one.

    Flows pass their rounding on, and are largest on the tiny elements at a singular end.
    """
    partition = local.partition
    if partition.dimension == 2:
        return local.fixed
    fixed = local.fixed[np.argsort(local.measure[partition.boundary.elements[local.fixed]])]
    cells = partition.forest.part[partition.nodes[partition.boundary.elements[fixed]]]
    return fixed[np.unique(local.data.topology.cell_sheet[cells], return_index=True)[1]]


@njit
def _spanning_tree(
    beyond: IntArray, opposite: IntArray, ports: IntArray, count: int, ground: int
) -> tuple[IntArray, IntArray]:
    """The nodes breadth first from the ground, and the side that links each to its parent, or -1.

    An element's link is a side of its own, and a hub's is one of its parent. The hubs reach out
    through the sides `ports`.
    """
    sides = len(beyond) // count
    links, order = np.full(ground + 1, -2), np.empty(ground + 1, np.int64)
    links[ground], order[0], filled, unseen = -1, ground, 1, 0
    for visited in range(ground + 1):
        if visited == filled:
            # A component with no Dirichlet facet; its excess sums to zero.
            while links[unseen] != -2:
                unseen += 1
            links[unseen], order[filled] = -1, unseen
            filled += 1
        node = order[visited]
        for k in range(sides if node < count else len(ports)):
            side = node * sides + k if node < count else ports[k]
            if node < count:
                other, link = beyond[side], opposite[side] if opposite[side] >= 0 else side
            else:
                other, link = side // sides if beyond[side] == node else -1, side
            if other >= 0 and links[other] == -2:
                links[other], order[filled] = link, other
                filled += 1
    return order, links


@njit
def _route(
    order: IntArray,
    links: IntArray,
    beyond: IntArray,
    opposite: IntArray,
    sides: int,
    flows: FloatArray,
    excess: FloatArray,
) -> None:
    """Pass each node's excess outflow to its parent."""
    for node in order[::-1]:
        side = links[node]
        for case in range(len(flows) if side >= 0 else 0):
            amount = excess[case, node]
            if side // sides == node:
                flows[case, side] -= amount
                excess[case, beyond[side]] += amount
                if opposite[side] >= 0:
                    flows[case, opposite[side]] += amount
            else:
                flows[case, side] += amount
                excess[case, side // sides] += amount


@njit
def _merge(labels: IntArray, pairs: IntArray) -> BoolArray:
    """Give the two of each pair one label, in place; whether they had it already."""
    is_redundant = np.empty(len(pairs), np.bool_)
    for k in range(len(pairs)):
        first, second = pairs[k, 0], pairs[k, 1]
        while labels[first] != first:
            labels[first] = labels[labels[first]]
            first = labels[first]
        while labels[second] != second:
            labels[second] = labels[labels[second]]
            second = labels[second]
        is_redundant[k] = first == second
        labels[max(first, second)] = min(first, second)
    for item in range(len(labels)):
        labels[item] = labels[labels[item]]
    return is_redundant
