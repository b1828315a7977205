"""What replacing each datum by its samples may add to the error, in the energy norm.

These are bounds wherever the misfit is one; `SampledData.assumptions` says where it is not.
"""

import numpy as np

from hpafem.approximation.functions import HpFunction
from hpafem.approximation.projections import Projections
from hpafem.base.arrays import FloatArray
from hpafem.bisection.subtrees import owners
from hpafem.bounds.loads import Leaves, Loads
from hpafem.polynomials.modes import apply, maximum
from hpafem.polynomials.orthonormal import gauss_basis
from hpafem.polynomials.quadrature import gauss_rule
from hpafem.polynomials.simplex import degree_of
from hpafem.sampled.field import SampledField
from hpafem.sampled.fits import SAFETY, SAMPLING
from hpafem.sampled.points import values_at
from hpafem.sampled.projected import ProjectedData
from hpafem.sampled.sampling import are_poles

# From the root mean square of a misfit on an edge to the energy of its extension, where the misfit
# is rounding or an estimate.
_EXTENSION = 4.0
# The slope of a proved misfit along its reference edge is at most this times its size (Markov).
_MARKOV = 4 * (SAMPLING[1].proof_degree + 4) ** 2


def sampling_errors(local: ProjectedData, function: HpFunction) -> dict[str, float]:
    """The contribution of each datum that is not represented exactly."""
    data, loads = local.data, Loads(local)
    errors = coefficient_errors(local, function, loads)
    for name, datum in (("source", data.source), ("boundary_flux", data.boundary_flux)):
        if not datum.is_exact:
            facts, leaves = datum.sample.facts, Leaves(local, datum.function)
            errors[name] = _load(local, loads, leaves, facts["misfit"], facts["mean"])
    if not data.flux_source.is_exact:
        errors["flux_source"] = _flux(local, data.flux_source, 1.0)
    if not data.dirichlet.is_exact:
        errors["dirichlet"] = (_end_values if data.forest.dimension == 1 else _edge_values)(local)
    return errors


def coefficient_errors(
    local: ProjectedData, function: HpFunction, loads: Loads
) -> dict[str, float]:
    """The dual norm of each coefficient's misfit applied to the function."""
    data, dimension, degrees = local.data, local.partition.dimension, local.partition.degrees
    errors = {}
    if not data.diffusion.is_exact:
        slope = maximum(dimension, function.gradient.modes, degrees - 1)
        # A tensor's norm counts its off-diagonal component twice.
        slope *= np.sqrt(2) if data.diffusion.function.modes.shape[1] == 3 else 1
        errors["diffusion"] = _flux(local, data.diffusion, slope)
        if data.diffusion.sample.facts["is_estimated"].any():
            weights = slope * np.sqrt(local.measure / local.diffusion_range.least)
            seen = _seen_misfit(local) * weights
            errors["diffusion"] = max(errors["diffusion"], float(np.linalg.norm(seen)))
    for name, datum in (("reaction", data.reaction), ("boundary_reaction", data.boundary_reaction)):
        if not datum.is_exact:
            leaves, facts = Leaves(local, datum.function), datum.sample.facts
            height = leaves.largest(maximum(dimension, function.values.modes, degrees))
            size = facts["misfit"] * height
            mean = np.where(facts["is_estimated"], facts["mean"] * height, size)
            errors[name] = _load(local, loads, leaves, size, mean)
            if name == "reaction" and (poles := are_poles(facts)).any():
                rest = _load(local, loads, leaves, size * ~poles, mean * ~poles)
                errors[name] = min(errors[name], rest + _energy_at_poles(datum, function))
    return errors


def _load(
    local: ProjectedData, loads: Loads, leaves: Leaves, size: FloatArray, mean: FloatArray
) -> float:
    """The dual norm of a source, by way of the diffusion or of the reaction."""
    norm, reaction = loads.norm(leaves, size, mean), local.reaction_range.least
    if leaves.on_boundary or not reaction.all():
        return norm
    damped = size * leaves.largest(reaction**-0.5) * np.sqrt(leaves.measure)
    return min(norm, float(np.hypot.reduce(damped)))


def _flux(local: ProjectedData, datum: SampledField, factor: FloatArray | float) -> float:
    """The dual norm of the divergence of the misfit times a factor on each element."""
    weights, facts = factor / np.sqrt(local.diffusion_range.least), datum.sample.facts
    return Leaves(local, datum.function).weighted(weights, facts["misfit"], facts["peak"])


def _energy_at_poles(reaction: SampledField, function: HpFunction) -> float:
    """An estimate of the root of the integral of c v^2 over the leaves where c has a pole."""
    forest, poles = reaction.function.forest, are_poles(reaction.sample.facts)
    nodes = reaction.function.nodes[poles]
    modes, remainder = Projections(function.values)(nodes)
    degrees = np.full(len(nodes), function.partition.max_degree)
    height = maximum(forest.dimension, modes, degrees) + np.sqrt(remainder)
    masses = reaction.function.modes[poles, 0, 0] * forest.measure[nodes]
    return SAFETY * float(np.sqrt(masses @ height**2))


def _end_values(local: ProjectedData) -> float:
    """The energy of the misfits at the ends of an interval, joined by the cheapest function."""
    partition, boundary = local.partition, local.partition.boundary
    sheets = local.data.topology.cell_sheet[partition.forest.part[partition.nodes]]
    resistances = np.bincount(sheets, local.measure / local.diffusion_range.most)
    held = np.append(boundary.elements[local.fixed], boundary.elements[boundary.floating >= 0])
    is_spanned = np.bincount(sheets[held], minlength=len(resistances)) > 1
    misfits = local.data.dirichlet.sample.facts["misfit"]
    stiffness = local.data.anchoring.sum() + (1 / resistances[is_spanned]).sum()
    return float(misfits.sum() * np.sqrt(stiffness))


def _edge_values(local: ProjectedData) -> float:
    """The energy of the misfit on each edge, extended into a smaller copy of its root cell."""
    forest, datum = local.data.forest, local.data.dirichlet
    facts, nodes = datum.sample.facts, datum.function.nodes
    roots = owners(forest.facets, forest.boundary_roots, nodes)
    cells = forest.boundary_cells[roots]
    stiffest, reaction = np.zeros((2, len(forest.roots)))
    np.maximum.at(stiffest, forest.part[local.partition.nodes], local.diffusion_range.most)
    np.maximum.at(reaction, forest.part[local.partition.nodes], local.reaction_range.most)
    base, area = forest.facets.measure[forest.boundary_roots[roots]], forest.measure[cells]
    mass = reaction[cells] * area * (forest.facets.measure[nodes] / base) ** 2
    energy = stiffest[cells] * base * forest.diameter(cells) / area * _MARKOV + mass
    is_proved = ~facts["is_estimated"] & (facts["reducible"] > facts["noise"])
    proved = facts["reducible"] * is_proved
    rest = (facts["misfit"] - proved) * np.sqrt(stiffest[cells] + mass)
    return float(np.hypot.reduce(proved * np.sqrt(3 * energy)) + _EXTENSION * np.hypot.reduce(rest))


def _seen_misfit(local: ProjectedData) -> FloatArray:
    """The root mean square misfit of the diffusion, as each element sees it afresh.

    An estimated leaf knows only its mean misfit, which may all sit on a few small elements.
    """
    forest, field, projected = local.data.forest, local.data.diffusion.field, local.diffusion
    assert field is not None
    points, weights = gauss_rule(forest.dimension, 4)
    table = gauss_basis(forest.dimension, degree_of(forest.dimension, projected.modes.shape[-1]), 4)
    gaps = values_at(forest, local.partition.nodes, points, field) - apply(table, projected.modes)
    # What the projection cut off is bounded elsewhere.
    seen = np.sqrt((gaps**2).sum(axis=1) @ weights) - 3 * np.sqrt(projected.remainder)
    return np.maximum(seen, 0)
