"""The 1D race. Neither tolerance is a maximum error, so each solver tries a ladder of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import solve_bvp

import hpafem as hp
from benchmarks.race.contests import HPAFEM, SOLVE_BVP, Contest, Finish
from benchmarks.timing import least_seconds, rounds
from hpafem.base.arrays import FloatArray
from hpafem.catalogue import Entry

_TOLERANCES = 10 ** -np.arange(2, 13.1, 0.5)
_FIRST_NODES = (11, 31, 101, 301)
_MAX_NODES = 300_000
# -diffusion u'' + reaction u = source(x) on (0, 1), with u = 0 at both ends.
_EQUATIONS: dict[str, tuple[float, float, Callable[[FloatArray], Any]]] = {
    "layer-1e-8": (1e-8, 1.0, lambda x: 1.0),
    "smooth-1d": (1.0, 0.0, lambda x: np.pi**2 * np.sin(np.pi * x)),
}


@dataclass(frozen=True)
class _Attempt:
    setting: str
    unknowns: int
    error: float
    run: Callable[[], Any]


def maximum_error(entry: Entry, function: Callable[[FloatArray], FloatArray]) -> float:
    """The largest error at 60,000 points, two thirds of them graded towards the ends."""
    assert entry.exact is not None
    graded = np.geomspace(1e-9, 0.5, 20_000)
    x = np.concatenate([graded, 1 - graded, np.linspace(0, 1, 20_000)])
    return float(abs(function(x) - entry.exact(x)).max())


def finishes(contest: Contest, patience: float) -> list[Finish]:
    """For each solver and accuracy, the fastest setting whose true error is small enough."""
    entry, least = contest.entry, min(contest.accuracies)
    ladders = {
        HPAFEM: [_hpafem_ladder(entry)],
        SOLVE_BVP: [_collocation_ladder(entry, nodes) for nodes in _FIRST_NODES],
    }
    finalists: dict[float, dict[str, _Attempt]] = {accuracy: {} for accuracy in contest.accuracies}
    for solver, own in ladders.items():
        attempts = [attempt for ladder in own for attempt in _climbed(ladder, least)]
        # There are dozens of settings, of milliseconds each.
        timed = [(least_seconds(attempt.run, patience / 20), attempt) for attempt in attempts]
        for accuracy in contest.accuracies:
            if good := [pair for pair in timed if pair[1].error <= accuracy]:
                finalists[accuracy][solver] = min(good, key=lambda pair: pair[0])[1]

    found = []
    for accuracy, pair in finalists.items():
        # By turns, so that a slow spell of the machine hits both.
        times = [[least_seconds(one.run, 0) for one in pair.values()] for _ in rounds(patience)]
        for (solver, best), seconds in zip(pair.items(), np.min(times, axis=0).tolist()):
            facts = best.setting, best.unknowns, np.nan, best.error, seconds
            found.append(Finish(contest.name, accuracy, solver, *facts))
    return found


def collocate(name: str, tolerance: float, nodes: int) -> Any:
    """solve_bvp with exact Jacobians, on the well-scaled system for u and sqrt(diffusion) u'."""
    diffusion, reaction, source = _EQUATIONS[name]
    width = np.sqrt(diffusion)
    jacobian = np.array([[0, 1], [reaction, 0]]) / width
    return solve_bvp(
        lambda x, y: np.array([y[1], reaction * y[0] - source(x)]) / width,
        lambda left, right: np.array([left[0], right[0]]),
        np.linspace(0, 1, nodes),
        np.zeros((2, nodes)),
        fun_jac=lambda x, y: np.broadcast_to(jacobian[..., None], (2, 2, len(x))),
        bc_jac=lambda left, right: (np.array([[1.0, 0], [0, 0]]), np.array([[0, 0], [1.0, 0]])),
        tol=tolerance,
        max_nodes=_MAX_NODES,
    )


def _climbed(ladder: Iterator[_Attempt], accuracy: float) -> Iterator[_Attempt]:
    for attempt in ladder:
        yield attempt
        if attempt.error <= accuracy:
            return


def _hpafem_ladder(entry: Entry) -> Iterator[_Attempt]:
    for tolerance in _TOLERANCES:
        run = partial(hp.solve, entry.problem, tolerance, progress=False)
        try:
            solution = run()
        except hp.ToleranceNotReached:
            return
        error = maximum_error(entry, solution)
        yield _Attempt(f"rtol {tolerance:.0e}", solution.ndofs, error, run)


def _collocation_ladder(entry: Entry, nodes: int) -> Iterator[_Attempt]:
    for tolerance in _TOLERANCES:
        run = partial(collocate, entry.name, tolerance, nodes)
        result = run()
        error = maximum_error(entry, partial(_first_component, result.sol))
        # Two unknowns a node, less the two boundary values.
        unknowns = result.y.size - 2
        yield _Attempt(f"tol {tolerance:.0e}, from {nodes} nodes", unknowns, error, run)
        if not result.success:
            return


def _first_component(spline: Callable[[FloatArray], FloatArray], x: FloatArray) -> FloatArray:
    return spline(x)[0]
