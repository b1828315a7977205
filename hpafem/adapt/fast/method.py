"""The fast method: reach a reference solution below the tolerance, then coarsen it."""

import numpy as np

from hpafem.adapt.fast.coarsening import Coarsener
from hpafem.adapt.fast.finishing import coarsened
from hpafem.adapt.fast.polishing import Polisher
from hpafem.adapt.fast.resampling import SHARE, Resampler, first_samples
from hpafem.adapt.fast.stepping import Stepper
from hpafem.adapt.fast.tuning import TUNING
from hpafem.adapt.fast.watchdog import CHEAP, Watchdog
from hpafem.adapt.goal import ATTAINABLE, Goal, Result, require_in_range, stalled
from hpafem.adapt.loop import Reduction, hp_afem
from hpafem.adapt.reduce import MAX_DOFS, Iterate, Reducer
from hpafem.approximation.functions import HpFunction
from hpafem.base.exceptions import ToleranceNotReached
from hpafem.bisection.forest import Forest
from hpafem.bisection.partition import Partition
from hpafem.bounds.energy import Certificate
from hpafem.problem.problem import Problem
from hpafem.sampled.data import SampledData

# The least reduction between two coarsenings.
_STRIDE = 10.0
# Below this degree the coefficients say nothing of smoothness.
_TELLING_DEGREE = 3


def reference_margin(data: SampledData) -> float:
    """The factor by which a reference must beat the tolerance before it is coarsened."""
    tuning = TUNING[data.forest.dimension]
    return tuning.margin if data.dirichlet.is_constant else tuning.triangle_margin


class FastMethod:
    """The `Method` whose tolerances are the guaranteed bounds themselves.

    Attributes:
        iterate, best: the latest solve, and the one with the least bound.
        ceiling: an error that the reference must reach whatever the tolerance.
    """

    omega = 1.2

    def __init__(self, goal: Goal, forest: Forest, data: SampledData | None = None) -> None:
        data = data or first_samples(goal, forest)
        self.goal, self.ceiling, self._tuning = goal, np.inf, TUNING[forest.dimension]
        self.polisher = Polisher(is_needed=forest.has_slivers)
        self._stepper, self._resampler = Stepper(goal, data), Resampler()
        self._reducer = Reducer(self._refine, max_dofs=goal.max_dofs)
        self._watchdog = Watchdog(goal)
        with np.errstate(all="ignore"):
            first = self._reducer.solve(data, self._stepper.first(reference_margin(data)))
            self.iterate = self.best = self.polisher(first)
            require_in_range(self.iterate.certificate)
        self._record(self.iterate)
        # The bound with which the last coarsened space began, and the size when one was last tried.
        self._restart, self._tried_at = self.iterate.certificate.bound, goal.history[-1]["ndofs"]

    def target(self, certificate: Certificate) -> float:
        """The bound wanted of the reference."""
        margin = reference_margin(certificate.local.data)
        wanted = min(self.goal.tolerance(certificate.energy_norm) / margin, self.ceiling)
        return max(wanted, ATTAINABLE * certificate.scale)

    @property
    def has_arrived(self) -> bool:
        return self.iterate.certificate.bound <= self.target(self.iterate.certificate)

    def start(self) -> tuple[HpFunction, float]:
        return self.iterate.function, self.iterate.certificate.discretisation

    def near_best(self, tolerance: float, function: HpFunction) -> tuple[Partition, SampledData]:
        data, tuning, size = self.iterate.local.data, self._tuning, self.iterate.certificate.scale
        unknowns = self.goal.history[-1]["ndofs"]
        is_due = unknowns > max(tuning.coarsen_from, tuning.coarsen_after * self._tried_at)
        if is_due and 1e3 * ATTAINABLE * size < tolerance < size:
            self._tried_at = unknowns
            coarser = Coarsener(data, function, oscillation=True)(tolerance, _TELLING_DEGREE)
            if self._stepper.unknowns(coarser) < tuning.coarsen_to * unknowns:
                self._tried_at = self._stepper.unknowns(coarser)
                return coarser, data
        return function.partition, data

    def reduce(
        self, partition: Partition, data: SampledData, function: HpFunction, tolerance: float
    ) -> Reduction:
        first, start = self.iterate, len(self.goal.history)
        if partition is not first.partition:
            coarser = self.polisher(self._reducer.solve(data, partition))
            # Where the bound far exceeds the error, coarsening can undo all that was won.
            if coarser.certificate.bound < self._restart / 2:
                first, self._restart = coarser, coarser.certificate.bound
                self._watchdog.reset()
                self._record(first)
        while not self.has_arrived and self.start()[1] >= tolerance / _STRIDE:
            self._record(self._next(self.iterate))
        return Reduction(first, self.iterate, len(self.goal.history) - start, 1 / _STRIDE)

    def next_tolerance(self, tolerance: float, reduction: Reduction) -> float:
        return reduction.last.certificate.discretisation

    def _next(self, iterate: Iterate) -> Iterate:
        """The solve after this one: with finer samples, on a finer partition, or both."""
        latest, partition = iterate.certificate, iterate.partition
        target = self.target(latest)
        if finer := self._resampler(latest, target, latest.discretisation / self._tuning.step):
            if latest.discretisation > max(target, latest.floor):
                partition = self._stepper.next(iterate, target, floor=SHARE * target)
            return self.polisher(self._reducer.solve(finer, partition))
        if self.goal.history[-1]["ndofs"] > 2 * CHEAP:
            # Once the aim is lost, a better best solution is not worth a long wait.
            limit = min(3 * self.goal.tolerance(latest.energy_norm), self.ceiling / 2)
            self._resampler.require_below(latest, limit)
        self._watchdog.require_progress(latest, self.best.certificate, target)
        return self.polisher(self._reducer.solve(latest.local.data, self._refine(iterate)), latest)

    def _refine(self, iterate: Iterate) -> Partition:
        certificate = iterate.certificate
        return self._stepper.next(iterate, self.target(certificate), certificate.floor)

    def _record(self, iterate: Iterate) -> None:
        self.iterate, certificate = iterate, iterate.certificate
        if certificate.bound < self.best.certificate.bound:
            self.best = iterate
        self.goal.observe(certificate)


def reference_solution(problem: Problem, forest: Forest, rtol: float) -> Certificate:
    """A solution in the given forest, not coarsened, with a relative bound below rtol."""
    method = FastMethod(Goal(problem, rtol, 0.0, MAX_DOFS), forest)
    steps = hp_afem(method)
    while method.iterate.certificate.bound > rtol * method.iterate.certificate.energy_norm:
        if method.has_arrived:
            raise stalled(method.iterate.certificate)
        next(steps)
    return method.iterate.certificate


def solve_fast(goal: Goal, method: FastMethod | None = None) -> Result:
    """A near-minimal solution within the tolerance; `method` may have made its first solve.

    The reference is refined until the result's bound is at most twice a lower bound on its error,
    as far as rounding and the misfit of the data allow.
    """
    method = method or FastMethod(goal, Forest.of(goal.problem))
    steps = hp_afem(method)
    # A reference that met the goal, but that no coarser solution could replace.
    kept: Result | None = None
    while True:
        failure = None
        try:
            while not method.has_arrived:
                next(steps)
        except ToleranceNotReached as error:
            # The reference is out of reach, but the tolerance itself may be met.
            failure = error
        reference = (method.best if failure else method.iterate).certificate
        if reference.bound > goal.tolerance(reference.energy_norm):
            raise failure or stalled(reference)
        result, least = coarsened(goal, reference, method.polisher.is_needed)
        if result.function is reference.function and result.ndofs > CHEAP:
            if kept is not None:
                return goal.record(kept.function, kept.error_bound, kept.energy_norm)
            kept = result
        at_rounding = reference.bound <= ATTAINABLE * reference.scale
        if failure or at_rounding or result.error_bound <= 2 * least:
            return goal.record(result.function, result.error_bound, result.energy_norm)
        # The coarsened solution is about as good as the reference, which so cannot judge it.
        wanted = max(
            result.error_bound / TUNING[goal.problem.mesh.dimension].triangle_margin,
            reference.bound / 4,
        )
        method.ceiling = min(wanted, reference.bound / 1.5)
