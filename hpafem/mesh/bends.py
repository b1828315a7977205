"""Curved edges of a root mesh, each held as its offset from its chord.

The edge from a to b is (1 - s) a / 2 + (1 + s) b / 2 + (1 - s^2) q(s) for s in [-1, 1].
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from hpafem.base.arrays import EPSILON, FloatArray, IntArray
from hpafem.mesh.connectivity import find_rows

# The most terms of q. A curve that needs more to reach rounding must be split.
MAX_TERMS = 22
# Terms below this share of the coordinates are rounding.
ROUNDING = 2 * EPSILON


@dataclass(frozen=True, eq=False)
class Bends:
    """`edges` (k, 2) are point indices, and `series` (k, 2, terms) the Chebyshev series of q."""

    edges: IntArray
    series: FloatArray

    @classmethod
    def none(cls) -> "Bends":
        return cls(np.empty((0, 2), np.int64), np.empty((0, 2, 1)))

    @classmethod
    def through(cls, edges: IntArray, places: FloatArray, points: FloatArray) -> "Bends":
        """The polynomial curves through `points` (k, m, 2) at `places` (m,), from -1 to 1.

        Edges that are straight to rounding are left out.
        """
        chords = points[:, :1] + (places[:, None] + 1) / 2 * (points[:, -1:] - points[:, :1])
        inverse = np.linalg.inv(chebyshev.chebvander(places, len(places) - 1))
        offsets = (points - chords).transpose(0, 2, 1) @ inverse.T
        is_real = np.abs(offsets).max(axis=1) > ROUNDING * np.abs(points).max(axis=(1, 2))[:, None]
        offsets *= np.logical_or.accumulate(is_real[:, ::-1], axis=1)[:, None, ::-1]
        count = int(np.flatnonzero(is_real.any(axis=0)).max(initial=2)) + 1
        series = offsets[:, :, :count] @ division(count)[: min(count, len(places))]
        is_bent = series.any(axis=(1, 2))
        return cls(edges[is_bent], series[is_bent])

    def __len__(self) -> int:
        return len(self.edges)

    def __add__(self, other: "Bends") -> "Bends":
        terms = max(self.series.shape[2], other.series.shape[2])
        padded = [
            np.pad(part.series, [(0, 0), (0, 0), (0, terms - part.series.shape[2])])
            for part in (self, other)
        ]
        return Bends(np.vstack([self.edges, other.edges]), np.vstack(padded))

    def along(self, edges: IntArray) -> FloatArray:
        """The series (n, 2, terms) of any edges, each in its own direction; 0 if it is straight."""
        series = np.zeros((len(edges), *self.series.shape[1:]))
        if len(self):
            found = find_rows(np.sort(self.edges), np.sort(edges))
            series[found >= 0] = self.series[found[found >= 0]]
            series[self.edges[found, 0] != edges[:, 0], :, 1::2] *= -1
        return series + 0.0

    def trace(self, points: FloatArray, edges: IntArray, places: FloatArray) -> FloatArray:
        """The points (n, m, 2) at `places` (m,) on any edges of a mesh with these points."""
        table = chebyshev.chebvander(places, self.series.shape[2] - 1) * (1 - places**2)[:, None]
        ends = np.column_stack([1 - places, 1 + places]) / 2
        return ends @ points[edges] + table @ self.along(edges).transpose(0, 2, 1)


@cache
def division(count: int) -> FloatArray:
    """Row k: the quotient of T_k by 1 - s^2."""
    rows = np.zeros((count, count - 2))
    for k in range(2, count):
        rows[k, : k - 1] = chebyshev.chebdiv(np.eye(k + 1)[k], [0.5, 0, -0.5])[0]
    return rows
