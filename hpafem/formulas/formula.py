"""Formulas such as `sin(pi*x)*y^2`: parsed, checked against a whitelist, never run as code."""

import ast
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from hpafem.base.arrays import FloatArray
from hpafem.base.exceptions import InputError
from hpafem.base.spelling import unknown_name
from hpafem.formulas import notation
from hpafem.formulas.expression import Evaluator, Expression, X, Y, apply, number
from hpafem.formulas.tracing import compose, is_traced

MAX_LENGTH = 10_000
MAX_DEPTH = 100

_CONSTANTS = {"pi": np.pi, "e": np.e}
# The angle is in [0, 2 pi), and this form has no cut but that one. Adding 0 turns -0.0 into 0.0.
_POLAR = {"r": apply("hypot", X, Y), "theta": np.pi + apply("arctan2", -(Y + 0), -(X + 0))}
_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_OTHERS = "exp expm1 log log2 log10 log1p sqrt cbrt sign floor ceil erf erfc"
# name -> (operation, number of arguments); None stands for two or more.
_FUNCTIONS: dict[str, tuple[str, int | None]] = {
    **{name: (name, 1) for name in (*_CIRCULAR, *_OTHERS.split())},
    **{prefix + name: (f"arc{name}", 1) for name in _CIRCULAR for prefix in ("a", "arc")},
    **dict.fromkeys(("abs", "fabs", "absolute"), ("absolute", 1)),
    **dict.fromkeys(("atan2", "arctan2"), ("arctan2", 2)),
    **dict.fromkeys(("pow", "power"), ("power", 2)),
    **dict.fromkeys(("min", "minimum"), ("minimum", None)),
    **dict.fromkeys(("max", "maximum"), ("maximum", None)),
    "ln": ("log", 1),
    "hypot": ("hypot", 2),
    "mod": ("mod", 2),
    "where": ("where", 3),
}
_OPERATORS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.USub: "negative",
    ast.Not: "logical_not",
    ast.And: "logical_and",
    ast.Or: "logical_or",
    ast.Lt: "less",
    ast.LtE: "less_equal",
    ast.Gt: "greater",
    ast.GtE: "greater_equal",
    ast.Eq: "equal",
    ast.NotEq: "not_equal",
}


class Formula:
    """A vectorised function of x, or of x and y; `name` is the datum that messages blame.

    `variables` are other names for the arguments, such as ["t"]; `expression` has x and y for them.
    """

    def __init__(
        self, text: str, dimension: int, name: str = "formula", variables: Sequence[str] = "xy"
    ) -> None:
        self.text = " ".join(text.split())
        self.is_constant = True
        self._variables = tuple(variables[:dimension])
        self._varying = dict(zip(self._variables, (X, Y), strict=False))
        if self._variables == ("x", "y"):
            self._varying |= _POLAR
        self._name = name
        shown = self.text if len(self.text) <= 60 else self.text[:57] + "..."
        self._context = f"{name}: in the formula {shown!r}"
        self.expression = self._translate(self._parse(), depth=0)
        self._evaluate = Evaluator([self.expression])

    def __call__(self, *coordinates: Any) -> FloatArray:
        if len(coordinates) != len(self._variables) and not self.is_constant:
            needed = " and ".join(self._variables)
            raise InputError(f"{self._name} takes {needed}, not {len(coordinates)} argument(s)")
        if any(map(is_traced, coordinates)):
            return compose(self.expression, coordinates)
        return self._evaluate(*coordinates)[0, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.text, len(self._variables), self._name, self._variables)

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"

    def _refuse(self, cause: str) -> InputError:
        return InputError(f"{self._context}: {cause}")

    def _parse(self) -> ast.expr:
        if not self.text:
            raise self._refuse("it is empty")
        if len(self.text) > MAX_LENGTH:
            raise self._refuse(f"it is longer than the limit of {MAX_LENGTH} characters")
        text = notation.as_python(self.text, [*_FUNCTIONS, *_CONSTANTS])
        if cause := notation.foreign_character(text):
            raise self._refuse(cause)
        try:
            return ast.parse(text, mode="eval").body
        except (RecursionError, MemoryError):
            raise self._too_deep() from None
        except SyntaxError as error:
            if "too many nested" in error.msg:
                raise self._too_deep() from None
            raise self._refuse(notation.syntax_mistake(text, _FUNCTIONS)) from None

    def _too_deep(self) -> InputError:
        return self._refuse(f"its operations are nested deeper than the limit of {MAX_DEPTH}")

    def _translate(self, node: ast.expr, depth: int) -> Expression:
        if depth > MAX_DEPTH:
            raise self._too_deep()
        if isinstance(node, ast.Name) and node.id in self._varying:
            self.is_constant = False
            return self._varying[node.id]
        if isinstance(node, ast.Name | ast.Constant):
            return number(self._number(node))
        function, operands = self._operation(node)
        return function(*[self._translate(operand, depth + 1) for operand in operands])

    def _number(self, node: ast.Name | ast.Constant) -> float:
        if isinstance(node, ast.Name):
            if node.id not in _CONSTANTS:
                names = [*self._varying, *_CONSTANTS]
                if cause := notation.name_mistake(node.id, names, _FUNCTIONS):
                    raise self._refuse(cause)
                raise unknown_name(self._context, "name", node.id, names)
            return _CONSTANTS[node.id]
        if isinstance(node.value, bool) or not isinstance(node.value, int | float):
            raise self._refuse(f"{node.value!r} is not a real number")
        if node.value > float(np.finfo(float).max):
            raise self._refuse("a number is too large to be finite")
        return float(node.value)

    def _operation(self, node: ast.expr) -> tuple[Callable[..., Any], list[ast.expr]]:
        match node:
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return partial(apply, _OPERATORS[type(operator)]), [left, right]
            case ast.UnaryOp(ast.UAdd(), operand):
                return number, [operand]
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                return partial(apply, _OPERATORS[type(sign)]), [operand]
            case ast.BoolOp(connective, operands):
                return lambda *values: reduce(
                    partial(apply, _OPERATORS[type(connective)]), values
                ), operands
            case ast.Compare(left, tests, others) if all(type(t) in _OPERATORS for t in tests):
                return lambda *values: _chain(tests, values), [left, *others]
            case ast.Call(ast.Name(name), arguments, []) if name not in self._varying | _CONSTANTS:
                if name not in _FUNCTIONS:
                    raise unknown_name(self._context, "function", name, sorted(_FUNCTIONS))
                function, count = _FUNCTIONS[name]
                if len(arguments) != (count or max(2, len(arguments))):
                    raise self._refuse(f"{name} takes {count or '2 or more'} argument(s)")
                call = partial(apply, function)
                return call if count else lambda *values: reduce(call, values), arguments
            case ast.Call(ast.Attribute(ast.Name(module), name)):
                raise unknown_name(
                    self._context, "function", f"{module}.{name}", sorted(_FUNCTIONS)
                )
            case ast.Call(_, _, []):
                raise self._refuse(f"a bracket follows a value; {notation.PRODUCT_HINT}")
            case ast.Tuple([_, *_]):
                raise self._refuse("a comma only separates arguments; write decimals as 0.5")
        hint = "; write where(test, then, otherwise)" if isinstance(node, ast.IfExp) else ""
        raise self._refuse(
            f"only numbers, arithmetic, comparisons and plain calls are allowed{hint}"
        )


def _chain(tests: list[ast.cmpop], values: tuple[Any, ...]) -> Any:
    links = zip(tests, values, values[1:], strict=False)
    return reduce(
        partial(apply, "logical_and"), (apply(_OPERATORS[type(test)], a, b) for test, a, b in links)
    )
