"""SOLVE: the Galerkin solution on a conforming hp-partition, and the energy norm."""

from dataclasses import replace
from functools import partial

import numpy as np

from hpafem.approximation.functions import HpFunction
from hpafem.approximation.piecewise import Piecewise
from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.bisection.partition import Partition
from hpafem.fem.assembly import SkeletonSolver, minimise
from hpafem.fem.chain import solve_chains
from hpafem.fem.forms import FacetMass, Form, facet_mass_matrices
from hpafem.fem.level import centred, spread
from hpafem.fem.skeleton import Skeleton
from hpafem.polynomials.modes import resize
from hpafem.polynomials.orthonormal import derivatives, traces
from hpafem.polynomials.simplex import FACET_VERTICES, mode_count
from hpafem.sampled.data import SampledData
from hpafem.sampled.projected import ProjectedData


def galerkin(local: ProjectedData) -> HpFunction:
    """The solution of (2.17) with the projected data; of mean 0 where its level is open."""
    partition = local.partition
    solver = (_interval_solver if partition.dimension == 1 else _triangle_solver)(local)
    modes = minimise(_form(local), _load(local)[None], solver)[0]
    modes[:, 0] += local.offset
    return centred(HpFunction(partition, modes), local.data.topology)


def ritz_projection(data: SampledData, function: HpFunction, partition: Partition) -> HpFunction:
    """The best conforming approximation in the H1 seminorm, with the Dirichlet values of `data`."""
    forest, gradient = data.forest, function.gradient
    one = Piecewise(forest, forest.roots, np.ones((len(forest.roots), 1, 1)))
    zero = replace(one, modes=0 * one.modes)
    flux = replace(gradient, modes=-gradient.modes)
    poisson = data.frozen_at(source=zero, flux_source=flux, diffusion=one, reaction=zero)
    return galerkin(ProjectedData(poisson, partition))


def count_unknowns(partition: Partition, is_dirichlet: BoolArray) -> int:
    """The dimension of the conforming space, less the Dirichlet unknowns."""
    dimension, boundary = partition.dimension, partition.boundary
    fixed = is_dirichlet[boundary.parts] | (boundary.floating >= 0)
    forest = partition.forest
    is_free = np.zeros(forest.vertex_count, bool)
    is_free[forest.vertices[partition.nodes]] = True
    is_free[forest.facets.vertices[boundary.nodes[fixed]]] = False
    count = int(np.count_nonzero(is_free) + boundary.floating.max(initial=-1) + 1)
    if dimension == 1:
        return count + int((partition.degrees - 1).sum())
    edges = (partition.facet_degrees - 1)[partition.opposite >= 0].sum() // 2
    is_outer = partition.opposite[boundary.elements, boundary.sides] < 0
    edges += (partition.degrees[boundary.elements[is_outer & ~fixed]] - 1).sum()
    return count + int(edges + mode_count(2, partition.degrees - 3).sum())


def _form(local: ProjectedData) -> Form:
    partition, facet_mass = local.partition, None
    if not local.data.boundary_reaction.is_zero:
        coefficient = local.boundary_reaction.modes[:, 0] * local.boundary_measure[:, None]
        matrices = facet_mass_matrices(partition.dimension - 1, coefficient, partition.max_degree)
        facet_mass = FacetMass(partition.boundary.elements, partition.boundary.sides, matrices)
    mass = local.reaction.modes[:, 0] * local.measure[:, None]
    return Form(partition.degrees, local.metric, mass, facet_mass, repair=not local.data.frozen)


def _load(local: ProjectedData) -> FloatArray:
    partition, data = local.partition, local.data
    dimension, degree = partition.dimension, partition.max_degree
    count = mode_count(dimension, degree)
    load = resize(local.source.modes[:, 0], count) * local.measure[:, None]
    if not data.flux_source.is_zero:
        flux = resize(local.reference_flux_source, count).reshape(len(partition), -1)
        load -= flux @ derivatives(dimension, degree).reshape(-1, count)
    if not data.boundary_flux.is_zero or data.floating_flux.any():
        boundary = partition.boundary
        for side, trace in enumerate(traces(dimension, degree)):
            here = boundary.sides == side
            flux = resize(local.boundary_flux.modes[here, 0], len(trace))
            load[boundary.elements[here]] += (flux * local.boundary_measure[here, None]) @ trace
    if data.topology.is_free.any():
        load[:, 0] -= spread(data.topology, partition, load[:, 0], local.measure) * local.measure
    return load


def _pinned(local: ProjectedData, elements: IntArray) -> IntArray:
    """Positions in `elements`, one for each free component: there the solve sets a value to 0."""
    topology, partition = local.data.topology, local.partition
    component = topology.cell_component[partition.forest.part[partition.nodes[elements]]]
    return np.unique(component, return_index=True)[1][topology.is_free]


def _interval_solver(local: ProjectedData) -> SkeletonSolver:
    partition, boundary = local.partition, local.partition.boundary
    neighbours, ends = partition.opposite // 2, np.full((len(partition), 2), np.nan)
    fixed = boundary.elements[local.fixed], boundary.sides[local.fixed]
    ends[fixed] = local.dirichlet[0][:, 0] - local.offset
    ties = np.full(ends.shape, -1)
    ties[boundary.elements, boundary.sides] = boundary.floating
    if len(partition.forest.seams.pairs):
        # The ring is opened, and its two ends share a value as those of a floating part do.
        is_end = np.isin(
            partition.forest.facets.part[partition.forest.facet[partition.nodes]], (0, 1)
        )
        neighbours[is_end], ties[is_end] = -1, ties.max() + 1
    elements, sides = np.nonzero(neighbours < 0)
    for pin in _pinned(local, elements):
        ends[elements[pin], sides[pin]] = 0
        if (tie := ties[elements[pin], sides[pin]]) >= 0:
            ends[ties == tie], ties[ties == tie] = 0, -1
    return partial(solve_chains, neighbours, ends, ties)


def _triangle_solver(local: ProjectedData) -> SkeletonSolver:
    partition, forest = local.partition, local.data.forest
    elements, sides = (
        partition.boundary.elements[local.fixed],
        partition.boundary.sides[local.fixed],
    )
    vertices = forest.vertices[partition.nodes]
    ends, slopes = local.dirichlet
    values = np.full(forest.vertex_count, np.nan)
    values[vertices[elements[:, None], FACET_VERTICES[2][sides]]] = ends - local.offset
    edge_degrees = partition.facet_degrees.copy()
    edge_degrees[elements, sides] = 1
    labels = np.where(np.isnan(values[vertices]), vertices, -1)
    boundary = partition.boundary
    if (is_floating := boundary.floating >= 0).any():
        elements_on, sides_on = boundary.elements[is_floating], boundary.sides[is_floating]
        edge_degrees[elements_on, sides_on] = 1
        merged = np.arange(forest.vertex_count)
        on_parts = forest.facets.vertices[boundary.nodes[is_floating]]
        merged[on_parts] = len(merged) + boundary.floating[is_floating, None]
        labels = np.where(labels < 0, -1, merged[labels])
    if local.data.topology.is_free.any():
        labels[np.isin(labels, labels[_pinned(local, np.arange(len(partition))), 0])] = -1
    skeleton = Skeleton.number(partition, labels, edge_degrees, partition.max_degree)

    prescribed = np.zeros((len(partition), partition.max_degree, 3))
    prescribed[:, 0] = np.nan_to_num(values[vertices])
    prescribed[elements, 1:, sides] = resize(slopes.modes[:, 0], partition.max_degree)[:, 1:]
    flat = prescribed.reshape(len(partition), -1)
    return partial(skeleton.solve, flat if flat.any() else None)
