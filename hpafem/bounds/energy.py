"""The guaranteed bound on the energy error, after Prager and Synge; see docs/error-bound.md."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import FloatArray
from hpafem.bounds.loads import TRACE, Loads
from hpafem.bounds.sampling_error import coefficient_errors, sampling_errors
from hpafem.bounds.splitting import split_residual
from hpafem.fem.level import spread
from hpafem.fem.residual import (
    Residual,
    actions,
    add_to_jumps,
    energy_norm,
    inner,
    residual,
)
from hpafem.polynomials.modes import mean_square, resize, truncate
from hpafem.polynomials.simplex import poincare_constant
from hpafem.sampled.projected import ProjectedData

# The allowance for rounding, relative to `Certificate.scale`.
ROUNDING = 1e-14
# Vertex values and loads count this much towards it.
_VERTEX_ROUNDING, _LOAD_ROUNDING = 0.02, 0.05


@dataclass(frozen=True, eq=False)
class Certificate:
    """A conforming function v with a bound on its error.

    Its residual is r(w) = sum_K mean(flux . grad w + source w) + a rest of dual norm <= `rest`.
    """

    function: HpFunction
    local: ProjectedData
    energy_norm: float
    # The squared bound for the sampled data, element by element.
    indicators: FloatArray
    # What sampling each datum may add.
    sampling: dict[str, float]
    flux: FloatArray
    source: FloatArray
    rest: float
    # What removing the imbalance of a pure Neumann problem may add.
    imbalance: float = 0.0

    @cached_property
    def discretisation(self) -> float:
        """The part of the bound that refinement lessens."""
        return float(np.sqrt(self.indicators.sum()))

    @cached_property
    def variation(self) -> float:
        """The energy norm of v less its best constant, on each connected piece of the mesh."""
        local, partition = self.local, self.local.partition
        data, anchoring = local.data, local.data.anchoring
        if not anchoring.any():
            return self.energy_norm
        acting, boundary = actions(local, self.function), partition.boundary
        component = data.topology.cell_component[data.forest.part[partition.nodes]]
        weighted = np.bincount(component, acting.reaction[:, 0] * local.measure)
        robin = acting.robin[:, 0] * local.boundary_measure
        weighted += np.bincount(component[boundary.elements], robin, len(weighted))
        modes = self.function.modes.copy()
        modes[:, 0] -= (weighted / np.where(anchoring > 0, anchoring, 1))[component]
        return min(energy_norm(local, HpFunction(partition, modes))[0], self.energy_norm)

    @cached_property
    def scale(self) -> float:
        """The size of what is rounded: v, `flux_source`, the loads, and in 2D the vertex values."""
        local = self.local
        weights = np.sqrt(local.measure / local.diffusion_range.most)
        size = np.linalg.norm(np.sqrt(mean_square(local.flux_source.modes)) * weights)
        return max(
            self.energy_norm,
            float(size),
            _VERTEX_ROUNDING * self._vertex_energy(),
            _LOAD_ROUNDING * self._level_energy(),
        )

    def _level_energy(self) -> float:
        """The energy norm of the level that the loads would raise, if none cancelled another.

        Without a Dirichlet part a weak reaction turns their rounding into a large constant.
        """
        local = self.local
        data, partition = local.data, local.partition
        is_weak = data.topology.is_unfixed & (data.anchoring > 0)
        if not is_weak.any():
            return 0.0
        component = data.topology.cell_component[data.forest.part[partition.nodes]]
        loads = np.bincount(component, abs(local.source.modes[:, 0, 0]) * local.measure)
        outer = abs(local.boundary_flux.modes[:, 0, 0]) * local.boundary_measure
        loads += np.bincount(component[partition.boundary.elements], outer, len(loads))
        return float(np.linalg.norm(loads[is_weak] / np.sqrt(data.anchoring[is_weak])))

    def _vertex_energy(self) -> float:
        """The energy norm of changing v at each vertex by its own size, with random signs."""
        local = self.local
        if local.partition.dimension == 1:
            return 0.0  # The unknowns are increments.
        values = self.function.modes[:, 0] - local.offset
        stiffness = np.abs(np.einsum("naa->n", local.metric[..., 0]))
        return float(np.linalg.norm(np.sqrt(stiffness) * values))

    @property
    def floor(self) -> float:
        """The part that it does not."""
        return sum(self.sampling.values()) + self.imbalance + ROUNDING * self.scale

    @property
    def bound(self) -> float:
        return self.discretisation + self.floor

    def enclose(self, other: HpFunction) -> tuple[float, float]:
        """Lower and upper bounds on the error of a conforming function on a coarser mesh.

        With d = v - other, the squared error is |u - v|^2 + 2 a(u - v, d) + |d|^2.
        """
        difference, own = self.function - other, self.discretisation
        local = self.local
        if (difference.partition.degrees != local.partition.degrees).any():
            local = ProjectedData(local.data, difference.partition)
        distance, ceiling = energy_norm(local, difference)
        if not local.data.frozen:
            ceiling += sum(coefficient_errors(local, difference, Loads(local)).values())
        least = float(np.sqrt(max(2 * distance**2 - ceiling**2, 0)))
        cross = own * ceiling
        if local.data.dirichlet.is_constant:
            # Then d vanishes on the Dirichlet boundary and a(u - v, d) = r(d), which is nearly 0.
            tested = inner(self.flux, difference.reference_gradient)
            tested += inner(self.source, difference.modes)
            cross = min(cross, abs(tested) + self.rest * ceiling)
        lower = max(least - own, np.sqrt(max(least**2 - 2 * cross, 0))) - self.floor
        return max(float(lower), 0.0), float(np.sqrt(own**2 + 2 * cross + ceiling**2)) + self.floor


def certify(local: ProjectedData, function: HpFunction) -> Certificate:
    """Bound the error of any conforming function with the Galerkin solution's Dirichlet values."""
    partition, measure = local.partition, local.measure
    dimension, diameter = partition.dimension, local.data.forest.diameter(partition.nodes)
    parts, shift = _balanced(local, residual(local, function))
    below, least, _ = local.diffusion_range
    least_reaction = local.reaction_range.least

    kept, dropped = truncate(dimension, parts.interior[:, None], local.orders - 1)
    # The energy of a flux in Piola form is |root flux|^2.
    root = _inverse_root(below) @ local.data.forest.jacobian[partition.nodes]
    root /= np.sqrt(measure)[:, None, None]
    source = resize(kept[:, 0], parts.interior.shape[1])
    flux, response = split_residual(local, source, parts.jumps, root, diameter**2 / least)
    flux -= parts.flux_tail
    flux_part = np.sqrt(mean_square(root @ flux))
    unlifted = response * (least_reaction * measure)[:, None]
    reaction_part = mean_square(response) * least_reaction * measure
    oscillation, damped = _oscillation(local, parts, np.sqrt(dropped) / measure, diameter)
    reaction_part = (np.sqrt(reaction_part) + damped) ** 2
    indicators = (flux_part + oscillation) ** 2 + reaction_part + _dirichlet_lifts(local) ** 2
    if shift:
        # Spread evenly, this adds `shift` to the bound.
        indicators += shift * (shift + 2 * np.sqrt(indicators.sum())) / len(indicators)
    return Certificate(
        function,
        local,
        energy_norm(local, function, parts.actions)[0],
        indicators,
        {} if local.data.frozen else sampling_errors(local, function),
        flux,
        unlifted,
        float(np.linalg.norm([oscillation, damped])) + shift,
        Loads(local).of_imbalance(),
    )


def _inverse_root(matrices: FloatArray) -> FloatArray:
    """L^-1, for the Cholesky factors L of matrices (n, dim, dim)."""
    result = np.zeros_like(matrices)
    result[:, 0, 0] = matrices[:, 0, 0] ** -0.5
    if matrices.shape[1] == 2:
        ratio = matrices[:, 0, 1] / matrices[:, 0, 0]
        result[:, 1, 1] = (matrices[:, 1, 1] - ratio * matrices[:, 0, 1]) ** -0.5
        result[:, 1, 0] = -ratio * result[:, 1, 1]
    return result


def _balanced(local: ProjectedData, parts: Residual) -> tuple[Residual, float]:
    """With no Dirichlet facet a flux needs r(1) = 0: the residual of v + constant, and its norm."""
    data, partition = local.data, local.partition
    topology, boundary = data.topology, partition.boundary
    if not topology.is_unfixed.any():
        return parts, 0.0
    component = topology.cell_component[data.forest.part[partition.nodes]]
    shares = np.where(partition.opposite < 0, 1.0, 0.5)
    excess = parts.interior[:, 0] - (shares * parts.jumps[..., 0]).sum(1)
    totals, is_held = np.bincount(component, excess), topology.is_unfixed & ~topology.is_free
    constants = np.divide(totals, data.anchoring, out=0.0 * totals, where=is_held)
    shift = constants[component]
    reaction = resize(local.reaction.modes[:, 0], parts.interior.shape[1])
    robin = resize(local.boundary_reaction.modes[:, 0], parts.jumps.shape[2])
    jumps, on_boundary = parts.jumps.copy(), shift[boundary.elements]
    add_to_jumps(partition, jumps, robin * (on_boundary * local.boundary_measure)[:, None])
    acting = replace(
        parts.actions,
        reaction_lost=parts.actions.reaction_lost + abs(shift) * np.sqrt(local.reaction.remainder),
        robin_lost=parts.actions.robin_lost
        + abs(on_boundary) * np.sqrt(local.boundary_reaction.remainder),
    )
    interior = parts.interior - reaction * (shift * local.measure)[:, None]
    interior[:, 0] -= spread(topology, partition, excess, local.measure) * local.measure
    norm = float(np.sqrt(constants**2 @ data.anchoring))
    return Residual(interior, jumps, parts.flux_tail, acting), norm


def _oscillation(
    local: ProjectedData, parts: Residual, dropped: FloatArray, diameter: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """C_K and D_K: the flux leaves at most sum C_K |A^1/2 grad w|_K + D_K |c^1/2 w|_K of r(w)."""
    dimension, boundary, acting = local.partition.dimension, local.partition.boundary, parts.actions
    stiffness, damping = np.sqrt(local.diffusion_range.least), np.sqrt(local.reaction_range.least)
    unresolved = dropped + np.sqrt(local.source.remainder)
    source = unresolved * poincare_constant(dimension, local.orders)
    # (c - c_K) v is orthogonal to the polynomials of the extra degree.
    source += acting.reaction_lost * poincare_constant(
        dimension, local.orders - local.partition.degrees + 1
    )
    unresolved = unresolved + acting.reaction_lost
    is_damped = unresolved * stiffness < source * diameter * damping
    damped = np.divide(unresolved, damping, out=0 * damping, where=is_damped)
    source[is_damped] = 0
    flux = acting.flux_lost + np.sqrt(local.flux_source.remainder)
    total = (source * diameter + flux) * np.sqrt(local.measure)
    elements = boundary.elements
    trace = np.sqrt(TRACE / local.measure[elements]) * diameter[elements]
    lost = (acting.robin_lost + np.sqrt(local.boundary_flux.remainder)) * local.boundary_measure
    total += np.bincount(elements, trace * lost, len(total))
    return total / stiffness, damped * np.sqrt(local.measure)


def _dirichlet_lifts(local: ProjectedData) -> FloatArray:
    """The energy of t^m delta(s), which extends the Dirichlet misfit delta into each element."""
    partition, forest = local.partition, local.data.forest
    slope_misfit = local.dirichlet[1].remainder
    if not slope_misfit.any():
        return np.zeros(len(partition))
    elements, sides = (
        partition.boundary.elements[local.fixed],
        partition.boundary.sides[local.fixed],
    )
    edges = forest.facets.measure[forest.facet[partition.nodes[elements]]]
    is_base = sides[:, None] == np.arange(3)
    base, leg, area = edges[is_base], (edges * ~is_base).max(axis=1), local.measure[elements]
    # |delta| <= constant |delta'|, and the best power is m = leg / (base constant).
    constant = poincare_constant(1, partition.degrees[elements])
    gradient = local.diffusion_range.most[elements] * base * leg / area * constant
    value = local.reaction_range.most[elements] * area * constant**2 / (leg / (base * constant) + 1)
    lifts = np.zeros(len(partition))
    np.add.at(lifts, elements, np.sqrt((gradient + value) * slope_misfit))
    return lifts
