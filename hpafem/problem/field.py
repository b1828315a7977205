"""A datum over the parts of a root mesh: its cells, or its boundary facets."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.formulas.expression import Expression, number, parameter
from hpafem.polynomials.quadrature import gauss_rule
from hpafem.problem.datum import GivenDatum

# A traced callable is compared with its trace at about this many points.
_CHECKED_POINTS = 256


@dataclass(frozen=True, eq=False)
class Trace:
    """A field on some sorted `parts`: an expression a component, and a row of parameters a part."""

    parts: IntArray
    expressions: list[Expression]
    table: FloatArray | None = None

    def rows(self, parts: IntArray) -> FloatArray:
        """The parameters of some of its parts."""
        if self.table is None:
            return np.empty((len(parts), 0))
        return self.table[np.searchsorted(self.parts, parts)]


class GivenField:
    """Data given piece by piece on `size` parts, and 0 on the parts that no piece covers.

    Attributes:
        name: what messages call it.
        components: 1; 2 for a vector; 3 for a symmetric tensor (xx, xy, yy).
        variable: shape (size,); whether the value on a part depends on the point.
        constants: shape (size, components); the value where it does not, and 0 elsewhere.
    """

    def __init__(self, name: str, size: int, pieces: Sequence[tuple[IntArray, GivenDatum]]) -> None:
        self.name = name
        self.components = max(((1, 2, 3)[len(datum.shape)] for _, datum in pieces), default=1)
        self.constants: FloatArray = np.zeros((size, self.components))
        self.variable: BoolArray = np.zeros(size, dtype=bool)
        self._data = [datum for _, datum in pieces]
        self._owners = np.full(size, -1)
        for index, (parts, datum) in enumerate(pieces):
            for earlier in np.unique(self._owners[parts]):
                if earlier >= 0 and self._data[earlier].source != datum.source:
                    raise InputError(
                        f"{self._data[earlier].name} and {datum.name} differ, but their parts "
                        "of the mesh overlap"
                    )
            self._owners[parts] = index
            if datum.is_constant:
                self.constants[parts] = self._values(datum, np.zeros((1, 1)))[:, 0]
            else:
                self.variable[parts] = True
        self.constants.setflags(write=False)
        self.variable.setflags(write=False)

    @property
    def may_be_nonzero(self) -> BoolArray:
        """On each part."""
        return self.variable | self.constants.any(axis=1)

    @property
    def pieces(self) -> list[tuple[IntArray, GivenDatum]]:
        """Each datum with the parts on which it holds."""
        pieces = [(np.flatnonzero(self._owners == k), datum) for k, datum in enumerate(self._data)]
        return [piece for piece in pieces if len(piece[0])]

    def traces(self, corners: FloatArray) -> list[Trace]:
        """The parts that vary and have expressions; `corners` are those of all parts."""
        traces = []
        for parts, datum in self.pieces:
            found = None if datum.is_constant else datum.expressions(_spread(corners[parts]))
            if found is not None:
                is_scalar = len(found) < self.components
                traces.append(Trace(parts, [found[0], number(0), found[0]] if is_scalar else found))
        return traces

    def constant_trace(self) -> Trace:
        """The parts that do not vary. Their values are parameters of one shared expression."""
        parts = np.flatnonzero(~self.variable)
        return Trace(parts, list(map(parameter, range(self.components))), self.constants[parts])

    def on(self, parents: IntArray) -> "GivenField":
        """The same field over other parts, each of which lies within its parent."""
        field = copy(self)
        field.constants, field.variable = self.constants[parents], self.variable[parents]
        field._owners = self._owners[parents]
        return field

    def __call__(self, parts: IntArray, points: FloatArray) -> FloatArray:
        """Checked values (n, components, q) at `points` (n, q, dim) of the `parts` (n,)."""
        count, dimension = points.shape[1:]
        values = np.repeat(self.constants[parts][:, :, None], count, axis=2)
        owners = self._owners[parts]
        for owner in np.unique(owners[self.variable[parts]]) if count else ():
            is_own = owners == owner
            rows = slice(None) if is_own.all() else is_own
            found = self._values(self._data[owner], points[rows].reshape(-1, dimension))
            values[rows] = found.reshape(self.components, -1, count).swapaxes(0, 1)
        return values

    def _values(self, datum: GivenDatum, points: FloatArray) -> FloatArray:
        values = datum(points)
        if len(values) < self.components:
            return values * np.array([[1.0], [0.0], [1.0]])
        return values


def _spread(corners: FloatArray) -> FloatArray:
    """Points (n, space dim) inside some of the simplices."""
    corners = corners[:: -(-len(corners) // _CHECKED_POINTS)]
    dimension = corners.shape[1] - 1
    across = int((_CHECKED_POINTS / len(corners)) ** (1 / dimension)) if dimension else 1
    points = gauss_rule(dimension, min(2 * across, 24))[0] @ corners
    return points.reshape(-1, corners.shape[2])
