"""Walls: the edges that a mesh must have, as few as the links of a network allow."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.mesh.drawing.network import Network, place
from hpafem.mesh.drawing.spans import Points, Spans
from hpafem.mesh.drawing.tracks import Track, spans_of
from hpafem.mesh.mesher import MeshingFailed

# A wall turns by at most a right angle, give or take rounding.
_TURN = np.pi / 2 * (1 + 1e-6)
# Two links that leave a point at a smaller angle than this form a cusp.
_CUSP = 1e-6
# They nearly coincide if their gap and their curvatures differ by less than this, relatively.
_ALIKE = 1e-4


@dataclass(frozen=True, eq=False)
class Walls:
    """`edges` (n, 2) between `points`, with the `series` of their spans.

    Each runs as the link `sources` (n,) does, and has the same on either side. The points `free`
    lie on no wall.
    """

    points: Points
    edges: IntArray
    series: Points
    sources: IntArray
    free: IntArray

    @classmethod
    def along(cls, network: Network, is_kept: BoolArray, stops: IntArray) -> "Walls":
        """Along the first links of this mask; the points `stops` remain vertices."""
        points, turning = list(network.points), network.spans.turning()
        edges: list[tuple[int, int]] = []
        ranges: list[tuple[float, float]] = []
        sources: list[int] = []
        for chain, times in _chains(network, is_kept, stops):
            track = network.tracks[network.owners[chain[0]]]
            breaks = _breaks(track, times, turning[chain])
            inner = range(len(points), len(points) + len(breaks) - 2)
            points += list(track.at(breaks[1:-1]))
            edges += pairwise([network.links[chain[0], 0], *inner, network.links[chain[-1], 1]])
            ranges += pairwise(breaks)
            sources += [chain[0]] * (len(breaks) - 1)
        series = spans_of(network.tracks, network.owners[sources], np.array(ranges)).series
        return cls(np.array(points), np.array(edges), series, np.array(sources), np.empty(0, int))

    @property
    def spans(self) -> Spans:
        return Spans(self.points[self.edges], self.series)

    def split(self, rows: IntArray, places: FloatArray) -> "Walls":
        """Each of these walls at the first of the places that is given for it."""
        rows, first = np.unique(rows, return_index=True)
        spans, places, ones = self.spans[rows], places[first], np.ones(len(rows))
        heads, tails = spans.part(np.c_[-ones, places]), spans.part(np.c_[places, ones])
        edges, series = np.r_[self.edges, self.edges[rows]], np.r_[self.series, tails.series]
        edges[rows, 1] = edges[len(self.edges) :, 0] = len(self.points) + np.arange(len(rows))
        series[rows] = heads.series
        points, sources = np.r_[self.points, heads.ends[:, 1]], self.sources
        return Walls(points, edges, series, np.r_[sources, sources[rows]], self.free)

    def with_free(self, points: Points) -> "Walls":
        free = np.r_[self.free, len(self.points) + np.arange(len(points))]
        return replace(self, points=np.r_[self.points, points], free=free)


def refuse_cusps(network: Network, is_kept: BoolArray, in_domain: BoolArray) -> None:
    """`in_domain` (n, 2) tells of the left and the right of each link."""
    rows = np.flatnonzero(is_kept)
    spans, outwards = network.spans[rows], np.array([1.0, -1.0])
    directions = (spans.slopes(-outwards) * outwards).ravel()
    curvatures = (spans.end_curvatures() * outwards).ravel()
    vertices = network.links[rows].ravel()
    # The angles start from a direction that no drawing favours.
    order = np.lexsort((np.angle(directions * np.exp(1j)), vertices))
    pairs = np.c_[order[:-1], order[1:]]
    pairs = pairs[np.equal(*vertices[pairs].T)]
    pairs = pairs[abs(np.angle(np.divide(*directions[pairs].T))) < _CUSP]
    pairs = pairs[spans.is_curved[pairs // 2].any(axis=1)]
    rightmost = pairs[np.arange(len(pairs)), curvatures[pairs].argmin(axis=1)]
    for pair in pairs[in_domain[rows].ravel()[rightmost]][:1]:
        where, shapes = place(network.points[vertices[pair[0]]]), network.blame(rows[pair // 2])
        if _are_alike(spans[pair // 2], curvatures[pair], abs(spans.ends - spans.ends[0, 0]).max()):
            raise MeshingFailed(
                f"the sides of {shapes} nearly coincide, and meet at {where} at an angle below "
                f"{_CUSP:g}, which is too sharp to mesh. If they are meant to be one curve, give "
                "both the same numbers; otherwise move them further apart"
            )
        raise MeshingFailed(
            f"there is a cusp at {where}, where the sides of {shapes} are tangent. No triangle "
            "fits into an angle of zero: leave a small gap, or let them overlap a little"
        )


def _are_alike(two: Spans, curvatures: FloatArray, size: float) -> bool:
    """Whether two spans that leave a point together stay together."""
    shorter, longer = (two[[k]] for k in np.argsort(abs(two.chords)))
    gap = longer.nearest(shorter.at(np.zeros(1)))[1].item()
    bends_alike = np.ptp(curvatures) <= _ALIKE * max(abs(curvatures).max(), 1 / size)
    return bool(bends_alike and gap <= _ALIKE * abs(shorter.chords.item()))


def _chains(
    network: Network, is_kept: BoolArray, stops: IntArray
) -> list[tuple[IntArray, FloatArray]]:
    """The longest runs of kept links along one track that nothing meets, with their parameters."""
    links, owners, tracks = network.links, network.owners, network.tracks
    is_stop = np.bincount(links[is_kept].ravel(), minlength=len(network.points)) != 2
    is_stop[stops] = True
    is_tip = np.c_[np.diff(owners, prepend=-1), np.diff(owners, append=-1)] != 0
    is_open = np.array([not track.is_periodic for track in tracks])[owners]
    is_stop[links[is_tip & (is_open & is_kept[network.firsts])[:, None]]] = True

    rows = np.flatnonzero(is_kept)
    goes_on = (np.diff(rows) == 1) & (np.diff(owners[rows]) == 0) & ~is_stop[links[rows[1:], 0]]
    chains: list[tuple[IntArray, FloatArray]] = []
    at_seam: dict[int, int] = {}
    for chain in np.split(rows, np.flatnonzero(~goes_on) + 1):
        owner, times = (
            owners[chain[0]],
            np.r_[network.ranges[chain, 0], network.ranges[chain[-1], 1]],
        )
        if is_tip[chain[-1], 1] and owner in at_seam:
            rest, later = chains[at_seam[owner]]
            later = later[1:] + np.ptp(tracks[owner].knots)
            chains[at_seam[owner]] = np.r_[chain, rest], np.r_[times, later]
            continue
        if is_tip[chain[0], 0] and not (is_open[chain[0]] or is_stop[links[chain[0], 0]]):
            at_seam[owner] = len(chains)
        chains.append((chain, times))
    return chains


def _breaks(track: Track, times: FloatArray, turning: FloatArray) -> FloatArray:
    """Parameters that cut a chain into spans which turn alike."""
    if track.is_straight:
        return times[[0, -1]]
    turned = np.r_[0, turning.cumsum()]
    even = np.linspace(0, turned[-1], int(turned[-1] / _TURN) + 2)[1:-1]
    breaks, waiting = [times[0]], [times[-1], *np.interp(even, turned, times)[::-1]]
    while waiting:
        start, end = breaks[-1], waiting[-1]
        # Less than half of an ellipse is always one span.
        if track.is_periodic or track.is_one_span(start, end):
            breaks.append(waiting.pop())
        else:
            knots = track.knots[(track.knots > start) & (track.knots < end)]
            waiting.append(knots[abs(knots - (start + end) / 2).argmin()])
    return np.array(breaks)
