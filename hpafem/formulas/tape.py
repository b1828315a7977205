"""Expressions lowered to the few instructions that the enclosing kernels know."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.formulas.derivatives import SLOPES
from hpafem.formulas.expression import Expression, X, fold, steps

# An instruction has the operands a, b and c, and a value.
NUMBER, COORDINATE, ADD, NEGATE, MULTIPLY, DIVIDE, SQUARE, EXP, SINE, COSINE, COSH = range(11)
POWER = 11  # a to the power `value`, which is positive
MONOTONE = 12  # function number `value` of MONOTONE_FUNCTIONS, whose derivative at a is b
HYPOT = 13  # of a and b; c is the same, written out
BETWEEN = 14  # a, which is known to lie between b and c; with a `value` of 1, NaN where c is 0
CONVEX = 15  # a, enclosed by a convex set
WHERE = 16  # b where the truth value a is 1, else c
# The switches: each is analytic only where one branch holds.
STEP = 17  # a > 0; where a is NaN this is 0, or with a `value` of 1 it is NaN too
NONZERO, ABSOLUTE, FLOOR = range(18, 21)
MAXIMUM = 21  # of b and c, where a is b - c
ANGLE = 22  # atan2(a, b)

MONOTONE_FUNCTIONS = (
    *("log", "log2", "log10", "log1p", "arccosh", "arcsin", "arccos", "arctanh"),
    *("expm1", "cbrt", "arctan", "sinh", "tanh", "arcsinh", "erf", "erfc"),
)
_DIRECT = {
    "add": ADD,
    "negative": NEGATE,
    "exp": EXP,
    "sin": SINE,
    "cos": COSINE,
    "cosh": COSH,
    "absolute": ABSOLUTE,
    "floor": FLOOR,
    "arctan2": ANGLE,
}


@dataclass(frozen=True, eq=False)
class Tape:
    """`code` (instructions, 4) holds each one's kind and operands; `outputs` are instructions.

    Each row of `slots` is an instruction that is a number, and the parameter that gives it.
    """

    code: IntArray
    values: FloatArray
    outputs: IntArray
    slots: IntArray

    @classmethod
    def of(cls, results: Iterable[Expression]) -> "Tape":
        writer = _Writer()
        outputs = fold(results, writer.lower)
        return cls(
            np.array([row[:4] for row in writer.rows], np.int64),
            np.array([row[4] for row in writer.rows], float),
            np.array(outputs, np.int64),
            np.array(writer.slots, np.int64).reshape(-1, 2),
        )


class _Writer:
    """Each method returns the number of an instruction; equal instructions are written once."""

    def __init__(self) -> None:
        self.rows: list[tuple[int, int, int, int, float]] = []
        self.slots: list[tuple[int, int]] = []
        self._numbers: dict[tuple[int, int, int, int, float], int] = {}

    def write(self, kind: int, a: int = 0, b: int = 0, c: int = 0, value: float = 0.0) -> int:
        row = kind, a, b, c, value
        if row not in self._numbers:
            self._numbers[row] = len(self.rows)
            self.rows.append(row)
        return self._numbers[row]

    def lower(self, operation: str, operands: list[int], value: float) -> int:
        if not operands:
            if operation == "number":
                return self.number(value)
            if operation == "parameter":
                self.slots.append((len(self.rows), int(value)))
                self.rows.append((NUMBER, 0, 0, 0, np.nan))
                return len(self.rows) - 1
            return self.write(COORDINATE, value="xy".index(operation))
        a, b, write = operands[0], operands[-1], self.write
        if operation in _DIRECT:
            return write(_DIRECT[operation], *operands)
        if operation in MONOTONE_FUNCTIONS:
            index = MONOTONE_FUNCTIONS.index(operation)
            return write(MONOTONE, a, self._slope(operation, write(CONVEX, a)), value=index)
        match operation:
            case "subtract":
                return self.difference(a, b)
            case "multiply":
                return self.product(a, b)
            case "divide":
                is_cosine = self.rows[b][0] == HYPOT and a in self.rows[b][1:3]
                ratio = write(DIVIDE, a, b)
                return (
                    write(BETWEEN, ratio, self.number(-1), self.number(1)) if is_cosine else ratio
                )
            case "power" if self.rows[b][0] == NUMBER and np.isfinite(self.rows[b][4]):
                return self.power(a, self.rows[b][4])
            case "power":
                return self._variable_power(a, b)
            case "sqrt":
                return self.power(a, 0.5)
            case "hypot":
                return self.power(write(ADD, write(SQUARE, a), write(SQUARE, b)), 0.5)
            case "tan":
                return write(DIVIDE, write(SINE, a), write(COSINE, a))
            case "mod":
                whole = self.product(b, write(FLOOR, write(DIVIDE, a, b)))
                return write(BETWEEN, self.difference(a, whole), self.number(0), b, value=1)
            case "ceil":
                return write(NEGATE, write(FLOOR, write(NEGATE, a)))
            case "sign":
                return self.difference(write(STEP, a, value=1), write(STEP, write(NEGATE, a)))
            case "maximum":
                return write(MAXIMUM, self.difference(a, b), a, b)
            case "minimum":
                negated = write(NEGATE, a), write(NEGATE, b)
                return write(NEGATE, write(MAXIMUM, self.difference(b, a), *negated))
            case "where":
                return write(WHERE, write(NONZERO, a), operands[1], b)
        return self._test(operation, a, b)

    def _test(self, operation: str, a: int, b: int) -> int:
        def opposite(truth: int) -> int:
            return self.difference(self.number(1), truth)

        if operation.startswith("logical"):
            a, b = self.write(NONZERO, a), self.write(NONZERO, b)
        match operation:
            case "logical_not":
                return opposite(a)
            case "logical_and":
                return self.write(MULTIPLY, a, b)
            case "logical_or":
                return opposite(self.write(MULTIPLY, opposite(a), opposite(b)))
        if operation in ("less", "greater_equal"):
            a, b = b, a
        kind = NONZERO if operation in ("equal", "not_equal") else STEP
        strict = self.write(kind, self.difference(a, b))
        return strict if operation in ("less", "greater", "not_equal") else opposite(strict)

    def number(self, value: float) -> int:
        return self.write(NUMBER, value=value)

    def difference(self, a: int, b: int) -> int:
        rest = self.write(ADD, a, self.write(NEGATE, b))
        return self.write(BETWEEN, rest, self.number(0), self.number(0)) if a == b else rest

    def product(self, a: int, b: int) -> int:
        return self.write(SQUARE, a) if a == b else self.write(MULTIPLY, a, b)

    def power(self, a: int, exponent: float) -> int:
        if exponent < 0:
            return self.write(DIVIDE, self.number(1), self.power(a, -exponent))
        if exponent in (0, 1):
            return a if exponent else self.number(1)
        if exponent == 2:
            return self.write(SQUARE, a)
        result = self.write(POWER, a, value=exponent)
        kind, first, second = self.rows[a][:3]
        if (
            exponent == 0.5
            and kind == ADD
            and self.rows[first][0] == self.rows[second][0] == SQUARE
        ):
            return self.write(HYPOT, self.rows[first][1], self.rows[second][1], result)
        return result

    def _variable_power(self, a: int, b: int) -> int:
        write = self.write
        if self.rows[a][0] == NUMBER and self.rows[a][4] > 0:
            return write(EXP, self.product(b, self.number(np.log(self.rows[a][4]))))
        size = write(EXP, self.product(b, self.lower("log", [write(ABSOLUTE, a)], 0)))
        # A negative number has only whole powers: the root is 0 for those, and NaN for the rest.
        root = self.power(self.difference(write(FLOOR, b), b), 0.5)
        sign = write(ADD, write(COSINE, self.product(b, self.number(np.pi))), root)
        return write(WHERE, write(STEP, write(NEGATE, a)), self.product(sign, size), size)

    def _slope(self, function: str, argument: int) -> int:
        found: list[int] = []
        for operation, operands, value in _slope_steps(function):
            lowered = [found[place] for place in operands]
            found.append(argument if operation == "x" else self.lower(operation, lowered, value))
        return found[-1]


@cache
def _slope_steps(function: str) -> list[tuple[str, tuple[int, ...], float]]:
    return steps([SLOPES[function](X)])[0]
