"""A caller's error function as a table, checked against the monotonicity (2.2)."""

from collections.abc import Sequence

import numpy as np

from hpafem.arrays import FloatArray, IntArray
from hpafem.exceptions import InputError
from hpafem.trees.node import ErrorFunction, Node

# Departures from (2.2) below this fraction of the largest root error count as rounding.
ROUNDING = 1e-12


class FunctionTable:
    """Rows of the first `width` values of d; `later` gives those that follow.

    Unlike other tables it has no last column that stands for every larger d.
    """

    def __init__(self, errors: ErrorFunction, roots: int, width: int) -> None:
        self.function = errors
        self.roots: IntArray = np.arange(roots)
        self.sizes: IntArray = np.arange(1, width + 1)
        self.nodes = [Node(root, 0, 0) for root in range(roots)]
        first = _as_floats([errors(node, 1) for node in self.nodes])
        self.slack = ROUNDING * float(first[np.isfinite(first)].max(initial=0.0))

    def split(self, nodes: IntArray) -> IntArray:
        """New ids for the children; the algorithms split a node only once."""
        start = len(self.nodes)
        for node in nodes.tolist():
            self.nodes.extend(self.nodes[node].children())
        return np.arange(start, len(self.nodes)).reshape(-1, 2)

    def errors(self, nodes: IntArray) -> FloatArray:
        """e_{K,d} for d = 1, ..., width."""
        rows = np.empty((len(nodes), len(self.sizes)))
        sizes = self.sizes.tolist()
        for start in range(0, len(nodes), 4096):
            batch = [self.nodes[node] for node in nodes[start : start + 4096].tolist()]
            values = _as_floats([self.function(node, d) for node in batch for d in sizes])
            rows[start : start + 4096] = self._checked(batch, 1, values.reshape(len(batch), -1))
        return rows

    def later(self, node: int, first: int, stop: int, previous: float) -> list[float]:
        """e_{K,d} for first <= d < stop, where `previous` is e_{K,first-1}."""
        key = self.nodes[node]
        values = [previous, *[self.function(key, d) for d in range(first, stop)]]
        if all(isinstance(value, float) for value in values) and _descend(values):
            return values[1:]
        return self._checked([key], first - 1, _as_floats(values)[None])[0, 1:].tolist()

    def check_subadditive(self, nodes: IntArray, rows: FloatArray, halves: FloatArray) -> None:
        """Refuse where the children's errors, summed in `halves`, exceed the parent's `rows`."""
        excess = halves > rows + self.slack
        if excess.any():
            row, column = np.argwhere(excess)[0]
            raise InputError(
                f"errors is not monotone: for d = {column + 1} the children of "
                f"{self.nodes[nodes[row]]} sum to {halves[row, column]:.6g}, "
                f"more than its own {rows[row, column]:.6g}"
            )

    def _checked(self, nodes: Sequence[Node], first: int, rows: FloatArray) -> FloatArray:
        with np.errstate(invalid="ignore"):
            rising = np.diff(rows, axis=1, prepend=np.inf) > self.slack
        for bad, cause in (
            (~np.isfinite(rows), "is not finite"),
            (rows < -self.slack, "is negative"),
            (rising, "is not monotone: it exceeds the error for the d before"),
        ):
            if bad.any():
                row, column = np.argwhere(bad)[0]
                raise InputError(
                    f"errors({nodes[row]}, {first + column}) = {rows[row, column]:.6g} {cause}"
                )
        return np.maximum(rows, 0.0)


def _descend(values: list[float]) -> bool:
    return all(map(float.__ge__, values, [*values[1:], 0.0]))


def _as_floats(values: list[float]) -> FloatArray:
    try:
        return np.fromiter(map(float, values), np.float64, len(values))
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"errors must return one real number: {error}") from error
