"""Dual problems that need no solve, since z is a multiple of u plus a constant."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hpafem.problem.problem import LOADS, Problem

# A constant beyond this many times the dual's own data would cost digits by cancellation.
_LARGEST_LEVEL = 4
# With more kinds of cells and facets than this, a match is not worth looking for.
_MAX_ROWS = 64


@dataclass(frozen=True)
class Multiple:
    """z = factor u + level."""

    factor: float
    level: float = 0.0


SAME = Multiple(1.0)


def multiple_of(problem: Problem, dual: Problem) -> Multiple | None:
    """Found only where the loads are constant piece by piece, and match exactly."""
    fields = [getattr(owner, name) for owner in (problem, dual) for name in LOADS]
    if problem.point_sources or any(field.variable.any() for field in fields):
        return None
    # The data whose solution is 1.
    of_one = {
        "source": problem.reaction.constants,
        "flux_source": 0 * problem.flux_source.constants,
        "dirichlet": problem.is_dirichlet,
        "boundary_flux": problem.boundary_reaction.constants,
    }
    columns = [
        np.concatenate([np.ravel(part) for part in parts])
        for parts in (
            [*(getattr(problem, name).constants for name in LOADS), problem.floating_flux],
            [*(of_one[name] for name in LOADS), 0 * problem.floating_flux],
            [*(getattr(dual, name).constants for name in LOADS), dual.floating_flux],
        )
    ]
    table = np.unique(np.column_stack(columns), axis=0)
    if len(table) > _MAX_ROWS:
        return None
    rows = [tuple(map(Fraction, row)) for row in table]
    candidates = [(wanted / own, Fraction(0)) for own, _, wanted in rows if own][:1]
    if not (problem.reaction.variable.any() or problem.boundary_reaction.variable.any()):
        candidates += [
            ((r * d - s * b) / (a * d - b * c), (a * s - c * r) / (a * d - b * c))
            for a, b, r in rows
            for c, d, s in rows
            if a * d != b * c
        ][:1]
    sizes = abs(table).max(axis=0)
    for factor, level in candidates:
        is_match = all(factor * own + level * one == wanted for own, one, wanted in rows)
        if is_match and factor and abs(level) * sizes[1] <= _LARGEST_LEVEL * sizes[2]:
            return Multiple(float(factor), float(level))
    return None
