"""Derivatives of expressions. At a jump or a kink they are those of the branch that holds."""

from collections.abc import Callable, Iterable
from math import log, pi, sqrt

from hpafem.formulas.expression import Expression, apply, fold, number, rebuild, steps

_ZERO, _ONE = number(0), number(1)
_SMOOTH = {"add", "subtract", "multiply", "divide", "negative", "exp", "expm1", "erf", "erfc"}
_SMOOTH |= {"sin", "cos", "arctan", "sinh", "cosh", "tanh", "arcsinh"}

# The derivative of each smooth function of one argument.
SLOPES: dict[str, Callable[[Expression], Expression]] = {
    "sqrt": lambda a: 0.5 / apply("sqrt", a),
    "cbrt": lambda a: (1 / 3) * apply("absolute", a) ** (-2 / 3),
    "exp": lambda a: apply("exp", a),
    "expm1": lambda a: apply("exp", a),
    "log": lambda a: 1 / a,
    "log2": lambda a: (1 / log(2)) / a,
    "log10": lambda a: (1 / log(10)) / a,
    "log1p": lambda a: 1 / (1 + a),
    "sin": lambda a: apply("cos", a),
    "cos": lambda a: -apply("sin", a),
    "tan": lambda a: apply("cos", a) ** -2,
    "arcsin": lambda a: (1 - a**2) ** -0.5,
    "arccos": lambda a: -((1 - a**2) ** -0.5),
    "arctan": lambda a: 1 / (1 + a**2),
    "sinh": lambda a: apply("cosh", a),
    "cosh": lambda a: apply("sinh", a),
    "tanh": lambda a: apply("cosh", a) ** -2,
    "arcsinh": lambda a: (1 + a**2) ** -0.5,
    "arccosh": lambda a: (a**2 - 1) ** -0.5,
    "arctanh": lambda a: 1 / (1 - a**2),
    "erf": lambda a: 2 / sqrt(pi) * apply("exp", -(a**2)),
    "erfc": lambda a: -2 / sqrt(pi) * apply("exp", -(a**2)),
}


def derivatives(results: Iterable[Expression], variable: str) -> list[Expression]:
    """The derivative of each expression by "x" or "y"."""

    def rule(
        operation: str, pairs: list[tuple[Expression, Expression]], value: float
    ) -> tuple[Expression, Expression]:
        operands, slopes = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
        node = rebuild(operation, operands, value)
        if all(map(_is_zero, slopes)):
            return node, _ONE if operation == variable else _ZERO
        if operation == "where":
            return node, apply("where", operands[0], *slopes[1:])
        if operation in ("minimum", "maximum"):
            test = apply("less" if operation == "minimum" else "greater", *operands)
            return node, apply("where", test, *slopes)
        terms = [
            _product(partial, slope)
            for partial, slope in zip(_partials(node), slopes)
            if not _is_zero(slope)
        ]
        return node, sum(terms[1:], terms[0]) if terms else _ZERO

    return [slope for _, slope in fold(results, rule)]


def is_smooth(results: Iterable[Expression]) -> bool:
    """Whether the operations are such that the expressions are smooth wherever they are bounded."""
    sequence = steps(results)[0]

    def is_whole_power(operation: str, operands: tuple[int, ...]) -> bool:
        kind, _, value = sequence[operands[-1]]
        return operation == "power" and kind == "number" and value % 1 == 0

    return all(not of or name in _SMOOTH or is_whole_power(name, of) for name, of, _ in sequence)


def _partials(node: Expression) -> list[Expression]:
    """By each operand; none for an operation that is piecewise constant."""
    a, b = node.operands[0], node.operands[-1]
    if node.operation in SLOPES:
        return [SLOPES[node.operation](a)]
    match node.operation:
        case "add":
            return [_ONE, _ONE]
        case "subtract":
            return [_ONE, -_ONE]
        case "negative":
            return [-_ONE]
        case "multiply":
            return [b, a]
        case "divide":
            return [1 / b, -node / b]
        case "power" if b.is_number and b.value in (0, 1, 2):
            return [2 * a if b.value == 2 else b]
        case "power":
            return [b * a ** (b - 1), node * apply("log", a)]
        case "absolute":
            return [apply("sign", a)]
        case "mod":
            return [_ONE, -apply("floor", a / b)]
        case "hypot":
            return [a / node, b / node]
        case "arctan2":
            return [b / (a**2 + b**2), -a / (a**2 + b**2)]
    return []


def _is_zero(node: Expression) -> bool:
    return node.is_number and node.value == 0


def _product(first: Expression, second: Expression) -> Expression:
    for factor, other in ((first, second), (second, first)):
        if factor.is_number and factor.value in (0, 1):
            return other if factor.value else _ZERO
    return first * second
