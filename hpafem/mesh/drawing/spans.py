"""Short pieces of curves, many at a time, with points as complex numbers.

A span is its chord plus (1 - s^2) q(s) for s in [-1, 1], as in `Bends`. None turns by more than a
right angle, so each is the graph of a function over its chord.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.mesh.bends import MAX_TERMS, ROUNDING, Bends, division

Points = NDArray[np.complex128]
# The places at which a span interpolates its curve.
NODES = -np.cos(np.linspace(0, np.pi, MAX_TERMS + 2))
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, MAX_TERMS + 1)).T
_NEWTON_STEPS, _SETTLED = 20, 1e-9
# A box is widened by this share of the span's offset, for what lies between the nodes.
_BOX_MARGIN = 0.1
# Two ways to one point of a curve may differ by this share of the coordinates.
_NOISE = 128 * ROUNDING


def rounding(points: Points) -> float:
    """The distance that the rounding of these points can explain."""
    return float(_NOISE * abs(points).max())


def as_pairs(points: Points) -> FloatArray:
    return np.stack([points.real, points.imag], axis=-1)


def as_complex(pairs: FloatArray) -> Points:
    return np.asarray(pairs[..., 0] + 1j * pairs[..., 1])


def on_chords(ends: Any, places: Any) -> Any:
    """(n, m) from ends (n, 2), measured from the nearer end so as to keep its digits."""
    start, end = ends[:, :1], ends[:, 1:]
    half = (end - start) / 2
    return np.where(places <= 0, start + (1 + places) * half, end - (1 - places) * half)


@dataclass(frozen=True, eq=False)
class Spans:
    """`ends` (n, 2), and the Chebyshev `series` (n, MAX_TERMS) of q.

    Places s have the shape (n, m) or (m,), and points the shape (n, m).
    """

    ends: Points
    series: Points

    @classmethod
    def through(cls, points: Points, noise: FloatArray) -> "Spans":
        """From their points at NODES, less the last terms that are below `noise` (n,)."""
        ends = points[:, [0, -1]]
        return cls(ends, _quotients(points - on_chords(ends, NODES), noise))

    @classmethod
    def of(cls, points: FloatArray, edges: IntArray, bends: Bends) -> "Spans":
        """Any edges of a mesh."""
        series = as_complex(bends.along(edges).swapaxes(1, 2))
        padding = [(0, 0), (0, max(0, MAX_TERMS - series.shape[1]))]
        return cls(as_complex(points)[edges], np.pad(series, padding))

    @classmethod
    def joined(cls, parts: list["Spans"]) -> "Spans":
        return cls(np.vstack([p.ends for p in parts]), np.vstack([p.series for p in parts]))

    def bends(self, edges: IntArray) -> Bends:
        series = as_pairs(self._terms.T[self.is_curved]).swapaxes(1, 2)
        return Bends(edges[self.is_curved], series)

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, rows: Any) -> "Spans":
        return Spans(self.ends[rows], self.series[rows])

    @cached_property
    def is_curved(self) -> BoolArray:
        return np.asarray(self.series.any(axis=1))

    @cached_property
    def chords(self) -> Points:
        return self.ends[:, 1] - self.ends[:, 0]

    @cached_property
    def _terms(self) -> Points:
        return self.series.T[: np.flatnonzero(self.series.any(axis=0)).max(initial=0) + 1]

    def _quotient(self, places: Any, order: int = 0) -> Points:
        terms = chebyshev.chebder(self._terms, order)
        return np.asarray(chebyshev.chebval(places, terms[:, :, None], tensor=False))

    def offsets(self, places: Any) -> Points:
        return np.asarray((1 - places**2) * self._quotient(places))

    def at(self, places: Any) -> Points:
        return np.asarray(on_chords(self.ends, places) + self.offsets(places))

    def slopes(self, places: Any) -> Points:
        bend = (1 - places**2) * self._quotient(places, 1) - 2 * places * self._quotient(places)
        return np.asarray(self.chords[:, None] / 2 + bend)

    def end_curvatures(self) -> FloatArray:
        """(n, 2); positive where a span turns left."""
        ends = np.array([-1.0, 1.0])
        second = -4 * ends * self._quotient(ends, 1) - 2 * self._quotient(ends)
        slopes = self.slopes(ends)
        return np.asarray((second / slopes).imag / abs(slopes))

    def turning(self) -> FloatArray:
        """(n,): the angle that the tangent turns through, to the left and right together."""
        slopes = self.slopes(NODES)
        return np.asarray(abs(np.angle(slopes[:, 1:] * slopes[:, :-1].conj())).sum(axis=1))

    def part(self, ranges: FloatArray) -> "Spans":
        """Each between two places (n, 2)."""
        offsets = self.offsets(on_chords(ranges, NODES))
        ends = self.at(ranges)
        offsets = offsets - on_chords(offsets[:, [0, -1]], NODES)
        return Spans(ends, _quotients(offsets, ROUNDING / 2 * abs(self.ends).max(axis=1)))

    def boxes(self, margin: float) -> FloatArray:
        """(n, 2, 2): the lowest and highest corner of a box round each span and its chord."""
        points = as_pairs(self.at(NODES))
        margins = margin + _BOX_MARGIN * abs(self.offsets(NODES)).max(axis=1, keepdims=True)
        return np.stack([points.min(axis=1) - margins, points.max(axis=1) + margins], axis=1)

    def framed(self, points: Points) -> Points:
        """In coordinates in which each chord runs from -1 to 1."""
        return 2 * (points - self.ends[:, :1]) / self.chords[:, None] - 1

    def abreast(self, points: Points) -> tuple[FloatArray, Points]:
        """The place on the same normal of the chord, or else the nearer end; and the step from
        there to the point, along the chord (real) and to its left (imaginary)."""
        chords = self.chords[:, None]
        places = self.framed(points).real.clip(-1, 1)
        for _ in range(_NEWTON_STEPS if self.is_curved.any() else 0):
            steps = ((points - self.at(places)) / chords).real / (self.slopes(places) / chords).real
            places, before = (places + steps).clip(-1, 1), places
            if abs(places - before).max(initial=0) < _SETTLED:
                break
        return places, (points - self.at(places)) * (abs(chords) / chords)

    def nearest(self, points: Points) -> tuple[FloatArray, FloatArray]:
        """The nearest place and its distance; only roughly for points that are far away."""
        places = self.abreast(points)[0]
        for _ in range(_NEWTON_STEPS // 4):
            places = (places + ((points - self.at(places)) / self.slopes(places)).real).clip(-1, 1)
        return places, np.abs(points - self.at(places))

    def winding(self, points: Points) -> IntArray:
        """How often the spans, which form closed loops, go anticlockwise round each point (k,)."""
        angles = np.angle((self.ends[:, 1:] - points) * (self.ends[:, :1] - points).conj())
        # Near a curved span, the side of the curve counts and not that of the chord.
        near, rows = np.nonzero(self.is_curved[:, None] & (abs(angles) > np.pi / 2))
        sides = np.where(self[near].abreast(points[rows, None])[1][:, 0].imag > 0, 1, -1)
        angles[near, rows] = sides * np.mod(sides * angles[near, rows], 2 * np.pi)
        return np.asarray(np.rint(angles.sum(axis=0) / (2 * np.pi)), dtype=np.int64)


def _quotients(offsets: Points, noise: FloatArray) -> Points:
    series = offsets @ _TO_SERIES
    is_real = abs(series) > noise[:, None]
    series *= np.logical_or.accumulate(is_real[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(series @ division(len(NODES)))
