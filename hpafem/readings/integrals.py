"""Integrals of a solution over the true domain, its regions, boundaries and lines."""

import numpy as np

from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.fem.level import true_means
from hpafem.mesh.names import is_region
from hpafem.polynomials.modes import batches
from hpafem.polynomials.orthonormal import basis, traces
from hpafem.polynomials.quadrature import probing_rule
from hpafem.polynomials.simplex import FACET_VERTICES
from hpafem.prepared.origin import Origin
from hpafem.readings.parts import side_facets

# The points and the reach of a tanh-sinh rule along an edge, which may end at a pole.
_EDGE_RULE = 241, 3.2


def integral(function: HpFunction, origin: Origin, name: object) -> float:
    """Over a named part of the working mesh's image, or over all of it for None."""
    mesh = function.partition.forest.mesh
    if name is None:
        return float(_over_cells(function, origin).sum())
    if is_region(mesh, name, "integral"):
        return float(_over_cells(function, origin)[mesh.regions[str(name)]].sum())
    facets = side_facets(function.partition)
    elements, sides = np.nonzero(np.isin(facets, mesh.facets_named(str(name))))
    # A line is met from both of its sides.
    shares = np.where(facets[elements, sides] < len(mesh.boundary_facets), 1.0, 0.5)
    return float(shares @ _over_sides(function, origin, elements, sides))


def _over_cells(function: HpFunction, origin: Origin) -> FloatArray:
    forest, nodes = function.partition.forest, function.partition.nodes
    means = true_means(function, origin.chart)[0]
    integrals = np.bincount(forest.part[nodes], means * forest.measure[nodes]).astype(float)
    if origin.singular is not None:
        integrals += origin.singular.integrals(forest.mesh)
    return integrals


def _over_sides(
    function: HpFunction, origin: Origin, elements: IntArray, sides: IntArray
) -> FloatArray:
    forest, nodes = function.partition.forest, function.partition.nodes[elements]
    degree, cells = function.partition.max_degree, forest.part[nodes]
    modes = np.empty((len(nodes), (table := traces(forest.dimension, degree)).shape[1]))
    for side, trace in enumerate(table):
        modes[sides == side] = function.modes[elements[sides == side]] @ trace.T
    lengths = forest.facets.measure[forest.facet[nodes, sides]]
    if origin.chart is None and origin.singular is None:
        return modes[:, 0] * lengths

    points, weights = probing_rule(1, *_EDGE_RULE)
    along, ends, means = basis(points, degree), FACET_VERTICES[2][sides], np.empty(len(nodes))
    steps = np.diff(np.eye(3)[ends, 1:], axis=1)[:, 0]
    tangents = np.einsum("nab,nb->na", forest.jacobian[nodes], steps) / lengths[:, None]
    for rows in batches(np.arange(len(nodes)), 16 * len(weights)):
        values = modes[rows] @ along.T
        places = points @ forest.corners[nodes[rows, None], ends[rows]]
        if origin.singular is not None:
            values += origin.singular(cells[rows], places)[:, 0]
        if origin.chart is not None:
            jacobians = origin.chart(cells[rows], places)[1]
            values *= np.linalg.norm(np.einsum("nqab,nb->nqa", jacobians, tangents[rows]), axis=2)
        means[rows] = values @ weights
    return means * lengths
