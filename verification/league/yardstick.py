"""A function's true error, and the least #D of any hp-partition with that error.

Errors are relative, in the H1 seminorm; the optimum's is the broken one, element by element.
"""

from functools import lru_cache
from math import sqrt
from typing import Any

import numpy as np

from hpafem.approximation.functionals import ErrorFunctional, seminorm_term
from hpafem.approximation.functions import HpFunction
from hpafem.approximation.projections import Projections
from hpafem.base.exceptions import InputError, ToleranceNotReached
from hpafem.bisection.forest import Forest
from hpafem.polynomials.modes import mean_square, resize
from hpafem.trees.hull import Hull, hull_table
from hpafem.trees.optimum import best_errors_table
from verification import truth
from verification.league.problems import Key, entry

# By dimension: how far below the tolerance errors are still told apart, and the caps on the degree
# that are tried in turn.
_OVERSHOOT = (0, 1000, 10)
_CAPS = ((), (32, 48, 64, 96, 128, 160), (12, 16, 20, 24, 28, 32))
# The #D up to which the optimum is exact, and up to which it is sought at all.
_EXACT_SIZE, _MAX_SIZE = 1000, 100_000
# The true solution is known this much better than the tolerance, at least.
_ACCURACY = 100


class Yardstick:
    """For one problem and one choice of newest vertices, down to somewhat below a tolerance."""

    def __init__(self, name: Key, tolerance: float, cells: np.ndarray | None = None) -> None:
        known = entry(name)
        self.forest = forest = Forest(known.problem.mesh, cells)
        self.floor = max(tolerance / _OVERSHOOT[forest.dimension], min(1e-11, tolerance))
        accuracy = min(self.floor / 30, tolerance / _ACCURACY)
        if known.gradient is None:
            try:
                self.gradient = truth.reference(known, forest, accuracy).function.gradient
            except ToleranceNotReached as limit:
                raise InputError(f"{name} has no reference for {tolerance:g}: {limit}") from None
        else:
            sample = truth.exact_gradient(known, forest, accuracy)
            self.gradient = sample.function
            if sample.error > self.gradient.norm() * tolerance / _ACCURACY:
                raise InputError(f"the solution of {name} cannot be resolved for {tolerance:g}")
        self.norm = self.gradient.norm()
        if self.norm == 0:
            raise InputError(f"the solution of {name} is constant, so it has no relative error")
        self._projections = Projections(self.gradient)

        # The cap is high enough once raising it lowers the optimum nowhere.
        hull, self.cap_binds, smallest = None, True, (self.floor * self.norm) ** 2
        for self.cap in _CAPS[forest.dimension]:
            term = seminorm_term(forest, self.gradient, self.cap)
            table = ErrorFunctional(forest, [term], self.cap)
            lower, hull = hull, hull_table(table, smallest, max_size=_MAX_SIZE)
            if hull.errors.min() > smallest:
                raise InputError(f"{name} needs #D over {_MAX_SIZE:,}: raise its tolerance")
            if lower is not None and self._agree(lower, hull):
                self.cap_binds = False
                break
        assert hull is not None
        self._hull = hull
        size = min(int(hull.sizes[-1]), _EXACT_SIZE)
        self._exact = best_errors_table(table, max(size, len(forest.roots)))

    def _agree(self, first: Hull, second: Hull) -> bool:
        errors = (np.geomspace(self.floor, 1, 200) * self.norm) ** 2
        sizes = np.array([[hull.size_bounds(x)[0] for x in errors] for hull in (first, second)])
        return bool(np.allclose(sizes[0], sizes[1], rtol=2e-3, atol=0))

    def error(self, function: HpFunction) -> float:
        """Of a function whose forest has the same roots."""
        gradient = function.moved_to(self.forest).gradient
        if gradient.degree > self._projections.degree and not self._is_polynomial:
            self._projections = Projections(self.gradient, gradient.degree + 4)
        modes, remainder = self._projections(gradient.nodes)
        count = max(modes.shape[-1], gradient.modes.shape[-1])
        squares = mean_square(resize(modes, count) - resize(gradient.modes, count)) + remainder
        return sqrt(squares @ self.forest.measure[gradient.nodes]) / self.norm

    @property
    def _is_polynomial(self) -> bool:
        return len(self.gradient.nodes) == len(self.forest.roots)

    def least(self, error: float) -> tuple[int, int, str]:
        """Bounds on the least #D with this error, and whether they are "exact" or the "hull"'s."""
        # Rounding must not cost a best partition its own place.
        squared = (max(error, self.floor) * self.norm) ** 2 * (1 + 1e-4)
        if self._exact[-1] <= squared:
            size = len(self.forest.roots) + int(np.argmax(self._exact <= squared))
            return size, size, "exact"
        lower, upper = self._hull.size_bounds(squared)
        return int(lower), int(upper), "hull"

    def score(self, size: int, error: float) -> dict[str, Any]:
        """Columns for a table. With the hull, `ratio` is an upper bound."""
        lower, upper, kind = self.least(error)
        return {
            "error": error,
            "size": size,
            "least": lower,
            "least_upper": upper,
            "optimum": kind,
            "cap_binds": self.cap_binds,
            "ratio": size / lower,
        }


def yardstick(name: Key, tolerance: float, forest: Forest | None = None) -> Yardstick:
    """The yardstick for functions of this forest; by default the roots are labelled as usual."""
    forest = forest or Forest(entry(name).problem.mesh)
    return _cached(name, tolerance, tuple(map(tuple, forest.vertices[forest.roots].tolist())))


@lru_cache(maxsize=2)
def _cached(name: Key, tolerance: float, cells: tuple[tuple[int, ...], ...]) -> Yardstick:
    return Yardstick(name, tolerance, np.array(cells))
