"""The straight lines on which a part of an expression may pass through a given value.

An affine form (a, b, c) is a x + b y + c, and stands also for the line on which it vanishes. The
lines are candidates: `switches` finds out which parts of them matter.
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from hpafem.base.arrays import FloatArray
from hpafem.formulas.enclosure import Enclosure
from hpafem.formulas.expression import OPERATIONS, TESTS, Expression, fold, rebuild
from hpafem.prepared.roots import roots

Form = tuple[float, float, float]
Level = tuple[Expression, float]

_KEEP_ZEROS = frozenset({"multiply", "divide", "sqrt", "cbrt", "tanh", "sinh", "arctan", "erf"})
# An expression with more affine pieces than this is treated as not piecewise affine.
_MAX_FORMS = 64
_PARALLEL = 1e-14


class LevelLines:
    """For the parts of some expressions within a `box` (low corner, high corner).

    A level with more than `limit` lines gives none.

    Attributes:
        nodes: each distinct part once, operands first.
    """

    def __init__(self, expressions: list[Expression], box: FloatArray, limit: int) -> None:
        self.nodes: list[Expression] = []
        self._limit, self._corners = limit, np.array(list(product(*box.T)))
        # The affine pieces of a node, and the one direction along which it varies, if it has such.
        self._forms: dict[Expression, set[Form]] = {}
        self._directions: dict[Expression, tuple[float, float] | None] = {}
        fold(expressions, lambda *step: self._learn(rebuild(*step)))

    def __call__(self, node: Expression, value: float) -> set[Form]:
        lines: set[Form] = set()
        seen: set[Level] = set()
        waiting = [(node, value)]
        while waiting:
            node, value = level = waiting.pop()
            if level in seen or len(seen) > _MAX_FORMS * self._limit:
                continue
            seen.add(level)
            if node not in self._forms:
                self._learn(node)
            if forms := self._forms[node]:
                lines |= {(a, b, c - value) for a, b, c in forms if a or b}
            elif simpler := list(self._simpler(node, value)):
                waiting += simpler
            elif direction := self._directions[node]:
                lines |= self._ridge_lines(node - value, np.array(direction))
        return {line for line in lines if all(map(math.isfinite, line))}

    def integers(self, node: Expression) -> range:
        """Those from the floor of the node's least value to its greatest; none if too many."""
        low, high = Enclosure([node]).ranges(self._corners[[[0, 1, 3], [0, 2, 3]]])
        if not float(high.max()) - float(low.min()) <= self._limit:
            return range(0)
        return range(math.floor(low.min()), math.floor(high.max()) + 1)

    def _learn(self, node: Expression) -> Expression:
        for operand in node.operands:
            if operand not in self._forms:
                self._learn(operand)
        forms = self._affine_pieces(node)
        self._forms[node] = forms if len(forms) <= _MAX_FORMS else set()
        if len(forms) == 1 and node.operation in ("x", "y", "add", "subtract"):
            directions = [form[:2] if any(form[:2]) else None for form in forms]
        else:
            directions = [self._directions[part] for part in node.operands if not part.is_number]
        first = directions[0] if directions else None
        is_ridge = first and all(other and _is_parallel(first, other) for other in directions)
        self._directions[node] = first if is_ridge else None
        self.nodes.append(node)
        return node

    def _affine_pieces(self, node: Expression) -> set[Form]:
        operation, parts = node.operation, [self._forms[part] for part in node.operands]
        if not parts:
            return {(float(operation == "x"), float(operation == "y"), node.value)}
        if operation in TESTS or operation == "sign":
            return {(0.0, 0.0, float(k)) for k in range(-(operation == "sign"), 2)}
        if operation in ("floor", "ceil"):
            above = operation == "ceil"
            return {(0.0, 0.0, float(k + above)) for k in self.integers(node.operands[0])}
        if operation in ("where", "minimum", "maximum"):
            return parts[-2] | parts[-1] if all(parts[-2:]) else set()
        if operation == "absolute":
            return parts[0] | {(-a, -b, -c) for a, b, c in parts[0]}
        if operation == "mod" and node.operands[1].is_number:
            dividend, period = node.operands
            turns = self.integers(dividend / period)
            return {(a, b, c - k * period.value) for a, b, c in parts[0] for k in turns}
        found = set()
        for forms in product(*parts):
            if (form := _combined(operation, forms)) is None:
                return set()
            found.add(form)
        return found

    def _simpler(self, node: Expression, value: float) -> Iterator[Level]:
        """Levels of smaller expressions that hold this one."""
        operation, first, last = node.operation, node.operands[0], node.operands[-1]
        if operation in ("where", "minimum", "maximum"):
            yield from ((part, value) for part in node.operands[-2:])
        elif operation in ("negative", "absolute"):
            yield from ((first, k * value) for k in ((-1,) if operation == "negative" else (-1, 1)))
        elif operation in ("add", "subtract"):
            sign = 1 if operation == "add" else -1
            yield from ((first, value - sign * k) for k in self._constants(last))
            yield from ((last, sign * (value - k)) for k in self._constants(first))
            if sign < 0 and value == 0 and _is_square(first) and _is_square(last):
                yield from ((first.operands[0] + k * last.operands[0], 0.0) for k in (-1, 1))
        elif value == 0 and operation in _KEEP_ZEROS:
            yield from ((part, 0.0) for part in node.operands)
        elif operation == "multiply":
            for factor, other in ((first, last), (last, first)):
                yield from ((other, value / k) for k in self._constants(factor) if k)
        elif operation == "divide":
            yield from ((first - value * last, 0.0), (last, 0.0))
        elif operation == "power" and last.is_number and last.value >= 1:
            yield from ((first, k * abs(value) ** (1 / last.value)) for k in (-1, 1))
        elif operation == "arctan2" and abs(value) <= math.pi:
            cosine, sine = (k if abs(k) > _PARALLEL else 0 for k in (np.cos(value), np.sin(value)))
            yield float(cosine) * first - float(sine) * last, 0.0
        elif operation == "mod" and last.is_number:
            yield from ((first, value + k * last.value) for k in self.integers(first / last))

    def _constants(self, node: Expression) -> list[float]:
        """The values of a node that is piecewise constant."""
        forms = self._forms[node]
        return [] if any(a or b for a, b, _ in forms) else [c for _, _, c in forms]

    def _ridge_lines(self, node: Expression, direction: FloatArray) -> set[Form]:
        direction = direction / direction[abs(direction).argmax()]
        heights = self._corners @ direction
        ends = self._corners[[heights.argmin(), heights.argmax()]]
        a, b = direction.tolist()
        return {(a, b, -c) for c in (roots(node, ends, self._limit) @ direction).tolist()}


def _combined(operation: str, forms: tuple[Form, ...]) -> Form | None:
    """The operation on affine forms, if that is affine."""
    (a, b, c), (p, q, r) = forms[0], forms[-1]
    match operation:
        case "add":
            return a + p, b + q, c + r
        case "subtract":
            return a - p, b - q, c - r
        case "negative":
            return -a, -b, -c
        case "multiply" if not (a or b) or not (p or q):
            return a * r + c * p, b * r + c * q, c * r
        case "divide" if r and not (p or q):
            return a / r, b / r, c / r
    if a or b or p or q:
        return None
    with np.errstate(all="ignore"):
        return 0.0, 0.0, float(OPERATIONS[operation](*(form[2] for form in forms)))


def _is_parallel(first: tuple[float, float], second: tuple[float, float]) -> bool:
    one, other = first[0] * second[1], first[1] * second[0]
    return abs(one - other) <= _PARALLEL * abs(one)


def _is_square(node: Expression) -> bool:
    return node.operation == "power" and node.operands[1].value == 2
