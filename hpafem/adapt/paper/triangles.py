"""Section 5: Poisson's equation on a polygon."""

from math import hypot, pi, sqrt

import numpy as np

from hpafem.adapt.paper.setting import require_paper_class
from hpafem.adapt.reduce import Iterate
from hpafem.approximation.functionals import broken_distance, projection_term
from hpafem.approximation.functions import HpFunction
from hpafem.approximation.piecewise import Piecewise
from hpafem.base.arrays import BoolArray, FloatArray
from hpafem.base.exceptions import InputError
from hpafem.bisection.partition import Partition
from hpafem.fem.estimators import melenk_wohlmuth_indicators
from hpafem.fem.galerkin import ritz_projection
from hpafem.sampled.data import SampledData
from hpafem.sampled.projected import ProjectedData, project

_FIRST_ZERO_OF_J0 = 2.404825557695772


class TriangleSetting:
    """The `Setting` of -nu Laplace u = f for a constant nu, which is the paper's with f / nu.

    The paper gives no values for C3 and for REDUCE's count: the first is measured for the function
    at hand, and REDUCE ends once the guaranteed bound proves its reduction.
    """

    max_degree = 20

    def __init__(self, data: SampledData) -> None:
        diffusion = data.diffusion.function.modes
        require_paper_class(
            data,
            [
                (diffusion[0].size == 1 and np.ptp(diffusion) == 0, "a constant scalar diffusion"),
                (data.reaction.is_zero, "no reaction in 2D"),
                (data.flux_source.is_zero, "no flux_source in 2D"),
            ],
        )
        self.data, forest = data, data.forest
        self.roots, self.diffusion = forest.roots, float(diffusion[0, 0, 0])
        # |w - Pi_{p-1} w|_K <= diam(K) / (sqrt(3) p) |w|_{H1(K)} gives C1 (Proposition 5.2).
        # Every shape that bisection makes of a root occurs within two levels.
        shapes = np.concatenate([forest.uniform(forest.roots, levels) for levels in range(3)])
        self.stability = float(
            (forest.diameter(shapes) / np.sqrt(3 * forest.measure[shapes])).max()
        )
        # Faber and Krahn: no domain has a larger Friedrichs constant than the disc of its area.
        friedrichs = sqrt(forest.measure[forest.roots].sum() / pi) / _FIRST_ZERO_OF_J0
        self.solution_bound = friedrichs * data.source.function.norm() / self.diffusion
        self.oscillation = [
            projection_term(
                data.source.projections(self.max_degree),
                self.max_degree,
                -1,
                lambda nodes, p: forest.measure[nodes, None] / (p * self.diffusion) ** 2,
            )
        ]

    def projected(self, partition: Partition) -> SampledData:
        if self.data.source.is_constant:
            return self.data
        modes = project(self.data.source, partition.nodes, partition.degrees - 1).modes
        return self.data.frozen_at(source=Piecewise(partition.forest, partition.nodes, modes))

    def closure(self, partition: Partition) -> Partition:
        return partition.closed().smoothed()

    def c3(self, function: HpFunction, partition: Partition, closed: Partition) -> float:
        continuous = (function - ritz_projection(self.data, function, closed)).gradient.norm()
        broken = broken_distance(function.gradient, partition)
        # Where both are rounding noise, the function lies in the space and any constant will do.
        return continuous / broken if broken > 1e-13 * function.gradient.norm() else 1.0

    def estimator(self, local: ProjectedData, function: HpFunction) -> FloatArray:
        return melenk_wohlmuth_indicators(local, function)

    def refine(self, partition: Partition, marked: BoolArray, first: Partition) -> Partition:
        return partition.bisected(2 * marked).closed()

    def error_bound(self, iterate: Iterate) -> float:
        return iterate.certificate.discretisation / sqrt(self.diffusion)

    def proved_reduction(self, first: Iterate, iterate: Iterate) -> float:
        gained = (iterate.function - first.function).gradient.norm()
        bound = self.error_bound(iterate)
        return bound / hypot(bound, gained) if bound else 0.0

    def a_priori_iterations(self, rho: float, theta: float) -> int:
        raise _lacks_constants("a priori")

    def stopping_constant(self) -> float:
        raise _lacks_constants("estimator")


def _lacks_constants(ending: str) -> InputError:
    return InputError(
        f"iterations={ending!r} needs constants that the paper does not give in 2D; "
        "use 'proved' or a count"
    )
