"""The fast method: reach a reference solution below the tolerance, then coarsen it."""

import numpy as np

from hpafem.adapt.fast.coarsening import Coarsener
from hpafem.adapt.fast.finishing import coarsened
from hpafem.adapt.fast.polishing import Polisher
from hpafem.adapt.fast.refinement import MAX_DEGREE, Refiner
from hpafem.adapt.fast.watchdog import CHEAP, Watchdog
from hpafem.adapt.goal import ATTAINABLE, Goal, Result, require_in_range, stalled, undersampled
from hpafem.adapt.loop import Reduction, hp_afem
from hpafem.adapt.reduce import MAX_DOFS, Iterate, Reducer
from hpafem.approximation.functions import HpFunction
from hpafem.base.exceptions import ToleranceNotReached
from hpafem.bisection.forest import Forest
from hpafem.bisection.partition import Partition
from hpafem.bounds.energy import Certificate
from hpafem.fem.galerkin import count_unknowns
from hpafem.problem.problem import Problem
from hpafem.sampled.data import SampledData
from hpafem.sampled.field import TooSingular

# By dimension: the first degree, and the reduction aimed at by one refinement.
_START_DEGREE = (0, 8, 3)
_STEP = (0.0, 300.0, 24.0)
# A solve on this many elements costs no more than on one.
_START_ELEMENTS = (0, 16, 1)
# The least reduction between two coarsenings.
_STRIDE = 10.0
# A coarsening costs a solve, so it must leave at most this share of a space that is not small.
_WORTHWHILE, _SMALL = 0.35, 500
# The data are sampled this much finer than the tolerance.
_SAMPLING = 3e-3
# The reference is this much better than the tolerance; more where the bound on the coarsened
# solution has only the triangle inequality.
_MARGIN, _TRIANGLE_MARGIN = 2.5, 5.0


def reference_margin(data: SampledData) -> float:
    """The factor by which a reference must beat the tolerance before it is coarsened."""
    return _MARGIN if data.dirichlet.is_constant else _TRIANGLE_MARGIN


class FastMethod:
    """The `Method` whose tolerances are the guaranteed bounds themselves."""

    omega = 1.2

    def __init__(self, goal: Goal, forest: Forest) -> None:
        self.goal = goal
        try:
            data = SampledData.of(goal.problem, forest, _SAMPLING * min(goal.rtol or 1e-4, 1e-2))
        except TooSingular:
            # Coarser samples may stay in range, and give a best solution.
            data = SampledData.of(goal.problem, forest, _SAMPLING * 1e-2)
        self._margin = reference_margin(data)
        # An error that the reference must reach whatever the tolerance.
        self.ceiling = np.inf
        self._refiner = Refiner()
        self._reducer = Reducer(self._refine, max_dofs=goal.max_dofs)
        self._exhausted: set[str] = set()
        self.polisher = Polisher(is_needed=forest.has_slivers)
        self._watchdog, self._short_steps = Watchdog(goal), 0
        with np.errstate(all="ignore"):
            first = self._reducer.solve(data, self._first_partition(forest))
            self.iterate = self.best = self.polisher(first)
            require_in_range(self.iterate.certificate)
        self._record(self.iterate)
        # The bound with which the last coarsened space began.
        self._restart = self.iterate.certificate.bound

    def target(self, certificate: Certificate) -> float:
        """The bound wanted of the reference."""
        wanted = min(self.goal.tolerance(certificate.energy_norm) / self._margin, self.ceiling)
        return max(wanted, ATTAINABLE * certificate.scale)

    @property
    def has_arrived(self) -> bool:
        return self.iterate.certificate.bound <= self.target(self.iterate.certificate)

    def start(self) -> tuple[HpFunction, float]:
        return self.iterate.function, self.iterate.certificate.discretisation

    def near_best(self, tolerance: float, function: HpFunction) -> tuple[Partition, SampledData]:
        data, partition = self.iterate.local.data, function.partition
        unknowns, size = self._unknowns(partition), self.iterate.certificate.scale
        if unknowns > _SMALL and 1e3 * ATTAINABLE * size < tolerance < size:
            # Below degree 3 the coefficients say nothing of smoothness.
            coarser = Coarsener(data, function, oscillation=True)(tolerance, least_degree=3)
            if self._unknowns(coarser) < _WORTHWHILE * unknowns:
                return coarser, data
        return partition, data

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
        iterate = next(iterates := self._reducer.iterates(first))
        while True:
            if iterate is not self.iterate:
                self._record(iterate)
            if self.has_arrived or iterate.certificate.discretisation < tolerance / _STRIDE:
                return Reduction(first, iterate, len(self.goal.history) - start, 1 / _STRIDE)
            if restart := self._resampled(iterate):
                iterate = next(iterates := self._reducer.iterates(restart))
            else:
                latest = iterate.certificate
                self._require_samples(latest)
                self._watchdog.require_progress(latest, self.best.certificate, self.target(latest))
                iterate = self.polisher(next(iterates), before=latest)

    def next_tolerance(self, tolerance: float, reduction: Reduction) -> float:
        return reduction.last.certificate.discretisation

    def _first_partition(self, forest: Forest) -> Partition:
        degree = _START_DEGREE[forest.dimension]
        levels = ((_START_ELEMENTS[forest.dimension] - 1) // len(forest.roots)).bit_length()
        partition = Partition.uniform(forest, degree, levels)
        while degree and self._unknowns(partition) > self.goal.max_dofs:
            partition, degree = Partition.uniform(forest, degree), degree - 1
        return partition

    def _unknowns(self, partition: Partition) -> int:
        return count_unknowns(partition, self.goal.problem.is_dirichlet)

    def _refine(self, iterate: Iterate, floor: float | None = None) -> Partition:
        certificate, dimension = iterate.certificate, iterate.partition.dimension
        error, floor = certificate.discretisation, certificate.floor if floor is None else floor
        final = max(self.target(certificate) - floor, floor / 4, 1e-20 * error) / 1.5
        # Equal steps, so that the last and dearest one is not a small one.
        steps = max(1, np.ceil(np.log(error / final) / np.log(_STEP[dimension])))
        factor = max((error / final) ** (1 / steps), 1.5)
        # Arrays are padded to the largest degree, so a degree beyond all need is dear.
        digits = np.log10(max(certificate.energy_norm, error) / final)
        max_degree = min(MAX_DEGREE[dimension], int((7 + 1.3 * digits) * (3 - dimension)))
        partition = self._refiner(iterate, error / factor, max_degree)
        if self._unknowns(partition) > self.goal.max_dofs and self._short_steps < 2:
            self._short_steps += 1
            while factor > 1.3 and self._unknowns(partition) > self.goal.max_dofs:
                factor = factor**0.6
                partition = self._refiner(iterate, error / factor, max_degree)
        return partition

    def _record(self, iterate: Iterate) -> None:
        self.iterate, certificate = iterate, iterate.certificate
        if certificate.bound < self.best.certificate.bound:
            self.best = iterate
        self.goal.observe(certificate)

    def _can_resample(self, name: str) -> bool:
        datum = self.iterate.local.data.fields[name]
        return datum.sample.converged and name not in self._exhausted

    def _resampled(self, iterate: Iterate) -> Iterate | None:
        """The next iterate with finer samples, if the misfit of some datum is in the way."""
        certificate, target = iterate.certificate, self.target(iterate.certificate)
        allowed = max(target, certificate.discretisation / _STEP[2]) / 8
        factors = {
            name: max(target / error / 30, 1e-4)
            for name, error in certificate.sampling.items()
            if error > allowed and self._can_resample(name)
        }
        if not factors:
            return None
        try:
            finer, partition = iterate.local.data.resampled(factors), iterate.partition
        except TooSingular:
            self._exhausted |= factors.keys()
            return None
        if certificate.discretisation > max(target, certificate.floor):
            partition = self._refine(iterate, floor=target / 8)
        return self.polisher(self._reducer.solve(finer, partition))

    def _require_samples(self, certificate: Certificate) -> None:
        """Once the aim is lost, a better best solution is not worth a long wait."""
        if self.goal.history[-1]["ndofs"] > 2 * CHEAP:
            limit = min(3 * self.goal.tolerance(certificate.energy_norm), self.ceiling / 2)
            for name, error in certificate.sampling.items():
                if error > limit and not self._can_resample(name):
                    raise undersampled(certificate, name)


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
        wanted = max(result.error_bound / _TRIANGLE_MARGIN, reference.bound / 4)
        method.ceiling = min(wanted, reference.bound / 1.5)
