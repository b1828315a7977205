"""The best hp-subtree of a finite tree: it minimises E + lambda cost, on the convex hull."""

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.compiling import njit


def prune(
    errors: FloatArray, costs: FloatArray, children: IntArray, tolerance: float
) -> tuple[IntArray, IntArray]:
    """The nodes and columns of least total cost with sqrt(E) <= tolerance, or else of least E.

    `errors` is (nodes, columns) and `costs` (columns,). `children` (nodes, 2) is -1 for a leaf,
    and a parent comes before its children.
    """
    columns = _search(errors / tolerance / tolerance, costs, children)
    nodes = np.flatnonzero(columns >= 0)
    return nodes, columns[nodes]


@njit
def _search(errors: FloatArray, costs: FloatArray, children: IntArray) -> IntArray:
    count = len(errors)
    is_root = np.ones(count + 1, np.bool_)
    is_root[children.ravel()] = False
    value, error, column = np.empty(count), np.empty(count), np.empty(count, np.int64)
    low, high, rounds = -40.0, 2.0, 16
    for attempt in range(rounds + 1):
        exponent = low if attempt == rounds else (low + high) / 2
        price, total = np.exp(exponent), 0.0
        for node in range(count - 1, -1, -1):
            value[node], column[node] = np.inf, -1
            left, right = children[node, 0], children[node, 1]
            if left >= 0:
                value[node], error[node] = value[left] + value[right], error[left] + error[right]
            for choice in range(len(costs)):
                if errors[node, choice] + price * costs[choice] < value[node]:
                    value[node] = errors[node, choice] + price * costs[choice]
                    error[node], column[node] = errors[node, choice], choice
            total += error[node] if is_root[node] else 0.0
        low, high = (exponent, high) if total <= 1 else (low, exponent)

    covered = np.zeros(count + 1, np.bool_)
    for node in range(count):
        covered[children[node, 0]] = covered[children[node, 1]] = covered[node] or column[node] >= 0
        if covered[node]:
            column[node] = -1
    return column
