"""The near-best h partition of Binev and DeVore (Theorem 3.1)."""

import heapq
import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from hpafem.trees.function_table import FunctionTable
from hpafem.trees.kernel import harmonic
from hpafem.trees.nearbest import TableRun

# A child's priority from its error, its parent's error and its parent's priority.
PriorityRule = Callable[[float, float, float], float]


def modified_error(error: float, parent_error: float, parent_priority: float) -> float:
    """1/ẽ_K = 1/e_K + 1/ẽ_{K*}, with the parent's *modified* error."""
    return harmonic(error, parent_priority)


def greedy_tree(
    table: FunctionTable,
    size: int,
    tolerance: float | None = None,
    rule: PriorityRule = modified_error,
) -> TableRun:
    """Bisect the leaf of largest priority until there are `size` leaves or sqrt(E) <= tolerance."""
    target = -1.0 if tolerance is None else tolerance
    first = table.errors(table.roots)[:, 0].tolist()
    heap = [(-error, node, error) for node, error in enumerate(first)]
    heapq.heapify(heap)
    # A running sum of floats would lose the small errors to cancellation.
    total = sum(map(Fraction, first), Fraction(0))
    history = [float(total)]
    while len(heap) < size and math.sqrt(history[-1]) > target:
        negated, node, error = heapq.heappop(heap)
        parent = np.array([node])
        halves = table.split(parent)[0]
        rows = table.errors(halves)[:, :1]
        table.check_subadditive(parent, np.array([[error]]), rows[:1] + rows[1:])
        for half, half_error in zip(halves.tolist(), rows[:, 0].tolist(), strict=True):
            heapq.heappush(heap, (-rule(half_error, error, -negated), half, half_error))
            total += Fraction(half_error)
        total -= Fraction(error)
        history.append(float(total))
    leaves = [table.nodes[node] + (node,) for _, node, _ in heap]
    depth = max(leaf[1] for leaf in leaves)
    leaves.sort(key=lambda leaf: (leaf[0], leaf[2] << depth - leaf[1]))
    return TableRun(
        nodes=np.array([leaf[3] for leaf in leaves]),
        sizes=np.ones(len(leaves), np.int64),
        errors=np.array(history),
        work=len(history) - 1,
        reached=tolerance is None or math.sqrt(history[-1]) <= target,
    )
