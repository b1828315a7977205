"""L2 projections of a piecewise polynomial on every node of its forest, without cancellation."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from hpafem.approximation.piecewise import Piecewise
from hpafem.base.arrays import EPSILON, FloatArray, IntArray
from hpafem.bisection.subtrees import is_ancestor, owners
from hpafem.polynomials.modes import apply, mean_square, resize
from hpafem.polynomials.orthonormal import two_scale
from hpafem.polynomials.simplex import mode_count

# A remainder below this share of the modes is rounding.
_NOISE = 4 * EPSILON


class Projections:
    """Modes up to `degree` (at least the function's) on any node, computed on demand and kept.

    Going down restricts. Going up, g = (R0^T g' + R1^T g'') / 2, and the remainder grows by the
    mean of |g' - R0 g|^2 and |g'' - R1 g|^2, so every error is a sum of squares.
    """

    def __init__(self, function: Piecewise, degree: int = 0) -> None:
        self._function, self.forest = function, function.forest
        self._inner = self._pending = np.flatnonzero(is_ancestor(self.forest, function.nodes))
        self.degree = max(function.degree, degree if len(self._inner) else 0)
        self._slot = np.full(len(self.forest), -1)
        self._slot[function.nodes] = np.arange(len(function.nodes))
        self._modes = resize(function.modes, mode_count(self.forest.dimension, self.degree))
        self._remainder = np.zeros(len(function.nodes))
        self._used = len(function.nodes)

    def raise_degree(self, degree: int) -> None:
        """Reach at least this degree. A node is not done again if only rounding lay beyond."""
        if degree <= self.degree or not len(self._inner):
            return
        if not len(self._pending):
            slots = self._slot[self._inner]
            is_open = self._remainder[slots] > _NOISE**2 * mean_square(self._modes[slots])
            self._pending = self._inner[is_open]
        self.degree = degree
        self._modes = resize(self._modes[: self._used], mode_count(self.forest.dimension, degree))

    def __call__(self, nodes: IntArray) -> tuple[FloatArray, FloatArray]:
        """The modes (nodes, components, modes), and the mean square of what lies beyond them."""
        if grown := len(self.forest) - len(self._slot):
            self._slot = np.append(self._slot, np.full(grown, -1))
        if len(self._pending) and (owners(self.forest, self._function.nodes, nodes) < 0).any():
            self._ascend()
        self._descend(nodes)
        slots = self._slot[nodes]
        return self._modes[slots], self._remainder[slots]

    def _ascend(self) -> None:
        restriction = _stacked(self.forest.dimension, self.degree)
        nodes = self._pending[np.argsort(-self.forest.level[self._pending], kind="stable")]
        self._make_room(nodes[self._slot[nodes] < 0])
        own, first = self._slot[nodes], self.forest.first_child[nodes]
        children, count = self._slot[first[:, None] + np.arange(2)], restriction.shape[1]
        stops = np.flatnonzero(np.diff(self.forest.level[nodes], append=-1)) + 1
        for start, stop in pairwise([0, *stops.tolist()]):
            slots = children[start:stop]
            halves = self._modes[slots].swapaxes(1, 2).reshape(len(slots), -1, 2 * count)
            # The restriction of a constant is exact, so a large mean adds no noise.
            mean = halves[:, :, :1].copy()
            halves[:, :, ::count] -= mean
            modes = apply(restriction.T, halves) / 2
            halves -= apply(restriction, modes)
            modes[:, :, :1] += mean
            remainder = (self._remainder[slots].sum(axis=1) + mean_square(halves)) / 2
            self._modes[own[start:stop]], self._remainder[own[start:stop]] = modes, remainder
        self._pending = self._pending[:0]

    def _descend(self, nodes: IntArray) -> None:
        generations = []
        while len(nodes := nodes[self._slot[nodes] < 0]):
            nodes = np.unique(self.forest.parent[nodes])
            generations.append(nodes)
        restriction = two_scale(self.forest.dimension, self._function.degree)
        count = restriction.shape[1]
        for parents in reversed(generations):
            parents = parents[self._slot[self.forest.first_child[parents]] < 0]
            modes = self._modes[self._slot[parents], :, :count]
            for side in range(2):
                children = self.forest.first_child[parents] + side
                rows = self._make_room(children)
                self._modes[rows, :, :count] = apply(restriction[side], modes)

    def _make_room(self, nodes: IntArray) -> slice:
        """The slots of new nodes, which hold zeros."""
        start, self._used = self._used, self._used + len(nodes)
        if self._used > len(self._modes):
            kept, self._modes = self._modes, np.zeros((2 * self._used, *self._modes.shape[1:]))
            self._modes[:start] = kept[:start]
            self._remainder = resize(self._remainder, 2 * self._used)
        self._slot[nodes] = np.arange(start, self._used)
        return slice(start, self._used)


@lru_cache(maxsize=16)
def _stacked(dimension: int, degree: int) -> FloatArray:
    """The restrictions to both children, one above the other."""
    return np.vstack(list(two_scale(dimension, degree)))
