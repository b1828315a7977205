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
    norm = sqrt(entry.energy)
    for accuracy in contest.accuracies:
        run = partial(hp.solve, entry.problem, accuracy, progress=False)
        solution = run()
        errors = solution.error_bound / norm, _error(entry, solution) / norm
        facts = solution.ndofs, *errors, least_seconds(run, patience)
        found.append(Finish(contest.name, accuracy, HPAFEM, f"rtol {accuracy:.0e}", *facts))
    return found


def _error(entry: Entry, solution: hp.Solution) -> float:
    if entry.problem.mesh.bends or isinstance(entry, closed_forms.Layer):
        return closed_forms.true_error(entry, sample_solution(solution))
    return true_error(entry, solution._function)
