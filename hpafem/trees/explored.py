"""The finite part of the master tree whose errors have been fetched."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpafem.arrays import FloatArray, IntArray
from hpafem.trees.function_table import FunctionTable
from hpafem.trees.table import ErrorTable

# A path that has followed the larger child this often, with turns of period 4 (so also 1 or 2),
# is taken to lead to a singularity, and is opened several levels ahead in one call.
_STREAK = 8
_MOST_LEVELS_AHEAD = 48


def enlarged(array: NDArray[Any], length: int) -> NDArray[Any]:
    """The array itself if it has `length` rows, or else a longer copy padded with zeros."""
    if length <= len(array):
        return array
    longer = np.zeros((max(length, 2 * len(array)), *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


class Explored:
    """Flat arrays over the fetched nodes, of which the first `count` entries are in use.

    The roots come first and children after their parents. `child[k]` is the first child, and
    the second follows it; it is 0 while k is unopened. `rows[k, column[d]]` is e_{K,d}.
    """

    def __init__(self, table: ErrorTable) -> None:
        self.table = table
        self.sizes: IntArray = np.asarray(table.sizes, dtype=np.int64)
        self.column: IntArray = np.searchsorted(self.sizes, np.arange(self.sizes[-1] + 1), "right")
        self.column -= 1
        self.ids: IntArray = np.array(table.roots, dtype=np.int64)
        self.roots = self.count = len(self.ids)
        self.rows: FloatArray = np.array(table.errors(self.ids), dtype=np.float64, order="C")
        self.child: IntArray = np.zeros(self.count, np.int64)
        self._turns = np.zeros(self.count, np.uint8)  # the last eight, the newest lowest
        self._streak = np.zeros(self.count, np.int32)

    def open(self, nodes: IntArray) -> None:
        """Fetch the children of unopened nodes, and of their likely successors, in one call."""
        start = self.count
        turns = self._turns[nodes]
        ahead = np.minimum(self._streak[nodes] // 2, _MOST_LEVELS_AHEAD)
        ahead[(self._streak[nodes] < _STREAK) | (turns >> 4 != turns & 15)] = 0
        if isinstance(self.table, FunctionTable):
            ahead[:] = 0  # it costs by the value, not by the call
        generations = []
        while len(nodes):
            generations.append(nodes)
            first = self._append_children(nodes)
            going_on = ahead >= len(generations)
            nodes = (first + (self._turns[nodes] >> 3 & 1))[going_on]
            ahead = ahead[going_on]
        self.rows = enlarged(self.rows, self.count)
        self.rows[start : self.count] = self.table.errors(self.ids[start : self.count])
        for parents in generations:
            first = self.child[parents]
            larger = first + (self.rows[first + 1, 0] > self.rows[first, 0])
            self._streak[larger] = self._streak[parents] + 1
            if isinstance(self.table, FunctionTable):
                halves = self.rows[first] + self.rows[first + 1]
                self.table.check_subadditive(self.ids[parents], self.rows[parents], halves)

    def _append_children(self, nodes: IntArray) -> IntArray:
        start, self.count = self.count, self.count + 2 * len(nodes)
        self.ids, self.child, self._turns, self._streak = (
            enlarged(array, self.count)
            for array in (self.ids, self.child, self._turns, self._streak)
        )
        first = np.arange(start, self.count, 2)
        self.ids[start : self.count] = self.table.split(self.ids[nodes]).ravel()
        self.child[nodes] = first
        self._turns[first] = self._turns[nodes] << 1
        self._turns[first + 1] = self._turns[first] | 1
        return first
