"""A quantity with its solves and samples, of which it shares the problem's own with others."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from hpafem.adapt.fast.resampling import first_samples
from hpafem.adapt.goal import Goal
from hpafem.base.arrays import FloatArray
from hpafem.bisection.forest import Forest
from hpafem.measuring.duals import Functional, functional_of
from hpafem.measuring.estimate import (
    Estimate,
    Samples,
    add_on_dirichlet,
    add_singular,
    add_total,
    paired,
)
from hpafem.measuring.factors import Factor
from hpafem.measuring.interval import Interval
from hpafem.measuring.kinds import Flux, Integral, Quantity, Value
from hpafem.measuring.loads import weighted
from hpafem.measuring.points import dirichlet_ends, point_of, with_shifts
from hpafem.measuring.solves import Solve
from hpafem.measuring.working import in_true_coordinates, working
from hpafem.mesh.names import facets_named
from hpafem.prepared.preparation import Prepared, prepare
from hpafem.problem.problem import Problem

# The rounding of the mesh is added to an interval if it is below this share of the tolerance.
_MESH_ROUNDING = 0.25


@dataclass(frozen=True)
class Settings:
    """Of each solve; `rtol` is a first guess, which sets its first samples and partition."""

    rtol: float
    max_dofs: int
    on_step: Callable[[Goal], None] | None

    def goal(self, problem: Problem) -> Goal:
        return Goal(problem, self.rtol, 0.0, self.max_dofs, self.on_step)


class Primal:
    """The working problem; it is solved only if a quantity needs that."""

    def __init__(self, prepared: Prepared, settings: Settings) -> None:
        self.prepared, self.settings = prepared, settings
        self._goal = settings.goal(prepared.problem)
        self.first = first_samples(self._goal, Forest.of(prepared.problem))
        self.samples = Samples(self.first)

    @cached_property
    def solve(self) -> Solve:
        return Solve(self._goal, self.first)

    def samples_of(self, companion: Problem) -> Samples:
        """The first ones, of a problem with other loads."""
        return Samples(self.first.with_loads_of(companion, self.first.diffusion.tolerance))


class Measurement:
    """`solves` are those of u and z, if any are needed; the two may be one."""

    def __init__(self, label: str, primal: Primal, functional: Functional) -> None:
        self.label, self._primal, self._functional = label, primal, functional
        self._samples = {problem: primal.samples_of(problem) for problem in functional.problems}
        self.solves: list[Solve] = []
        if functional.dual and functional.multiple:
            self.solves = [primal.solve, primal.solve]
        elif dual := functional.dual:
            self.solves = [
                primal.solve,
                Solve(primal.settings.goal(dual), self._samples[dual].data),
            ]

    def estimate(self) -> Estimate:
        functional, primal, estimate = self._functional, self._primal.samples, Estimate()
        if functional.dual:
            v, y = (Factor(solve.certificate) for solve in self.solves)
            y = Factor(y.certificate, functional.multiple or y.multiple)
            estimate = paired(primal, v, self._samples[functional.dual], y)
            estimate.centre *= functional.sign
        estimate.add(primal, "dirichlet", replace(functional.known, misfit=0.0))
        estimate.rounding += functional.known.misfit
        if functional.singular:
            add_singular(estimate, functional.singular, primal, functional.sign)
        for sign, problem in functional.totals:
            add_total(estimate, self._samples[problem], sign)
        if functional.on_dirichlet:
            add_on_dirichlet(estimate, self._samples[functional.on_dirichlet], primal)
        if functional.divisor:
            add_total(divisor := Estimate(), self._samples[functional.divisor])
            estimate.divide(divisor)
        return estimate

    def interval(self, estimate: Estimate, tolerance: float) -> Interval:
        prepared, sizes = self._primal.prepared, (_MESH_ROUNDING * tolerance, estimate.size)
        if not tolerance > estimate.rounding:
            sizes = estimate.rounding, estimate.size
        used = [samples.data for samples in (self._primal.samples, *self._samples.values())]
        used += [solve.certificate.local.data for solve in self.solves]
        # Samples of one datum at two tolerances say the same of patches of two sizes.
        sentences = {}
        for data in reversed(used):
            sentences.update({text.split(" at ")[0]: text for text in data.assumptions})
        return Interval.around(
            estimate.centre,
            estimate.radius + prepared.allowance(*sizes),
            (*prepared.assumptions(*sizes), *sentences.values()),
            sum(solve.ndofs for solve in set(self.solves)),
        )


def measurements(
    problem: Problem, quantities: Mapping[str, Quantity], settings: Settings
) -> Callable[[str], Measurement]:
    """Check the quantities and prepare one mesh for all; the result starts one by its label."""
    mesh, points, weights = problem.mesh, list[FloatArray](), []
    for label, quantity in quantities.items():
        match quantity:
            case Value():
                points.append(point_of(mesh, quantity, label))
            case Flux(name):
                points.extend(dirichlet_ends(problem, facets_named(mesh, name, label), label))
            case Integral(name, weight):
                weights.append(weighted(problem, name, weight, label))
    prepared = prepare(problem, settings.rtol, points, weights)
    prepared = with_shifts(prepared, [q for q in quantities.values() if isinstance(q, Value)])
    given, primal = in_true_coordinates(prepared), Primal(prepared, settings)
    functionals = {
        label: working(functional_of(given, prepared, q, label), prepared, primal.first, label)
        for label, q in quantities.items()
    }
    return lambda label: Measurement(label, primal, functionals[label])
