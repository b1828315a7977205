"""The finite part of the master tree whose errors have been fetched."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.compiling import njit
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
        table, start = self.table, self.count
        # A function costs by the value, not by the call.
        most_ahead = 0 if isinstance(table, FunctionTable) else _MOST_LEVELS_AHEAD
        parents, levels = _plan(nodes, self._turns, self._streak, start, most_ahead)
        stop = start + 2 * len(parents)
        if stop > len(self.ids):
            self.ids, self.rows, self.child, self._turns, self._streak = (
                enlarged(array, stop)
                for array in (self.ids, self.rows, self.child, self._turns, self._streak)
            )
        ids = self.ids
        pairs = ids[start:stop].reshape(-1, 2)
        for first, last in pairwise(levels.tolist()):
            pairs[first:last] = table.split(ids[parents[first:last]])
        rows = self.rows[start:stop]
        rows[:] = table.errors(ids[start:stop])
        if isinstance(table, FunctionTable):
            table.check_subadditive(ids[parents], self.rows[parents], rows[::2] + rows[1::2])
        _link(parents, start, self.rows, self.child, self._turns, self._streak)
        self.count = stop


# Compiled, because on a chain each numpy call would serve a single node.
@njit
def _plan(
    nodes: IntArray, turns: NDArray[np.uint8], streak: NDArray[np.int32], start: int, most: int
) -> tuple[IntArray, IntArray]:
    """The nodes to split, level by level, and the bounds of the levels among them.

    The children of the k-th will be nodes start + 2k and start + 2k + 1.
    """
    ahead = np.empty(len(nodes), np.int64)
    total = depth = 0
    for path in range(len(nodes)):
        node = nodes[path]
        steady = streak[node] >= _STREAK and turns[node] >> 4 == turns[node] & 15
        ahead[path] = min(streak[node] // 2, most) if steady else 0
        total, depth = total + 1 + ahead[path], max(depth, ahead[path])
    parents, paths = np.empty(total, np.int64), np.empty(total, np.int64)
    levels = np.empty(depth + 2, np.int64)
    for path in range(len(nodes)):
        parents[path], paths[path] = nodes[path], path
    levels[0], levels[1] = 0, len(nodes)
    for level in range(depth):
        end = levels[level + 1]
        for place in range(levels[level], levels[level + 1]):
            path = paths[place]
            if ahead[path] > level:
                turn = turns[nodes[path]] >> (3 - level % 4) & 1
                parents[end], paths[end] = start + 2 * place + turn, path
                end += 1
        levels[level + 2] = end
    return parents, levels


@njit
def _link(
    parents: IntArray,
    start: int,
    rows: FloatArray,
    child: IntArray,
    turns: NDArray[np.uint8],
    streak: NDArray[np.int32],
) -> None:
    """Give the parents their children, from `start` on, and hand down the paths' records."""
    for place in range(len(parents)):
        parent, first = parents[place], start + 2 * place
        child[parent] = first
        turns[first] = turns[parent] << 1 & 255
        turns[first + 1] = turns[first] | 1
        streak[first + (rows[first + 1, 0] > rows[first, 0])] = streak[parent] + 1
