"""Holes and lines less their parts far from the regions, whose rounding would blur the drawing."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray
from hpafem.mesh.clipping import touching_distance
from hpafem.mesh.drawing.figures import Sides
from hpafem.mesh.drawing.spans import Points, Spans, as_pairs, rounding
from hpafem.mesh.drawing.tracks import Track, consecutive, segment

# A shape stays whole if it keeps within so many times the regions' size of them.
_REACH = 4
_MAX_HALVINGS = 60


@dataclass(frozen=True, eq=False)
class Frame:
    """The box (2, 2) round the regions: its lower and its upper corner."""

    box: FloatArray

    @classmethod
    def round(cls, tracks: list[Track]) -> "Frame":
        points = as_pairs(np.concatenate([track.at(track.knots) for track in tracks]))
        return cls(np.array([points.min(axis=0), points.max(axis=0)]))

    @property
    def size(self) -> float:
        return float(np.ptp(self.box, axis=0).max())

    @property
    def touch(self) -> float:
        return touching_distance(self.box)

    def widened(self, sizes: float) -> FloatArray:
        return np.asarray(self.box + sizes * self.size * np.array([[-1], [1]]))

    def reaches(self, track: Track) -> bool:
        points, (low, high) = as_pairs(track.at(track.knots)), self.widened(_REACH)
        return bool(((low <= points) & (points <= high)).all())

    def trimmed(self, sides: Sides) -> tuple[Sides, Spans]:
        """The parts near the regions, and the spans that are left over."""
        near, far = [], []
        for name, track in sides:
            parts, rest = self._segment(track) if track.is_straight else self._curve(track)
            near += [(name, replace(part, label=track.label)) for part in parts]
            far.append(rest)
        return near, Spans.joined(far)

    def _segment(self, track: Track) -> tuple[list[Track], Spans]:
        """In exact arithmetic, so that the near part is right to its own rounding."""
        whole = track.spans(track.knots[None])
        starts, ends = ([Fraction(x) for x in point] for point in as_pairs(whole.ends[0]))
        first, last = Fraction(0), Fraction(1)
        for start, end, (low, high) in zip(starts, ends, self.widened(1).T):
            if start != end:
                shares = [(Fraction(limit) - start) / (end - start) for limit in (low, high)]
                first, last = max(first, min(shares)), min(last, max(shares))
            elif not low <= start <= high:
                return [], whole
        enters, leaves = (
            complex(*(float(start + share * (end - start)) for start, end in zip(starts, ends)))
            for share in (first, last)
        )
        if first >= last or enters == leaves:
            return [], whole
        rest = np.array([[whole.ends[0, 0], enters], [leaves, whole.ends[0, 1]]])
        return [segment(enters, leaves)], Spans(rest, whole.series[[0, 0]])

    def _curve(self, track: Track) -> tuple[list[Track], Spans]:
        knots = track.knots
        for _ in range(_MAX_HALVINGS):
            spans = track.spans(consecutive(knots))
            is_near = self._meets(spans)
            is_long = is_near & (abs(spans.chords) > self.size)
            halved = np.union1d(knots, (knots[:-1] + knots[1:])[is_long] / 2)
            if len(halved) == len(knots):
                break
            knots = halved
        ends = spans.ends.copy()
        # A closed curve misses its start by its own rounding, which is more than the regions'.
        if abs(ends[-1, 1] - ends[0, 0]) <= rounding(ends):
            ends[-1, 1] = ends[0, 0]
        spans, rows = Spans(ends, spans.series), np.flatnonzero(is_near)
        runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(rows) else []
        return [_along(spans[run], knots[run[0] : run[-1] + 2]) for run in runs], spans[~is_near]

    def _meets(self, spans: Spans) -> BoolArray:
        boxes, (low, high) = spans.boxes(self.touch), self.widened(1)
        return np.asarray(((boxes.min(axis=1) <= high) & (boxes.max(axis=1) >= low)).all(axis=1))


def _along(spans: Spans, knots: FloatArray) -> Track:
    def at(t: FloatArray) -> Points:
        rows = (np.searchsorted(knots, t.ravel()) - 1).clip(0, len(spans) - 1)
        places = 2 * (t.ravel() - knots[rows]) / np.diff(knots)[rows] - 1
        return spans[rows].at(places[:, None]).reshape(t.shape)

    # Parameters from 0 keep their digits, however short the run.
    knots = knots - knots[0]
    return Track(at, knots)
