"""NGSolve told where the solution is rough: one solve on a mesh that `RefineHP` has graded."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import nan
from time import perf_counter
from typing import Any

import ngsolve as ng
from netgen import geom2d

from benchmarks.race.contests import NGSOLVE_TOLD, Contest, Finish
from benchmarks.race.ngsolve_problems import equation, solve, true_error
from benchmarks.race.ngsolve_search import setting, using_threads
from benchmarks.timing import rounds
from hpafem.catalogue import Entry


@dataclass(frozen=True)
class _Hints:
    """The corners in order, each with its share of the levels; the sides' share.

    `size` is that of the mesh before grading, and `factors` are the grading factors to try.
    """

    corners: dict[tuple[int, int], float]
    sides: float
    size: float
    factors: tuple[float, ...]


# The L-shape's outer corners are like r² log r, and so need a third of the levels of its r^(2/3).
_OUTER = dict.fromkeys([(1, 0), (1, 1), (-1, 1), (-1, -1), (0, -1)], 1 / 3)
_HINTS = {
    "l-shape": _Hints({(0, 0): 1, **_OUTER}, 0, 0.5, (0.3,)),
    "layer-square": _Hints(dict.fromkeys([(0, 0), (1, 0), (1, 1), (0, 1)], 1), 1, 2, (0.125, 0.25)),
}
_MAX_DEGREE, _MAX_LEVELS = 24, 40
_FINALISTS = 2


@dataclass(frozen=True)
class Grading:
    """The degree, and `levels` rings of elements, each `factor` times as wide as the last."""

    degree: int
    levels: int
    factor: float


@dataclass(frozen=True)
class _Attempt:
    grading: Grading
    unknowns: int
    error: float
    seconds: float


def finishes(contest: Contest, threads: int, patience: float) -> list[Finish]:
    """The fastest grading found for each accuracy, on the problems that have hints."""
    if contest.name not in _HINTS:
        return []
    entry, least, factors = contest.entry, min(contest.accuracies), _HINTS[contest.name].factors
    with using_threads(1):
        attempts = [attempt for factor in factors for attempt in _descent(entry, factor, least)]
    found = []
    for accuracy in contest.accuracies:
        good = sorted((one for one in attempts if one.error <= accuracy), key=lambda a: a.seconds)
        timed = [
            _timed(entry, accuracy, attempt, count, patience / _FINALISTS)
            for attempt in good[:_FINALISTS]
            for count in {1, threads}
        ]
        found += sorted(timed, key=lambda finish: finish.seconds)[:1]
    return found


def graded_solve(entry: Entry, grading: Grading) -> tuple[Any, float]:
    """The solution, and the seconds that grading and solving took."""
    hints, geometry = _HINTS[entry.name], geom2d.SplineGeometry()
    points = [geometry.AppendPoint(*at, hpref=share) for at, share in hints.corners.items()]
    for start, end in zip(points, [*points[1:], points[0]]):
        geometry.Append(["line", start, end], hpref=hints.sides)
    mesh, data = ng.Mesh(geometry.GenerateMesh(maxh=hints.size)), equation(entry)
    started = perf_counter()
    mesh.RefineHP(grading.levels, grading.factor)
    return solve(mesh, grading.degree, data), perf_counter() - started


def _descent(entry: Entry, factor: float, accuracy: float) -> Iterator[_Attempt]:
    """Try one more degree and one more level, and go on from the one with the smaller error."""
    best = _attempt(entry, Grading(2, 1, factor))
    yield best
    while best.error > accuracy:
        last = best.grading
        if last.degree >= _MAX_DEGREE or last.levels >= _MAX_LEVELS:
            return
        moves = replace(last, degree=last.degree + 1), replace(last, levels=last.levels + 1)
        tried = [_attempt(entry, grading) for grading in moves]
        yield from tried
        best = min(tried, key=lambda one: one.error)


def _attempt(entry: Entry, grading: Grading) -> _Attempt:
    solution, seconds = graded_solve(entry, grading)
    unknowns = solution.space.FreeDofs().NumSet()
    return _Attempt(grading, unknowns, true_error(entry, solution), seconds)


def _timed(entry: Entry, accuracy: float, found: _Attempt, threads: int, patience: float) -> Finish:
    grading = found.grading
    with using_threads(threads):
        seconds = min(graded_solve(entry, grading)[1] for _ in rounds(patience))
    text = f"{grading.levels} levels of {grading.factor}, {setting(grading.degree, threads)}"
    facts = found.unknowns, nan, found.error, seconds
    return Finish(entry.name, accuracy, NGSOLVE_TOLD, text, *facts)
