"""Digits that a formula loses to cancellation, which neither samples nor enclosures show."""

from dataclasses import replace

import numpy as np

from hpafem.base.arrays import EPSILON
from hpafem.formulas.running_error import running_errors
from hpafem.problem.datum import LARGEST
from hpafem.sampled.enclosed import EnclosedField
from hpafem.sampled.sampling import Fit

# An error up to this many times a leaf's noise is left to the bound's allowance for rounding.
_ORDINARY = 100.0
# Near the centre of a leaf, but off its lines of symmetry, where a factor may vanish.
_OFF_CENTRE = np.array([0.0371, 0.0593])


def with_cancellation(sampled: Fit, enclosed: EnclosedField) -> Fit:
    """With the rounding error of the formula, at one point of each leaf, in that leaf's misfit."""
    forest, nodes = sampled.function.forest, sampled.function.nodes
    parts, corners = forest.part[nodes], forest.corners[nodes]
    weights = 1 / corners.shape[1] + _OFF_CENTRE[: forest.dimension]
    points = corners[:, 0] + weights @ (corners[:, 1:] - corners[:, :1])
    sizes = np.zeros((2, len(nodes)))
    for _, trace, rows, table in enclosed.groups(parts):
        sizes[:, rows] = abs(running_errors(trace.expressions, points[rows], table)).sum(axis=1)
    values, errors = sizes
    is_lost = errors > _ORDINARY * np.fmax(sampled.facts["noise"], 4 * EPSILON * values)
    if not is_lost.any():
        return sampled
    facts, errors = sampled.facts.copy(), np.minimum(errors, LARGEST) * is_lost
    for name in ("misfit", "mean", "peak"):
        facts[name] += errors
    cancels = errors @ forest.measure[nodes] > sampled.facts["mean"] @ forest.measure[nodes]
    return replace(sampled, facts=facts, cancels=bool(cancels))
