"""Finding the pairs of axis-parallel boxes that meet, without trying every pair."""

from collections.abc import Iterator

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray

_BATCH = 100_000


def meeting_boxes(first: FloatArray, second: FloatArray) -> Iterator[tuple[IntArray, IntArray]]:
    """Yield batches (i, j) such that the bounding boxes of first[i] and second[j] meet.

    Both arguments have shape (shapes, corners, 2).
    """
    query_low, query_high = first.min(axis=1), first.max(axis=1)
    order = _z_order(second.mean(axis=1))
    lows, highs = [second.min(axis=1)[order]], [second.max(axis=1)[order]]
    while len(lows[-1]) > 1:
        starts = np.arange(0, len(lows[-1]), 2)
        lows.append(np.minimum.reduceat(lows[-1], starts))
        highs.append(np.maximum.reduceat(highs[-1], starts))

    stack = [(len(lows) - 1, np.arange(len(first)), np.zeros(len(first), dtype=np.int64))]
    while stack:
        level, queries, nodes = stack.pop()
        meet = (query_low[queries] <= highs[level][nodes]).all(axis=1)
        meet &= (query_high[queries] >= lows[level][nodes]).all(axis=1)
        queries, nodes = queries[meet], nodes[meet]
        if level == 0:
            yield queries, order[nodes]
            continue
        queries, nodes = np.repeat(queries, 2), (2 * nodes[:, None] + np.arange(2)).ravel()
        exists = nodes < len(lows[level - 1])
        queries, nodes = queries[exists], nodes[exists]
        for start in reversed(range(0, len(nodes), _BATCH)):
            batch = slice(start, start + _BATCH)
            stack.append((level - 1, queries[batch], nodes[batch]))


def _z_order(points: FloatArray) -> IntArray:
    """Sort along a Morton curve through the coordinates' ranks, so that grading does no harm."""
    code = np.zeros(len(points), dtype=np.int64)
    for axis in range(2):
        rank = np.searchsorted(np.sort(points[:, axis]), points[:, axis])
        for bit in range(len(points).bit_length()):
            code |= ((rank >> bit) & 1) << (2 * bit + axis)
    return np.argsort(code, kind="stable")
