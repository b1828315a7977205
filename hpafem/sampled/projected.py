"""The data on the elements of one partition."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from hpafem.approximation.continuity import h1_projection
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.bisection.forest import determinant, inverse
from hpafem.bisection.partition import Partition
from hpafem.bisection.subtrees import overlay, owners
from hpafem.polynomials.modes import batches, resize, truncate, vertex_values
from hpafem.polynomials.quadrature import probing_rule
from hpafem.sampled.data import SampledData, SampledField
from hpafem.sampled.sampling import values_at

_ZOOMS = 10
# A dip of the diffusion this far below the probes around it is too narrow for a polynomial flux
# to feel. The limit keeps the bound of use where the diffusion vanishes on an axis of symmetry.
_DEPTH = 1e-4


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
        return self._on_boundary(self.data.boundary_flux)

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
        if self.data.reaction.is_zero and self.data.boundary_reaction.is_zero:
            return float(self.dirichlet[0][0, 0])
        return 0.0

    @cached_property
    def diffusion_range(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """A matrix below the diffusion on each element, and bounds on its eigenvalues there."""
        mean = as_matrices(self.partition.dimension, self.diffusion.modes[..., :1])[..., 0]
        # Right at a jump the samples may undershoot 0; any positive matrix serves instead.
        size = np.abs(mean).max(axis=(1, 2), keepdims=True)
        lost = (mean[:, 0, 0] <= 0) | (determinant(mean / size) <= 0)
        mean[lost] = size[lost] * np.eye(self.partition.dimension)
        low, high = self._range(self.data.diffusion, mean, _DEPTH)
        smallest, largest = _eigenvalues(mean)
        return mean * low[:, None, None], smallest * low, largest * high

    @cached_property
    def reaction_range(self) -> tuple[FloatArray, FloatArray]:
        """Bounds on the reaction on each element."""
        mean = np.maximum(self.reaction.modes[:, 0, 0], 0)
        low, high = self._range(self.data.reaction, np.where(mean > 0, mean, 1)[:, None, None])
        return mean * low, mean * high

    def _range(
        self, datum: SampledField, mean: FloatArray, depth: float = 0.0
    ) -> tuple[FloatArray, FloatArray]:
        """Factors with low mean <= datum <= high mean, from samples and a margin.

        `low` is at least `depth` times its value on the inner probes.
        """
        low, high = np.ones((2, len(mean)))
        if datum.is_constant or datum.field is None:
            return low, high
        forest, nodes = self.data.forest, self.partition.nodes
        pieces = overlay(forest, nodes, datum.function.nodes)
        elements = owners(forest, nodes, pieces)
        scaling, field = inverse(mean), datum.field

        def extremes(values: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray]:
            if values.shape[1] == 1:
                ratios = values[:, 0] * scaling[rows, 0, :1]
                return ratios, ratios
            matrices = as_matrices(mean.shape[1], values).transpose(0, 3, 1, 2)
            relative = scaling[rows, None] @ matrices
            least, most = _eigenvalues(relative.reshape(-1, *mean.shape[1:]))
            return least.reshape(len(rows), -1), most.reshape(len(rows), -1)

        points, inner = _probes(forest.dimension)
        inside, lowest, where = np.ones(len(mean)), np.empty(len(pieces)), np.empty_like(pieces)
        for batch in batches(np.arange(len(pieces)), 16 * len(points)):
            least, most = extremes(values_at(forest, pieces[batch], points, field), elements[batch])
            lowest[batch], where[batch] = least.min(axis=1), least.argmin(axis=1)
            np.minimum.at(inside, elements[batch], least[:, :inner].min(axis=1))
            np.maximum.at(high, elements[batch], most.max(axis=1))
        np.minimum.at(low, elements, lowest)

        # A deep dip may bottom out between the probes: close in on each element's lowest one.
        dips = np.flatnonzero((lowest == low[elements]) & (lowest < 0.1) & (where < inner))
        dips = dips[np.unique(elements[dips], return_index=True)[1]]
        rows, corners, where = elements[dips], forest.corners[pieces[dips]], where[dips]
        for _ in range(_ZOOMS if len(dips) else 0):
            corners = (corners + points[where, None] @ corners) / 2
            least = extremes(field(forest.part[nodes[rows]], points[:inner] @ corners), rows)[0]
            low[rows], where = np.minimum(low[rows], least.min(axis=1)), least.argmin(axis=1)
        low = np.maximum(low, depth * inside)
        margin = 0.05 * (high - low)
        return np.maximum(low - margin, low / 2), high + margin


@cache
def _probes(dimension: int) -> tuple[FloatArray, int]:
    """Barycentric points: so many inner ones, then some that all but touch the boundary."""
    inner = probing_rule(dimension, 48 // dimension**2, 1.3)[0]
    lattice = np.indices((5,) * (dimension + 1)).reshape(dimension + 1, -1).T
    rim = lattice[(lattice.sum(axis=1) == 4) & (lattice.min(axis=1) == 0)] + 1e-9
    return np.vstack([inner, rim / rim.sum(axis=1, keepdims=True)]), len(inner)


def as_matrices(dimension: int, values: FloatArray) -> FloatArray:
    """(n, dim, dim, m) from scalars (n, 1, m) or tensors (n, 3, m)."""
    if values.shape[1] == 3:
        return values[:, [[0, 1], [1, 2]]]
    return values[:, None] * np.eye(dimension)[:, :, None]


def _eigenvalues(matrices: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The least and greatest, of matrices (n, dim, dim) similar to positive definite ones."""
    if matrices.shape[1] == 1:
        return matrices[:, 0, 0], matrices[:, 0, 0]
    middle = np.trace(matrices, axis1=1, axis2=2) / 2
    product = determinant(matrices / middle[:, None, None])
    ratio = 1 + np.sqrt(np.maximum(1 - product, 0))
    return middle * product / ratio, middle * ratio


def project(datum: SampledField, nodes: IntArray, degrees: IntArray) -> ProjectedField:
    """The L2 projection on each node's degree."""
    modes, remainder = datum.project(nodes, int(degrees.max()))
    if modes.shape[-1] == 1:
        return ProjectedField(modes, remainder)
    modes, dropped = truncate(datum.function.forest.dimension, modes, degrees)
    return ProjectedField(modes, remainder + dropped)
