"""Model errors in the batched form that the solver uses, for runs of many elements."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.trees.explored import enlarged
from hpafem.trees.function_table import FunctionTable
from hpafem.trees.node import ErrorFunction
from verification.trees.functions import DEGREES, Rows, power_rows

LevelRows = Callable[[FloatArray, IntArray], FloatArray]  # of (index, level), from d = 1


class DyadicTable:
    """One root; a node's index is held as a float, so it is exact only below 2^53."""

    def __init__(self, rows: LevelRows, columns: int) -> None:
        self.roots: IntArray = np.zeros(1, np.int64)
        self.sizes: IntArray = np.arange(1, columns + 1)
        self.index, self.level = np.zeros(1), np.zeros(1, np.int64)
        self._rows, self._child, self._count = rows, np.zeros(1, np.int64), 1

    def split(self, nodes: IntArray) -> IntArray:
        new = nodes[self._child[nodes] == 0]
        start, self._count = self._count, self._count + 2 * len(new)
        self.index, self.level, self._child = (
            enlarged(array, self._count) for array in (self.index, self.level, self._child)
        )
        self._child[new] = np.arange(start, self._count, 2)
        self.index[start : self._count] = (2 * self.index[new, None] + [0, 1]).ravel()
        self.level[start : self._count] = np.repeat(self.level[new] + 1, 2)
        return self._child[nodes, None] + np.arange(2)

    def errors(self, nodes: IntArray) -> FloatArray:
        return self._rows(self.index[nodes], self.level[nodes])


class LowestOrderTable:
    """e_{K,1} for every d, so that the best partitions are h partitions."""

    def __init__(self, errors: ErrorFunction) -> None:
        table = FunctionTable(errors, 1, 1)
        self.roots, self.sizes = table.roots, table.sizes
        self.split, self.errors = table.split, table.errors


def function_table(rows: Rows, degrees: int = DEGREES) -> DyadicTable:
    """A function on (0, 1), with degrees up to `degrees`."""
    return DyadicTable(
        lambda index, level: rows(index, np.power(0.5, level))[:, 1 : degrees + 1], degrees
    )


def power_table(alpha: float, degrees: int = DEGREES) -> DyadicTable:
    """x^alpha in the H¹ seminorm."""
    return function_table(partial(power_rows, alpha=alpha), degrees)


def balanced_table() -> DyadicTable:
    """Equal errors across each level, which only bisection lowers."""
    return DyadicTable(lambda index, level: np.power(0.125, level[:, None]), 1)


def chain_table() -> DyadicTable:
    """Error only in the leftmost node of each level, which only bisection lowers."""
    return DyadicTable(lambda index, level: ((index == 0) / (1.0 + level))[:, None], 1)
