"""Your own hp strategy: a callable from a `State` to `(split, degrees)`; see docs/strategies.md."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpafem.adapt.goal import Goal
from hpafem.adapt.reduce import MAX_DOFS, Iterate
from hpafem.adapt.rivals.steps import MAX_DEGREE, Rival, coefficients
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.exceptions import InputError, ToleranceNotReached
from hpafem.bisection.partition import Partition
from hpafem.bisection.subtrees import owners
from hpafem.linear.threads import one_blas_thread
from hpafem.prepared.origin import Origin
from hpafem.prepared.preparation import Prepared
from hpafem.problem.problem import Problem
from hpafem.readings.fluxes import facet_fluxes
from hpafem.solution import Solution, on_true_domain

__all__ = ["State", "Strategy", "run"]

_MAX_BISECTIONS = 8


@dataclass(frozen=True, kw_only=True, eq=False)
class State:
    """One solve, in read-only arrays with a row for each element. Later releases may add fields.

    Attributes:
        step: 0 for the first solve, which is on the problem's mesh at degree 2.
        corners: (elements, dim + 1, dim).
        diameters: the longest edge; it keeps its digits where differences of corners do not.
        degrees: the polynomial degrees.
        indicators: each element's part of the error bound, not squared.
        coefficients: (elements, largest degree + 1); column j is the root mean square of the
            solution's orthogonal part of degree j on the element, and 0 above its degree.
        parents: the row of the last state that is or contains this element; -1 at step 0.
        degree_limit: the largest degree that may be set.
        solution: the current solution, with its `error_bound` and `ndofs`.
    """

    step: int
    corners: FloatArray
    diameters: FloatArray
    degrees: IntArray
    indicators: FloatArray
    coefficients: FloatArray
    parents: IntArray
    degree_limit: int
    solution: Solution


# How often to bisect each element (True is once), and the degree of it or of its children.
Strategy = Callable[[State], tuple[ArrayLike, ArrayLike]]


@one_blas_thread()
def run(
    problem: Problem, strategy: Strategy, rtol: float = 1e-6, *, max_steps: int = 1000
) -> Solution:
    """Solve and refine by the strategy until error_bound <= rtol * energy_norm.

    Raises InputError for an answer that makes no sense or changes nothing, and
    ToleranceNotReached, with the last solution, at a limit. The strategy's own errors pass through.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a Problem, not {type(problem).__name__}")
    if not (isinstance(rtol, float | np.floating) and 0 < rtol < 1):
        raise InputError(f"rtol must be a number between 0 and 1; got {rtol!r}")
    if not (isinstance(max_steps, int | np.integer) and max_steps >= 0):
        raise InputError(f"max_steps must be a whole number, not negative; got {max_steps!r}")
    guest, solution = _Guest(strategy=strategy), None
    try:
        for _ in guest.iterates(problem, rtol):
            state = guest.state
            solution = state.solution
            if solution.error_bound <= rtol * solution.energy_norm:
                return solution
            if state.step == max_steps:
                break
    except ToleranceNotReached as limit:
        raise ToleranceNotReached(str(limit), limit.reason, solution) from None
    message = f"the error bound is above the tolerance after max_steps = {max_steps}"
    raise ToleranceNotReached(message, "steps", solution)


@dataclass(kw_only=True, eq=False)
class _Guest(Rival):
    """A user's strategy as a part of REDUCE: it is shown copies, and its answers are checked."""

    strategy: Strategy
    # Of the latest iterate.
    state: State = field(init=False)

    def __post_init__(self) -> None:
        if isinstance(self.strategy, type):
            raise InputError(
                f"the strategy is a class; pass an instance, {self.strategy.__name__}()"
            )
        if not callable(self.strategy):
            raise InputError(f"the strategy must be callable, not {type(self.strategy).__name__}")

    def iterates(
        self, problem: Problem, rtol: float, max_dofs: int = MAX_DOFS
    ) -> Iterator[Iterate]:
        prepared = Prepared.unchanged(problem)
        goal, before = Goal(prepared.problem, rtol, 0.0, max_dofs), None
        for iterate in super().iterates(prepared.problem, rtol, max_dofs):
            self.state = _state(iterate, before, goal, prepared.origin)
            before = iterate.partition
            yield iterate

    def refine(self, iterate: Iterate) -> Partition:
        partition, answer = iterate.partition, self.strategy(self.state)
        if not (isinstance(answer, tuple | list) and len(answer) == 2):
            length = f" of length {len(answer)}" if isinstance(answer, tuple | list) else ""
            raise InputError(
                f"a strategy returns (split, degrees), not {type(answer).__name__}{length}"
            )
        split = _whole_numbers("split", answer[0], len(partition), 0, _MAX_BISECTIONS)
        degrees = _whole_numbers("degrees", answer[1], len(partition), 1, self.state.degree_limit)
        if not split.any() and (degrees == partition.degrees).all():
            raise _Stalled("the strategy split no element and changed no degree")
        if (2**split).sum() > MAX_DOFS:
            raise ToleranceNotReached(f"the strategy asks for over {MAX_DOFS:,} elements")
        return partition.with_degrees(degrees).bisected(split)


class _Stalled(InputError):
    """An answer that changes nothing."""


def _state(iterate: Iterate, before: Partition | None, goal: Goal, origin: Origin) -> State:
    """Also adds this solve to the goal's history."""
    partition, certificate = iterate.partition, iterate.certificate
    forest, nodes = partition.forest, partition.nodes
    result = replace(goal.observe(certificate), fluxes=facet_fluxes(certificate, origin))
    parents = np.full(len(nodes), -1) if before is None else owners(forest, before.nodes, nodes)
    return State(
        step=len(goal.history) - 1,
        corners=_frozen(origin.places(forest.part[nodes], forest.corners[nodes])),
        diameters=_frozen(forest.diameter(nodes)),
        degrees=_frozen(partition.degrees),
        indicators=_frozen(np.sqrt(iterate.indicators)),
        coefficients=_frozen(coefficients(iterate.function)),
        parents=_frozen(parents),
        degree_limit=MAX_DEGREE[partition.dimension],
        solution=Solution(on_true_domain(result, goal.problem, origin), goal.history, origin),
    )


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    copy = array.copy()
    copy.setflags(write=False)
    return copy


def _whole_numbers(name: str, given: Any, count: int, least: int, most: int) -> IntArray:
    try:
        values = np.asarray(given)
    except (TypeError, ValueError):
        values = np.asarray(None)
    if values.dtype.kind not in "biuf":
        raise InputError(f"{name} must be an array of numbers, not {type(given).__name__}")
    if values.shape not in ((), (count,)):
        raise InputError(
            f"{name} needs one value for each of the {count} elements, not the shape {values.shape}"
        )
    values = np.broadcast_to(values, count).astype(float)
    for element in np.flatnonzero(~np.isin(values, np.arange(least, most + 1)))[:1]:
        raise InputError(
            f"{name} must be whole numbers from {least} to {most}; "
            f"element {element} has {values[element]:g}"
        )
    return values.astype(np.int64)
