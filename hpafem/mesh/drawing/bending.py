"""What becomes of straight triangles when their walls bend."""

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.mesh.bends import Bends
from hpafem.mesh.chart import Chart
from hpafem.mesh.drawing.spans import Spans
from hpafem.mesh.quality import Triangles

# Bending may shrink no part of a cell, nor one direction against another, to less than this share.
# A sheared cell is dear to enclose.
LEAST_QUALITY = 0.35
# A cell lies in a thin part if its shortest side is below this share of its longest.
_THIN = 0.45
# Two walls of one cell may not meet at a wider angle than this.
_WIDEST = np.radians(130)


def bent(mesh: Triangles, walls: Bends) -> tuple[Bends, FloatArray]:
    """The curved edges, and each cell's quality, as in `Chart.qualities`.

    In a thin part, the diagonal between two walls bends with them where that helps. Its cells can
    then be far longer than a straight diagonal would allow.
    """
    least = _qualities(mesh.points, mesh.cells, walls)
    order = mesh.by_length
    is_wall = mesh.opposite[order[:, :2]] < 0
    is_thin = mesh.lengths[order[:, 2]] < _THIN * mesh.lengths[order[:, 0]]
    is_thin &= is_wall.sum(axis=1) == 1
    wall, diagonal = np.where(is_wall[:, :1], order[:, :2], order[:, 1::-1]).T
    own = np.flatnonzero(is_thin & (mesh.opposite[diagonal] > diagonal))
    pairs = np.c_[own, mesh.opposite[diagonal[own]] // 3]
    pairs = pairs[is_thin[pairs[:, 1]] & (mesh.opposite[diagonal[pairs[:, 1]]] == diagonal[own])]
    pairs = pairs[least[pairs].min(axis=1) < LEAST_QUALITY]
    if not len(pairs):
        return walls, least
    # Round a flat cell the wall runs against the diagonal.
    series = walls.along(mesh.sides[wall[pairs[:, 0]], ::-1])
    series = (series + walls.along(mesh.sides[wall[pairs[:, 1]]])) / 2
    edges = mesh.sides[diagonal[pairs[:, 0]]]
    tried = _qualities(mesh.points, mesh.cells[pairs.ravel()], walls + Bends(edges, series))
    helps = tried.reshape(-1, 2).min(axis=1) >= LEAST_QUALITY
    least[pairs[helps]] = tried.reshape(-1, 2)[helps]
    return walls + Bends(edges[helps], series[helps]), least


def ears(mesh: Triangles, bends: Bends) -> BoolArray:
    """The cells with two walls that meet at a wide angle, which splitting them would not cure."""
    slopes = Spans.of(mesh.points, mesh.sides, bends).slopes(np.array([-1.0, 1.0]))
    leaving, arriving = slopes[:, 0].reshape(-1, 3), np.roll(slopes[:, 1].reshape(-1, 3), 1, axis=1)
    is_wall = (mesh.opposite < 0).reshape(-1, 3)
    is_wide = abs(np.angle(leaving / arriving)) < np.pi - _WIDEST
    return np.asarray((is_wide & is_wall & np.roll(is_wall, 1, axis=1)).any(axis=1))


def _qualities(points: FloatArray, cells: IntArray, bends: Bends) -> FloatArray:
    least, chart = np.ones(len(cells)), Chart.of(points, cells, bends)
    if len(chart.corners):
        least[chart.owners >= 0] = chart.qualities()
    return least
