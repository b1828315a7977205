"""The data on the elements of one partition."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpafem.approximation.continuity import h1_projection
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.bisection.forest import determinant, inverse
from hpafem.bisection.partition import Partition
from hpafem.bisection.subtrees import overlay, owners
from hpafem.polynomials.modes import resize, truncate, vertex_values
from hpafem.sampled.data import SampledData
from hpafem.sampled.field import SampledField
from hpafem.sampled.ranges import as_matrices, eigenvalues, enclosed_range, probed_range

# Where the diffusion is not proved positive, a dip this far below the probes around it is taken to
# be too narrow for a polynomial flux to feel. That keeps the bound of use on an axis of symmetry.
# The first share is for an opaque callable; a formula's dip is known to be where it vanishes.
_OPAQUE_DEPTH, _DEPTH = 1e-4, 1e-2


class DiffusionRange(NamedTuple):
    """On each element: a matrix below the diffusion, and bounds on the diffusion's eigenvalues."""

    below: FloatArray
    least: FloatArray
    most: FloatArray


class ReactionRange(NamedTuple):
    least: FloatArray
    most: FloatArray


@dataclass(frozen=True, eq=False)
class ProjectedField:
    """Modes (elements, components, modes) and the mean square of what they leave out."""

    modes: FloatArray
    remainder: FloatArray


class ProjectedData:
    """Each datum projected on the degree `orders` of each element or boundary facet."""

    def __init__(self, data: SampledData, partition: Partition) -> None:
        self.data, self.partition = data, partition
        self.orders = partition.degrees + data.extra_degrees
        forest, nodes = data.forest, partition.nodes
        self.measure = forest.measure[nodes]
        self.inverse_jacobian = forest.inverse_jacobian(nodes)
        self.source, self.flux_source, self.diffusion, self.reaction = (
            project(datum, nodes, self.orders)
            for datum in (data.source, data.flux_source, data.diffusion, data.reaction)
        )

    @cached_property
    def boundary_flux(self) -> ProjectedField:
        """With the total flux of each floating part spread evenly over it."""
        given = self._on_boundary(self.data.boundary_flux)
        if not self.data.floating_flux.any():
            return given
        modes = given.modes.copy()
        modes[:, 0, 0] += self.over_floating(self.data.floating_flux)
        return ProjectedField(modes, given.remainder)

    def over_floating(self, totals: FloatArray) -> FloatArray:
        """On each boundary facet: its floating part's total over that part's measure, or 0."""
        groups = self.partition.boundary.floating + 1
        return np.append(0, totals / np.bincount(groups, self.boundary_measure)[1:])[groups]

    @cached_property
    def boundary_reaction(self) -> ProjectedField:
        return self._on_boundary(self.data.boundary_reaction)

    def _on_boundary(self, datum: SampledField) -> ProjectedField:
        boundary = self.partition.boundary
        return project(datum, boundary.nodes, self.orders[boundary.elements])

    @cached_property
    def boundary_measure(self) -> FloatArray:
        return self.data.forest.facets.measure[self.partition.boundary.nodes]

    @cached_property
    def fixed(self) -> IntArray:
        """The Dirichlet facets, as positions in the partition's boundary."""
        return np.flatnonzero(self.data.topology.is_dirichlet[self.partition.boundary.parts])

    @cached_property
    def dirichlet(self) -> tuple[FloatArray, ProjectedField]:
        """On the Dirichlet facets: the vertex values (facets, dim) and the projected derivative
        along the reference edge, which together give the trace of the discrete solution."""
        boundary, datum = self.partition.boundary, self.data.dirichlet
        nodes = boundary.nodes[self.fixed]
        degrees = self.partition.degrees[boundary.elements[self.fixed]]
        means = datum.project(nodes, 0)[0][:, 0, 0]
        if datum.is_constant:
            no_slope = ProjectedField(np.zeros((len(nodes), 1, 1)), np.zeros(len(nodes)))
            return np.repeat(means[:, None], self.partition.dimension, axis=1), no_slope
        length = self.boundary_measure[self.fixed]
        slopes, remainder = datum.slope.project(nodes, self.partition.max_degree)
        slopes = slopes * length[:, None, None]
        ends = vertex_values(1, h1_projection(means, resize(slopes[:, 0], 2)))
        slopes, dropped = truncate(1, slopes, degrees - 1)
        return ends, ProjectedField(slopes, dropped + remainder * length**2)

    @cached_property
    def metric(self) -> FloatArray:
        """|K| J^-1 A J^-T, the diffusion in reference coordinates (elements, dim, dim, modes)."""
        return self.pull_back(as_matrices(self.partition.dimension, self.diffusion.modes))

    def pull_back(self, matrices: FloatArray) -> FloatArray:
        """Diffusion tensors (elements, dim, dim, modes) in reference coordinates."""
        left = np.einsum("nab,nbcm->nacm", self.piola, matrices)
        return self.inverse_jacobian[:, None] @ left

    @cached_property
    def piola(self) -> FloatArray:
        """|K| J^-1, which takes fluxes to reference coordinates."""
        return self.measure[:, None, None] * self.inverse_jacobian

    @cached_property
    def reference_flux_source(self) -> FloatArray:
        if self.data.flux_source.is_zero:
            return np.zeros((len(self.partition), self.partition.dimension, 1))
        return self.piola @ self.flux_source.modes

    @property
    def offset(self) -> float:
        """Where constants have no energy, solving for u less this boundary value keeps digits."""
        if self.data.reaction.is_zero and self.data.boundary_reaction.is_zero and len(self.fixed):
            return float(self.dirichlet[0][0, 0])
        return 0.0

    @cached_property
    def diffusion_range(self) -> DiffusionRange:
        mean = as_matrices(self.partition.dimension, self.diffusion.modes[..., :1])[..., 0]
        # Right at a jump the samples may undershoot 0; any positive matrix serves instead.
        size = np.abs(mean).max(axis=(1, 2), keepdims=True)
        lost = (mean[:, 0, 0] <= 0) | (determinant(mean / size) <= 0)
        mean[lost] = size[lost] * np.eye(self.partition.dimension)
        low, high = np.ones((2, len(mean)))
        if self.data.diffusion.varies:
            low, high = self._range(self.data.diffusion, inverse(mean))
        smallest, largest = eigenvalues(mean)
        return DiffusionRange(mean * low[:, None, None], smallest * low, largest * high)

    @cached_property
    def reaction_range(self) -> ReactionRange:
        if self.data.reaction.varies:
            ones = np.ones((len(self.partition), 1, 1))
            return ReactionRange(*self._range(self.data.reaction, ones))
        mean = np.maximum(self.reaction.modes[:, 0, 0], 0)
        return ReactionRange(mean, mean)

    def _range(self, datum: SampledField, scaling: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Bounds on the eigenvalues of `scaling` times the datum, on each element."""
        forest, nodes = self.data.forest, self.partition.nodes
        assert datum.field is not None and datum.enclosed is not None
        pieces = overlay(forest, nodes, datum.ranges.leaves)
        elements = owners(forest, nodes, pieces)
        ends = datum.ranges(pieces, datum.projections(0))
        lower, upper = enclosed_range(*ends, scaling[elements])
        low, high = np.full(len(nodes), np.inf), np.zeros(len(nodes))
        np.minimum.at(low, elements, lower)
        np.maximum.at(high, elements, upper)
        is_diffusion = datum.role == "diffusion"
        is_opaque = datum.enclosed.is_opaque[forest.part[nodes]]
        is_open = (high == np.inf) | ((low == 0) & is_diffusion)
        if is_open.any():
            pieces = overlay(forest, nodes, datum.function.nodes)
            elements = owners(forest, nodes[is_open], pieces)
            pieces, elements = pieces[elements >= 0], elements[elements >= 0]
            depth = np.where(is_opaque[is_open], _OPAQUE_DEPTH, _DEPTH) * is_diffusion
            found = probed_range(forest, pieces, elements, datum.field, scaling[is_open], depth)
            low[is_open] = np.where(low[is_open] > 0, low[is_open], found[0])
            high[is_open] = np.where(high[is_open] < np.inf, high[is_open], found[1])
        return low, high


def project(datum: SampledField, nodes: IntArray, degrees: IntArray) -> ProjectedField:
    """The L2 projection on each node's degree."""
    modes, remainder = datum.project(nodes, int(degrees.max()))
    if modes.shape[-1] == 1:
        return ProjectedField(modes, remainder)
    modes, dropped = truncate(datum.function.forest.dimension, modes, degrees)
    return ProjectedField(modes, remainder + dropped)
