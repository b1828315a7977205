"""Sampled Dirichlet data: continuous, true at the ends of each piece, with rounding counted."""

from dataclasses import replace
from typing import Any

import numpy as np

from hpafem.approximation.continuity import joined
from hpafem.base.arrays import EPSILON, FloatArray
from hpafem.base.exceptions import InputError
from hpafem.formulas.expression import OPERATIONS, Expression, fold
from hpafem.polynomials.modes import resize, vertex_values
from hpafem.polynomials.shapes import shapes
from hpafem.problem.field import GivenField
from hpafem.sampled.enclosed import EnclosedField
from hpafem.sampled.jumps import holds_jump
from hpafem.sampled.points import values_at
from hpafem.sampled.sampling import Fit

# Pieces that differ by this share of the data, and by this many times their misfit, hold a jump.
_GAP, _BEYOND_MISFIT = 1e-9, 1e3


def on_edges(sampled: Fit, field: GivenField) -> Fit:
    """The fit plus a linear term on each piece; an InputError if the data jump."""
    function, facts = sampled.function, sampled.facts.copy()
    modes = resize(function.modes, max(2, function.degree + 1))
    rows = np.flatnonzero(~facts["is_estimated"] & (facts["reducible"] > facts["noise"]))
    if len(rows):
        ends = values_at(function.forest, function.nodes[rows], np.eye(2), field)[:, 0]
        left, right = (ends - vertex_values(1, modes[rows, 0])).T
        modes[rows, 0, :2] += np.column_stack([left, right - left]) @ shapes(1, 1).T
        for name in ("misfit", "reducible"):
            facts[name][rows] += np.maximum(abs(left), abs(right))
    # A proved piece is now right at its ends, to the rounding of their coordinates.
    doubt = np.where(facts["is_estimated"] | facts["is_rough"], facts["misfit"], facts["noise"])
    whole, gaps, doubt = joined(replace(function, modes=modes), doubt**2)
    size = np.abs(whole.modes[:, 0, 0]).max() + np.abs(whole.modes[:, 0, 1:]).max()
    jumps = gaps > _GAP * size + _BEYOND_MISFIT * np.sqrt(doubt)
    jumps[:, 0] |= holds_jump(whole, field, 1e-12 * size)
    for piece, end in np.argwhere(jumps)[:1]:
        x, y = function.forest.corners[function.nodes[piece], end]
        raise InputError(
            f"the Dirichlet data jump at ({x:.6g}, {y:.6g}), so no solution has finite energy. "
            "Only solve with method='fast' takes a jump, on the outer boundary and not at the end "
            "of an inner line or a periodic side; there, put a vertex at it"
        )
    if not gaps.any() and not len(rows):
        return sampled
    facts["misfit"] += gaps.max(axis=1)
    return replace(sampled, function=whole, facts=facts)


def at_points(sampled: Fit, enclosed: EnclosedField) -> Fit:
    """With the rounding of each value as its misfit: next to a large constant, that matters."""
    function, facts = sampled.function, sampled.facts.copy()
    parts, values = function.forest.part[function.nodes], function.modes[:, 0, 0]
    points = function.forest.corners[function.nodes, 0, 0]
    facts["misfit"] = np.where(enclosed.is_opaque[parts], EPSILON * abs(values), 0)
    for trace in enclosed.traces:
        rows = np.isin(parts, trace.parts)
        facts["misfit"][rows] = _rounding(trace.expressions[0], points[rows], values[rows])
    facts["mean"] = facts["misfit"]
    # No lower tolerance would mend it.
    return replace(sampled, facts=facts, converged=False)


def _rounding(expression: Expression, x: FloatArray, values: FloatArray) -> FloatArray:
    """The distance of the values from those in the platform's extended precision, and its own."""

    def rule(operation: str, operands: list[Any], value: float) -> Any:
        if not operands:
            return np.longdouble(value if operation == "number" else x)
        if operation.startswith("erf"):
            operands = [np.float64(operands[0])]
        return np.longdouble(OPERATIONS[operation](*operands))

    with np.errstate(all="ignore"):
        gaps = np.abs(fold([expression], rule)[0] - values).astype(float)
    unit = float(np.finfo(np.longdouble).eps)
    return np.where(np.isfinite(gaps), gaps + unit * abs(values), EPSILON * abs(values))
