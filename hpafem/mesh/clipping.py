"""The parts of segments, and the points, that lie in given triangles."""

import numpy as np

from hpafem.base.arrays import EPSILON, BoolArray, FloatArray, IntArray
from hpafem.mesh.arrangement import between, frame, lengths
from hpafem.mesh.boxes import meeting_boxes

# What counts as no distance: a little more than the flattest triangle that a mesh may have.
_OF_SIZE, _OF_COORDINATES = 4e-12, 16 * EPSILON


def touching_distance(points: FloatArray) -> float:
    return float(_OF_SIZE * np.ptp(points, axis=0).max() + _OF_COORDINATES * abs(points).max())


def clip(ends: FloatArray, corners: FloatArray, touch: float) -> tuple[FloatArray, BoolArray]:
    """The parts of segments (n, 2, 2) in triangles (m, 3, 2), and which triangles they cross.

    A part that runs along a side crosses nothing, and is lengthened to the whole side.
    """
    is_crossed, spans = np.zeros(len(corners), dtype=bool), []
    for near, cells in meeting_boxes(np.hstack([ends - touch, ends + touch]), corners):
        along, across = frame(ends[near], corners[cells])
        across[abs(across) <= touch] = 0
        next_along, next_across = np.roll(along, 1, axis=1), np.roll(across, 1, axis=1)
        changes = np.sign(across) * np.sign(next_across) < 0
        share = np.divide(across, across - next_across, out=np.zeros_like(across), where=changes)
        meets, places = changes | (across == 0), along + share * (next_along - along)
        low = np.where(meets, places, np.inf).min(axis=1)
        high = np.where(meets, places, -np.inf).max(axis=1)
        length, crosses = lengths(ends[near]), changes.any(axis=1)
        start, stop = np.maximum(low, 0), np.minimum(high, length)
        holds = stop - start > touch
        is_crossed[cells[holds & crosses]] = True
        rows = np.column_stack([near, np.where(crosses, start, low), np.where(crosses, stop, high)])
        spans += rows[holds].tolist()
    joined: list[list[float]] = []
    for span in sorted(spans):
        if joined and joined[-1][0] == span[0] and span[1] <= joined[-1][2] + touch:
            joined[-1][2] = max(joined[-1][2], span[2])
        else:
            joined.append(span)
    table = np.reshape(joined, (-1, 3))
    whole = ends[table[:, 0].astype(int)]
    parts = [between(whole, table[:, column] / lengths(whole)) for column in (1, 2)]
    return np.stack(parts, axis=1), is_crossed


def holders(points: FloatArray, corners: FloatArray) -> IntArray:
    """The anticlockwise triangle (m, 3, 2) that each point lies deepest in; -1 if none is near."""
    found, best = np.full(len(points), -1), np.full(len(points), -np.inf)
    for near, cells in meeting_boxes(points[:, None], corners):
        sides = (corners[cells][:, [k, (k + 1) % 3]] for k in range(3))
        depth = np.min([frame(side, points[near, None])[1][:, 0] for side in sides], axis=0)
        np.maximum.at(best, near, depth)
        found[near[depth == best[near]]] = cells[depth == best[near]]
    return found
