"""Random members of F_D and Lambda_D: data as rough as the degrees of a partition allow."""

from dataclasses import replace

import numpy as np

from hpafem import Mesh, Problem
from hpafem.adapt.paper.interval import IntervalSetting
from hpafem.adapt.paper.method import paper_setting
from hpafem.approximation.piecewise import Piecewise
from hpafem.bisection.partition import Partition
from hpafem.polynomials.modes import truncate
from hpafem.polynomials.orthonormal import basis
from hpafem.polynomials.quadrature import gauss_rule
from hpafem.sampled.data import SampledData
from verification.loop.random_partitions import random_polynomials


def interval_setting(problem: Problem, rtol: float = 1e-8) -> IntervalSetting:
    setting = paper_setting(problem, rtol)
    assert isinstance(setting, IntervalSetting)
    return setting


def class_setting(nu_max: float, sigma_max: float) -> IntervalSetting:
    """The constants of the class 1 <= nu <= nu_max, 0 <= sigma <= sigma_max on (0, 1)."""
    diffusion = f"1 + {nu_max - 1}*x"
    return interval_setting(Problem(Mesh.interval(0, 1), 1, 0, diffusion, sigma_max))


def random_data(
    setting: IntervalSetting,
    partition: Partition,
    rng: np.random.Generator,
    nu: float,
    sigma: float,
) -> SampledData:
    """The coefficients range over the widened class of section 4.1, with maxima nu and sigma."""
    source = random_polynomials(partition, rng, -1)
    # So that f_1 weighs as much as f_2 in the residual.
    weight = partition.degrees / partition.forest.measure[partition.nodes]
    return setting.data.frozen_at(
        source=replace(source, modes=source.modes * weight[:, None, None]),
        flux_source=random_polynomials(partition, rng, 0),
        diffusion=_coefficient(partition, rng, 1 / 2, nu + 1 / 2),
        reaction=_coefficient(partition, rng, -1 / 2, sigma + 1 / 2),
    )


def _coefficient(
    partition: Partition, rng: np.random.Generator, low: float, high: float
) -> Piecewise:
    """Chebyshev polynomials, one of degree p + 1, whose swing does not fade as p grows."""
    top = partition.degrees[:, None] + 1
    orders = np.hstack([top, rng.integers(0, top, (len(partition), 2))])
    amplitudes = rng.dirichlet(np.ones(3), len(partition)) * rng.choice([-1, 1], orders.shape)
    points, weights = gauss_rule(1, 2 * int(top.max()))
    waves = np.cos(orders[:, :, None] * np.arccos(points[:, 1] - points[:, 0]))
    values = (low + high) / 2 + 0.98 * (high - low) / 2 * np.einsum("nk,nkq->nq", amplitudes, waves)
    modes = (values * weights) @ basis(points, int(top.max()))
    return Piecewise(partition.forest, partition.nodes, truncate(1, modes[:, None], top[:, 0])[0])
