"""`solve`: checks its arguments, runs a method and wraps the outcome."""

import sys
import warnings
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from hpafem.adapt.fast.method import FastMethod, solve_fast
from hpafem.adapt.goal import ATTAINABLE, Goal, Result
from hpafem.adapt.paper.method import solve_paper
from hpafem.adapt.paper.parameters import Parameters
from hpafem.adapt.progress import progress_bar
from hpafem.adapt.reduce import MAX_DOFS
from hpafem.base.compiling import interruptible
from hpafem.base.exceptions import InputError, ToleranceNotReached
from hpafem.base.spelling import unknown_name
from hpafem.bisection.forest import Forest
from hpafem.linear.threads import one_blas_thread
from hpafem.prepared.preparation import Prepared, prepare
from hpafem.problem.problem import Problem
from hpafem.readings.fluxes import facet_fluxes
from hpafem.sampled.assumptions import is_grave
from hpafem.solution import Solution, on_true_domain

# A bound that misses the stricter aim by less than this factor is not worth a warning.
_SLIGHTLY = 2.0
# `atol` is first taken for a relative tolerance no finer than this; it may be off by this factor.
_FINEST_GUESS, _BAD_GUESS = 1e-8, 30.0


def solve(
    problem: Problem,
    rtol: float | None = None,
    *,
    atol: float = 0.0,
    method: str = "fast",
    max_dofs: int = MAX_DOFS,
    progress: bool | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Solution:
    """Solve until error_bound <= max(atol, rtol * energy_norm).

    A constant level in the solution does not count towards that norm, as far as rounding allows.
    Nor does the singular part at a point source or a jump of the Dirichlet values.
    `rtol` is 1e-6 if neither tolerance is given. `method` is "fast" or "paper"; the latter takes
    `parameters` B, mu, omega, delta, theta, loop and iterations. No linear system has more than
    `max_dofs` unknowns. `progress` forces the bar on or off.

    Raises InputError for bad input, and ToleranceNotReached with the best solution found.
    """
    rtol = checked_rtol(problem, rtol, atol, max_dofs)
    if method not in ("fast", "paper"):
        raise unknown_name("solve", "method", method, ["fast", "paper"])
    if parameters is not None and (method != "paper" or not isinstance(parameters, Mapping)):
        raise InputError("parameters is a mapping such as {'B': 2}, and only for method='paper'")
    if method == "paper" and problem.mesh.bends:
        raise InputError(
            "method='paper' needs a polygon: the paper's theory covers no curved domain or "
            "interface; use method='fast'"
        )
    checked = Parameters.from_mapping(parameters or {})

    with interruptible(), one_blas_thread(), progress_bar(progress) as on_step:
        goal = Goal(problem, rtol, float(atol), int(max_dofs), on_step, ignores_level=True)
        if method == "fast":
            prepared, started = _start(goal)
            goal = started.goal
        else:
            prepared = Prepared.unchanged(problem)
            goal.problem = prepared.problem
        cause = "rounding hides the rest; for more, subtract that level from the data"
        try:
            result = solve_fast(goal, started) if method == "fast" else solve_paper(goal, checked)
        except ToleranceNotReached as failure:
            best = goal.best
            if best is None or best.error_bound > goal.promise(best.energy_norm):
                raise _with_best(failure, goal, prepared) from None
            result = goal.record(best.function, best.error_bound, best.energy_norm)
            result = replace(result, assumptions=best.assumptions)
            cause = cause if failure.reason == "rounding" else str(failure)
    _warn_of_level(result, goal, cause)
    return _solution(result, goal, prepared)


def checked_rtol(problem: Problem, rtol: float | None, atol: float, max_dofs: int) -> float:
    """`rtol` or its default; an InputError if any of these arguments is bad."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a Problem, not {type(problem).__name__}")
    if rtol is None:
        rtol = 0.0 if isinstance(atol, Real) and atol else 1e-6
    for name, value in (("rtol", rtol), ("atol", atol), ("max_dofs", max_dofs)):
        if isinstance(value, bool) or not (
            isinstance(value, Real) and 0 <= value <= sys.float_info.max
        ):
            raise InputError(f"{name} must be a finite number, not negative; got {value!r}")
    if rtol == atol == 0:
        raise InputError("rtol and atol are both 0: give a positive tolerance")
    return float(rtol)


def _start(aim: Goal) -> tuple[Prepared, FastMethod]:
    """The working problem, and the fast method after its first solve on it.

    Strips, samples and degrees are laid out for a relative accuracy. What `atol` alone amounts to
    depends on the units, so it is guessed, and after a bad guess all begins again.
    """

    def start(guess: float) -> tuple[Prepared, FastMethod]:
        prepared = prepare(aim.problem, aim.rtol or guess)
        goal = replace(aim, problem=prepared.problem, guess=guess, history=[])
        try:
            return prepared, FastMethod(goal, Forest.of(goal.problem))
        except ToleranceNotReached as failure:
            raise _with_best(failure, goal, prepared) from None

    guess = min(max(aim.atol, _FINEST_GUESS), 1.0)
    prepared, method = start(guess)
    if not aim.rtol and (norm := method.iterate.certificate.energy_norm):
        actual = min(max(aim.atol / norm, ATTAINABLE), 1.0)
        if max(actual / guess, guess / actual) > _BAD_GUESS:
            return start(actual)
    return prepared, method


def _warn_of_level(result: Result, goal: Goal, cause: str) -> None:
    """Say if `rtol` was met only thanks to a constant level in a solution that does vary."""
    bound, variation = result.error_bound, goal.variation
    is_level = variation <= _SLIGHTLY * ATTAINABLE * result.energy_norm + bound
    if bound > _SLIGHTLY * max(goal.atol, goal.rtol * variation) and not is_level:
        warnings.warn(
            f"rtol is met against the whole solution, but its variation about a constant level is "
            f"known only to {bound / variation:.1e} of itself: {cause}",
            stacklevel=3,
        )


def _solution(result: Result, goal: Goal, prepared: Prepared, depth: int = 3) -> Solution:
    """`depth` is that of the user's call in the stack, for warnings."""
    sizes = goal.tolerance(result.energy_norm), result.energy_norm
    bound = max(result.error_bound, prepared.allowance(*sizes))
    if goal.history[-1]["error_bound"] == result.error_bound:
        goal.history[-1]["error_bound"] = bound
    assumptions = prepared.assumptions(*sizes) + result.assumptions
    result = replace(result, error_bound=bound, assumptions=assumptions)
    for assumption in filter(is_grave, result.assumptions):
        warnings.warn(assumption, stacklevel=depth)
    if goal.reference is not None:
        result = replace(result, fluxes=facet_fluxes(goal.reference, prepared.origin))
    result = on_true_domain(result, goal.problem, prepared.origin)
    return Solution(result, goal.history, prepared.origin)


def _with_best(failure: ToleranceNotReached, goal: Goal, prepared: Prepared) -> Exception:
    best = goal.best
    if best is None:
        return InputError(f"the problem is too large to start: {failure}")
    note = (
        f". The solution has infinite energy, so rtol refers to the norm {best.energy_norm:.3g} of "
        "what is left without its singular parts"
    ) * bool(goal.rtol and not prepared.origin.has_finite_energy)
    return ToleranceNotReached(
        f"the error bound is {best.error_bound:.3g}, above the tolerance "
        f"{goal.promise(best.energy_norm):.3g}: {failure}{note}",
        failure.reason,
        _solution(best, goal, prepared, depth=4),
    )
