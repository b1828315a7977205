"""Pieces on which the bounds of a coefficient are nearly attained, found by branch and bound.

On a piece with a close fit the bounds come from that polynomial; on others from intervals.
"""

from collections.abc import Callable

import numpy as np

from hpafem.approximation.projections import Projections
from hpafem.base.arrays import EPSILON, BoolArray, FloatArray, IntArray
from hpafem.bisection.forest import inverse
from hpafem.bisection.subtrees import owners
from hpafem.polynomials.modes import squared_peaks, vertex_values
from hpafem.polynomials.simplex import degree_of, mode_count
from hpafem.problem.datum import LARGEST
from hpafem.sampled import sampling
from hpafem.sampled.enclosed import EnclosedField
from hpafem.sampled.points import Evaluator, coarseness, values_at
from hpafem.sampled.ranges import as_matrices, enclosed_range
from hpafem.sampled.sampling import Fit

# Bounds are tight if they are within this factor of values that are attained.
_TIGHT = 1.3
# The limits of the search.
_MAX_LEAVES, _MAX_ROUNDS = 50_000, 120

# The modes of the fit on nodes, and the mean square beyond them.
Projector = Callable[[IntArray], tuple[FloatArray, FloatArray]]


class TightRanges:
    """`low` and `high` (leaves, components) bound the coefficient on each of the `leaves`."""

    def __init__(
        self, fit: Fit, roots: IntArray, enclosed: EnclosedField, evaluate: Evaluator, slack: float
    ) -> None:
        """The lower bound may miss by `slack` times the upper one."""
        self._fit, self._enclosed, self._forest = fit, enclosed, fit.function.forest
        project, found, nodes, count = Projections(fit.function), [], roots, 0
        for step in range(_MAX_ROUNDS):
            low, high, corners = self._ends(nodes, project, with_corners=True)
            is_done = self._are_tight(nodes, low, high, corners, evaluate, slack)
            count += is_done.sum()
            if count + 2 * (~is_done).sum() > _MAX_LEAVES + len(roots) or step == _MAX_ROUNDS - 1:
                is_done[:] = True
            found.append((nodes[is_done], low[is_done], high[is_done]))
            if is_done.all():
                break
            nodes = self._forest.split(nodes[~is_done]).ravel()
        self.leaves, self.low, self.high = map(np.concatenate, zip(*found, strict=True))

    def __call__(self, pieces: IntArray, project: Projector) -> tuple[FloatArray, FloatArray]:
        """Bounds on nodes at or below the leaves."""
        leaves = owners(self._forest, self.leaves, pieces)
        low, high = self.low[leaves], self.high[leaves]
        finer = np.flatnonzero(self.leaves[leaves] != pieces)
        if len(finer):
            lower, upper, _ = self._ends(pieces[finer], project)
            low[finer], high[finer] = np.maximum(low[finer], lower), np.minimum(high[finer], upper)
        return low, high

    def _ends(
        self, nodes: IntArray, project: Projector, with_corners: bool = False
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Lower and upper bounds (n, components), and the values (n, components, corners)."""
        forest, facts, dimension = self._forest, self._fit.facts, self._forest.dimension
        corners = np.empty((len(nodes), self._fit.function.modes.shape[1], dimension + 1))
        low, high = np.empty((2, *corners.shape[:2]))
        leaves = owners(forest, self._fit.function.nodes, nodes)
        is_close = (leaves >= 0) & sampling.is_close(facts[leaves])
        if is_close.any():
            modes, peak = project(nodes[is_close])[0], facts["peak"][leaves[is_close], None]
            linear = vertex_values(dimension, modes[..., : dimension + 1])
            margin = peak + _beyond_linear(dimension, modes)
            low[is_close], high[is_close] = linear.min(axis=2) - margin, linear.max(axis=2) + margin
            corners[is_close] = values = vertex_values(dimension, modes)
            is_positive = low[is_close, ::2].min(axis=1) > 0
            is_close[is_close] = is_positive & (
                peak[:, 0] < sampling.CLOSE * values[:, ::2].min(axis=(1, 2))
            )
        rows = np.flatnonzero(~is_close)
        if len(rows):
            parts, points = forest.part[nodes[rows]], forest.corners[nodes[rows]]
            low[rows], high[rows] = self._enclosed.ranges(parts, points)
            for corner in range(dimension + 1 if with_corners else 0):
                corners[rows, :, corner] = self._enclosed.ranges(parts, points[:, [corner]])[0]
        return low, high, corners

    def _are_tight(
        self,
        nodes: IntArray,
        low: FloatArray,
        high: FloatArray,
        corners: FloatArray,
        evaluate: Evaluator,
        slack: float,
    ) -> BoolArray:
        forest, count = self._forest, self._forest.dimension + 1
        # Evaluating also refuses a coefficient of the wrong sign, however narrow the place.
        middle = values_at(forest, nodes, np.full((1, count), 1 / count), evaluate)
        scaling = np.ones((len(nodes), 1, 1))
        if middle.shape[1] == 3:
            scaling = inverse(as_matrices(2, middle)[..., 0])
        values = np.concatenate([middle, corners], axis=2).swapaxes(1, 2).reshape(-1, low.shape[1])
        least, most = enclosed_range(values, values, scaling.repeat(count + 1, axis=0))
        least, most = least.reshape(-1, count + 1).min(1), most.reshape(-1, count + 1).max(1)
        lower, upper = enclosed_range(low, high, scaling)
        is_tight = _TIGHT * lower >= least - slack * np.minimum(most, LARGEST)
        is_tight &= upper <= _TIGHT * most
        is_tight |= self._enclosed.is_opaque[forest.part[nodes]]
        return is_tight | (coarseness(forest, nodes) * EPSILON > 1e-2)


def _beyond_linear(dimension: int, modes: FloatArray) -> FloatArray:
    """A bound (n, components) on the degrees above 1."""
    degrees = np.arange(2, degree_of(dimension, modes.shape[-1]) + 1)
    if not len(degrees):
        return np.zeros(modes.shape[:2])
    sizes = np.sqrt(np.add.reduceat(modes**2, mode_count(dimension, degrees - 1), axis=2))
    return sizes @ np.sqrt(squared_peaks(dimension, degrees))
