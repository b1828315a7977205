"""A caller's error function as a table, checked against the monotonicity (2.2)."""

import math
from array import array
from collections.abc import Callable

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.compiling import njit
from hpafem.base.exceptions import InputError
from hpafem.trees.node import ErrorFunction, Node

# Departures from (2.2) below this fraction of the largest root error count as rounding.
ROUNDING = 1e-12
_BATCH = 4096


class FunctionTable:
    """Rows of the first `width` values of d; `later` and `next_rows` give those that follow.

    Unlike other tables it has no last column that stands for every larger d. Refusals call
    a node by its `name`.
    """

    def __init__(
        self, errors: ErrorFunction, roots: int, width: int, name: Callable[[Node], str] = str
    ) -> None:
        self.function, self._name = errors, name
        self.roots: IntArray = np.arange(roots)
        self.sizes: IntArray = np.arange(1, width + 1)
        self.nodes = [Node(root, 0, 0) for root in range(roots)]
        first = as_floats([errors(node, 1) for node in self.nodes])
        finite = first[np.isfinite(first)]
        if sum(finite.tolist()) == math.inf:
            raise InputError("the sum of the roots' errors overflows; scale the errors down")
        self.slack = ROUNDING * float(finite.max(initial=0.0))

    def split(self, nodes: IntArray) -> IntArray:
        """New ids for the children; the algorithms split a node only once."""
        start = len(self.nodes)
        for node in nodes.tolist():
            self.nodes.extend(self.nodes[node].children())
        return np.arange(start, len(self.nodes)).reshape(-1, 2)

    def errors(self, nodes: IntArray) -> FloatArray:
        """e_{K,d} for d = 1, ..., width."""
        rows = np.empty((len(nodes), len(self.sizes)))
        function, sizes = self.function, self.sizes.tolist()
        for start in range(0, len(nodes), _BATCH):
            keys = [self.nodes[node] for node in nodes[start : start + _BATCH].tolist()]
            values = [function(key, d) for key in keys for d in sizes]
            skipped, previous = [0] * len(keys), np.full(len(keys), np.inf)
            rows[start : start + _BATCH] = self._checked(keys, skipped, previous, values)
        return rows

    def later(self, node: int, first: int, stop: int, previous: float) -> list[float]:
        """e_{K,d} for first <= d < stop, where `previous` is e_{K,first-1}."""
        key = self.nodes[node]
        values = [self.function(key, d) for d in range(first, stop)]
        return self._checked([key], [first - 1], np.array([previous]), values)[0].tolist()

    def next_rows(
        self, nodes: IntArray, sizes: IntArray, previous: FloatArray, largest: int
    ) -> FloatArray:
        """The rows that follow e_{K,d} = `previous` at d = `sizes`.

        Only the last may pass d = `largest`; it repeats its value from there on.
        """
        function, width, known = self.function, len(self.sizes), sizes.tolist()
        keys = [self.nodes[node] for node in nodes.tolist()]
        values = [
            function(key, d)
            for key, size in zip(keys, known, strict=True)
            for d in range(size + 1, min(size + width, largest) + 1)
        ]
        values += values[-1:] * (len(keys) * width - len(values))
        return self._checked(keys, known, previous, values)

    def check_subadditive(self, nodes: IntArray, rows: FloatArray, halves: FloatArray) -> None:
        """Refuse where the children's errors, summed in `halves`, exceed the parent's `rows`."""
        excess = halves > rows + self.slack
        if excess.any():
            row, column = np.argwhere(excess)[0]
            raise InputError(
                f"errors is not monotone: for d = {column + 1} the children of "
                f"{self._name(self.nodes[nodes[row]])} sum to {halves[row, column]:.6g}, "
                f"more than its own {rows[row, column]:.6g}"
            )

    def _checked(
        self, nodes: list[Node], skipped: list[int], previous: FloatArray, values: list[float]
    ) -> FloatArray:
        """The values as a row for each node, which follows `previous` at d = `skipped`."""
        rows = as_floats(values).reshape(len(nodes), -1)
        if _descend(previous, rows):
            return rows
        with np.errstate(invalid="ignore"):
            rising = np.diff(rows, axis=1, prepend=previous[:, None]) > self.slack
        for bad, cause in (
            (~np.isfinite(rows), "is not finite"),
            (rows < -self.slack, "is negative"),
            (rising, "is not monotone: it exceeds the error for the d before"),
        ):
            if bad.any():
                row, column = np.argwhere(bad)[0]
                name, size = self._name(nodes[row]), skipped[row] + 1 + column
                raise InputError(f"errors({name}, {size}) = {rows[row, column]:.6g} {cause}")
        return np.maximum(rows, 0.0)


@njit
def _descend(previous: FloatArray, rows: FloatArray) -> bool:
    """Whether the rows are in order with no allowance for rounding."""
    for row in range(len(rows)):
        last = previous[row]
        for column in range(rows.shape[1]):
            value = rows[row, column]
            if not 0.0 <= value <= last or value == np.inf:
                return False
            last = value
    return True


def as_floats(values: list[float]) -> FloatArray:
    """What an error function returned, if it is real numbers."""
    try:
        # NumPy's complex numbers, unlike Python's, would convert with only a warning.
        for kind in set(map(type, values)):
            if issubclass(kind, np.complexfloating):
                raise TypeError(f"it returned a {kind.__name__}")
        return np.frombuffer(array("d", values))
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"errors must return one real number: {error}") from error
