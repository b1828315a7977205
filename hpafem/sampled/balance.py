"""Where nothing holds the solution's level, the sources and the given fluxes must add up to 0."""

import numpy as np

from hpafem.base.arrays import FloatArray
from hpafem.base.exceptions import InputError
from hpafem.bisection.forest import Forest
from hpafem.bisection.topology import Topology
from hpafem.polynomials.modes import mean_square
from hpafem.sampled.field import SampledField

# This share of the data's size is put down to rounding, on a domain that lies at the origin.
_ROUNDING = 3e-14


def imbalance(
    forest: Forest,
    topology: Topology,
    source: SampledField,
    outflow: SampledField,
    floating_flux: FloatArray,
) -> float:
    """What the samples leave unbalanced; an InputError if misfit and rounding cannot explain it."""
    mesh = forest.mesh
    if not topology.is_free.any():
        return 0.0
    count = len(topology.is_free)
    totals, sizes, doubt = np.zeros((3, count)), np.zeros(count), np.zeros(count)
    loads = (source, topology.cell_component), (outflow, topology.facet_component)
    for total, (datum, labels) in zip(totals, loads):
        function, facts = datum.function, datum.sample.facts
        component = labels[function.forest.part[function.nodes]]
        measure = function.forest.measure[function.nodes]
        total += np.bincount(component, function.modes[:, 0, 0] * measure, count)
        sizes += np.bincount(component, np.sqrt(mean_square(function.modes)) * measure, count)
        unknown = np.where(facts["is_estimated"], facts["misfit"], 0) + facts["mean"]
        doubt += np.bincount(component, unknown * measure, count)
    for group, flux in enumerate(floating_flux):
        own = topology.facet_component[np.argmax(forest.seams.floating == group)]
        totals[2, own] += flux
        sizes[own] += abs(flux)
    offset = max(1, abs(mesh.points).max() / np.ptp(mesh.points, axis=0).max())
    excess = totals.sum(axis=0) * topology.is_free
    for piece in np.flatnonzero(abs(excess) > doubt + _ROUNDING * offset * sizes)[:1]:
        x = mesh.points[mesh.cells[np.argmax(topology.cell_component == piece)]].mean(axis=0)
        place = f" on the piece of the mesh at ({', '.join(f'{c:.6g}' for c in x)})" * (count > 1)
        raise InputError(
            f"the data of this pure Neumann problem do not balance{place}: the source integrates "
            f"to {totals[0, piece]:.10g} and the given flux.n to {totals[1:, piece].sum():.10g}, "
            f"an imbalance of {excess[piece]:.6g}. Make them add up to 0, or give a Dirichlet "
            "part, a Robin part with c > 0, or a positive reaction"
        )
    return float(abs(excess).sum())
