"""Tracks that may cross, touch and overlap, split into links that meet only at their ends."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.mesh.clipping import touching_distance
from hpafem.mesh.connectivity import find_rows, label_components
from hpafem.mesh.drawing.contacts import contacts
from hpafem.mesh.drawing.spans import Points, Spans, as_complex, as_pairs, on_chords
from hpafem.mesh.drawing.tracks import Track, consecutive, spans_of

# A link is tested at this place, which no symmetry singles out.
_PROBE = np.array([0.1372])
_BATCH = 1_000_000


@dataclass(frozen=True, eq=False)
class Network:
    """The links, track by track and in order along each.

    Attributes:
        touch: distances up to this count as none.
        links: shape (n, 2); indices into `points`.
        owners: shape (n,); the track of each.
        ranges: shape (n, 2); its parameters at the two ends.
        firsts: shape (n,); the earliest link that each coincides with, perhaps itself.
    """

    tracks: Sequence[Track]
    touch: float
    points: Points
    links: IntArray
    spans: Spans
    owners: IntArray
    ranges: FloatArray
    firsts: IntArray

    @classmethod
    def of(cls, tracks: Sequence[Track], touch: float | None = None) -> "Network":
        """By default `touch` follows the size of all the tracks."""
        owners = np.arange(len(tracks)).repeat([len(track.knots) - 1 for track in tracks])
        ranges = np.vstack([consecutive(track.knots) for track in tracks])
        spans = spans_of(tracks, owners, ranges)
        touch = touch or touching_distance(as_pairs(spans.ends.ravel()))
        pairs, met = contacts(spans, owners, touch)

        # A stop is a place on a span. Of stops that coincide the earliest gives the point.
        on = np.r_[np.arange(len(spans)).repeat(2), pairs.ravel()]
        places = np.r_[np.tile([-1.0, 1.0], len(spans)), met.ravel()]
        points = spans[on].at(places[:, None])[:, 0]
        meetings = 2 * len(spans) + np.arange(pairs.size).reshape(-1, 2)
        vertices, points = _merged(points, meetings, touch)
        for part in (np.real, np.imag):
            # A segment parallel to an axis stays exactly so.
            level = on[::-1], vertices[::-1]
            is_level = (~spans.is_curved & (part(spans.chords) == 0))[level[0]]
            part(points)[level[1][is_level]] = part(spans.ends[level[0][is_level], 0])

        order = np.lexsort((places, on))
        steps = np.c_[order[:-1], order[1:]]
        steps = steps[np.equal(*on[steps].T) & np.not_equal(*vertices[steps].T)]
        links, parents = vertices[steps], on[steps[:, 0]]
        parts = Spans(points[links], spans[parents].part(places[steps]).series)
        ranges, firsts = on_chords(ranges[parents], places[steps]), _firsts(links, parts, touch)
        return cls(tracks, touch, points, links, parts, owners[parents], ranges, firsts)

    @property
    def is_first(self) -> BoolArray:
        return np.asarray(self.firsts == np.arange(len(self.firsts)))

    def sides_within(self, loops: IntArray, rest: Spans | None = None) -> BoolArray:
        """(n, 2): whether the left and the right of each first link lie within these links.

        With the `rest` they form closed loops, with the inside on the left or all on the right.
        """
        outline, within = self.spans[loops], np.zeros((len(self.links), 2), dtype=bool)
        outline = Spans.joined([outline, rest]) if rest else outline
        probes, boxes = self._probes, outline.boxes(self.touch)
        is_near = (probes >= boxes.min(axis=(0, 1))) & (probes <= boxes.max(axis=(0, 1)))
        rows = np.setdiff1d(np.flatnonzero(is_near.all(axis=1)), self.firsts[loops])
        for batch in np.array_split(rows, 1 + len(rows) * len(outline) // _BATCH):
            within[batch] = outline.winding(as_complex(probes[batch]))[:, None] != 0
        path = outline.at(np.linspace(-1, 1, 5)) - outline.ends[0, 0]
        is_clockwise = (path[:, :-1].conj() * path[:, 1:]).imag.sum() < 0
        is_reversed = self.links[loops, 0] != self.links[self.firsts[loops], 0]
        within[self.firsts[loops], (is_reversed ^ is_clockwise).astype(int)] = True
        return within

    def moves(self) -> FloatArray:
        """(n, 2): how far merging has taken each link from its track, at and near either end."""
        drawn = spans_of(self.tracks, self.owners, self.ranges)
        moves = abs(drawn.ends - self.spans.ends)
        rows = np.flatnonzero(~self.is_first)
        steps = self.spans[self.firsts[rows]].abreast(drawn[rows].at(np.array([-0.5, 0.5])))[1]
        moves[rows] = np.maximum(moves[rows], abs(steps.imag))
        return np.asarray(moves)

    @cached_property
    def _probes(self) -> FloatArray:
        return as_pairs(self.spans.at(_PROBE)[:, 0])

    def blame(self, links: IntArray) -> str:
        """The labels of these links' tracks."""
        return " and ".join(dict.fromkeys(self.tracks[k].label for k in self.owners[links]))


def place(point: complex) -> str:
    """For messages."""
    x, y = np.round([point.real, point.imag], 8 - int(np.log10(abs(point) or 1))) + 0.0
    return f"({x:.6g}, {y:.6g})"


def _merged(points: Points, meetings: IntArray, touch: float) -> tuple[IntArray, Points]:
    """The vertex of each point, and the vertices."""
    from scipy.spatial import KDTree

    pairs = np.r_[KDTree(as_pairs(points)).query_pairs(touch, output_type="ndarray"), meetings]
    groups = label_components(len(points), pairs[:, 0], pairs[:, 1])
    return groups, points[np.unique(groups, return_index=True)[1]]


def _firsts(links: IntArray, spans: Spans, touch: float) -> IntArray:
    firsts, keys = np.arange(len(links)), np.sort(links)
    waiting = firsts.copy()
    while len(waiting):
        leaders = waiting[find_rows(keys[waiting], keys[waiting])]
        waiting, leaders = waiting[leaders != waiting], leaders[leaders != waiting]
        gaps = spans[leaders].abreast(spans[waiting].at(np.array([-0.5, 0, 0.5])))[1]
        is_same = (abs(gaps) <= 2 * touch).all(axis=1)
        firsts[waiting[is_same]] = leaders[is_same]
        waiting = waiting[~is_same]
    return firsts
