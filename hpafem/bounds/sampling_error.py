"""What replacing each datum by its samples may add to the error.

These are estimates, not proofs: nothing is known of a function between the points sampled.
"""

import numpy as np

from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import FloatArray
from hpafem.polynomials.modes import apply, maximum
from hpafem.polynomials.orthonormal import gauss_basis
from hpafem.polynomials.quadrature import gauss_rule
from hpafem.polynomials.simplex import degree_of
from hpafem.sampled.data import SampledField
from hpafem.sampled.projected import ProjectedData
from hpafem.sampled.sampling import values_at

# From the root mean square of a misfit on an edge to the energy of its extension.
_EXTENSION = 4.0


def sampling_errors(local: ProjectedData, function: HpFunction) -> dict[str, float]:
    """The contribution, in the energy norm, of each datum that is not represented exactly."""
    data, partition = local.data, local.partition
    dimension, floating = partition.dimension, data.topology.floating
    _, least, most = local.diffusion_range
    # The energy of the response to a unit of source.
    if dimension == 1:
        response = float(np.sqrt(local.measure @ (1 / least)))
    else:
        length = np.ptp(data.forest.mesh.points, axis=0).max()
        response = float(length / np.sqrt(local.measure.sum()) / np.sqrt(least.min()))
    if floating.any():
        response += float(data.anchoring[floating].min() ** -0.5)

    errors = {}
    for name in ("source", "boundary_flux", "reaction", "boundary_reaction"):
        sample = getattr(data, name).sample
        if sample.error:
            errors[name] = response * (sample.error + sample.mass_error)
            if name in ("source", "reaction") and (damping := local.reaction_range[0]).all():
                misfit = _mean_misfit(local, getattr(data, name))
                errors[name] = min(errors[name], np.sqrt(misfit @ (local.measure / damping)))
            if name.endswith("reaction"):
                errors[name] *= maximum(dimension, function.values.modes, partition.degrees).max()
    if data.flux_source.sample.error:
        misfit = _mean_misfit(local, data.flux_source)
        errors["flux_source"] = np.sqrt(misfit @ (local.measure / least))
    if data.diffusion.sample.error:
        misfit = np.maximum(_mean_misfit(local, data.diffusion), _seen_misfit(local))
        slope = maximum(dimension, function.gradient.modes, partition.degrees - 1)
        errors["diffusion"] = np.linalg.norm(np.sqrt(2 * misfit * local.measure / least) * slope)
    if data.dirichlet.sample.error:
        stiffest = (most + local.reaction_range[1] * local.measure).max()
        errors["dirichlet"] = _EXTENSION * np.sqrt(stiffest) * data.dirichlet.sample.error
    return {name: float(error) for name, error in errors.items()}


def _mean_misfit(local: ProjectedData, datum: SampledField) -> FloatArray:
    """The mean square misfit of the datum's samples on each element."""
    return np.abs(datum.misfit.project(local.partition.nodes, 0)[0][:, 0, 0])


def _seen_misfit(local: ProjectedData) -> FloatArray:
    """The mean square misfit of the diffusion, as each element sees it afresh.

    A sampled piece knows only its mean misfit, which may all sit on a few small elements.
    """
    forest, field, projected = local.data.forest, local.data.diffusion.field, local.diffusion
    assert field is not None
    points, weights = gauss_rule(forest.dimension, 4)
    table = gauss_basis(forest.dimension, degree_of(forest.dimension, projected.modes.shape[-1]), 4)
    gaps = values_at(forest, local.partition.nodes, points, field) - apply(table, projected.modes)
    # What the projection cut off is bounded elsewhere.
    seen = np.sqrt((gaps**2).sum(axis=1) @ weights) - 3 * np.sqrt(projected.remainder)
    return np.maximum(seen, 0) ** 2
