"""The paper's a posteriori estimators, as squared indicators, for data without oscillation."""

import numpy as np

from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import FloatArray
from hpafem.fem.residual import residual
from hpafem.polynomials.modes import mean_square, multiply, resize
from hpafem.polynomials.shapes import antiderivative
from hpafem.sampled.projected import ProjectedData


def dual_norm_indicators(local: ProjectedData, function: HpFunction) -> FloatArray:
    """|r|^2_{H^-1(K)} = |z_K|^2_{H1(K)} of section 4.2, exactly.

    z' is minus the sum of nu u', f_2 and an antiderivative of f_1 - sigma u, less its mean.
    """
    degrees = local.partition.degrees
    widest = max(datum.modes.shape[-1] for datum in (local.diffusion, local.reaction))
    kept = np.maximum(degrees + widest - 1, local.orders)
    count = int(kept.max()) + 1
    flux = multiply(1, local.diffusion.modes[:, None], function.gradient.modes, degrees, kept)[0]
    reaction = multiply(1, local.reaction.modes[:, None], function.values.modes, degrees, kept)[0]
    slope = antiderivative(resize(local.source.modes, count) - reaction)
    slope *= local.measure[:, None, None]
    slope[..., :count] += flux + resize(local.flux_source.modes, count)
    return mean_square(slope[..., 1:]) * local.measure


def melenk_wohlmuth_indicators(local: ProjectedData, function: HpFunction) -> FloatArray:
    """|K| / p^2 |f + Laplace w|^2_K + sum_e |e| / (2 p_e) |[grad w . n]|^2_e of section 5.2."""
    return mean_square(melenk_wohlmuth_residuals(local, function))


def melenk_wohlmuth_residuals(local: ProjectedData, function: HpFunction) -> FloatArray:
    """A row an element, linear in (f, w), whose sum of squares is the indicator."""
    partition, parts = local.partition, residual(local, function)
    edges = parts.jumps / np.sqrt(2 * partition.facet_degrees)[:, :, None]
    return np.hstack([parts.interior / partition.degrees[:, None], edges.reshape(len(edges), -1)])
