"""Where nearly flat spans cross, touch, or end on one another.

The height of one span over the other is sampled. Its least values are found first, since two
crossings may lie between two samples, and then its zeros.
"""

from dataclasses import dataclass

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.mesh.boxes import meeting_boxes
from hpafem.mesh.drawing.spans import Spans, on_chords

_SAMPLES = np.linspace(-1, 1, 17)
# Each zoom narrows a least value down 8 times and a zero 16 times; these reach rounding.
_ZOOMS_TO_LEAST, _ZOOMS_TO_ZERO = 9, 13


def contacts(spans: Spans, tracks: IntArray, touch: float) -> tuple[IntArray, FloatArray]:
    """Pairs of spans (k, 2), and the places (k, 2) on them that are within `touch` of each other.

    Spans that overlap meet only where one of them ends. Neighbours on one of the `tracks` (n,) are
    not tried.
    """
    boxes = spans.boxes(touch)
    pairs = np.vstack([np.column_stack(batch) for batch in meeting_boxes(boxes, boxes)])
    pairs = pairs[pairs[:, 1] - pairs[:, 0] > np.equal(*tracks[pairs].T)]
    both = _Pairs(spans[pairs[:, 0]], spans[pairs[:, 1]])
    ends = np.tile([-1.0, 1.0], (len(pairs), 1))
    on_first, gaps = both.first.nearest(both.second.ends)
    on_second, other_gaps = both.second.nearest(both.first.ends)
    at_ends = np.stack([np.c_[on_first, ends], np.c_[ends, on_second]], axis=2)
    is_met = np.c_[gaps, other_gaps] <= touch

    rows, places = _inner_contacts(both, touch)
    others, steps = both[rows].second.abreast(both[rows].first.at(places[:, None]))
    # A contact at an end is known exactly, and one at a small angle is not: keep the former.
    halfway = both[rows].heights((places[:, None] + at_ends[rows, :, 0]) / 2)
    is_new = (abs(steps[:, 0]) <= touch) & ~(is_met[rows] & (abs(halfway) <= touch)).any(axis=1)
    return (
        pairs[np.r_[np.nonzero(is_met)[0], rows[is_new]]],
        np.r_[at_ends[is_met], np.c_[places, others][is_new]],
    )


@dataclass(frozen=True, eq=False)
class _Pairs:
    first: Spans
    second: Spans

    def __getitem__(self, rows: IntArray) -> "_Pairs":
        return _Pairs(self.first[rows], self.second[rows])

    def heights(self, places: FloatArray) -> FloatArray:
        """Of the first over the second, which goes on parallel to its chord beyond its ends."""
        return self.second.abreast(self.first.at(places))[1].imag


def _inner_contacts(both: _Pairs, touch: float) -> tuple[IntArray, FloatArray]:
    """Rows, and places on the first span, at which the height vanishes."""
    heights = both.heights(_SAMPLES)
    sizes = np.pad(abs(heights), [(0, 0), (1, 1)], mode="reflect")
    before, own, after = sizes[:, :-2], sizes[:, 1:-1], sizes[:, 2:]
    is_least = (own <= np.minimum(before, after)) & (np.maximum(before, after) > own * 2 + touch)
    rows, columns = np.nonzero(is_least & (both.first.is_curved | both.second.is_curved)[:, None])
    around = (columns[:, None] + [-1, 1]).clip(0, len(_SAMPLES) - 1)
    beside = heights[rows[:, None], around]
    signs = np.sign(beside[np.arange(len(rows)), abs(beside).argmax(axis=1)])
    least, values = _least(both[rows], _SAMPLES[around], signs)
    is_tangent = (abs(values) <= touch) & (beside * signs[:, None] >= -touch).all(axis=1)

    owners = np.r_[np.arange(len(heights)).repeat(len(_SAMPLES)), rows]
    places, values = np.r_[np.tile(_SAMPLES, len(heights)), least], np.r_[heights.ravel(), values]
    order = np.lexsort((places, owners))
    order = order[abs(values[order]) > touch]
    steps = np.c_[order[:-1], order[1:]]
    steps = steps[np.equal(*owners[steps].T) & np.not_equal(*(values[steps] > 0).T)]
    crossed = owners[steps[:, 0]]
    zeros = _zeros(both[crossed], places[steps], np.sign(values[steps[:, 0]]))
    return np.r_[rows[is_tangent], crossed], np.r_[least[is_tangent], zeros]


def _least(both: _Pairs, brackets: FloatArray, signs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Where the height times the sign is least, and the height there."""
    for _ in range(_ZOOMS_TO_LEAST if len(signs) else 0):
        places = on_chords(brackets, _SAMPLES)
        best = (signs[:, None] * both.heights(places)).argmin(axis=1)
        around = (best[:, None] + [-1, 1]).clip(0, len(_SAMPLES) - 1)
        brackets = np.take_along_axis(places, around, axis=1)
    places = brackets.mean(axis=1)
    return places, both.heights(places[:, None])[:, 0]


def _zeros(both: _Pairs, brackets: FloatArray, signs: FloatArray) -> FloatArray:
    """Of heights that have these signs at the start of their brackets, and not at the end."""
    for _ in range(_ZOOMS_TO_ZERO if len(signs) else 0):
        places = on_chords(brackets, _SAMPLES)
        is_past = signs[:, None] * both.heights(places[:, 1:]) <= 0
        is_past[:, -1] = True
        brackets = np.take_along_axis(places, is_past.argmax(axis=1)[:, None] + [0, 1], axis=1)
    return brackets[:, 1]
