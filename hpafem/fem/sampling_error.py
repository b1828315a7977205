"""What replacing each datum by its samples may add to the error.

These are estimates, not proofs: nothing is known of a function between the points sampled.
"""

import numpy as np

from hpafem.approximation.functions import HpFunction
from hpafem.fem.local_data import LocalData
from hpafem.polynomials.modes import maximum

# From the root mean square of a misfit on an edge to the energy of its extension.
_EXTENSION = 4.0


def sampling_errors(local: LocalData, function: HpFunction) -> dict[str, float]:
    """The contribution, in the energy norm, of each datum that is not represented exactly."""
    data, partition = local.data, local.partition
    dimension, floating = partition.dimension, data.topology.floating
    _, least, most = local.diffusion_range
    # The energy of the response to a unit of source.
    response = float(local.measure.sum() ** (1 / dimension - 0.5) / np.sqrt(least.min()))
    if floating.any():
        response += float(data.anchoring[floating].min() ** -0.5)

    errors = {}
    for name in ("source", "boundary_flux", "reaction", "boundary_reaction"):
        sample = getattr(data, name).sample
        if sample.error:
            errors[name] = response * (sample.error + sample.mass_error)
            if name.endswith("reaction"):
                errors[name] *= maximum(dimension, function.values.modes, partition.degrees).max()
    if data.flux_source.sample.error:
        misfit = data.flux_source.misfit.project(partition.nodes, 0)[0][:, 0, 0]
        errors["flux_source"] = np.sqrt(np.abs(misfit) @ (local.measure / least))
    if data.diffusion.sample.error:
        misfit = data.diffusion.misfit.project(partition.nodes, 0)[0][:, 0, 0]
        slope = maximum(dimension, function.gradient.modes, partition.degrees - 1)
        errors["diffusion"] = np.linalg.norm(
            np.sqrt(2 * abs(misfit) * local.measure / least) * slope
        )
    if data.dirichlet.sample.error:
        stiffest = (most + local.reaction_range[1] * local.measure).max()
        errors["dirichlet"] = _EXTENSION * np.sqrt(stiffest) * data.dirichlet.sample.error
    return {name: float(error) for name, error in errors.items()}
