"""L2 projections of a piecewise polynomial on every node of its forest, without cancellation."""

from functools import lru_cache

import numpy as np

from hpafem.approximation.piecewise import Piecewise
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.bisection.subtrees import is_ancestor, owners
from hpafem.polynomials.modes import apply, by_degree, mean_square, resize
from hpafem.polynomials.orthonormal import two_scale
from hpafem.polynomials.simplex import mode_count


class Projections:
    """Modes up to `degree` (at least the function's) on any node, computed on demand and kept.

    Going down restricts. Going up, g = (R0^T g' + R1^T g'') / 2, and the remainder grows by the
    mean of |g' - R0 g|^2 and |g'' - R1 g|^2, so every error is a sum of squares.
    """

    def __init__(self, function: Piecewise, degree: int = 0) -> None:
        self._function, self.forest = function, function.forest
        self._inner = np.flatnonzero(is_ancestor(self.forest, function.nodes))
        self.degree = max(function.degree, degree if len(self._inner) else 0)
        self._count = mode_count(self.forest.dimension, self.degree)
        self._slot = np.full(len(self.forest), -1)
        self._slot[function.nodes] = np.arange(len(function.nodes))
        self._modes = resize(function.modes, self._count)
        self._remainder = np.zeros(len(function.nodes))
        self._used = len(function.nodes)

    def __call__(self, nodes: IntArray) -> tuple[FloatArray, FloatArray]:
        """The modes (nodes, components, modes), and the mean square of what lies beyond them."""
        if grown := len(self.forest) - len(self._slot):
            self._slot = np.append(self._slot, np.full(grown, -1))
        if len(self._inner) and (owners(self.forest, self._function.nodes, nodes) < 0).any():
            self._ascend()
        self._descend(nodes)
        slots = self._slot[nodes]
        return self._modes[slots], self._remainder[slots]

    def _ascend(self) -> None:
        restriction = _stacked(self.forest.dimension, self.degree)
        for _, positions in by_degree(-self.forest.level[self._inner] + self._depth()):
            nodes = self._inner[positions]
            slots = self._slot[self.forest.first_child[nodes, None] + np.arange(2)]
            halves = np.concatenate([self._modes[slots[:, 0]], self._modes[slots[:, 1]]], axis=2)
            # The restriction of a constant is exact, so a large mean adds no noise.
            mean = halves[:, :, :1].copy()
            halves[:, :, :: self._count] -= mean
            modes = apply(restriction.T, halves) / 2
            detail = mean_square(halves - apply(restriction, modes))
            modes[:, :, :1] += mean
            self._store(nodes, modes, (self._remainder[slots].sum(axis=1) + detail) / 2)
        self._inner = self._inner[:0]

    def _depth(self) -> int:
        return int(self.forest.level[self._inner].max())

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
                self._store(children, apply(restriction[side], modes), np.zeros(len(parents)))

    def _store(self, nodes: IntArray, modes: FloatArray, remainder: FloatArray) -> None:
        start, self._used = self._used, self._used + len(nodes)
        if self._used > len(self._modes):
            kept, self._modes = self._modes, np.zeros((2 * self._used, *self._modes.shape[1:]))
            self._modes[:start] = kept[:start]
            self._remainder = resize(self._remainder, 2 * self._used)
        self._slot[nodes] = np.arange(start, self._used)
        self._modes[start : self._used, :, : modes.shape[-1]] = modes
        self._remainder[start : self._used] = remainder


@lru_cache(maxsize=16)
def _stacked(dimension: int, degree: int) -> FloatArray:
    """The restrictions to both children, one above the other."""
    return np.vstack(list(two_scale(dimension, degree)))
