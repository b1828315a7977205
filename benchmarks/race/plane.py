"""hpafem's part in the 2D race: one call of `solve`, stopped by its own bound."""

from functools import partial
from math import sqrt

import hpafem as hp
from benchmarks import closed_forms
from benchmarks.race.contests import HPAFEM, Contest, Finish
from benchmarks.samples import sample_solution
from benchmarks.timing import least_seconds
from hpafem.catalogue import Entry
from verification.truth import true_error


def finishes(contest: Contest, patience: float) -> list[Finish]:
    """A run to each accuracy; the first call warms up, and is the one whose error is measured."""
    entry, found = contest.entry, []
    assert entry.energy is not None
    norm, is_layer = sqrt(entry.energy), isinstance(entry, closed_forms.Layer)
    for accuracy in contest.accuracies:
        # `rtol` would leave out the level 1 of the layer's solution, and so ask for far more.
        name, value = ("atol", accuracy * norm) if is_layer else ("rtol", accuracy)
        rtol, atol = (0.0, value) if is_layer else (value, 0.0)
        run = partial(hp.solve, entry.problem, rtol, atol=atol, progress=False)
        solution = run()
        errors = solution.error_bound / norm, _error(entry, solution) / norm
        facts = solution.ndofs, *errors, least_seconds(run, patience)
        found.append(Finish(contest.name, accuracy, HPAFEM, f"{name} {value:.0e}", *facts))
    return found


def _error(entry: Entry, solution: hp.Solution) -> float:
    if entry.problem.mesh.bends or isinstance(entry, closed_forms.Layer):
        return closed_forms.true_error(entry, sample_solution(solution))
    return true_error(entry, solution._function)
