"""Splitting quadrilaterals, which may be curved or not convex, into two triangles each."""

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.mesh.bends import Bends
from hpafem.mesh.chart import Chart
from hpafem.mesh.checks import cross

_HALVES = np.array([[0, 1, 2], [0, 2, 3]])
# A diagonal is curved where that makes the worse half this many times better.
_WORTH_CURVING = 2.0
# The second diagonal must be better by more than rounding, so that a grid is split evenly.
_TIE = 1e-6


def split(points: FloatArray, quads: IntArray, bends: Bends) -> tuple[IntArray, Bends, BoolArray]:
    """The halves (m, 2, 3), the curved diagonals, and whether both halves are valid."""
    corners = points[quads]
    is_clockwise = cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]) < 0
    quads = np.where(is_clockwise[:, None], quads[:, [0, 3, 2, 1]], quads)
    # Either way round, the diagonal runs from corner 0 to corner 2.
    turns = np.stack([quads, np.roll(quads, -1, axis=1)])
    straight = np.array([_quality(points, turn, bends) for turn in turns])
    curved = np.array([_quality(points, t, bends + _diagonals(points, t, bends)) for t in turns])
    is_curved = curved.max(axis=0) > _WORTH_CURVING * np.maximum(straight.max(axis=0), 0)
    first, second = np.where(is_curved, curved, straight)
    chosen = np.where((second > first + _TIE * np.abs(first))[:, None], turns[1], turns[0])
    diagonals = _diagonals(points, chosen[is_curved], bends)
    return chosen[:, _HALVES], diagonals, np.maximum(first, second) > 0


def _diagonals(points: FloatArray, quads: IntArray, bends: Bends) -> Bends:
    """For the quadrilaterals with a curved side, the image of (t, t) under the Coons map."""
    # Bottom, left, top and right, each in the direction in which t rises.
    sides = quads[:, [[0, 1], [0, 3], [3, 2], [1, 2]]]
    series = bends.along(sides.reshape(-1, 2)).reshape(len(quads), 4, *bends.series.shape[1:])
    is_bent = series.any(axis=(1, 2, 3))
    if not is_bent.any():
        return Bends.none()
    quads, sides = quads[is_bent], sides[is_bent]
    places = -np.cos(np.linspace(0, np.pi, bends.series.shape[2] + 3))
    t = (places[:, None] + 1) / 2
    bottom, left, top, right = (bends.trace(points, sides[:, k], places) for k in range(4))
    a, b, c, d = points[quads.T][:, :, None]
    bilinear = (1 - t) ** 2 * a + t * (1 - t) * (b + d) + t**2 * c
    curves = (1 - t) * (bottom + left) + t * (top + right) - bilinear
    return Bends.through(quads[:, [0, 2]], places, curves)


def _quality(points: FloatArray, quads: IntArray, bends: Bends) -> FloatArray:
    """Of the worse half: its least Jacobian over its squared sides. Positive if it is valid."""
    halves = quads[:, _HALVES].reshape(-1, 3)
    sides = np.roll(points[halves], -1, axis=1) - points[halves]
    squares = np.maximum((sides**2).sum(axis=(1, 2)), np.finfo(float).tiny)
    quality = cross(sides[:, 0], sides[:, 1]) / squares
    upright = np.flatnonzero(quality > 0)
    if bends and len(upright):
        chart = Chart.of(points, halves[upright], bends)
        if len(chart.corners):
            quality[upright[chart.owners >= 0]] *= chart.qualities()
    return np.asarray(quality.reshape(-1, 2).min(axis=1))
