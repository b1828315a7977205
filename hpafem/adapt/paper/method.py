"""NEARBEST and REDUCE with the paper's tolerances, in either setting."""

from math import inf, sqrt

import numpy as np

from hpafem.adapt.goal import ATTAINABLE, Goal, Result, stalled
from hpafem.adapt.loop import Reduction, hp_afem
from hpafem.adapt.marking import doerfler
from hpafem.adapt.paper.interval import IntervalSetting
from hpafem.adapt.paper.parameters import Parameters
from hpafem.adapt.paper.setting import Setting, require_representable
from hpafem.adapt.paper.triangles import TriangleSetting
from hpafem.adapt.reduce import MAX_DOFS, Iterate, Reducer
from hpafem.approximation.functionals import ErrorFunctional, seminorm_term
from hpafem.approximation.functions import HpFunction
from hpafem.approximation.piecewise import Piecewise
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.exceptions import ToleranceNotReached
from hpafem.bisection.forest import Forest
from hpafem.bisection.labelling import matching_labelling
from hpafem.bisection.partition import Partition
from hpafem.bounds.energy import Certificate, certify
from hpafem.problem.problem import Problem
from hpafem.sampled.data import SampledData
from hpafem.sampled.projected import ProjectedData
from hpafem.trees.nearbest import near_best_table

# How much finer than the tolerance the data are sampled: their oscillation weighs 1 / sqrt(delta).
_SAMPLING = 3e-5


def paper_setting(problem: Problem, rtol: float) -> Setting:
    """The problem in the setting of its dimension, with data fit for this relative tolerance."""
    forest = Forest.of(problem, matching_labelling(problem.mesh))
    data = SampledData.of(problem, forest, _SAMPLING * min(rtol, 1e-2))
    setting: Setting = (IntervalSetting if forest.dimension == 1 else TriangleSetting)(data)
    require_representable(setting.solution_bound)
    return setting


class PaperMethod:
    """The `Method` of Theorem 2.1 and Corollary 2.1; `max_degree` lowers the limit on p(d)."""

    def __init__(
        self,
        setting: Setting,
        parameters: Parameters,
        max_dofs: int = MAX_DOFS,
        max_degree: int | None = None,
    ) -> None:
        self.max_degree = min(setting.max_degree, max_degree or setting.max_degree)
        self.setting, self.parameters, self.max_dofs = setting, parameters, max_dofs
        self.omega, self.delta = parameters.omega_and_delta(setting.stability)
        self.c1 = setting.stability * sqrt(self.delta)

    def functional(self, gradient: Piecewise) -> ErrorFunctional:
        """e_{K,d}(v, f, lambda), for the function v with this gradient."""
        setting, forest, top = self.setting, self.setting.data.forest, self.max_degree

        def penalty(nodes: IntArray) -> FloatArray:
            terms = [term(nodes)[:, :top] for term in setting.oscillation]
            return np.sum(terms, axis=0) / self.delta

        terms = [seminorm_term(forest, gradient, top), penalty]
        return ErrorFunctional(forest, terms, top, setting.roots)

    def start(self) -> tuple[HpFunction, float]:
        return HpFunction.zero(self.setting.data.forest), self.setting.solution_bound

    def near_best(self, tolerance: float, function: HpFunction) -> tuple[Partition, SampledData]:
        functional = self.functional(function.gradient)
        limit = max(min(self.max_dofs, 200_000), len(functional.roots))
        run = near_best_table(functional, tolerance=tolerance, max_size=limit)
        if not run.reached:
            raise ToleranceNotReached(f"NEARBEST needs more than {limit:,} unknowns", "unknowns")
        partition = Partition(functional.forest, run.nodes, functional.degrees(run.sizes))
        return partition, self.setting.projected(partition)

    def reduce(
        self, partition: Partition, data: SampledData, function: HpFunction, tolerance: float
    ) -> Reduction:
        closed, mu = self.setting.closure(partition), self.parameters.mu
        if self.parameters.loop == "basic":
            return self.run_reduce(closed, data, tolerance=mu * tolerance)
        c3 = self.setting.c3(function, partition, closed)
        return self.run_reduce(closed, data, rho=mu / (1 + (self.c1 + c3) * self.omega))

    def next_tolerance(self, tolerance: float, reduction: Reduction) -> float:
        return (self.parameters.mu + self.c1 * self.omega) * tolerance

    def reducer(self, first: Partition) -> Reducer:
        """The parts of a call of REDUCE that begins with this partition."""

        def refine(iterate: Iterate) -> Partition:
            marked = doerfler(iterate.indicators, self.parameters.theta)
            return self.setting.refine(iterate.partition, marked, first)

        return Reducer(refine, self.setting.estimator, self.max_dofs)

    def run_reduce(
        self, partition: Partition, data: SampledData, rho: float = 0.0, tolerance: float = 0.0
    ) -> Reduction:
        """REDUCE by the factor `rho`, or PDE to the `tolerance`; both stop at rounding level."""
        setting, limit = self.setting, self.parameters.iterations if rho else inf
        if limit == "a priori":
            limit = setting.a_priori_iterations(rho, self.parameters.theta)
        tolerance = max(tolerance, ATTAINABLE * setting.solution_bound)
        reducer = self.reducer(partition)
        first = reducer.solve(data, partition)
        share = setting.stopping_constant() * rho if limit == "estimator" else 0.0
        iterations, last = next(
            (count, iterate)
            for count, iterate in enumerate(reducer.iterates(first))
            if count == limit
            or setting.error_bound(iterate) <= tolerance
            or (limit == "proved" and count and setting.proved_reduction(first, iterate) <= rho)
            or (share and iterate.indicators.sum() <= share**2 * first.indicators.sum())
        )
        return Reduction(first, last, iterations, rho)

    def certify(self, iterate: Iterate) -> Certificate:
        """The bound against the problem as given."""
        if iterate.local.data is self.setting.data:
            return iterate.certificate
        return certify(ProjectedData(self.setting.data, iterate.partition), iterate.function)


def solve_paper(goal: Goal, parameters: Parameters) -> Result:
    """Run hp-AFEM until the guaranteed bound meets the goal."""
    setting = paper_setting(goal.problem, _relative_tolerance(goal))
    method = PaperMethod(setting, parameters, goal.max_dofs)
    for step in hp_afem(method):
        certificate = method.certify(step.reduction.last)
        result = goal.observe(certificate)
        goal.history[-1].update(
            epsilon=step.tolerance,
            near_best_size=step.near_best.size,
            reduce_iterations=step.reduction.iterations,
        )
        if goal.is_met(result):
            return result
        if certificate.floor > max(
            3 * certificate.discretisation, goal.tolerance(result.energy_norm)
        ):
            raise stalled(certificate)
        if step.tolerance <= 10 * ATTAINABLE * setting.solution_bound:
            break
    size = result.function.gradient.norm()
    if certificate.floor < certificate.discretisation and 0 < 1e3 * size < setting.solution_bound:
        raise ToleranceNotReached(
            "the loop's tolerance has fallen to the rounding level of the paper's a priori bound, "
            f"which is {setting.solution_bound / size:.0e} times the solution's norm; "
            "method='fast' may get further",
            "rounding",
        )
    raise stalled(certificate)


def _relative_tolerance(goal: Goal) -> float:
    """A relative error that meets the goal, whatever the solution's norm turns out to be."""
    relative = goal.rtol
    if goal.atol:
        rough = paper_setting(goal.problem, 1.0)
        diffusion = rough.data.diffusion.function.modes[:, 0, 0].max()
        largest_norm = rough.solution_bound * sqrt(diffusion)
        relative = max(relative, goal.atol / largest_norm if largest_norm else 1.0)
    return max(relative, ATTAINABLE)
