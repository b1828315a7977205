"""Lines and circles that hold every place where an expression changes its sign.

Operations are undone one by one until a polynomial is left, in exact arithmetic: completing the
square in floating point would lose the radius of a small circle.
"""

import math
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from hpafem.formulas.expression import Expression, fold

# The coefficient of x^i y^j by (i, j), up to degree 2.
_Polynomial = dict[tuple[int, int], Fraction]
_MAX_DEPTH, _MAX_CURVES = 30, 64


class Round(NamedTuple):
    """The line or circle q (x^2 + y^2) + a x + b y + c = 0, whose first nonzero term is 1."""

    q: Fraction
    a: Fraction
    b: Fraction
    c: Fraction

    @property
    def centre(self) -> complex:
        return complex(-self.a / 2, -self.b / 2)

    @property
    def radius(self) -> float:
        return math.sqrt(max(0.0, float((self.a**2 + self.b**2) / 4 - self.c)))


class _Unknown(Exception):
    """The sign may change elsewhere than on lines and circles."""


def zero_set(expression: Expression) -> frozenset[Round] | None:
    """Off these the sign is locally constant; None if no such are found."""
    try:
        return frozenset(_level(expression, Fraction(0), 0))
    except (_Unknown, ArithmeticError, ValueError):
        return None


def _level(node: Expression, level: Fraction, depth: int) -> set[Round]:
    """Where node - level may change its sign."""
    if node.is_number:
        return set()
    polynomial = _polynomial(node)
    if node.operation == "hypot":
        if level < 0:
            return set()
        u, v = node.operands
        polynomial, level = _polynomial(u * u + v * v), level**2
    if polynomial is not None:
        xx, xy, yy, a, b, c = (
            polynomial.get(key, Fraction(0))
            for key in ((2, 0), (1, 1), (0, 2), (1, 0), (0, 1), (0, 0))
        )
        if xx == yy and not xy:
            if not (scale := xx or a or b):
                return set()
            curve = Round(xx / scale, a / scale, b / scale, (c - level) / scale)
            return {curve} if not xx or curve.radius else set()
    if depth > _MAX_DEPTH:
        raise _Unknown
    found: set[Round] = set()
    for operand, value in _undone(node, level):
        found |= _level(operand, value, depth + 1)
        if len(found) > _MAX_CURVES:
            raise _Unknown
    return found


def _undone(node: Expression, level: Fraction) -> list[tuple[Expression, Fraction]]:
    """Levels of the operands at which the node may pass this level, or a pole."""
    name, first, last, zero = node.operation, node.operands[0], node.operands[-1], Fraction(0)
    if name in ("minimum", "maximum"):
        return [(first, level), (last, level)]
    if name in ("negative", "absolute"):
        return [(first, -level)] + [(first, level)] * (name == "absolute")
    if name in ("sqrt", "log"):
        return [(first, level**2 if name == "sqrt" else Fraction(math.exp(level))), (first, zero)]
    if name == "exp":
        return [(first, Fraction(math.log(level)))] if level > 0 else []
    if name in ("multiply", "divide") and not level:
        return [(first, zero), (last, zero)]
    if name == "power" and last.is_number and last.value:
        root = Fraction(abs(float(level)) ** (1 / last.value)) if level else zero
        is_even = last.value > 0 and last.value % 2 == 0
        return [(first, root), (first, -root)] + [(first, zero)] * (not is_even)
    if first.is_number != last.is_number:
        other, given = (last, first) if first.is_number else (first, last)
        value = Fraction(given.value)
        if name == "add":
            return [(other, level - value)]
        if name == "subtract":
            return [(other, value - level if first.is_number else value + level)]
        if name == "multiply":
            return [(other, level / value)]
        if name == "divide":
            return (
                [(last, value / level), (last, zero)]
                if first.is_number
                else [(first, level * value)]
            )
    raise _Unknown


def _polynomial(node: Expression) -> _Polynomial | None:
    return fold([node], _combined)[0]


def _combined(name: str, given: list[_Polynomial | None], value: float) -> _Polynomial | None:
    if not given:
        key = {"number": (0, 0), "x": (1, 0), "y": (0, 1)}[name]
        return {key: Fraction(value if name == "number" else 1)} if math.isfinite(value) else None
    first, last = given[0], given[-1]
    if first is None or last is None:
        return None
    constant = last[0, 0] if last.keys() == {(0, 0)} else None
    if name in ("add", "subtract"):
        sign = 1 if name == "add" else -1
        return {k: first.get(k, Fraction(0)) + sign * last.get(k, 0) for k in first | last}
    if name == "negative" or (name == "divide" and constant):
        divisor = constant if name == "divide" and constant else -1
        return {key: term / divisor for key, term in first.items()}
    if name == "multiply" or (name == "power" and constant == 2):
        product: _Polynomial = defaultdict(Fraction)
        for (i, j), one in first.items():
            for (m, n), other in (last if name == "multiply" else first).items():
                product[i + m, j + n] += one * other
        return dict(product) if max(map(sum, product)) <= 2 else None
    return None
