"""What rounding does to the value of an expression: a running error analysis, after Wilkinson.

Each operation is repeated with its operands moved by their errors, which also catches what is of
second order. Numbers and coordinates are exact, and a switch passes on the branch that it chose.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from hpafem.base.arrays import EPSILON, FloatArray
from hpafem.formulas.expression import OPERATIONS, TESTS, Expression, steps

_SIGNS = np.array([[1.0, 1, -1, -1], [1, -1, 1, -1]])[:, :, None]
_FLAT = TESTS | {"sign", "floor", "ceil"}
_NEVER_ROUND = frozenset({"negative", "absolute", "minimum", "maximum"})
# These do not round on whole numbers, such as the values of tests.
_ARITHMETIC = frozenset({"add", "subtract", "multiply", "power"})


def running_errors(
    expressions: Iterable[Expression], points: FloatArray, table: FloatArray | None = None
) -> FloatArray:
    """Values and errors (2, expressions, n) at points (n, dim), each with a row of parameters."""
    sequence, results = steps(expressions)
    values: list[Any] = []
    # None stands for exact.
    errors: list[Any] = []
    with np.errstate(all="ignore"):
        for name, operands, value in sequence:
            found: Any = value
            error = None
            if operands:
                given = [values[place] for place in operands]
                found = np.asarray(OPERATIONS[name](*given), dtype=float)
                error = _error(name, found, given, [errors[place] for place in operands])
            elif name == "parameter":
                assert table is not None
                found = table[:, int(value)]
            elif name != "number":
                found = points[:, "xy".index(name)]
            values.append(found)
            errors.append(error)
    both = np.zeros((2, len(results), len(points)))
    for row, place in enumerate(results):
        both[0, row], both[1, row] = values[place], _or_zero(errors[place])
    return both


def _error(name: str, result: FloatArray, operands: list[Any], errors: list[Any]) -> Any:
    if name in _FLAT:
        return None
    if name == "where":
        return np.where(operands[0], _or_zero(errors[1]), _or_zero(errors[2]))
    own = 0 * result if name in _NEVER_ROUND else EPSILON * abs(result)
    if name in _ARITHMETIC and (is_whole := np.rint(operands[0]) == operands[0]).any():
        own = own * ~(is_whole & (np.rint(operands[1]) == operands[1]) & (own < 1))
    if any(error is not None for error in errors):
        own = own + _inherited(name, result, operands, errors)
    # An overflow, as in 1 / (1 + exp(x)), says nothing of the other terms.
    return np.where(own < np.inf, own, 0)


def _inherited(name: str, result: FloatArray, operands: list[Any], errors: list[Any]) -> Any:
    if name in ("add", "subtract", "negative", "absolute"):
        return sum(map(_or_zero, errors))
    if name == "mod":
        return _or_zero(errors[0]) + _or_zero(errors[1]) * abs(operands[0] // operands[1])
    moved = [a if e is None else a + signs * e for a, e, signs in zip(operands, errors, _SIGNS)]
    change = abs(OPERATIONS[name](*moved) - result)
    if name == "arctan2":
        change = np.minimum(change, abs(2 * np.pi - change))
    return np.fmax.reduce(change)


def _or_zero(error: Any) -> Any:
    return 0.0 if error is None else error
