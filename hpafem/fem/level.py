"""The level of a solution on components where nothing holds it: its mean is 0."""

import numpy as np

from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import FloatArray
from hpafem.bisection.forest import determinant
from hpafem.bisection.partition import Partition
from hpafem.bisection.topology import Topology
from hpafem.mesh.chart import Chart
from hpafem.polynomials.modes import batches
from hpafem.polynomials.orthonormal import gauss_basis
from hpafem.polynomials.quadrature import gauss_rule


def spread(
    topology: Topology, partition: Partition, integrals: FloatArray, measure: FloatArray
) -> FloatArray:
    """On each element: the sum of `integrals` over that of `measure` on its component, if that is
    free, and else 0."""
    component = topology.cell_component[partition.forest.part[partition.nodes]]
    means = np.bincount(component, integrals) / np.bincount(component, measure)
    return np.where(topology.is_free, means, 0.0)[component]


def centred(
    function: HpFunction,
    topology: Topology,
    chart: Chart | None = None,
    added: FloatArray | None = None,
) -> HpFunction:
    """Less its mean on each free component; with a chart, the mean on the true domain.

    The mean includes a further function, if its integral over each root cell is `added`.
    """
    if not topology.is_free.any():
        return function
    partition, modes = function.partition, function.modes.copy()
    forest, nodes = partition.forest, partition.nodes
    means, stretch = true_means(function, chart)
    measure = forest.measure[nodes]
    if added is not None:
        means += (added / forest.measure[forest.roots])[forest.part[nodes]]
    modes[:, 0] -= spread(topology, partition, means * measure, stretch * measure)
    return HpFunction(partition, modes)


def true_means(function: HpFunction, chart: Chart | None) -> tuple[FloatArray, FloatArray]:
    """The integrals of the function and of 1 over each element's image, over its own measure."""
    partition, modes = function.partition, function.modes
    forest, nodes = partition.forest, partition.nodes
    means, stretch = modes[:, 0].copy(), np.ones(len(nodes))
    if chart is not None:
        # The Jacobian's entries have the degree of the series, plus one.
        exactness = partition.max_degree + 2 * chart.series.shape[3]
        points, weights = gauss_rule(2, exactness)
        table = gauss_basis(2, partition.max_degree, exactness)
        curved = np.flatnonzero(chart.owners[forest.part[nodes]] >= 0)
        for rows in batches(curved, 16 * len(weights)):
            jacobians = chart(forest.part[nodes[rows]], points @ forest.corners[nodes[rows]])[1]
            density = determinant(jacobians.reshape(-1, 2, 2)).reshape(len(rows), -1) * weights
            means[rows] = (density * (modes[rows] @ table.T)).sum(axis=1)
            stretch[rows] = density.sum(axis=1)
    return means, stretch
