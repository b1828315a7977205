"""NGSolve at its best: the fastest degree and number of threads for each accuracy."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice, product

import ngsolve as ng

from benchmarks.race.contests import NGSOLVE, NGSOLVE_ESTIMATE, Contest, Finish
from benchmarks.race.ngsolve_loop import Step, steps, true_error
from benchmarks.timing import rounds
from hpafem.catalogue import Entry

# Likely winners come first, so that the others can be abandoned early.
DEGREES = (8, 10, 7, 6, 9, 12, 14, 16, 20, 5, 4, 3)
_MAX_SECONDS = 60.0
# A degree is abandoned once it has taken this many times as long as the best one so far.
_SLACK = 1.2
_FINALISTS = 2
# The estimate was measured at up to 5 times the error; further out, the error is not integrated.
_OVERESTIMATE = 8.0

Goal = tuple[str, float]  # the stopping rule and the accuracy


@dataclass(frozen=True)
class _Arrival:
    degree: int
    step: int
    finish: Finish


def finishes(
    contest: Contest, threads: int, patience: float, degrees: Sequence[int] = DEGREES
) -> list[Finish]:
    """The fastest run to each accuracy under each stopping rule, where there is one."""
    entry = contest.entry
    field: dict[Goal, list[_Arrival]] = {
        goal: [] for goal in product((NGSOLVE, NGSOLVE_ESTIMATE), contest.accuracies)
    }
    with _threads(threads):
        for degree in degrees:
            next(steps(entry, degree))  # warms up
            limits = {
                goal: _SLACK * arrivals[0].finish.seconds if arrivals else _MAX_SECONDS
                for goal, arrivals in field.items()
            }
            for goal, arrival in _arrivals(entry, degree, threads, limits):
                ranked = sorted([*field[goal], arrival], key=lambda one: one.finish.seconds)
                field[goal] = ranked[:_FINALISTS]

    finalists = [arrival for arrivals in field.values() for arrival in arrivals]
    found = [arrival.finish for arrival in finalists]
    for degree, count in product({arrival.degree for arrival in finalists}, {1, threads}):
        own = [arrival for arrival in finalists if arrival.degree == degree]
        with _threads(count):
            for _ in rounds(patience):
                found += _retimed(entry, own, count)
    fastest = {(f.solver, f.accuracy): f for f in sorted(found, key=lambda f: -f.seconds)}
    return [fastest[goal] for goal in field if goal in fastest]


def _arrivals(
    entry: Entry, degree: int, threads: int, limits: dict[Goal, float]
) -> Iterator[tuple[Goal, _Arrival]]:
    """The first step that meets each goal within that goal's limit on time."""
    for index, step in enumerate(steps(entry, degree)):
        limits = {goal: limit for goal, limit in limits.items() if step.solved_seconds <= limit}
        near = [
            (rule, accuracy)
            for rule, accuracy in limits
            if step.estimate <= accuracy * (_OVERESTIMATE if rule == NGSOLVE else 1)
        ]
        error = true_error(entry, step.solution) if near else float("nan")
        for rule, accuracy in near:
            # An estimate that has missed a narrow peak is forgiven: the loop just goes on.
            if error <= accuracy:
                del limits[rule, accuracy]
                facts = step.unknowns, step.estimate, error, _seconds(step, rule)
                finish = Finish(entry.name, accuracy, rule, _setting(degree, threads), *facts)
                yield (rule, accuracy), _Arrival(degree, index, finish)
        if not limits:
            return


def _retimed(entry: Entry, arrivals: list[_Arrival], threads: int) -> Iterator[Finish]:
    """The same steps of one degree again, with no pause to measure errors."""
    degree, last = arrivals[0].degree, max(arrival.step for arrival in arrivals)
    for index, step in enumerate(islice(steps(entry, degree), last + 1)):
        for arrival in arrivals:
            finish = arrival.finish
            # Rounding may change a mark, and the error measured is then another mesh's.
            if (arrival.step, finish.unknowns) == (index, step.unknowns):
                seconds = _seconds(step, finish.solver)
                yield replace(finish, setting=_setting(degree, threads), seconds=seconds)


def _seconds(step: Step, rule: str) -> float:
    return step.solved_seconds if rule == NGSOLVE else step.estimated_seconds


def _setting(degree: int, threads: int) -> str:
    return f"degree {degree}, {threads} thread{'s' * (threads > 1)}"


@contextmanager
def _threads(count: int) -> Iterator[None]:
    ng.SetNumThreads(count)
    with ng.TaskManager():
        yield
