"""The fast method: reach a reference solution below the tolerance, then coarsen it."""

import numpy as np

from hpafem.adapt.fast.coarsening import Coarsener
from hpafem.adapt.fast.refinement import Refiner
from hpafem.adapt.goal import ATTAINABLE, Goal, Result, stalled
from hpafem.adapt.loop import Reduction, hp_afem
from hpafem.adapt.reduce import MAX_DOFS, Iterate, Reducer
from hpafem.approximation.functions import HpFunction
from hpafem.exceptions import ToleranceNotReached
from hpafem.fem.bound import Certificate
from hpafem.fem.data import Data
from hpafem.fem.problem import Problem
from hpafem.fem.residual import energy_norm
from hpafem.mesh.forest import Forest
from hpafem.mesh.partition import Partition

# The reduction aimed at by one refinement, and between two coarsenings.
_STEP = 24.0
_STRIDE = 300.0
_START_DEGREE = (0, 6, 3)
# The data are sampled this much finer than the tolerance.
_SAMPLING = 3e-3
# The reference is this much better than the tolerance; more where the bound on the coarsened
# solution has only the triangle inequality.
_MARGIN, _TRIANGLE_MARGIN = 2.5, 5.0
# Refinements that may pass without the bound falling by a tenth.
_PATIENCE = 12


class FastMethod:
    """The `Method` whose tolerances are the guaranteed bounds themselves."""

    omega = 0.5

    def __init__(self, goal: Goal, forest: Forest) -> None:
        self.goal = goal
        data = Data.sampled(goal.problem, forest, _SAMPLING * min(goal.rtol or 1e-4, 1e-2))
        self._margin = _MARGIN if data.dirichlet.is_constant else _TRIANGLE_MARGIN
        # An error that the reference must reach whatever the tolerance.
        self.ceiling = np.inf
        self._refiner = Refiner()
        self._reducer = Reducer(self._refine, max_dofs=goal.max_dofs)
        self._exhausted: set[str] = set()
        self._mark, self._idle = np.inf, 0
        for degree in range(_START_DEGREE[forest.dimension], 0, -1):
            try:
                self.iterate = self._reducer.solve(data, Partition.uniform(forest, degree))
                break
            except ToleranceNotReached:
                if degree == 1:
                    raise
        self._record(self.iterate)

    def target(self, certificate: Certificate) -> float:
        """The bound wanted of the reference."""
        wanted = min(self.goal.tolerance(certificate.energy_norm) / self._margin, self.ceiling)
        return max(wanted, ATTAINABLE * certificate.energy_norm)

    @property
    def has_arrived(self) -> bool:
        return self.iterate.certificate.bound <= self.target(self.iterate.certificate)

    def start(self) -> tuple[HpFunction, float]:
        return self.iterate.function, self.iterate.certificate.discretisation

    def near_best(self, tolerance: float, function: HpFunction) -> tuple[Partition, Data]:
        data, partition = self.iterate.local.data, function.partition
        return partition, data

    def reduce(
        self, partition: Partition, data: Data, function: HpFunction, tolerance: float
    ) -> Reduction:
        first = self.iterate
        if partition is not first.partition:
            first = self._reducer.solve(data, partition)
        for iterations, iterate in enumerate(self._reducer.iterates(first)):  # noqa: B007
            if iterate is not self.iterate:
                self._record(iterate)
            certificate = iterate.certificate
            if self._resample() or self.has_arrived:
                break
            self._require_progress(certificate)
            if certificate.discretisation <= tolerance / _STRIDE:
                break
        return Reduction(first, self.iterate, iterations, 1 / _STRIDE)

    def next_tolerance(self, tolerance: float, reduction: Reduction) -> float:
        return reduction.last.certificate.discretisation

    def _refine(self, iterate: Iterate) -> Partition:
        certificate = iterate.certificate
        error = certificate.discretisation
        final = max(self.target(certificate) - certificate.floor, certificate.floor / 4) / 1.5
        # Equal steps, so that the last and dearest one is not a small one.
        steps = max(1, np.ceil(np.log(error / final) / np.log(_STEP))) if final else np.inf
        factor = max((error / final) ** (1 / steps), 1.5) if final else _STEP
        return self._refiner(iterate, error / factor)

    def _record(self, iterate: Iterate) -> None:
        self.iterate, certificate = iterate, iterate.certificate
        self.goal.record(iterate.function, certificate.bound, certificate.energy_norm)

    def _resample(self) -> bool:
        """Sample more finely those data whose misfit is in the way; says whether any was."""
        certificate, data = self.iterate.certificate, self.iterate.local.data
        target = self.target(certificate)
        allowed = max(target, certificate.discretisation / _STEP) / 8
        factors = {
            name: max(target / error / 30, 1e-4)
            for name, error in certificate.sampling.items()
            if error > allowed and name not in self._exhausted
        }
        if not factors or self.has_arrived:
            return False
        finer = data.resampled(factors)
        self._exhausted |= {name for name in factors if not getattr(finer, name).sample.converged}
        self._record(self._reducer.solve(finer, self.iterate.partition))
        return True

    def _require_progress(self, certificate: Certificate) -> None:
        self._idle += 1
        if certificate.bound < 0.9 * self._mark:
            self._mark, self._idle = certificate.bound, 0
        near_rounding = certificate.bound < 1e3 * ATTAINABLE * certificate.energy_norm
        hopeless = certificate.floor > max(2 * certificate.discretisation, self.target(certificate))
        if hopeless or self._idle > (2 if near_rounding else _PATIENCE):
            raise stalled(certificate)


def reference_solution(problem: Problem, forest: Forest, rtol: float) -> Certificate:
    """A solution in the given forest, not coarsened, with a relative bound below rtol."""
    method = FastMethod(Goal(problem, rtol, 0.0, MAX_DOFS), forest)
    steps = hp_afem(method)
    while method.iterate.certificate.bound > rtol * method.iterate.certificate.energy_norm:
        if method.has_arrived:
            raise stalled(method.iterate.certificate)
        next(steps)
    return method.iterate.certificate


def solve_fast(goal: Goal) -> Result:
    """A near-minimal solution within the tolerance, whose bound is at most twice its error."""
    method = FastMethod(goal, Forest(goal.problem.mesh))
    steps, result = hp_afem(method), None
    while True:
        try:
            while not method.has_arrived:
                next(steps)
        except ToleranceNotReached:
            # The reference is out of reach, but the tolerance itself may be met.
            if result is None and goal.best is not None and goal.is_met(goal.best):
                result = _coarsened(goal, method.iterate)[0] or goal.best
            if result is None:
                raise
            return _recorded(goal, result)
        certificate = method.iterate.certificate
        result, least = _coarsened(goal, method.iterate)
        if result is None:
            raise stalled(certificate)
        if result.error_bound <= 2 * least or certificate.bound <= ATTAINABLE * result.energy_norm:
            return _recorded(goal, result)
        # The coarsened solution is about as good as the reference, which so cannot judge it.
        method.ceiling = certificate.bound / 4


def _coarsened(goal: Goal, reference: Iterate) -> tuple[Result | None, float]:
    """The smallest solution found within the tolerance, and a lower bound on its error."""
    certificate, data = reference.certificate, reference.local.data
    tolerance = goal.tolerance(certificate.energy_norm)
    best, least = goal.result(reference.function, certificate.bound, certificate.energy_norm), 0.0
    if not goal.is_met(best):
        return None, least
    if certificate.energy_norm == 0 and certificate.bound == 0:
        tolerance = 1.0

    def distance(bound: float) -> float:
        """The distance from the reference at which a solution has this bound."""
        if data.dirichlet.is_constant:
            own = certificate.discretisation
            return float(np.sqrt(max((bound - certificate.floor) ** 2 - own**2, 0)))
        return bound - certificate.bound

    coarsen, allowed = Coarsener(data, reference.function), distance(0.97 * tolerance)
    broken = allowed / 1.6
    for attempt in range(6 if allowed > 0 else 0):
        iterate = Iterate(data, coarsen(broken))
        lower, upper = certificate.enclose(iterate.function)
        result = goal.result(
            iterate.function, upper, energy_norm(iterate.local, iterate.function)[0]
        )
        if goal.is_met(result) and result.ndofs <= best.ndofs:
            best, least = result, lower
        if least and (attempt >= 2 or best.error_bound > 0.85 * tolerance):
            break
        miss = allowed / max(distance(upper), allowed / 4)
        broken *= miss if goal.is_met(result) else miss * 0.95 ** (attempt**2)
    return best, least


def _recorded(goal: Goal, result: Result) -> Result:
    goal.record(result.function, result.error_bound, result.energy_norm)
    return result
