"""The points and straight segments at which expressions jump or have a kink."""

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray
from hpafem.formulas.enclosure import Enclosure
from hpafem.formulas.expression import Expression, X, number, substitute
from hpafem.mesh.arrangement import between
from hpafem.prepared.switches import arguments, candidate_lines, differ, is_periodic

# The most cuts for one datum: on an interval or a boundary edge, and in the plane. The switches
# beyond them are left to sampling.
MAX_BREAKS, MAX_LINES = 2000, 300
# Each stretch of a line between two others is probed at up to so many places, within the budget.
_PROBES, _PROBE_BUDGET = 33, 4096


def breaks(expressions: list[Expression], low: float, high: float) -> FloatArray:
    """Those between `low` and `high`, for expressions in x."""
    places = np.unique(
        -candidate_lines(expressions, np.array([[low, 0], [high, 0]]), MAX_BREAKS)[:, 2]
    )
    places = places[(places > low) & (places < high)] + 0.0
    stops = np.concatenate([[low], places, [high]])
    middles = np.column_stack([(stops[:-1] + stops[1:]) / 2, np.zeros(len(stops) - 1)])
    return places[differ(expressions, np.stack([middles[:-1], middles[1:]]))]


def edge_breaks(expressions: list[Expression], edges: FloatArray, margin: float = 0) -> FloatArray:
    """Points (n, 2) on edges (e, 2, 2), but not within the share `margin` of their ends."""
    found = [np.empty((0, 2))]
    for ends in edges[_may_switch(expressions, edges)]:
        step = ends[1] - ends[0]
        axis = int(abs(step).argmax())
        start, level, slope = ends[0, axis], ends[0, 1 - axis], step[1 - axis] / step[axis]
        other = level + slope * (X - start) if slope else number(level)
        along = substitute(expressions, {"xy"[axis]: X, "yx"[axis]: other})
        low, high = np.sort(ends[:, axis]) + margin * abs(step[axis]) * np.array([1, -1])
        places = breaks(along, low, high)
        points = between(np.broadcast_to(ends, (len(places), 2, 2)), (places - start) / step[axis])
        points[:, axis] = places
        found.append(points)
    return np.vstack(found)


def segments(expressions: list[Expression], box: FloatArray, touch: float) -> FloatArray:
    """Shape (n, 2, 2), within the box. Lines closer than `touch` are not told apart."""
    lines = candidate_lines(expressions, box, MAX_LINES)
    stretches = [_stretches(line, lines, box, touch) for line in lines]
    owners = np.repeat(np.arange(len(lines)), [len(part) for part in stretches])
    if not len(owners):
        return np.empty((0, 2, 2))
    ends = np.concatenate(stretches)
    count = int(np.clip(_PROBE_BUDGET // len(ends), 1, _PROBES))
    probes = between(ends.repeat(count, axis=0), np.tile(np.arange(count) + 0.5, len(ends)) / count)
    offsets = touch / 2 * lines[owners.repeat(count), :2]
    flips = differ(expressions, np.stack([probes - offsets, probes + offsets]))
    is_active = np.asarray(flips.reshape(-1, count).any(axis=1))
    goes_on = is_active[:-1] & is_active[1:] & (owners[:-1] == owners[1:])
    starts, stops = is_active & ~np.append(False, goes_on), is_active & ~np.append(goes_on, False)
    return np.stack([ends[starts, 0], ends[stops, 1]], axis=1)


def _stretches(line: FloatArray, lines: FloatArray, box: FloatArray, touch: float) -> FloatArray:
    """The line within the box, cut where the others meet it; shape (n, 2, 2)."""
    steep = int(line[0] != 1)
    runs = 1 - steep
    sides = [[1, 0, -box[0, 0]], [1, 0, -box[1, 0]], [0, 1, -box[0, 1]], [0, 1, -box[1, 1]]]
    others = np.vstack([sides, lines])
    with np.errstate(all="ignore"):
        # On the line, coordinate `steep` is -(line[runs] t + line[2]), where t is the other one.
        rates = others[:, runs] - others[:, steep] * line[runs]
        places = (others[:, steep] * line[2] - others[:, 2]) / rates
        points = np.empty((len(others), 2))
        points[:, runs], points[:, steep] = places, -(line[runs] * places + line[2])
    points = points[((points >= box[0] - touch) & (points <= box[1] + touch)).all(axis=1)] + 0.0
    points = points[np.argsort(points[:, runs])]
    points = points[np.diff(points[:, runs], prepend=-np.inf) > touch]
    return np.stack([points[:-1], points[1:]], axis=1)


def _may_switch(expressions: list[Expression], simplices: FloatArray) -> BoolArray:
    switches = arguments(expressions)
    if not switches:
        return np.zeros(len(simplices), dtype=bool)
    low, high = Enclosure(switches.values()).ranges(simplices)
    level = np.where([is_periodic(node) for node in switches], np.ceil(low), 0)
    return np.asarray(((low <= level) & (level <= high) & (low < high)).any(axis=1))
