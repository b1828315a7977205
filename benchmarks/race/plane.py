"""hpafem's part in the 2D race: one call of `solve`, stopped by its own bound."""

from functools import partial
from math import sqrt

import hpafem as hp
from benchmarks.race.contests import HPAFEM, Contest, Finish
from benchmarks.timing import least_seconds
from verification.truth import true_error


def finishes(contest: Contest, patience: float) -> list[Finish]:
    """A run to each accuracy; the first call warms up, and is the one whose error is measured."""
    entry, found = contest.entry, []
    assert entry.energy is not None
    norm = sqrt(entry.energy)
    for accuracy in contest.accuracies:
        run = partial(hp.solve, entry.problem, accuracy, progress=False)
        solution = run()
        errors = solution.error_bound / norm, true_error(entry, solution._function) / norm
        facts = solution.ndofs, *errors, least_seconds(run, patience)
        found.append(Finish(contest.name, accuracy, HPAFEM, f"rtol {accuracy:.0e}", *facts))
    return found
