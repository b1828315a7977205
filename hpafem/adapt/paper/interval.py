"""Section 4: -(nu u')' + sigma u = f_1 + f_2' on an interval.

The paper's formulas are applied in the units in which the interval's length, nu_* and C(f) are 1.
So no result depends on the units of the data, and C1 = 12 sqrt(delta) for every problem.
"""

from math import ceil, log, sqrt

import numpy as np

from hpafem.adapt.paper.setting import require_paper_class
from hpafem.adapt.reduce import Iterate
from hpafem.approximation.continuity import h1_projection, joined
from hpafem.approximation.functionals import projection_term, seminorm_term
from hpafem.approximation.functions import HpFunction
from hpafem.approximation.piecewise import Piecewise
from hpafem.arrays import BoolArray, FloatArray, IntArray
from hpafem.exceptions import ToleranceNotReached
from hpafem.fem.data import Data, SampledField
from hpafem.fem.estimators import dual_norm_indicators
from hpafem.fem.local_data import LocalData, project
from hpafem.mesh.partition import Partition

MAX_REDUCE_DEGREE = 512
_MAX_ROOTS = 100_000


class IntervalSetting:
    max_degree = 64
    # (3/2 C(f) + C^ + 1) / alpha_*, with C^ = 1/2.
    stability = 12.0

    def __init__(self, data: Data) -> None:
        smooth = all(_is_continuous_on_roots(datum) for datum in (data.diffusion, data.reaction))
        require_paper_class(data, [(smooth, "coefficients that jump only at the mesh's points")])
        self.data, forest = data, data.forest
        self.length = length = float(forest.measure[forest.roots].sum())
        local = LocalData(data, Partition.uniform(forest, 1))
        self.nu_min = nu_min = float(local.diffusion_range[1].min())
        nu_max, sigma_max = local.diffusion_range[2].max(), local.reaction_range[1].max()
        # alpha_* and alpha^*.
        self.coercivity = nu_min / 4
        self.continuity = float(nu_max + sigma_max * length**2 / 2 + 0.75 * nu_min)
        load = length / sqrt(2) * data.source.function.norm() + data.flux_source.function.norm()
        self.solution_bound = load / nu_min
        self.roots = self._fine_roots()

        top, coefficient = self.max_degree, (load / self.coercivity / nu_min) ** 2 * length
        self.oscillation = [
            projection_term(
                data.source.projections(top),
                top,
                -1,
                lambda nodes, degrees: (forest.measure[nodes, None] / degrees / nu_min) ** 2,
            ),
            projection_term(data.flux_source.projections(top), top, 0, lambda *_: nu_min**-2),
            projection_term(data.diffusion.slope.projections(top), top, 0, lambda *_: coefficient),
            projection_term(
                data.reaction.slope.projections(top), top, 0, lambda *_: coefficient * length**4
            ),
        ]

    def _fine_roots(self) -> IntArray:
        """Bisect until the hypothesis of Property 4.1 holds."""
        data, forest = self.data, self.data.forest
        terms = [
            projection_term(d.slope.projections(1), 1, -1) for d in (data.diffusion, data.reaction)
        ]
        nodes = forest.roots
        while len(nodes) <= _MAX_ROOTS + len(forest.roots):
            error = np.maximum(terms[0](nodes), terms[1](nodes) * self.length**4)[:, 0]
            coarse = np.sqrt(error * self.length) > self.nu_min / 2
            if not coarse.any():
                return nodes
            nodes = np.append(nodes[~coarse], forest.split(nodes[coarse]))
        raise ToleranceNotReached(
            f"Property 4.1 needs more than {_MAX_ROOTS:,} root elements for these coefficients",
            "unknowns",
        )

    def projected(self, partition: Partition) -> Data:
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

    def estimator(self, local: LocalData, function: HpFunction) -> FloatArray:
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
        start, bound = first.partition, self.error_bound(iterate)
        errors = seminorm_term(start.forest, iterate.function.gradient, start.max_degree)(
            start.nodes
        )
        distance = sqrt(errors[np.arange(len(start)), start.degrees - 1].sum())
        return bound / (distance - bound) if distance > 2 * bound else 1.0

    def contraction(self, theta: float) -> float:
        """kappa of Remark 4.1."""
        return sqrt(1 - theta * self.coercivity / self.continuity)

    def a_priori_iterations(self, rho: float, theta: float) -> int:
        wanted = rho * sqrt(self.coercivity / self.continuity)
        return ceil(log(wanted) / min(log(self.contraction(theta)), -1e-16))


def _is_continuous_on_roots(datum: SampledField) -> bool:
    function, forest = datum.function, datum.function.forest
    if datum.is_constant:
        return True
    _, gaps, doubt = joined(function, datum.sample.misfit)
    size = np.abs(function.modes[:, 0, 0]).max()
    inside = ~np.isin(forest.vertices[function.nodes], forest.vertices[forest.roots])
    return not (inside & (gaps + np.sqrt(doubt) > 1e-3 * size)).any()
