"""An equilibrated flux: the least field tau with a given divergence and given normal jumps.

A particular field comes from local lifts, after the element means have been routed along a
spanning tree. It is then corrected by all fields free of divergence: curl psi, from a problem
that reuses the assembler, and the unit flows that are not curls.
"""

from functools import lru_cache, partial

import numpy as np

from hpafem.base.arrays import FloatArray
from hpafem.bisection.partition import Partition
from hpafem.bounds.flows import Flows
from hpafem.fem.assembly import minimise
from hpafem.fem.forms import Form
from hpafem.fem.skeleton import Skeleton
from hpafem.polynomials.lifts import curl, divergence_lifts, facet_lifts
from hpafem.polynomials.modes import apply
from hpafem.polynomials.orthonormal import derivatives
from hpafem.polynomials.simplex import mode_count
from hpafem.sampled.projected import ProjectedData

_TURN = np.array([[0.0, 1.0], [-1.0, 0.0]])
# Slivers cost the linear solver digits. Repeating the correction wins them back, until it is below
# this share of the flux.
_SLIVER_ROUNDS, _SETTLED = 8, 1.0


def equilibrate(
    local: ProjectedData,
    flows: Flows,
    source: FloatArray,
    jumps: FloatArray,
    root: FloatArray | None = None,
) -> FloatArray:
    """tau (elements, dim, modes) with -div tau = source and jumps -`jumps`, in Piola form.

    It minimises the sum of mean(|root tau|^2), if `root` is given. `source` has degree below
    `local.orders`.
    """
    partition = local.partition
    dimension, order = partition.dimension, int(local.orders.max())
    normal = outflows_for(partition, jumps)
    means = flows.balanced(normal[:, :, 0], source[:, 0], with_units=root is not None)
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
            fields += (curls := _best_curls(local, flows, fields, root))
            if np.linalg.norm(root @ curls) < _SETTLED * np.linalg.norm(root @ fields):
                break
    if len(fields) == 1:
        return fields[0]
    weighted = (root @ fields).reshape(len(fields), -1)
    gram = weighted[1:] @ weighted.T
    return fields[0] - np.tensordot(np.linalg.solve(gram[:, 1:], gram[:, 0]), fields[1:], 1)


def outflows_for(partition: Partition, jumps: FloatArray) -> FloatArray:
    """Outflows (elements, facets, modes) that cancel the jumps, from the side of higher degree."""
    across = partition.opposite
    rank = partition.degrees[:, None] * across.size + np.arange(across.size).reshape(across.shape)
    return jumps * -1.0 * ((across < 0) | (rank > rank.ravel()[across]))[:, :, None]


def _best_curls(
    local: ProjectedData, flows: Flows, fields: FloatArray, root: FloatArray
) -> FloatArray:
    """For each field, the curl that lessens it most and has no flux through natural boundaries."""
    partition, topology, forest = local.partition, local.data.topology, local.data.forest
    degree, labels = int(local.orders.max()) + 1, flows.vertices.copy()
    # psi is constant along each run of walls, and fixed at one vertex a sheet.
    sheets = topology.cell_sheet[forest.part[partition.nodes]]
    labels[np.isin(labels, labels[np.unique(sheets, return_index=True)[1], 0])] = -1
    edge_degrees = partition.facet_degrees + 1
    edge_degrees.flat[flows.walls] = 1
    skeleton = Skeleton.number(partition, labels, edge_degrees, degree)

    curls = _curls(degree)
    # On a flat element the metric loses its small eigenvalue to rounding, but the loads do not.
    transposed = root.transpose(0, 2, 1)
    loads = -apply(curls.T, (transposed @ (root @ fields)).reshape(*fields.shape[:2], -1))
    metric = (_TURN.T @ transposed @ root @ _TURN)[..., None]
    form = Form(local.orders + 1, metric, np.zeros((len(partition), 1)))
    return apply(curls, minimise(form, loads, partial(skeleton.solve, None))).reshape(fields.shape)


@lru_cache(maxsize=32)
def _curls(degree: int) -> FloatArray:
    """The matrix from the modes of psi to those of its curl, one component after the other."""
    gradients = derivatives(2, degree)[:, : mode_count(2, degree - 1)]
    return np.vstack(list(curl(gradients.swapaxes(0, 1)).swapaxes(0, 1)))
