"""The residual of a conforming function, element by element, in reference coordinates."""

from dataclasses import dataclass

import numpy as np

from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.bisection.partition import Partition
from hpafem.polynomials.modes import apply, maximum, mean_square, multiply, resize, truncate
from hpafem.polynomials.orthonormal import derivatives, traces
from hpafem.polynomials.simplex import NORMALS, mode_count
from hpafem.sampled.projected import ProjectedData
from hpafem.sampled.ranges import as_matrices


@dataclass(frozen=True, eq=False)
class Actions:
    """The coefficients applied to v: A grad v (Piola form), c v, and Robin's c v on the boundary.

    Each is projected on the elements' `orders`; `*_lost` bound the root mean square that the
    projections of the coefficient and of the product leave out.
    """

    flux: FloatArray
    flux_lost: FloatArray
    reaction: FloatArray
    reaction_lost: FloatArray
    trace: FloatArray
    robin: FloatArray
    robin_lost: FloatArray


@dataclass(frozen=True, eq=False)
class Residual:
    """With q the flux A grad v + flux_source, cut at the element's degree:

    interior  |K| (f - c v + div q), (elements, modes);
    jumps     |e| times the sum of q.n over both sides, less the datum if there is one,
              (elements, facets, facet modes); zero on Dirichlet facets, and on a floating part
              its mean there;
    flux_tail what the cut took from the flux, in Piola form (elements, dim, modes).
    """

    interior: FloatArray
    jumps: FloatArray
    flux_tail: FloatArray
    actions: Actions


def actions(local: ProjectedData, function: HpFunction) -> Actions:
    partition, data = local.partition, local.data
    dimension, degrees, boundary = partition.dimension, partition.degrees, partition.boundary
    # The Frobenius norm of a tensor counts its off-diagonal component twice.
    remainder = local.diffusion.remainder * (2 if local.diffusion.modes.shape[1] == 3 else 1)
    # The gradient is the physical one: on a flat element, `local.metric` has lost digits.
    matrices = as_matrices(dimension, local.diffusion.modes)
    flux, flux_lost = _product(
        dimension, matrices, remainder, function.gradient.modes, degrees - 1, local.orders
    )
    flux = local.piola @ flux
    reaction, reaction_lost = _product(
        dimension,
        local.reaction.modes[:, None],
        local.reaction.remainder,
        function.modes[:, None],
        degrees,
        local.orders,
    )
    if data.boundary_reaction.is_zero:
        nothing = np.zeros((len(boundary.nodes), 1))
        return Actions(
            flux, flux_lost, reaction[:, 0], reaction_lost, nothing, nothing, nothing[:, 0]
        )
    all_traces = traces(dimension, partition.max_degree) @ function.modes[boundary.elements].T
    trace = all_traces[boundary.sides, :, np.arange(len(boundary.sides))]
    robin, robin_lost = _product(
        dimension - 1,
        local.boundary_reaction.modes[:, None],
        local.boundary_reaction.remainder,
        trace[:, None],
        degrees[boundary.elements],
        local.orders[boundary.elements],
    )
    return Actions(flux, flux_lost, reaction[:, 0], reaction_lost, trace, robin[:, 0], robin_lost)


def energy_norm(
    local: ProjectedData, function: HpFunction, acting: Actions | None = None
) -> tuple[float, float]:
    """sqrt(a(v, v)) with the projected coefficients, and an upper bound with the sampled ones."""
    acting = acting or actions(local, function)
    cell, facet = local.measure, local.boundary_measure
    energy = inner(acting.flux, function.reference_gradient)
    energy += inner(acting.reaction * cell[:, None], function.modes)
    energy += inner(acting.robin * facet[:, None], acting.trace)
    lost = (cell * acting.reaction_lost) @ np.sqrt(mean_square(function.modes))
    lost += (facet * acting.robin_lost) @ np.sqrt(mean_square(acting.trace))
    if acting.flux_lost.any():
        lost += (cell * acting.flux_lost) @ np.sqrt(mean_square(function.gradient.modes))
    energy = max(energy, 0.0)
    return float(np.sqrt(energy)), float(np.sqrt(energy + lost))


def residual(local: ProjectedData, function: HpFunction) -> Residual:
    partition = local.partition
    dimension, order = partition.dimension, int(local.orders.max())
    acting, count = actions(local, function), mode_count(dimension, order)
    whole = acting.flux + resize(local.reference_flux_source, count)
    flux = resize(truncate(dimension, whole, partition.degrees)[0], count)

    divergence, jumps = divergence_and_jumps(local, flux)
    interior = (resize(local.source.modes[:, 0], count) - acting.reaction) * local.measure[:, None]
    given = resize(local.boundary_flux.modes[:, 0], jumps.shape[2])
    given -= resize(acting.robin, jumps.shape[2])
    given[local.fixed] = 0
    add_to_jumps(partition, jumps, -given * local.boundary_measure[:, None])
    return Residual(interior + divergence, jumps, whole - flux, acting)


def divergence_and_jumps(local: ProjectedData, flux: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Of a flux in Piola form with the modes of the largest order, laid out as in `Residual`."""
    partition, order = local.partition, int(local.orders.max())
    dimension, boundary, trace = (
        partition.dimension,
        partition.boundary,
        traces(partition.dimension, order),
    )
    slopes = enumerate(derivatives(dimension, order))
    divergence = sum(flux[:, axis] @ matrix.T for axis, matrix in slopes)
    normal_trace = NORMALS[dimension][:, None, :, None] * trace[:, :, None]
    outward = apply(normal_trace.reshape(-1, flux[0].size), flux.reshape(len(flux), -1))
    outward = outward.reshape(-1, trace.shape[1])
    # The neighbour runs through the facet the other way.
    other = outward[partition.opposite] * (-1) ** np.arange(trace.shape[1])
    other[partition.opposite < 0] = 0
    jumps = outward.reshape(other.shape) + other
    if (is_floating := boundary.floating >= 0).any():
        facets = boundary.elements[is_floating], boundary.sides[is_floating]
        totals = np.bincount(boundary.floating[is_floating], jumps[facets][:, 0]).astype(float)
        jumps[facets] = 0
        jumps[(*facets, 0)] = (local.over_floating(totals) * local.boundary_measure)[is_floating]
    jumps[boundary.elements[local.fixed], boundary.sides[local.fixed]] = 0
    return np.asarray(divergence), jumps


def add_to_jumps(partition: Partition, jumps: FloatArray, values: FloatArray) -> None:
    """Add modes on the facets of `partition.boundary`, to both sides of the inner ones."""
    boundary = partition.boundary
    jumps[boundary.elements, boundary.sides] += values
    across = partition.opposite[boundary.elements, boundary.sides]
    mirrored = values[across >= 0] * (-1) ** np.arange(values.shape[1])
    jumps[np.divmod(across[across >= 0], jumps.shape[1])] += mirrored


def inner(first: FloatArray, second: FloatArray) -> float:
    """The sum over elements of the mean of the product; the two may be padded differently."""
    count = min(first.shape[-1], second.shape[-1])
    return float(np.vdot(first[..., :count], second[..., :count]))


def _product(
    dimension: int,
    coefficient: FloatArray,
    remainder: FloatArray,
    factor: FloatArray,
    degrees: IntArray,
    orders: IntArray,
) -> tuple[FloatArray, FloatArray]:
    product, dropped = multiply(dimension, coefficient, factor, degrees, orders)
    lost = np.sqrt(dropped)
    if remainder.any():
        lost += np.sqrt(remainder) * maximum(dimension, factor, degrees)
    return product, lost
