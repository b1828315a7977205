"""NGSolve at its best: the fastest degree and number of threads for each accuracy."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice, product
from math import inf

import ngsolve as ng

from benchmarks.race.contests import NGSOLVE, NGSOLVE_ESTIMATE, Contest, Finish
from benchmarks.race.ngsolve_loop import Step, steps
from benchmarks.race.ngsolve_problems import true_error
from benchmarks.timing import rounds
from hpafem.catalogue import Entry

# The loop is stopped at the first solve that passes either.
MAX_SECONDS, MAX_UNKNOWNS = 10.0, 200_000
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


def finishes(contest: Contest, threads: int, patience: float) -> list[Finish]:
    """The fastest run to each accuracy under each stopping rule, or else the nearest."""
    entry = contest.entry
    field: dict[Goal, list[_Arrival]] = {
        goal: [] for goal in product((NGSOLVE, NGSOLVE_ESTIMATE), contest.accuracies)
    }
    stopped: list[Finish] = []
    with using_threads(threads):
        for degree in contest.degrees:
            next(steps(entry, degree))  # warms up
            limits = {
                goal: _SLACK * arrivals[0].finish.seconds if arrivals else inf
                for goal, arrivals in field.items()
            }
            for goal, arrival in _arrivals(entry, degree, threads, limits):
                if not arrival.finish.has_arrived:
                    stopped.append(arrival.finish)
                    continue
                ranked = sorted([*field[goal], arrival], key=lambda one: one.finish.seconds)
                field[goal] = ranked[:_FINALISTS]

    finalists = [arrival for arrivals in field.values() for arrival in arrivals]
    found = [arrival.finish for arrival in finalists]
    for degree, count in product({arrival.degree for arrival in finalists}, {1, threads}):
        own = [arrival for arrival in finalists if arrival.degree == degree]
        with using_threads(count):
            for _ in rounds(patience):
                found += _retimed(entry, own, count)
    fastest = {(f.solver, f.accuracy): f for f in sorted(found, key=lambda f: -f.seconds)}
    nearest = {(f.solver, f.accuracy): f for f in sorted(stopped, key=lambda f: -f.error)}
    best = nearest | fastest
    return [best[goal] for goal in field if goal in best]


def _arrivals(
    entry: Entry, degree: int, threads: int, limits: dict[Goal, float]
) -> Iterator[tuple[Goal, _Arrival]]:
    """The first step that meets each goal within that goal's limit on time, or the last one."""
    for index, step in enumerate(steps(entry, degree)):
        limits = {goal: limit for goal, limit in limits.items() if step.solved_seconds <= limit}
        is_last = step.solved_seconds > MAX_SECONDS or step.unknowns > MAX_UNKNOWNS
        near = [
            (rule, accuracy)
            for rule, accuracy in limits
            if is_last or step.estimate <= accuracy * (_OVERESTIMATE if rule == NGSOLVE else 1)
        ]
        error = true_error(entry, step.solution) if near else float("nan")
        for rule, accuracy in near:
            # An estimate that has missed a narrow peak is forgiven: the loop just goes on.
            is_met = error <= accuracy and (rule == NGSOLVE or step.estimate <= accuracy)
            if is_met or (is_last and error > accuracy):
                del limits[rule, accuracy]
                facts = step.unknowns, step.estimate, error, _seconds(step, rule)
                finish = Finish(entry.name, accuracy, rule, setting(degree, threads), *facts)
                yield (rule, accuracy), _Arrival(degree, index, finish)
        if is_last or not limits:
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
                yield replace(finish, setting=setting(degree, threads), seconds=seconds)


def _seconds(step: Step, rule: str) -> float:
    return step.solved_seconds if rule == NGSOLVE else step.estimated_seconds


def setting(degree: int, threads: int) -> str:
    """As the tables show it."""
    return f"degree {degree}, {threads} thread{'s' * (threads > 1)}"


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """NGSolve runs on this many threads inside."""
    ng.SetNumThreads(count)
    with ng.TaskManager():
        yield
