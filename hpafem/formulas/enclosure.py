"""What can be proved of expressions on simplices: their range, and their distance from polynomials.

The arithmetic is in floating point, so everything holds up to rounding. docs/error-bound.md derives
the constants.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.compiling import inner_njit, njit
from hpafem.formulas import complex_ranges
from hpafem.formulas.complex_ranges import REMAINDER, box_at, continue_tape, radius
from hpafem.formulas.expression import Expression
from hpafem.formulas.real_ranges import enclose
from hpafem.formulas.state import COLUMNS, HIGH, LOW
from hpafem.formulas.tape import Tape

# The Bernstein ellipses that are tried, until one gives an error below this share of the size.
ELLIPSES = (16.0, 7.0, 4.0, 2.8, 2.1, 1.6)
_NEGLIGIBLE = 1e-17


@dataclass(frozen=True, eq=False)
class Approximability:
    """Of each expression on each simplex; all have the shape (simplices, expressions).

    The expression lies in [low, high]. It is an analytic function plus at most `remainder`, and
    that function is within `error` of a polynomial of the degree asked for, and within
    `doubled_error` of one of twice that degree plus 1.
    """

    low: FloatArray
    high: FloatArray
    remainder: FloatArray
    error: FloatArray
    doubled_error: FloatArray


class Enclosure:
    """Simplices are given by their corners (simplices, 1 to 3, 1 or 2).

    If the expressions have parameters, `table` has a row of them for each simplex.
    """

    def __init__(self, expressions: Iterable[Expression]) -> None:
        tape = Tape.of(expressions)
        self._tape = tape

    def __len__(self) -> int:
        """The instructions, which the work on one simplex is proportional to."""
        return len(self._tape.code)

    def ranges(
        self, corners: FloatArray, table: FloatArray | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """Lower and upper bounds (simplices, expressions); they may be infinite.

        They hold wherever the expression is not NaN, but for a set of measure 0.
        """
        return _ranges(*self._arguments(corners, table))

    def approximability(
        self, corners: FloatArray, degree: int, table: FloatArray | None = None
    ) -> Approximability:
        decays = np.array(
            [
                [_decay(corners.shape[1] - 1, m, rho) for m in (degree, 2 * degree + 1)]
                for rho in ELLIPSES
            ]
        )
        return Approximability(*_approximability(*self._arguments(corners, table), decays))

    def moments(
        self, corners: FloatArray, pieces: int, table: FloatArray | None = None
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """A constant c on each simplex, and bounds on the means of |f - c|^2 and of f - c.

        They are Darboux sums over about so many pieces, each (simplices, expressions).
        """
        mean, square, deviation = _moments(*self._arguments(corners, table), pieces)
        return mean, square, deviation

    def _arguments(
        self, corners: FloatArray, table: FloatArray | None
    ) -> tuple[IntArray, FloatArray, IntArray, FloatArray, IntArray, FloatArray]:
        tape = self._tape
        given = np.empty((len(corners), 0)) if table is None else table
        rows, given = tape.slots[:, 0].copy(), np.ascontiguousarray(given[:, tape.slots[:, 1]])
        return tape.code, tape.values.copy(), tape.outputs, _padded(corners), rows, given


def _decay(dimension: int, degree: int, rho: float) -> float:
    """Bernstein's bound on the error over M; on a triangle, times 1 + a Lebesgue constant."""
    return 2 * rho**-degree / (rho - 1) * (2 * degree + 2 if dimension == 2 else 1)


def _padded(corners: FloatArray) -> FloatArray:
    padded = np.zeros((len(corners), 3, 2))
    padded[:, :, : corners.shape[2]] = corners[:, np.arange(3).clip(max=corners.shape[1] - 1)]
    return padded


@njit
def _ranges(
    code: IntArray,
    values: FloatArray,
    outputs: IntArray,
    corners: FloatArray,
    slots: IntArray,
    given: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    state = np.zeros((len(code), COLUMNS))
    low, high = np.empty((len(corners), len(outputs))), np.empty((len(corners), len(outputs)))
    for simplex in range(len(corners)):
        for slot in range(len(slots)):
            values[slots[slot]] = given[simplex, slot]
        enclose(code, values, corners[simplex], state)
        for column, row in enumerate(outputs):
            low[simplex, column], high[simplex, column] = state[row, LOW], state[row, HIGH]
    return low, high


@njit(error_model="numpy")
def _approximability(
    code: IntArray,
    values: FloatArray,
    outputs: IntArray,
    corners: FloatArray,
    slots: IntArray,
    given: FloatArray,
    decays: FloatArray,
) -> FloatArray:
    state = np.zeros((len(code), COLUMNS))
    boxes = np.zeros((len(code), complex_ranges.COLUMNS))
    found = np.zeros((5, len(corners), len(outputs)))
    for simplex in range(len(corners)):
        for slot in range(len(slots)):
            values[slots[slot]] = given[simplex, slot]
        enclose(code, values, corners[simplex], state)
        for column, row in enumerate(outputs):
            found[0, simplex, column], found[1, simplex, column] = state[row, LOW], state[row, HIGH]
            half = (state[row, HIGH] - state[row, LOW]) / 2
            found[2, simplex, column] = half if half < math.inf else math.inf
        for attempt in range(len(ELLIPSES)):
            continue_tape(code, values, state, ELLIPSES[attempt], decays[attempt, 0], boxes)
            is_settled = True
            for column, row in enumerate(outputs):
                best = found[2, simplex, column] + found[3, simplex, column]
                spread, remainder = radius(box_at(boxes, row)), boxes[row, REMAINDER]
                error = spread * decays[attempt, 0]
                if error + remainder < best:
                    found[2, simplex, column], found[3, simplex, column] = remainder, error
                    found[4, simplex, column] = spread * decays[attempt, 1]
                size = max(-state[row, LOW], state[row, HIGH])
                is_past_best = found[2, simplex, column] == 0 and error > best
                is_settled &= is_past_best or error + remainder <= _NEGLIGIBLE * size < math.inf
            if is_settled:
                break
    return found


@njit(error_model="numpy")
def _moments(
    code: IntArray,
    values: FloatArray,
    outputs: IntArray,
    corners: FloatArray,
    slots: IntArray,
    given: FloatArray,
    pieces: int,
) -> FloatArray:
    """Bisects the piece with the largest share of the doubt, until there are `pieces`."""
    state = np.zeros((len(code), COLUMNS))
    found = np.zeros((3, len(corners), len(outputs)))
    parts, weights, doubts = np.empty((pieces, 3, 2)), np.empty(pieces), np.empty(pieces)
    middles, halves = np.empty((pieces, len(outputs))), np.empty((pieces, len(outputs)))
    for simplex in range(len(corners)):
        for slot in range(len(slots)):
            values[slots[slot]] = given[simplex, slot]
        is_edge = True
        for axis in range(2):
            is_edge &= corners[simplex, 1, axis] == corners[simplex, 2, axis]
            for corner in range(3):
                parts[0, corner, axis] = corners[simplex, corner, axis]
        weights[0], worst = 1.0, 0
        for last in range(pieces):
            if last:
                _bisect(parts[worst], parts[last], is_edge)
                weights[worst] = weights[last] = weights[worst] / 2
            for part in (worst, last):
                enclose(code, values, parts[part], state)
                doubts[part] = 0
                for column, row in enumerate(outputs):
                    low, high = state[row, LOW], state[row, HIGH]
                    is_finite = high - low < math.inf
                    middles[part, column] = low / 2 + high / 2 if is_finite else 0.0
                    halves[part, column] = (high - low) / 2 if is_finite else math.inf
                    doubts[part] += halves[part, column] * weights[part]
            for part in range(last + 1):
                worst = part if doubts[part] > doubts[worst] else worst
        for column in range(len(outputs)):
            mean = 0.0
            for part in range(pieces):
                mean += weights[part] * middles[part, column]
            found[0, simplex, column] = mean
            for part in range(pieces):
                distance = abs(middles[part, column] - mean) + halves[part, column]
                found[1, simplex, column] += weights[part] * distance * distance
                found[2, simplex, column] += weights[part] * halves[part, column]
    return found


@inner_njit
def _bisect(whole: FloatArray, other: FloatArray, is_edge: bool) -> None:
    """Newest-vertex bisection; one half replaces the whole."""
    for axis in range(2):
        p, q, r = whole[0, axis], whole[1, axis], whole[2, axis]
        if is_edge:
            whole[1, axis] = whole[2, axis] = other[0, axis] = (p + q) / 2
            other[1, axis] = other[2, axis] = q
        else:
            whole[0, axis] = other[0, axis] = (q + r) / 2
            whole[1, axis], whole[2, axis], other[1, axis], other[2, axis] = p, q, r, p
