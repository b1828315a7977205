"""The total flux through each facet, from the equilibrated flux of a certificate.

That flux is the best one that balances the source. So the error of a total is the product of its
error and that of the dual problem, in which the solution is 1 on the part and 0 on the rest.
"""

import warnings

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray
from hpafem.base.exceptions import InputError
from hpafem.bisection.forest import Forest
from hpafem.bounds.energy import Certificate
from hpafem.fem.residual import actions
from hpafem.mesh.names import facets_named, flux_caveat
from hpafem.mesh.root import Mesh
from hpafem.polynomials.modes import resize
from hpafem.polynomials.orthonormal import traces
from hpafem.polynomials.simplex import NORMALS
from hpafem.prepared.origin import Origin
from hpafem.readings.parts import side_facets
from hpafem.sampled.data import SampledData


def facet_fluxes(certificate: Certificate, origin: Origin) -> FloatArray:
    """For each of the working mesh's `all_facets`; NaN beside a jump of the Dirichlet values.

    A remainder's flux lacks only chi A(x0) grad s. Away from jumps that runs along the boundary,
    and its two sides cancel on a line.
    """
    local, partition = certificate.local, certificate.local.partition
    mesh, facets = partition.forest.mesh, side_facets(partition)
    elements, sides = np.nonzero(facets >= 0)
    means = traces(mesh.dimension, int(local.orders.max()))[sides, 0]
    terms = actions(local, certificate.function).flux, local.reference_flux_source, certificate.flux
    flux = sum(resize(term[elements], means.shape[1]) for term in terms)
    outflows = np.einsum("na,nam,nm->n", NORMALS[mesh.dimension][sides], flux, means)
    totals = np.bincount(facets[elements, sides], outflows, len(mesh.all_facets)).astype(float)
    totals[_cancels(local.data)] = 0
    totals[local.data.topology.is_dirichlet & _meets_pole(mesh, origin)] = np.nan
    return totals


def flux(forest: Forest, totals: FloatArray | None, name: object) -> float:
    """Through a named part of the working mesh."""
    facets = facets_named(forest.mesh, name, "flux")
    if totals is None:
        raise InputError(
            "flux: this solution comes from a file that holds no fluxes, as in version 1 of the "
            "format; solve the problem again"
        )
    if np.isnan(totals[facets]).any():
        raise InputError(
            f"flux: the Dirichlet values jump on {name!r} or at its end, and the flux beside a "
            "jump is infinite; let the values change gradually, or leave an insulated gap"
        )
    if caveat := flux_caveat(forest.mesh, name, forest.seams.is_slit | (totals != 0), "flux"):
        warnings.warn(caveat, stacklevel=3)
    return float(totals[facets].sum())


def _cancels(data: SampledData) -> BoolArray:
    """The inner facets with no condition; a stored solution knows them by their exact 0."""
    cancels = ~data.forest.seams.is_slit
    cancels[: len(data.forest.mesh.boundary_facets)] = False
    for datum in (data.boundary_flux.function, data.boundary_reaction.function):
        cancels[datum.forest.part[datum.nodes[datum.modes.any(axis=(1, 2))]]] = False
    return cancels


def _meets_pole(mesh: Mesh, origin: Origin) -> BoolArray:
    if origin.singular is None or origin.has_finite_energy:
        return np.zeros(len(mesh.all_facets), bool)
    ends = mesh.points[mesh.all_facets].reshape(-1, 2)
    is_pole = origin.singular.poles(mesh.all_facet_cells.repeat(2), ends)[0]
    return is_pole[::2] | is_pole[1::2]
