"""Expressions in x and y as graphs of operations: what formulas and traced callables become."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from hpafem.base.arrays import FloatArray

Value = TypeVar("Value")


def _special(name: str) -> Callable[..., Any]:
    def call(values: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(values)

    return call


_IN_NUMPY = """
    add subtract multiply divide negative power mod hypot arctan2 minimum maximum where
    sqrt cbrt exp expm1 log log2 log10 log1p absolute sign floor ceil
    sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh
    less less_equal greater greater_equal equal not_equal logical_and logical_or logical_not
"""
# Each operation means what the function of this name does, with 0.0 and 1.0 for truth values.
OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _IN_NUMPY.split()},
    **{name: _special(name) for name in ("erf", "erfc")},
}
ORDER_TESTS = frozenset({"less", "less_equal", "greater", "greater_equal"})
TESTS = ORDER_TESTS | {"equal", "not_equal", "logical_and", "logical_or", "logical_not"}


def _binary(name: str, reflected: bool = False) -> Callable[[Any, Any], "Expression"]:
    return lambda own, other: apply(name, *((other, own) if reflected else (own, other)))


@dataclass(frozen=True, eq=False, repr=False)
class Expression:
    """`operation` is a key of OPERATIONS, or "number" (its `value`), "x" or "y".

    A "parameter" is a number that is given later, in the column `value` of a table.
    """

    operation: str
    operands: tuple["Expression", ...] = ()
    value: float = 0.0

    __add__, __radd__ = _binary("add"), _binary("add", True)
    __sub__, __rsub__ = _binary("subtract"), _binary("subtract", True)
    __mul__, __rmul__ = _binary("multiply"), _binary("multiply", True)
    __truediv__, __rtruediv__ = _binary("divide"), _binary("divide", True)
    __pow__ = _binary("power")
    # NumPy's scalars then leave their operators to those above.
    __array_ufunc__ = None

    def __neg__(self) -> "Expression":
        return apply("negative", self)

    @property
    def is_number(self) -> bool:
        return self.operation == "number"

    def __reduce__(self) -> tuple[Any, ...]:
        # As a flat list: pickle would recurse as deep as the graph is.
        return _from_steps, (steps([self])[0],)


X, Y = Expression("x"), Expression("y")
# An operation, the positions of its operands among the earlier steps, and its value.
Step = tuple[str, tuple[int, ...], float]


def number(value: "float | Expression") -> Expression:
    return value if isinstance(value, Expression) else Expression("number", (), float(value))


def parameter(column: int) -> Expression:
    return Expression("parameter", (), int(column))


def apply(operation: str, *given: "float | Expression") -> Expression:
    """The operation on these operands; on numbers alone it is carried out at once."""
    operands = tuple(map(number, given))
    if all(operand.is_number for operand in operands):
        with np.errstate(all="ignore"):
            return number(OPERATIONS[operation](*(operand.value for operand in operands)))
    return Expression(operation, operands)


def steps(results: Iterable[Expression]) -> tuple[list[Step], list[int]]:
    """Each distinct subexpression once, operands first; and where each result stands."""
    results = list(results)
    places: dict[Step, int] = {}
    place_of: dict[Expression, int] = {}
    waiting = results[::-1]
    while waiting:
        node = waiting[-1]
        if missing := [operand for operand in node.operands if operand not in place_of]:
            waiting += missing
            continue
        step = node.operation, tuple(place_of[operand] for operand in node.operands), node.value
        place_of[waiting.pop()] = places.setdefault(step, len(places))
    return list(places), [place_of[result] for result in results]


def fold(
    results: Iterable[Expression], rule: Callable[[str, list[Value], float], Value]
) -> list[Value]:
    """`rule(operation, what it gave for the operands, value)`, from the leaves to each result."""
    sequence, places = steps(results)
    found: list[Value] = []
    for operation, operands, value in sequence:
        found.append(rule(operation, [found[place] for place in operands], value))
    return [found[place] for place in places]


def rebuild(operation: str, operands: Sequence[Expression], value: float) -> Expression:
    """The rule of `fold` that changes nothing."""
    return apply(operation, *operands) if operands else Expression(operation, (), value)


def substitute(results: Iterable[Expression], names: Mapping[str, Expression]) -> list[Expression]:
    """With other expressions for "x" and "y"."""
    return fold(results, lambda name, *rest: names.get(name) or rebuild(name, *rest))


def _from_steps(sequence: list[Step]) -> Expression:
    nodes: list[Expression] = []
    for operation, operands, value in sequence:
        nodes.append(Expression(operation, tuple(nodes[place] for place in operands), value))
    return nodes[-1]


class Evaluator:
    """Computes some expressions together on arrays, each shared part once."""

    def __init__(self, results: Iterable[Expression]) -> None:
        self._steps, self._places = steps(results)
        self._last_use = {place: n for n, step in enumerate(self._steps) for place in step[1]}
        self._last_use |= dict.fromkeys(self._places, -1)

    def __call__(self, *coordinates: Any) -> FloatArray:
        """Shape (expressions, *the coordinates' broadcast shape)."""
        arrays = np.broadcast_arrays(*(np.asarray(axis, dtype=float) for axis in coordinates))
        leaves = dict(zip("xy", arrays))
        found: list[Any] = []
        with np.errstate(all="ignore"):
            for index, (operation, operands, value) in enumerate(self._steps):
                if not operands:
                    found.append(value if operation == "number" else leaves[operation])
                    continue
                result = OPERATIONS[operation](*(found[place] for place in operands))
                found.append(np.asarray(result, dtype=float))
                for place in operands:
                    if self._last_use[place] == index:
                        found[place] = None
        values = np.empty((len(self._places), *(arrays[0].shape if arrays else ())))
        for row, place in enumerate(self._places):
            values[row] = found[place]
        return values
