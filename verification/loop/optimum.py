"""What the best hp-partitions achieve: exactly for small sizes, by certified bounds beyond."""

import numpy as np

from hpafem.approximation.functionals import ErrorFunctional
from hpafem.trees.hull import hull_table
from hpafem.trees.nearbest import near_best_table
from hpafem.trees.optimum import best_errors_table


class Optimum:
    """Covers the errors sqrt(E) down to `error` and the sizes up to `size`.

    Beyond `exact_size` it gives lower bounds, so a ratio against them is never too small.
    """

    def __init__(self, table: ErrorFunctional, error: float, size: int, exact_size: int) -> None:
        self._roots = len(table.roots)
        enough = self._roots + len(near_best_table(table, tolerance=error).errors) - 1
        needed = max(enough, size)
        self._exact = best_errors_table(table, max(min(needed, exact_size), self._roots))
        self._last = self._roots + len(self._exact) - 1
        self._hull = None
        if needed > self._last:
            smallest = near_best_table(table, size=needed).errors[-1]
            self._hull = hull_table(table, smallest, self._exact[-1], spacing=1.02)

    def least_size(self, error: float) -> tuple[int, int]:
        """Bounds on the least #D with sqrt(E) <= error; they agree where it is known exactly."""
        size = self._roots + int(np.searchsorted(-self._exact, -(error**2) * (1 + 1e-12)))
        if size <= self._last or self._hull is None:
            return size, size
        lower, upper = self._hull.size_bounds(error**2)
        return max(size, int(lower)), int(min(upper, self._hull.sizes[-1]))

    def is_exact(self, size: int) -> bool:
        return size <= self._last

    def best_error(self, size: int) -> float:
        """A lower bound on the least sqrt(E) with #D <= size; infinite if there is no such D."""
        if size < self._roots:
            return np.inf
        if size <= self._last or self._hull is None:
            return float(np.sqrt(self._exact[size - self._roots]))
        lines = self._hull.errors + self._hull.prices * (self._hull.sizes - size)
        return float(np.sqrt(max(lines.max(), 0)))
