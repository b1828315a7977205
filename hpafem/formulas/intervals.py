"""Interval arithmetic on pairs (low, high), compiled. Ends may be infinite, but never NaN."""

import math

from hpafem.base.compiling import inner_njit

Interval = tuple[float, float]
INF = math.inf
# Beyond this, the phase of an argument is lost in its rounding.
_LARGEST_PHASE = 1e15
_LEAST_SQUARE = 1e-290


@inner_njit
def times(a: float, b: float) -> float:
    """An infinite end is never attained, so 0 times it is 0."""
    return 0.0 if a == 0 or b == 0 else a * b


@inner_njit
def product(a_low: float, a_high: float, b_low: float, b_high: float) -> Interval:
    p, q = times(a_low, b_low), times(a_low, b_high)
    r, s = times(a_high, b_low), times(a_high, b_high)
    return min(min(p, q), min(r, s)), max(max(p, q), max(r, s))


@inner_njit
def quotient(a_low: float, a_high: float, b_low: float, b_high: float) -> Interval:
    if b_low < 0 < b_high or b_low == b_high == 0:
        return -INF, INF
    if b_low == b_high and abs(b_low) < INF:
        return min(a_low / b_low, a_high / b_low), max(a_low / b_low, a_high / b_low)
    return product(a_low, a_high, 1 / b_high if b_high else -INF, 1 / b_low if b_low else INF)


@inner_njit
def magnitude(low: float, high: float) -> Interval:
    return max(max(low, -high), 0.0), max(-low, high)


@inner_njit
def modulus(a: float, b: float) -> float:
    """hypot, whose slow care is needed only where a square overflows or underflows."""
    square = a * a + b * b
    if _LEAST_SQUARE < square < INF:
        return math.sqrt(square)
    return math.hypot(a, b) if a or b else 0.0


@inner_njit
def wave(low: float, high: float, is_sine: bool) -> Interval:
    """The range of sin or cos."""
    if low != high and not (high - low < 2 * math.pi and max(-low, high) < _LARGEST_PHASE):
        return -1.0, 1.0
    first, last = (math.sin(low), math.sin(high)) if is_sine else (math.cos(low), math.cos(high))
    least, most = min(first, last), max(first, last)
    # In these units the crests are the even numbers, and the troughs the odd ones.
    start, end = low / math.pi - 0.5 * is_sine, high / math.pi - 0.5 * is_sine
    if low != high and math.floor(end / 2) >= start / 2:
        most = 1.0
    if low != high and math.floor((end - 1) / 2) >= (start - 1) / 2:
        least = -1.0
    return least, most


@inner_njit
def angle(y_low: float, y_high: float, x_low: float, x_high: float) -> Interval:
    """The range of atan2 on a box."""
    # -0.0 lies below the cut, and 0.0 above it.
    if math.copysign(1, y_low) != math.copysign(1, y_high) and x_low < 0:
        return -math.pi, math.pi
    p, q = math.atan2(y_low, x_low), math.atan2(y_low, x_high)
    r, s = math.atan2(y_high, x_low), math.atan2(y_high, x_high)
    return min(min(p, q), min(r, s)), max(max(p, q), max(r, s))


@inner_njit
def domain(index: float) -> Interval:
    """Of function `index` of `tape.MONOTONE_FUNCTIONS`."""
    if index < 5:
        return 0.0 if index < 3 else -1.0 if index == 3 else 1.0, INF
    return (-1.0, 1.0) if index < 8 else (-INF, INF)


@inner_njit
def monotone(index: float, x: float) -> float:
    """Function `index` of `tape.MONOTONE_FUNCTIONS`, at the point of its domain nearest x."""
    start, end = domain(index)
    x = min(max(x, start), end)
    if index < 3:
        return math.log(x) if index == 0 else math.log2(x) if index == 1 else math.log10(x)
    if index < 5:
        return math.log1p(x) if index == 3 else math.acosh(x)
    if index < 8:
        return math.asin(x) if index == 5 else math.acos(x) if index == 6 else math.atanh(x)
    if index < 10:
        return math.expm1(x) if index == 8 else math.copysign(abs(x) ** (1 / 3), x)
    if index < 13:
        return math.atan(x) if index == 10 else math.sinh(x) if index == 11 else math.tanh(x)
    return math.asinh(x) if index == 13 else math.erf(x) if index == 14 else math.erfc(x)
