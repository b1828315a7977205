"""Section 4: -(nu u')' + sigma u = f_1 + f_2' on an interval.

The paper's formulas are applied in the units in which the interval's length, nu_* and C(f) are 1.
So no result depends on the units of the data, and C1 = 12 sqrt(delta) for every problem.
"""

from dataclasses import replace
from math import ceil, inf, log, log1p, sqrt

import numpy as np

from hpafem.adapt.paper.coefficients import is_continuous_on_roots, value_range
from hpafem.adapt.paper.setting import require_paper_class, require_representable
from hpafem.adapt.reduce import Iterate
from hpafem.approximation.continuity import h1_projection
from hpafem.approximation.functionals import Term, broken_distance, projection_term
from hpafem.approximation.functions import HpFunction
from hpafem.approximation.piecewise import Piecewise
from hpafem.approximation.projections import Projections
from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.base.exceptions import ToleranceNotReached
from hpafem.bisection.partition import Partition
from hpafem.fem.estimators import dual_norm_indicators
from hpafem.sampled.data import SampledData
from hpafem.sampled.field import SampledField
from hpafem.sampled.projected import ProjectedData, project

MAX_REDUCE_DEGREE = 512
_MAX_ROOTS = 100_000


class IntervalSetting:
    """The `Setting` in 1D, where the paper gives every constant."""

    max_degree = 64
    # (3/2 C(f) + C^ + 1) / alpha_*, with C^ = 1/2.
    stability = 12.0

    def __init__(self, data: SampledData) -> None:
        smooth = is_continuous_on_roots(data.diffusion) and is_continuous_on_roots(data.reaction)
        require_paper_class(data, [(smooth, "coefficients that jump only at the mesh's points")])
        (nu_min, nu_max), sigma_max = value_range(data.diffusion), value_range(data.reaction)[1]
        require_paper_class(
            data, [(nu_min > 1e-12 * nu_max, "a diffusion that stays above 1e-12 of its maximum")]
        )
        self.data, self.nu_min, forest = data, nu_min, data.forest
        self.length = length = float(forest.measure[forest.roots].sum())
        # alpha_* and alpha^*.
        self.coercivity = nu_min / 4
        self.continuity = nu_max + sigma_max * length**2 / 2 + 0.75 * nu_min
        load = length / sqrt(2) * data.source.function.norm() + data.flux_source.function.norm()
        self.solution_bound = load / nu_min
        require_representable(self.solution_bound)

        def scaled(datum: SampledField, factor: float) -> Projections:
            # Before squaring, which would overflow for data in extreme units.
            function = replace(datum.function, modes=datum.function.modes / nu_min * factor)
            return Projections(function, self.max_degree)

        slopes = [
            scaled(data.diffusion.slope, length**0.5),
            scaled(data.reaction.slope, length**2.5),
        ]
        self.roots = self._fine_roots([projection_term(slope, 1, -1) for slope in slopes])
        top, c_f = self.max_degree, load / self.coercivity
        self.oscillation = [
            projection_term(
                scaled(data.source, 1), top, -1, lambda K, p: (forest.measure[K, None] / p) ** 2
            ),
            projection_term(scaled(data.flux_source, 1), top, 0),
            *(projection_term(slope, top, 0, lambda *_: c_f**2) for slope in slopes),
        ]

    def _fine_roots(self, terms: list[Term]) -> IntArray:
        """Bisect until these squared H1 errors meet the hypothesis of Property 4.1."""
        forest = self.data.forest
        nodes = forest.roots
        while len(nodes) <= _MAX_ROOTS + len(forest.roots):
            coarse = np.max([term(nodes)[:, 0] for term in terms], axis=0) > 1 / 4
            if not coarse.any():
                return nodes
            nodes = np.append(nodes[~coarse], forest.split(nodes[coarse]))
        raise ToleranceNotReached(
            f"Property 4.1 needs more than {_MAX_ROOTS:,} root elements for these coefficients",
            "unknowns",
        )

    def projected(self, partition: Partition) -> SampledData:
        data, nodes, degrees = self.data, partition.nodes, partition.degrees

        def smooth(datum: SampledField) -> FloatArray:
            means = datum.project(nodes, 0)[0][:, 0]
            if datum.is_constant:
                return means[:, None]
            slopes = project(datum.slope, nodes, degrees).modes[:, 0]
            return h1_projection(means[:, 0], slopes * data.forest.measure[nodes, None])[:, None]

        modes = {
            "source": project(data.source, nodes, degrees - 1).modes,
            "flux_source": project(data.flux_source, nodes, degrees).modes,
            "diffusion": smooth(data.diffusion),
            "reaction": smooth(data.reaction),
        }
        return data.frozen_at(
            **{name: Piecewise(data.forest, nodes, array) for name, array in modes.items()}
        )

    def closure(self, partition: Partition) -> Partition:
        return partition

    def c3(self, function: HpFunction, partition: Partition, closed: Partition) -> float:
        return 1.0

    def estimator(self, local: ProjectedData, function: HpFunction) -> FloatArray:
        return dual_norm_indicators(local, function)

    def refine(self, partition: Partition, marked: BoolArray, first: Partition) -> Partition:
        degrees = partition.degrees + marked * (first.degrees + 3)
        if degrees.max() > MAX_REDUCE_DEGREE:
            raise ToleranceNotReached(f"REDUCE needs a degree above {MAX_REDUCE_DEGREE}", "degree")
        return partition.with_degrees(degrees)

    def error_bound(self, iterate: Iterate) -> float:
        return sqrt(iterate.indicators.sum()) / self.coercivity

    def proved_reduction(self, first: Iterate, iterate: Iterate) -> float:
        # By Lemma 4.1 the iterate's distance from the first space is its broken one.
        distance = broken_distance(iterate.function.gradient, first.partition)
        bound = self.error_bound(iterate)
        return bound / (distance - bound) if distance > bound else inf

    def contraction(self, theta: float) -> float:
        """kappa of Remark 4.1."""
        return sqrt(1 - theta * self.coercivity / self.continuity)

    def a_priori_iterations(self, rho: float, theta: float) -> int:
        wanted = rho * sqrt(self.coercivity / self.continuity)
        return ceil(2 * log(wanted) / log1p(-theta * self.coercivity / self.continuity))

    def stopping_constant(self) -> float:
        # alpha_* |u - u_i| <= eta_i, and eta_0 <= alpha^* inf |u - v|.
        return self.coercivity / self.continuity
