"""What is known of each instruction of a tape on a real simplex, and where it may be NaN."""

import math

from hpafem.base.arrays import FloatArray
from hpafem.base.compiling import inner_njit
from hpafem.formulas import tape as t
from hpafem.formulas.intervals import INF, domain, magnitude

# The columns of a state, which has a row an instruction. The corner values are NaN unless it is
# linear. BRANCH is NaN for a switch that is open.
LOW, HIGH, BRANCH, UNDEFINED, CORNERS, COLUMNS = 0, 1, 2, 3, 4, 7
# Where on the simplex an instruction is NaN.
NOWHERE, PERHAPS, EVERYWHERE = 0.0, 1.0, 2.0


@inner_njit
def undefined_part(kind: int, state: FloatArray, a: int, b: int, c: int, value: float) -> float:
    """NOWHERE, PERHAPS or EVERYWHERE."""
    if kind in (t.NUMBER, t.COORDINATE):
        return EVERYWHERE if math.isnan(value) else NOWHERE
    low, high, b_low, b_high = state[a, LOW], state[a, HIGH], state[b, LOW], state[b, HIGH]
    first, second, third = state[a, UNDEFINED], state[b, UNDEFINED], state[c, UNDEFINED]
    if kind == t.NONZERO or (kind == t.STEP and not value):
        return NOWHERE
    if kind == t.WHERE:
        if low == high:
            return second if low else third
        return second if second == third else PERHAPS
    if kind == t.BETWEEN and value:
        least, most = magnitude(state[c, LOW], state[c, HIGH])
        return max(first, _extent(least == 0, most == 0))
    if kind == t.MAXIMUM:
        return max(second, third)
    if kind in (t.HYPOT, t.ANGLE):
        return max(first, second)
    if kind == t.MONOTONE or (kind == t.POWER and value % 1):
        start, end = domain(value) if kind == t.MONOTONE else (0.0, INF)
        return max(first, _extent(low < start or high > end, high < start or low > end))
    least, most = magnitude(low, high)
    b_least, b_most = magnitude(b_low, b_high)
    if kind in (t.SINE, t.COSINE):
        return max(first, _extent(most == INF, least == INF))
    if kind == t.ADD:
        perhaps, surely = math.isnan(low + b_high) or math.isnan(high + b_low), False
    elif kind == t.MULTIPLY:
        perhaps = math.isnan(least * b_most) or math.isnan(most * b_least)
        surely = math.isnan(least * b_least) and math.isnan(most * b_most)
    elif kind == t.DIVIDE:
        perhaps = math.isnan(least / b_least) or math.isnan(most / b_most)
        surely = math.isnan(least / b_most) and math.isnan(most / b_least)
    else:
        return first
    return max(first, second, _extent(perhaps, surely))


@inner_njit
def _extent(perhaps: bool, surely: bool) -> float:
    return EVERYWHERE if surely else PERHAPS if perhaps else NOWHERE
