"""Tracks: the smooth parametric curves that outlines are made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.formulas.expression import Evaluator, Expression
from hpafem.mesh.bends import ROUNDING
from hpafem.mesh.drawing.spans import NODES, Points, Spans, as_complex, on_chords

# Between two knots a track turns by at most this angle, and its speed varies by at most this ratio.
_TURN, _SPEED_RATIO = np.radians(31), 2.0
_MAX_HALVINGS, _MAX_KNOTS = 30, 5000
# A series is its curve if they differ by at most this share of the coordinates.
_EXACT = 64 * ROUNDING


@dataclass(frozen=True, eq=False)
class Track:
    """The points `at` parameters from the first knot to the last.

    Between two `knots` it is one nearly flat span, to rounding. If it `is_periodic`, it may be
    followed past its last knot. `label` is what messages call it.
    """

    at: Callable[[FloatArray], Points]
    knots: FloatArray
    is_straight: bool = False
    is_periodic: bool = False
    label: str = "the curve"

    @cached_property
    def size(self) -> float:
        """Of the coordinates."""
        return float(abs(self.at(self.knots)).max())

    def spans(self, ranges: FloatArray) -> Spans:
        """Between pairs of parameters (n, 2)."""
        return spans_of([self], np.zeros(len(ranges), np.int64), ranges)

    def is_one_span(self, start: float, end: float) -> bool:
        """Between two knots the misfit is a polynomial, so its values at the nodes bound it."""
        knots = np.r_[start, self.knots[(self.knots > start) & (self.knots < end)], end]
        times = on_chords(consecutive(knots), NODES).reshape(1, -1)
        fitted = self.spans(np.array([[start, end]])).at(2 * (times - start) / (end - start) - 1)
        return len(knots) == 2 or bool(abs(fitted - self.at(times)).max() <= _EXACT * self.size)


def spans_of(tracks: Sequence[Track], owners: IntArray, ranges: FloatArray) -> Spans:
    """Of the tracks `owners` (n,), each between two parameters (n, 2)."""
    times = on_chords(ranges, NODES)
    points, noise = np.empty(times.shape, complex), np.empty(len(times))
    for owner in np.unique(owners):
        track, rows = tracks[owner], owners == owner
        points[rows] = track.at(times[rows])
        noise[rows] = np.inf if track.is_straight else 2 * ROUNDING * track.size
    return Spans.through(points, noise)


def segment(start: complex, end: complex) -> Track:
    ends = np.array([[start, end]])
    return Track(lambda t: on_chords(ends, t.ravel()).reshape(t.shape), np.array([-1.0, 1.0]), True)


def arc(start: complex, through: complex, end: complex) -> Track:
    """Measured from its ends, since the centre of a flat arc is far away."""
    angle = 2 * float(np.angle((end - through) / (through - start)))

    def at(t: FloatArray) -> Points:
        near = np.where(t <= 0.5, t, t - 1)
        turn = np.exp(0.5j * angle * np.where(t <= 0.5, t - 1, t))
        step = (end - start) * turn * np.sin(angle * near / 2) / np.sin(angle / 2)
        return np.asarray(np.where(t <= 0.5, start, end) + step)

    return Track(at, np.linspace(0, 1, int(abs(angle) / _TURN) + 2))


def ellipse(centre: complex, a: float, b: float, angle: float = 0) -> Track:
    """Its parameter counts quarter turns, which keeps the ends of the axes exact."""

    def at(t: FloatArray) -> Points:
        quarters = np.rint(t)
        unit = np.array([1, 1j, -1, -1j])[quarters.astype(int) % 4]
        unit = unit * np.exp(0.5j * np.pi * (t - quarters))
        return np.asarray(centre + np.exp(1j * angle) * (a * unit.real + 1j * b * unit.imag))

    track = Track(at, np.arange(13) / 3, is_periodic=True)
    return track if a == b else flattened(track)


def parametric(x: Expression, y: Expression, start: float, end: float) -> Track:
    """With knots between which the expressions are proved to be polynomials, to rounding."""
    from hpafem.formulas.enclosure import Enclosure

    evaluate, enclosure = Evaluator([x, y]), Enclosure([x, y])

    def at(t: FloatArray) -> Points:
        values = evaluate(t)
        for bad in t[~np.isfinite(values).all(axis=0)][:1]:
            raise InputError(f"it is not finite at t = {bad:.6g}")
        return as_complex(np.moveaxis(values, 0, -1))

    track = Track(at, np.linspace(start, end, 9))
    size = abs(at(np.linspace(start, end, 100))).max()

    def is_proved(ranges: FloatArray) -> BoolArray:
        found = enclosure.approximability(ranges[:, :, None], len(NODES) - 1)
        return np.asarray((found.error + found.remainder).max(axis=1) <= ROUNDING * size)

    return flattened(track, is_proved)


def flattened(track: Track, is_proved: Callable[[FloatArray], BoolArray] | None = None) -> Track:
    """With as many more knots as a track needs."""
    knots, ranges = track.knots, consecutive(track.knots)
    for _ in range(_MAX_HALVINGS):
        spans = track.spans(ranges)
        is_still = abs(spans.at(NODES) - spans.ends[:, :1]).max(axis=1) <= _EXACT * track.size
        if is_still.any():
            ranges = ranges[is_still]
            break
        speeds = abs(spans.slopes(NODES))
        is_done = (spans.turning() <= _TURN) & (speeds.max(1) < _SPEED_RATIO * speeds.min(1))
        ranges = ranges[~(is_done & is_proved(ranges) if is_proved else is_done)]
        if not len(ranges):
            return replace(track, knots=knots)
        middles = ranges.mean(axis=1)
        knots = np.union1d(knots, middles)
        if len(knots) > _MAX_KNOTS:
            raise InputError(f"it needs more than {_MAX_KNOTS} smooth pieces")
        ranges = np.r_[np.c_[ranges[:, 0], middles], np.c_[middles, ranges[:, 1]]]
    raise InputError(
        f"it has a cusp or a corner, or is not smooth or stands still, at t = {ranges[0, 0]:.6g}"
    )


def consecutive(knots: FloatArray) -> FloatArray:
    """Each knot with the next, (n - 1, 2)."""
    return np.column_stack([knots[:-1], knots[1:]])
