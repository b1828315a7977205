"""The switches of expressions: the operations that make a jump or a kink, and where they do."""

from dataclasses import dataclass

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray
from hpafem.formulas.expression import (
    OPERATIONS,
    ORDER_TESTS,
    TESTS,
    Expression,
    fold,
    rebuild,
    steps,
)
from hpafem.prepared.level_lines import Form, Level, LevelLines

_CHOICES = frozenset({"minimum", "maximum"})
_STAIRS = frozenset({"floor", "ceil"})
_SWITCHES = ORDER_TESTS | _CHOICES | _STAIRS | {"absolute", "sign", "mod", "arctan2"}


def has_switch(expressions: list[Expression]) -> bool:
    return any(operation in _SWITCHES for operation, _, _ in steps(expressions)[0])


def arguments(expressions: list[Expression]) -> dict[Expression, Expression]:
    """Each switch, and what it tests."""
    nodes: list[Expression] = []

    def note(operation: str, operands: list[Expression], value: float) -> Expression:
        nodes.append(rebuild(operation, operands, value))
        return nodes[-1]

    fold(expressions, note)
    return {node: argument for node in nodes if (argument := _argument(node)) is not None}


def _argument(node: Expression) -> Expression | None:
    """What a switch tests: against the integers if `is_periodic`, and else against 0."""
    if node.operation not in _SWITCHES:
        return None
    if node.operation in ORDER_TESTS | _CHOICES:
        return node.operands[0] - node.operands[1]
    return node.operands[0] / node.operands[1] if node.operation == "mod" else node.operands[0]


def is_periodic(node: Expression) -> bool:
    return node.operation in _STAIRS or node.operation == "mod"


def candidate_lines(expressions: list[Expression], box: FloatArray, limit: int) -> FloatArray:
    """Lines (n, 3) through the box on which a switch may flip, with max(|a|, |b|) = 1.

    There are at most `limit`: the switches with the most lines are left out first.
    """
    finder, groups = LevelLines(expressions, box, limit), []
    corners = np.array([[x, y, 1] for x in box[:, 0] for y in box[:, 1]])
    for node in list(finder.nodes):
        found = {_scaled(line) for level in _levels(node, finder) for line in finder(*level)}
        sides = np.reshape(list(found), (-1, 3)) @ corners.T
        meets = (sides.min(axis=1) <= 0) & (sides.max(axis=1) >= 0)
        groups.append({line for line, inside in zip(found, meets) if inside})
    lines: set[Form] = set()
    for group in sorted(groups, key=len):
        if len(lines) + len(group - lines) <= limit:
            lines |= group
    return np.reshape(sorted(lines), (-1, 3))


def _levels(node: Expression, finder: LevelLines) -> list[Level]:
    if (argument := _argument(node)) is None:
        return []
    return [(argument, float(k)) for k in (finder.integers(argument) if is_periodic(node) else [0])]


def _scaled(line: Form) -> Form:
    a, b, c = line
    scale = a if abs(a) >= abs(b) else b
    return a / scale, b / scale, c / scale


@dataclass(frozen=True, eq=False)
class _Sides:
    """A part of an expression at pairs of points.

    Attributes:
        values: shape (2, pairs).
        is_flat: shape (2, pairs); whether it is constant round the point.
        is_same: shape (pairs,); whether one smooth function gives it at both points.
    """

    values: FloatArray
    is_flat: BoolArray
    is_same: BoolArray


def differ(expressions: list[Expression], pairs: FloatArray) -> BoolArray:
    """Whether a switch that matters flips between the two points of each pair (2, n, 2)."""
    sequence, results = steps(expressions)
    last_use = {place: n for n, step in enumerate(sequence) for place in step[1]}
    found: dict[int, _Sides] = {}
    shape = pairs.shape[:2]
    for index, (operation, operands, value) in enumerate(sequence):
        if operands:
            with np.errstate(all="ignore"):
                found[index] = _applied(operation, [found[place] for place in operands])
        else:
            is_number = operation == "number"
            values = np.full(shape, value) if is_number else pairs[..., "xy".index(operation)]
            found[index] = _Sides(values, np.full(shape, is_number), np.ones(shape[1], dtype=bool))
        for place in set(operands).difference(results):
            if last_use[place] == index:
                del found[place]
    return ~np.all([found[place].is_same for place in results], axis=0)


def _applied(operation: str, parts: list[_Sides]) -> _Sides:
    first, last = parts[0], parts[-1]
    values = np.asarray(OPERATIONS[operation](*(part.values for part in parts)), dtype=float)
    is_flat = np.all([part.is_flat for part in parts], axis=0)
    is_same = np.all([part.is_same for part in parts], axis=0)
    if operation in TESTS | _STAIRS or operation == "sign":
        is_flat[:], is_same[:] = True, False
    elif operation in _CHOICES or operation == "where":
        picks = first.values != 0 if operation == "where" else values == first.values
        is_flat = np.where(picks, parts[-2].is_flat, last.is_flat)
        is_same = np.equal(*picks) & np.where(picks[0], parts[-2].is_same, last.is_same)
    elif operation in ("multiply", "divide"):
        for factor in parts if operation == "multiply" else [first]:
            is_flat |= factor.is_flat & (factor.values == 0)
    elif operation == "absolute":
        is_same &= np.equal(*(first.values < 0))
    elif operation == "mod":
        is_same &= np.equal(*np.floor(first.values / last.values))
    elif operation == "arctan2":
        is_same &= abs(values[0] - values[1]) < np.pi
    return _Sides(values, is_flat, is_same | (is_flat.all(axis=0) & np.equal(*values)))
