"""The range of each instruction of a tape on a real simplex, and the branch of each switch.

Linear expressions are held exactly, by their values at the corners. Branches are decided on the
simplex less a rim as wide as the rounding of its coordinates, so a jump along a side is outside.

A range holds wherever the instruction is not NaN, and is infinite if it is NaN throughout. A test
of what may be NaN stays open.
"""

import math

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.compiling import inner_njit
from hpafem.formulas import tape as t
from hpafem.formulas.intervals import (
    INF,
    Interval,
    angle,
    magnitude,
    monotone,
    product,
    quotient,
    wave,
)
from hpafem.formulas.state import (
    BRANCH,
    COLUMNS,
    CORNERS,
    EVERYWHERE,
    HIGH,
    LOW,
    UNDEFINED,
    undefined_part,
)

# The width of the rim, relative to the coordinates.
RIM = 8 * float(np.finfo(float).eps)


@inner_njit
def enclose(code: IntArray, values: FloatArray, corners: FloatArray, state: FloatArray) -> None:
    """Fill `state` for the simplex with `corners` (3, 2); a lower one repeats its last corner."""
    has_switch = False
    for row in range(len(code)):
        has_switch |= code[row, 0] >= t.STEP
    for remaining in range(int(has_switch), -1, -1):
        rim = _rim(corners) if remaining else (0.0, 0.0, 0.0)
        _run(code, values, corners, rim, state, remaining > 0)


@inner_njit
def _rim(corners: FloatArray) -> tuple[float, float, float]:
    """The least barycentric coordinates of the points inside the rim."""
    x0, x1, x2 = corners[0, 0], corners[1, 0], corners[2, 0]
    y0, y1, y2 = corners[0, 1], corners[1, 1], corners[2, 1]
    dx, dy = RIM * max(abs(x0), abs(x1), abs(x2)), RIM * max(abs(y0), abs(y1), abs(y2))
    size = max(abs(x1 - x0), abs(x2 - x0), abs(y1 - y0), abs(y2 - y0))
    if size == 0:
        return 0.0, 0.0, 0.0
    x1, x2, y1, y2 = (x1 - x0) / size, (x2 - x0) / size, (y1 - y0) / size, (y2 - y0) / size
    dx, dy = dx / size, dy / size
    if x1 == x2 and y1 == y2:
        share = min((abs(x1) * dx + abs(y1) * dy) / (x1 * x1 + y1 * y1), 0.25)
        return share, share, 0.0
    area = max(abs(x1 * y2 - x2 * y1), 1e-300)
    return (
        min((abs(y2 - y1) * dx + abs(x2 - x1) * dy) / area, 0.2),
        min((abs(y2) * dx + abs(x2) * dy) / area, 0.2),
        min((abs(y1) * dx + abs(x1) * dy) / area, 0.2),
    )


@inner_njit
def _run(
    code: IntArray,
    values: FloatArray,
    corners: FloatArray,
    rim: tuple[float, float, float],
    state: FloatArray,
    decide: bool,
) -> None:
    for row in range(len(code)):
        kind, a, b, c = code[row, 0], code[row, 1], code[row, 2], code[row, 3]
        if kind == t.ANGLE and not decide:
            continue  # At a corner in the origin it has no value, so the inner range stands.
        if kind >= t.STEP and decide:
            state[row, BRANCH] = _branch(kind, state, a)
        branch = state[row, BRANCH]
        undefined = state[row, UNDEFINED] = undefined_part(kind, state, a, b, c, values[row])
        is_linear = undefined != EVERYWHERE
        for corner in range(3):
            if kind == t.COORDINATE:
                axis = int(values[row])
                value = own = corners[corner, axis]
                for other in range(3):
                    value += rim[other] * (corners[other, axis] - own)
            else:
                value = _linear(kind, state, a, b, c, values[row], branch, CORNERS + corner)
            state[row, CORNERS + corner] = value
            is_linear &= abs(value) < INF
        if is_linear:
            p, q, r = state[row, CORNERS], state[row, CORNERS + 1], state[row, CORNERS + 2]
            low, high = min(p, q, r), max(p, q, r)
        else:
            low, high = _range(kind, state, a, b, c, values[row], branch)
            if math.isnan(low) or math.isnan(high) or undefined == EVERYWHERE:
                low, high = -INF, INF
            for corner in range(3):
                state[row, CORNERS + corner] = low if low == high else math.nan
        state[row, LOW], state[row, HIGH] = low, high
        if kind == t.ANGLE:
            state[row, BRANCH] = (low + high) / 2 if high - low < math.pi else math.nan


@inner_njit
def _branch(kind: int, state: FloatArray, a: int) -> float:
    """The switch's value, or for ABSOLUTE and MAXIMUM the sign of a; NaN if it varies."""
    low, high = state[a, LOW], state[a, HIGH]
    if kind in (t.STEP, t.NONZERO) and state[a, UNDEFINED]:
        return math.nan
    if kind == t.STEP:
        return 1.0 if low > 0 else 0.0 if high <= 0 else math.nan
    if kind == t.NONZERO:
        # A linear function that is not constant vanishes on a null set.
        is_sloped = low < high and not math.isnan(state[a, CORNERS])
        return 1.0 if low > 0 or high < 0 or is_sloped else 0.0 if low == high else math.nan
    if kind == t.FLOOR:
        return np.floor(low) if np.floor(low) == np.floor(high) else math.nan
    return 1.0 if low >= 0 else -1.0 if high <= 0 else math.nan


@inner_njit
def _linear(
    kind: int, state: FloatArray, a: int, b: int, c: int, value: float, branch: float, column: int
) -> float:
    """The value at one corner if the instruction is linear, else NaN."""
    if kind == t.NUMBER:
        return value
    first, second = state[a, column], state[b, column]
    if kind == t.ADD:
        return first + second
    if kind == t.NEGATE:
        return -first
    if kind == t.BETWEEN:
        return first
    is_scaled = state[b, LOW] == state[b, HIGH]
    if kind == t.MULTIPLY and (is_scaled or state[a, LOW] == state[a, HIGH]):
        return first * second
    if kind == t.DIVIDE and is_scaled:
        return first / second
    if kind == t.WHERE and state[a, LOW] == state[a, HIGH]:
        return second if first else state[c, column]
    if kind in (t.STEP, t.NONZERO, t.FLOOR):
        return branch
    if kind == t.ABSOLUTE:
        return abs(branch * first)
    if kind == t.MAXIMUM and not math.isnan(branch):
        return second if branch > 0 else state[c, column]
    return math.nan


@inner_njit
def _range(
    kind: int, state: FloatArray, a: int, b: int, c: int, value: float, branch: float
) -> Interval:
    low, high, b_low, b_high = state[a, LOW], state[a, HIGH], state[b, LOW], state[b, HIGH]
    if kind == t.ADD:
        return low + b_low, high + b_high
    if kind == t.NEGATE:
        return -high, -low
    if kind == t.MULTIPLY:
        return product(low, high, b_low, b_high)
    if kind == t.DIVIDE:
        return quotient(low, high, b_low, b_high)
    if kind == t.EXP:
        return math.exp(low), math.exp(high)
    if kind in (t.SINE, t.COSINE):
        return wave(low, high, kind == t.SINE)
    if kind == t.MONOTONE:
        first, last = monotone(value, low), monotone(value, high)
        return min(first, last), max(first, last)
    if kind == t.CONVEX:
        return low, high
    if kind == t.BETWEEN:
        least, most = min(b_low, state[c, LOW]), max(b_high, state[c, HIGH])
        return min(max(low, least), most), max(min(high, most), least)
    if kind == t.WHERE:
        if low == high:
            return (b_low, b_high) if low else (state[c, LOW], state[c, HIGH])
        return min(b_low, state[c, LOW]), max(b_high, state[c, HIGH])
    if kind == t.MAXIMUM:
        return max(b_low, state[c, LOW]), max(b_high, state[c, HIGH])
    if kind in (t.STEP, t.NONZERO):
        return 0.0, 1.0
    if kind == t.FLOOR:
        return np.floor(low), np.floor(high)
    if kind == t.ANGLE:
        return _angle(state, a, b)
    if kind == t.POWER and value % 2:
        if value % 1:
            low, high = max(low, 0.0), max(high, 0.0)
        return low**value, high**value
    least, most = magnitude(low, high)
    if kind == t.ABSOLUTE:
        return least, most
    if kind == t.SQUARE:
        return least * least, most * most
    if kind == t.POWER:
        return least**value, most**value
    if kind == t.COSH:
        return math.cosh(least), math.cosh(most)
    if kind == t.HYPOT:
        b_least, b_most = magnitude(b_low, b_high)
        return math.hypot(least, b_least), math.hypot(most, b_most)
    return (value, value) if kind == t.NUMBER else (-INF, INF)


@inner_njit
def _angle(state: FloatArray, y: int, x: int) -> Interval:
    """A simplex within a half plane that the cut does not cross has its extremes at corners."""
    least, most = INF, -INF
    for column in range(CORNERS, COLUMNS):
        here = math.atan2(state[y, column], state[x, column])
        least, most = min(least, here), max(most, here)
    if not math.isnan(state[y, CORNERS] + state[x, CORNERS]) and most - least < math.pi:
        return least, most
    return angle(state[y, LOW], state[y, HIGH], state[x, LOW], state[x, HIGH])
