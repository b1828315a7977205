"""What the expressions behind a given field prove of it, on simplices within its parts."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.formulas.enclosure import Approximability, Enclosure
from hpafem.problem.field import GivenField, Trace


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
        self.traces = field.traces(corners)
        self._enclosures = [Enclosure(trace.expressions) for trace in self.traces]
        for owner, trace in enumerate(self.traces):
            self._owners[trace.parts] = owner
        self.is_opaque: BoolArray = field.variable & (self._owners < 0)
        self.length = max(map(len, self._enclosures), default=0)

    def ranges(self, parts: IntArray, corners: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Lower and upper bounds."""
        low, high = self._gather(parts, corners, Enclosure.ranges, self._plain_range(parts))
        return low, high

    def approximability(self, parts: IntArray, corners: FloatArray, degree: int) -> Approximability:
        def of(own: Enclosure, at: FloatArray, table: FloatArray | None) -> list[FloatArray]:
            return list(vars(own.approximability(at, degree, table)).values())

        low, high = self._plain_range(parts)
        plain = [low, high, high - low, np.zeros_like(low), np.zeros_like(low)]
        return Approximability(*self._gather(parts, corners, of, plain))

    def moments(self, parts: IntArray, corners: FloatArray, pieces: int) -> list[FloatArray]:
        """As `Enclosure.moments`, on parts that are not opaque."""
        constants = self._field.constants[parts]
        plain = [constants, 0 * constants, 0 * constants]
        return self._gather(
            parts, corners, lambda own, at, table: own.moments(at, pieces, table), plain
        )

    def groups(self, parts: IntArray) -> Iterator[tuple[Enclosure, Trace, IntArray, FloatArray]]:
        """Each trace, with the rows of `parts` on which it holds and their parameters."""
        owners = self._owners[parts]
        for owner in np.unique(owners[owners >= 0]):
            rows = np.flatnonzero(owners == owner)
            trace = self.traces[owner]
            yield self._enclosures[owner], trace, rows, trace.rows(parts[rows])

    def _plain_range(self, parts: IntArray) -> list[FloatArray]:
        constants, is_opaque = self._field.constants[parts], self.is_opaque[parts, None]
        return [np.where(is_opaque, end, constants) for end in (-np.inf, np.inf)]

    def _gather(
        self,
        parts: IntArray,
        corners: FloatArray,
        method: Callable[[Enclosure, FloatArray, FloatArray | None], Sequence[FloatArray]],
        results: list[FloatArray],
    ) -> list[FloatArray]:
        """Overwrite the rows of `results` that have an expression."""
        for enclosure, _, rows, table in self.groups(parts):
            for result, found in zip(results, method(enclosure, corners[rows], table)):
                result[rows] = found
        return results
