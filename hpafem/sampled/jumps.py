"""Jumps of sampled data on intervals and edges: finding them, and locating them to the last bit."""

from dataclasses import replace

import numpy as np

from hpafem.approximation.piecewise import Piecewise
from hpafem.base.arrays import EPSILON, BoolArray, IntArray
from hpafem.bisection.forest import SimplexForest
from hpafem.polynomials.modes import resize
from hpafem.polynomials.quadrature import probing_rule
from hpafem.problem.field import GivenField
from hpafem.sampled.fits import FACTS
from hpafem.sampled.points import values_at
from hpafem.sampled.sampling import Fit

# A jump is sought on pieces at least this many bisections deep.
_DEEP = 30


def holds_jump(function: Piecewise, field: GivenField, noise: float) -> BoolArray:
    """Whether the datum varies on each piece nearly as much as on one 65,536 times as long."""
    forest, found = function.forest, np.zeros(len(function.nodes), bool)
    deep = forest.level[function.nodes] > _DEEP
    if deep.any():
        around = pieces = function.nodes[deep]
        for _ in range(16):
            around = forest.parent[around]
        points = probing_rule(1, 9, 3.0)[0]
        near, far = (
            np.ptp(values_at(forest, nodes, points, field)[:, 0], axis=1)
            for nodes in (pieces, around)
        )
        found[deep] = near > np.maximum(0.9 * far, noise)
    return found


def with_steps(sampled: Fit, field: GivenField) -> Fit:
    """An L2 sample on an interval, with steps for the estimated polynomials across a jump.

    The polynomials end at pieces a thousand floats wide, and overshoot there.
    """
    function, forest = sampled.function, sampled.function.forest
    rough = _is_narrower(forest, function.nodes, 2e3) & sampled.facts["is_estimated"]
    rough &= holds_jump(function, field, 0.0)
    if not rough.any():
        return sampled
    pieces, steps = function.nodes[rough], []
    while len(pieces):
        ends = field(forest.part[pieces], forest.corners[pieces])[:, 0]
        gaps = np.abs(ends[:, 1] - ends[:, 0])
        is_step = gaps > 1e-6 * gaps.max()
        if is_step.sum() > rough.sum():
            return sampled  # A singularity, which varies everywhere.
        done = ~is_step | _is_narrower(forest, pieces, 1)
        steps.append((pieces[done], ends[done].mean(axis=1), gaps[done] / 2))
        pieces = forest.split(pieces[~done]).ravel()
    nodes, values, misfit = map(np.concatenate, zip(*steps, strict=True))
    facts = np.zeros(len(nodes), FACTS)
    facts["misfit"], facts["peak"], facts["is_estimated"] = misfit, misfit, True
    nodes, facts = np.append(function.nodes[~rough], nodes), np.append(sampled.facts[~rough], facts)
    modes = np.vstack([function.modes[~rough], resize(values[:, None, None], function.degree + 1)])
    return replace(sampled, function=Piecewise(forest, nodes, modes), facts=facts)


def _is_narrower(forest: SimplexForest, nodes: IntArray, floats: float) -> BoolArray:
    return forest.measure[nodes] < floats * EPSILON * np.abs(forest.corners[nodes]).max(axis=(1, 2))
