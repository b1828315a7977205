"""An equilibrated flux: the least field tau with a given divergence and given normal jumps.

A particular field comes from local lifts, after the element means have been routed along a
spanning tree. It is then corrected by all fields free of divergence: curl psi, from a problem
that reuses the assembler, and a unit flow between each two boundary loops with a Dirichlet part.
"""

from functools import partial

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.compiling import njit
from hpafem.bisection.partition import Partition
from hpafem.fem.assembly import Form, minimise
from hpafem.fem.skeleton import Skeleton
from hpafem.polynomials.lifts import curl, divergence_lifts, facet_lifts
from hpafem.polynomials.modes import apply
from hpafem.polynomials.orthonormal import derivatives
from hpafem.polynomials.simplex import FACET_VERTICES
from hpafem.sampled.projected import ProjectedData

_TURN = np.array([[0.0, 1.0], [-1.0, 0.0]])
# Slivers cost the linear solver digits, which repeating the correction wins back.
_SLIVER_ROUNDS = 2


def equilibrate(
    local: ProjectedData, source: FloatArray, jumps: FloatArray, root: FloatArray | None = None
) -> FloatArray:
    """tau (elements, dim, modes) with -div tau = source and jumps -`jumps`, in Piola form.

    It minimises the sum of mean(|root tau|^2), if `root` is given. `source` has degree below
    `local.orders`.
    """
    partition = local.partition
    dimension, order = partition.dimension, int(local.orders.max())
    normal = outflows_for(partition, jumps)
    means = _balanced_means(local, normal[:, :, 0], source[:, 0])
    normal[:, :, 0] = means[0]

    lifts = facet_lifts(dimension, order)
    shape = (len(partition), *lifts.shape[2:])
    fields = np.empty((len(means), *shape))
    fields[0] = (normal.reshape(len(normal), -1) @ lifts.reshape(normal[0].size, -1)).reshape(shape)
    for axis, matrix in enumerate(divergence_lifts(dimension, order)):
        fields[0, :, axis] -= source[:, : matrix.shape[1]] @ matrix.T
    fields[1:] = np.tensordot(means[1:], lifts[:, 0], 1)

    if root is None:
        return fields[0]
    if dimension == 2:
        for _ in range(_SLIVER_ROUNDS if partition.forest.has_slivers else 1):
            fields += _best_curls(local, fields, root)
    if len(fields) == 1:
        return fields[0]
    weighted = (root @ fields).reshape(len(fields), -1)
    gram = weighted[1:] @ weighted.T
    return fields[0] - np.tensordot(np.linalg.solve(gram[:, 1:], gram[:, 0]), fields[1:], 1)


def outflows_for(partition: Partition, jumps: FloatArray) -> FloatArray:
    """Outflows (elements, facets, modes) that cancel the jumps, from the side of higher degree."""
    rank = (partition.degrees * len(partition) + np.arange(len(partition)))[:, None]
    across = rank[partition.opposite // (partition.dimension + 1), 0]
    return jumps * -1.0 * ((partition.opposite < 0) | (rank > across))[:, :, None]


def _balanced_means(local: ProjectedData, normal: FloatArray, source: FloatArray) -> FloatArray:
    """Outflows (cases, elements, facets) that balance the source, then the unit flows."""
    partition, topology = local.partition, local.data.topology
    boundary, sides = partition.boundary, partition.dimension + 1
    outlets = local.fixed[
        np.unique(topology.loop[boundary.parts[local.fixed]], return_index=True)[1]
    ]
    first = np.unique(topology.facet_component[boundary.parts[outlets]], return_index=True)[1]
    flat = boundary.elements[outlets] * sides + boundary.sides[outlets]
    others = np.delete(flat, first)
    flows = np.zeros((1 + len(others), normal.size))
    flows[0] = normal.ravel()
    flows[1 + np.arange(len(others)), others] = 1
    outflows = flows.reshape(len(flows), -1, sides)
    excess = outflows.sum(axis=2)
    excess[0] += source
    _route(partition.opposite, flat[first], outflows, excess)
    return outflows


@njit
def _route(opposite: IntArray, outlets: IntArray, flows: FloatArray, excess: FloatArray) -> None:
    """Pass each element's excess outflow down a breadth-first tree to its component's outlet."""
    count, sides = opposite.shape
    way_out = np.full(count, -2)
    order = np.empty(count, np.int64)
    filled = visited = 0
    for outlet in outlets:
        way_out[outlet // sides], order[filled] = outlet % sides, outlet // sides
        filled += 1
    unseen = 0
    while visited < count:
        if visited == filled:
            # A component with no outlet; its excess sums to zero.
            while way_out[unseen] != -2:
                unseen += 1
            way_out[unseen], order[filled] = -1, unseen
            filled += 1
        for facet in opposite[order[visited]]:
            if facet >= 0 and way_out[facet // sides] == -2:
                way_out[facet // sides], order[filled] = facet % sides, facet // sides
                filled += 1
        visited += 1
    for element in order[::-1]:
        side = way_out[element]
        for case in range(len(flows) if side >= 0 else 0):
            flows[case, element, side] -= excess[case, element]
            facet = opposite[element, side]
            if facet >= 0:
                flows[case, facet // sides, facet % sides] += excess[case, element]
                excess[case, facet // sides] += excess[case, element]


def _best_curls(local: ProjectedData, fields: FloatArray, root: FloatArray) -> FloatArray:
    """For each field, the curl that lessens it most and has no flux through natural boundaries."""
    partition, topology, forest = local.partition, local.data.topology, local.data.forest
    boundary, degree = partition.boundary, int(local.orders.max()) + 1
    natural = ~topology.is_dirichlet[boundary.parts]
    elements, sides = boundary.elements[natural], boundary.sides[natural]
    # psi is constant along each run of natural facets, and fixed at one vertex a component.
    vertices, labels = forest.vertices[partition.nodes], np.arange(forest.vertex_count)
    runs = forest.vertex_count + topology.run[boundary.parts[natural], None]
    labels[vertices[elements[:, None], FACET_VERTICES[2][sides]]] = runs
    labels = labels[vertices]
    components = topology.cell_component[forest.part[partition.nodes]]
    labels[np.isin(labels, labels[np.unique(components, return_index=True)[1], 0])] = -1
    edge_degrees = partition.facet_degrees + 1
    edge_degrees[elements, sides] = 1
    skeleton = Skeleton.number(partition, labels, edge_degrees, degree)

    curls = curl(derivatives(2, degree)[:, : fields.shape[-1]].swapaxes(0, 1)).swapaxes(0, 1)
    curls = curls.reshape(-1, curls.shape[-1])
    # On a flat element the metric loses its small eigenvalue to rounding, but the loads do not.
    transposed = root.transpose(0, 2, 1)
    loads = -apply(curls.T, (transposed @ (root @ fields)).reshape(*fields.shape[:2], -1))
    metric = (_TURN.T @ transposed @ root @ _TURN)[..., None]
    form = Form(local.orders + 1, metric, np.zeros((len(partition), 1)))
    return apply(curls, minimise(form, loads, partial(skeleton.solve, None))).reshape(fields.shape)
