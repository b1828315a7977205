"""A datum over the parts of a root mesh: its cells, or its boundary facets."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.problem.datum import GivenDatum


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
    def pieces(self) -> list[tuple[IntArray, GivenDatum]]:
        """Each datum with the parts on which it holds."""
        pieces = [(np.flatnonzero(self._owners == k), datum) for k, datum in enumerate(self._data)]
        return [piece for piece in pieces if len(piece[0])]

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
            rows = owners == owner
            found = self._values(self._data[owner], points[rows].reshape(-1, dimension))
            values[rows] = found.reshape(self.components, -1, count).swapaxes(0, 1)
        return values

    def _values(self, datum: GivenDatum, points: FloatArray) -> FloatArray:
        values = datum(points)
        if len(values) < self.components:
            return values * np.array([[1.0], [0.0], [1.0]])
        return values
