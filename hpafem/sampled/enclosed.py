"""What the expressions behind a given field prove of it, on simplices within its parts."""

from collections.abc import Callable, Sequence

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.formulas.enclosure import Approximability, Enclosure
from hpafem.formulas.expression import Expression, number
from hpafem.polynomials.quadrature import gauss_rule
from hpafem.problem.field import GivenField

# A traced callable is compared with its trace at about this many points.
_CHECKED_POINTS = 256


class EnclosedField:
    """Results have the shape (simplices, components), and are infinite where nothing is known.

    Attributes:
        is_opaque: of each part, whether its datum is known by its values alone.
        length: the instructions of the longest expression.
    """

    def __init__(self, field: GivenField, corners: FloatArray) -> None:
        """`corners` are those of each part."""
        self._field = field
        self._owners = np.full(len(corners), -1)
        self._enclosures: list[Enclosure] = []
        self.expressions: list[tuple[IntArray, list[Expression]]] = []
        for parts, datum in field.pieces:
            if datum.is_constant:
                continue
            if found := datum.expressions(_spread_points(corners[parts])):
                if len(found) < field.components:
                    found = [found[0], number(0), found[0]]
                self._owners[parts] = len(self._enclosures)
                self._enclosures.append(Enclosure(found))
                self.expressions.append((parts, found))
        self.is_opaque: BoolArray = field.variable & (self._owners < 0)
        self.length = max(map(len, self._enclosures), default=0)

    def ranges(self, parts: IntArray, corners: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Lower and upper bounds."""
        low, high = self._gather(parts, corners, Enclosure.ranges, self._plain_range(parts))
        return low, high

    def approximability(self, parts: IntArray, corners: FloatArray, degree: int) -> Approximability:
        def of(enclosure: Enclosure, simplices: FloatArray) -> list[FloatArray]:
            return list(vars(enclosure.approximability(simplices, degree)).values())

        low, high = self._plain_range(parts)
        plain = [low, high, high - low, np.zeros_like(low), np.zeros_like(low)]
        return Approximability(*self._gather(parts, corners, of, plain))

    def moments(self, parts: IntArray, corners: FloatArray, pieces: int) -> list[FloatArray]:
        """As `Enclosure.moments`, on parts that are not opaque."""
        constants = self._field.constants[parts]
        plain = [constants, 0 * constants, 0 * constants]
        return self._gather(parts, corners, lambda own, at: own.moments(at, pieces), plain)

    def _plain_range(self, parts: IntArray) -> list[FloatArray]:
        constants, is_opaque = self._field.constants[parts], self.is_opaque[parts, None]
        return [np.where(is_opaque, end, constants) for end in (-np.inf, np.inf)]

    def _gather(
        self,
        parts: IntArray,
        corners: FloatArray,
        method: Callable[[Enclosure, FloatArray], Sequence[FloatArray]],
        results: list[FloatArray],
    ) -> list[FloatArray]:
        """Overwrite the rows of `results` that have an expression."""
        owners = self._owners[parts]
        for owner in np.unique(owners[owners >= 0]):
            rows = np.flatnonzero(owners == owner)
            for result, found in zip(results, method(self._enclosures[owner], corners[rows])):
                result[rows] = found
        return results


def _spread_points(corners: FloatArray) -> FloatArray:
    """Points (n, space dim) inside some of the simplices."""
    corners = corners[:: -(-len(corners) // _CHECKED_POINTS)]
    dimension = corners.shape[1] - 1
    across = int((_CHECKED_POINTS / len(corners)) ** (1 / dimension)) if dimension else 1
    points = gauss_rule(dimension, min(2 * across, 24))[0] @ corners
    return points.reshape(-1, corners.shape[2])
