"""A residual as the divergence of a flux plus a part that the reaction takes."""

import numpy as np

from hpafem.base.arrays import FloatArray
from hpafem.bounds.damped_flux import damped_flux
from hpafem.bounds.equilibration import equilibrate, outflows_for
from hpafem.bounds.flows import Flows
from hpafem.fem.residual import divergence_and_jumps
from hpafem.polynomials.simplex import mode_degrees, poincare_constant
from hpafem.sampled.projected import ProjectedData

# The reaction dominates an element whose squared diameter is this many squared layer widths.
_DOMINANT = 400.0
# Each unit flow costs a whole field; beyond this many, the hybrid solve is cheaper.
_MANY_FLOWS = 3


def split_residual(
    local: ProjectedData, source: FloatArray, jumps: FloatArray, root: FloatArray, slack: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """A flux, and z such that the least reaction times z is the rest of the residual.

    `slack` is each element's squared diameter over its least diffusion.
    """
    dimension, reaction, flows = local.partition.dimension, local.reaction_range.least, Flows(local)
    masses = (reaction * local.measure)[:, None]
    # The hybrid solve leaves floating parts their given flux, which is safe but not sharp.
    has_many = len(flows.cycles) > _MANY_FLOWS and not len(local.data.floating_flux)
    if dimension == 2 and (has_many or (reaction * slack).max() > _DOMINANT) and _is_held(local):
        flux, response = damped_flux(local, source, outflows_for(local.partition, jumps))
        # The linear solve leaves a little, which a plain flux takes exactly.
        divergence, flux_jumps = divergence_and_jumps(local, flux)
        rest = source - masses * response + divergence
        return flux + equilibrate(local, flows, rest, jumps + flux_jumps), response
    if not reaction.any():
        return equilibrate(local, flows, source, jumps, root), np.zeros((len(source), 1))
    # Mode by mode, the reaction takes what would be dearer to lift into the flux.
    degrees = mode_degrees(dimension, int(local.orders.max()))
    cost = np.where(degrees > 0, poincare_constant(dimension, degrees.clip(1)), 0) ** 2
    cost = cost * slack[:, None]
    response = source / local.measure[:, None] * cost / (1 + cost * reaction[:, None])
    return equilibrate(local, flows, source - masses * response, jumps, root), response


def _is_held(local: ProjectedData) -> bool:
    """Whether each piece of the mesh has a Dirichlet part or a proved reaction."""
    topology, cells = local.data.topology, local.data.forest.part[local.partition.nodes]
    holds = local.reaction_range.least > 0
    holds[local.partition.boundary.elements[local.fixed]] = True
    return bool(np.bincount(topology.cell_sheet[cells], holds).all())
