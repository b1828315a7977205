"""Enclosures of a tape's analytic continuation from a simplex into the complex space around it.

The neighbourhood is where the moduli of the barycentric coordinates sum to (rho + 1/rho) / 2 at
most. A linear function maps it into the Bernstein ellipse rho round the function's real range.

Each instruction is split into an analytic part and a real remainder. The first is enclosed by a
rectangle and by bounds on its modulus. An instruction that is not analytic, or whose real range is
narrower than its continuation would promise, becomes a constant with that range as the remainder.
"""

import math

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.compiling import inner_njit
from hpafem.formulas import tape as t
from hpafem.formulas.intervals import INF, angle, magnitude, modulus, monotone, product, times, wave
from hpafem.formulas.state import BRANCH, CORNERS, EVERYWHERE, HIGH, LOW, UNDEFINED

# The least and greatest real part, imaginary part and modulus.
Box = tuple[float, float, float, float, float, float]
REMAINDER, COLUMNS = 6, 7
# What a modulus that overflows is known to exceed.
_LARGEST = 1e308
_PLANE = (-INF, INF, -INF, INF, 0.0, INF)


@inner_njit
def continue_tape(
    code: IntArray,
    values: FloatArray,
    state: FloatArray,
    rho: float,
    decay: float,
    boxes: FloatArray,
) -> None:
    """Fill `boxes` (instructions, COLUMNS) from the real `state`.

    An analytic part within M of a constant is within M `decay` of a polynomial.
    """
    for row in range(len(code)):
        kind, a, b, c = code[row, 0], code[row, 1], code[row, 2], code[row, 3]
        low, high = state[row, LOW], state[row, HIGH]
        middle, half = low / 2 + high / 2, high / 2 - low / 2
        if state[row, UNDEFINED] == EVERYWHERE:
            box, remainder = _PLANE, INF
        elif low == high:
            box, remainder = _rectangle(low, low, 0.0, 0.0), 0.0
        elif not math.isnan(state[row, CORNERS]):
            along, across = half * (rho + 1 / rho) / 2, half * (rho - 1 / rho) / 2
            box, remainder = _rectangle(middle - along, middle + along, -across, across), 0.0
        else:
            if kind in (t.WHERE, t.MAXIMUM):
                choice = state[row, BRANCH] if kind == t.MAXIMUM else state[a, CORNERS]
                kind, a = (t.STEP if math.isnan(choice) else t.BETWEEN), (b if choice > 0 else c)
            elif kind == t.HYPOT:
                kind, a = t.BETWEEN, c
            elif kind == t.ABSOLUTE and not math.isnan(state[row, BRANCH]):
                kind = t.BETWEEN if state[row, BRANCH] > 0 else t.NEGATE
            box = _tightened(_continued(kind, boxes, a, b, values[row], state[row, BRANCH]))
            remainder = _remainder(kind, state, boxes, a, b, max(-low, high))
            # A value that overflows may yet be large for certain, and so have a small reciprocal.
            is_huge = box[4] > 0 and box[5] == INF and remainder == 0
            if not (radius(box) * decay + remainder <= half or is_huge) or (
                box[4] == 0 and box[5] == INF
            ):
                box, remainder = _rectangle(middle, middle, 0.0, 0.0), half
                if not half < INF:
                    box, remainder = _PLANE, INF
        for column in range(REMAINDER):
            boxes[row, column] = box[column]
        boxes[row, REMAINDER] = remainder


@inner_njit
def radius(box: Box) -> float:
    """The function is within this of a constant."""
    half = modulus(box[1] - box[0], box[3] - box[2]) / 2
    return half if half < box[5] else box[5]


@inner_njit
def box_at(boxes: FloatArray, row: int) -> Box:
    return boxes[row, 0], boxes[row, 1], boxes[row, 2], boxes[row, 3], boxes[row, 4], boxes[row, 5]


@inner_njit
def _continued(kind: int, boxes: FloatArray, a: int, b: int, value: float, branch: float) -> Box:
    z, w = box_at(boxes, a), box_at(boxes, b)
    if kind == t.BETWEEN:
        return z
    if kind == t.NEGATE:
        return -z[1], -z[0], -z[3], -z[2], z[4], z[5]
    if kind == t.ADD:
        least = max(z[4] - w[5] if w[5] < INF else 0.0, w[4] - z[5] if z[5] < INF else 0.0)
        return z[0] + w[0], z[1] + w[1], z[2] + w[2], z[3] + w[3], least, z[5] + w[5]
    if kind == t.MULTIPLY:
        return _product(z, w)
    if kind == t.DIVIDE:
        return _product(z, _power(w, -1.0)) if w[4] > 0 else _PLANE
    if kind == t.SQUARE:
        (p, q), (r, s) = magnitude(z[0], z[1]), magnitude(z[2], z[3])
        low, high = product(z[0], z[1], z[2], z[3])
        return p * p - s * s, q * q - r * r, 2 * low, 2 * high, z[4] * z[4], z[5] * z[5]
    if kind == t.POWER:
        is_on_cut = z[0] <= 0 and z[2] <= 0 <= z[3]
        return _PLANE if value % 1 and is_on_cut else _power(z, value)
    if kind == t.EXP:
        return _polar(math.exp(z[0]), math.exp(z[1]), z[2], z[3]) if z[5] < INF else _PLANE
    if kind in (t.SINE, t.COSINE):
        return _wave(z[0], z[1], z[2], z[3], kind == t.SINE)
    if kind == t.COSH:
        return _wave(-z[3], -z[2], z[0], z[1], False)
    if kind == t.CONVEX:
        return _rectangle(z[0], z[1], z[2], z[3])
    if kind == t.MONOTONE and boxes[b, REMAINDER] == 0 and w[5] < INF:
        # The mean value form; w bounds the derivative on the whole rectangle.
        middle = z[0] / 2 + z[1] / 2
        change = _product(_rectangle(z[0] - middle, z[1] - middle, z[2], z[3]), w)
        centre = monotone(value, middle)
        return _rectangle(centre + change[0], centre + change[1], change[2], change[3])
    if kind == t.ANGLE and not math.isnan(branch):
        return _angle(z, w, branch)
    return _PLANE


@inner_njit
def _remainder(
    kind: int, state: FloatArray, boxes: FloatArray, a: int, b: int, size: float
) -> float:
    """How far the operands' remainders can move the result, whose modulus is at most `size`."""
    first = boxes[a, REMAINDER]
    is_binary = kind in (t.ADD, t.MULTIPLY, t.DIVIDE, t.ANGLE)
    second = boxes[b, REMAINDER] if is_binary else 0.0
    if first == second == 0:
        return 0.0
    a_most = max(-state[a, LOW], state[a, HIGH])
    b_least, b_most = magnitude(state[b, LOW], state[b, HIGH])
    if kind == t.MULTIPLY:
        return times(a_most, second) + times(b_most + second, first)
    if kind == t.DIVIDE:
        return (first + times(size, second)) / (b_least - second) if b_least > second else INF
    if kind == t.SQUARE:
        return times(2 * a_most + first, first)
    if kind in (t.EXP, t.COSH):
        return times(size, math.expm1(first))
    if kind in (t.POWER, t.MONOTONE, t.ANGLE):
        return INF
    return first + second


@inner_njit
def _rectangle(left: float, right: float, bottom: float, top: float) -> Box:
    (p, q), (r, s) = magnitude(left, right), magnitude(bottom, top)
    return left, right, bottom, top, modulus(p, r), modulus(q, s)


@inner_njit
def _tightened(z: Box) -> Box:
    """Let the rectangle and the moduli narrow each other; the comparisons also drop any NaN."""
    most = z[5] if z[5] < INF else INF
    box = _rectangle(
        z[0] if -most < z[0] < INF else -most,
        z[1] if -INF < z[1] < most else most,
        z[2] if -most < z[2] < INF else -most,
        z[3] if -INF < z[3] < most else most,
    )
    least = min(z[4], _LARGEST) if z[4] > box[4] else box[4]
    return box[0], box[1], box[2], box[3], least, min(most, box[5])


@inner_njit
def _product(z: Box, w: Box) -> Box:
    reals, imaginaries = product(z[0], z[1], w[0], w[1]), product(z[2], z[3], w[2], w[3])
    first, second = product(z[0], z[1], w[2], w[3]), product(z[2], z[3], w[0], w[1])
    return (
        reals[0] - imaginaries[1],
        reals[1] - imaginaries[0],
        first[0] + second[0],
        first[1] + second[1],
        times(z[4], w[4]),
        z[5] * w[5],
    )


@inner_njit
def _polar(least: float, most: float, start: float, end: float) -> Box:
    cosine, sine = wave(start, end, False), wave(start, end, True)
    left, right = product(least, most, cosine[0], cosine[1])
    bottom, top = product(least, most, sine[0], sine[1])
    return left, right, bottom, top, least, most


@inner_njit
def _power(z: Box, exponent: float) -> Box:
    if z[1] < 0:
        start, end = angle(-z[3], -z[2], -z[1], -z[0])
        start, end = start + math.pi, end + math.pi
    else:
        start, end = angle(z[2], z[3], z[0], z[1])
    start, end = product(start, end, exponent, exponent)
    first, last = z[4] ** exponent, z[5] ** exponent
    return _polar(min(first, last), max(first, last), start, end)


@inner_njit
def _wave(left: float, right: float, bottom: float, top: float, is_sine: bool) -> Box:
    """sin(x + iy) = sin x cosh y + i cos x sinh y; cos likewise."""
    own, other = wave(left, right, is_sine), wave(left, right, not is_sine)
    near, far = magnitude(bottom, top)
    real = product(own[0], own[1], math.cosh(near), math.cosh(far))
    low, high = product(other[0], other[1], math.sinh(bottom), math.sinh(top))
    if not is_sine:
        low, high = -high, -low
    least = modulus(magnitude(own[0], own[1])[0], math.sinh(near))
    return real[0], real[1], low, high, least, math.cosh(far)


@inner_njit
def _angle(y: Box, x: Box, centre: float) -> Box:
    """centre + (log(u + iv) - log(u - iv)) / 2i, in axes (u, v) turned by the angle `centre`."""
    cosine, sine = math.cos(centre), math.sin(centre)
    real_low = real_high = centre
    low = high = 0.0
    for sign in (1.0, -1.0):
        p = _product(x, _rectangle(cosine, cosine, -sign * sine, -sign * sine))
        q = _product(y, _rectangle(sine, sine, sign * cosine, sign * cosine))
        z = _rectangle(p[0] + q[0], p[1] + q[1], p[2] + q[2], p[3] + q[3])
        if not z[5] < INF or (z[0] <= 0 and z[2] <= 0 <= z[3]):
            return _PLANE
        start, end = angle(z[2], z[3], z[0], z[1])
        start, end = product(start, end, sign / 2, sign / 2)
        least, most = product(math.log(z[4]), math.log(z[5]), -sign / 2, -sign / 2)
        real_low, real_high, low, high = real_low + start, real_high + end, low + least, high + most
    return _rectangle(real_low, real_high, low, high)
