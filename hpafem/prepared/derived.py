"""A field plus terms that are computed from other fields, with expressions for the proof."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.formulas.expression import (
    OPERATIONS,
    Expression,
    X,
    Y,
    apply,
    fold,
    number,
    parameter,
    rebuild,
)
from hpafem.mesh.chart import Chart, blend
from hpafem.problem.field import GivenField, Trace

# (coordinates, parameters, the components of each input) -> components, as arrays or expressions.
Rule = Callable[[list[Any], list[Any], list[list[Any]]], list[Any]]


@dataclass(frozen=True, eq=False)
class Term:
    """The `rule` on some sorted `parts`, with a row of the `table` for each."""

    parts: IntArray
    table: FloatArray
    inputs: Sequence[GivenField]
    rule: Rule


def operate(name: str, *operands: Any) -> Any:
    """An operation on arrays, or on expressions."""
    if any(isinstance(operand, Expression) for operand in operands):
        return apply(name, *operands)
    return OPERATIONS[name](*operands)


class DerivedField(GivenField):
    """`base` plus the `terms`, no two of which share a part."""

    def __init__(self, base: GivenField, terms: Sequence[Term]) -> None:
        self._base, self._terms = base, [term for term in terms if len(term.parts)]
        self._owners = np.full(len(base.variable), -1)
        for owner, term in enumerate(self._terms):
            self._owners[term.parts] = owner
        self.name, self.components = base.name, base.components
        self.variable = base.variable | (self._owners >= 0)
        self.constants = base.constants * ~self.variable[:, None]

    def __call__(self, parts: IntArray, points: FloatArray) -> FloatArray:
        values, owners = self._base(parts, points), self._owners[parts]
        for owner in np.unique(owners[owners >= 0]):
            term, rows = self._terms[owner], np.flatnonzero(owners == owner)
            own, at = parts[rows], points[rows]
            table = term.table[np.searchsorted(term.parts, own)]
            inputs = [list(field(own, at).swapaxes(0, 1)) for field in term.inputs]
            found = term.rule(list(at.transpose(2, 0, 1)), list(table.T[:, :, None]), inputs)
            for component, value in enumerate(found):
                values[rows, component] += value
        return values

    def traces(self, corners: FloatArray) -> list[Trace]:
        fields = {self._base, *(field for term in self._terms for field in term.inputs)}
        known = {field: field.traces(corners) if field.variable.any() else [] for field in fields}
        traces = []
        for trace in known[self._base]:
            if len(parts := trace.parts[self._owners[trace.parts] < 0]):
                traces.append(Trace(parts, trace.expressions, trace.rows(parts)))
        for term in self._terms:
            choices = [
                [field.constant_trace(), *known[field]] for field in (self._base, *term.inputs)
            ]
            for parts, chosen in _overlaps(term.parts, choices):
                table, inputs = term.table[np.searchsorted(term.parts, parts)], []
                own = [parameter(column) for column in range(table.shape[1])]
                for trace in chosen:
                    inputs.append(_shifted(trace.expressions, table.shape[1]))
                    table = np.hstack([table, trace.rows(parts)])
                found = term.rule([X, Y][: corners.shape[2]], own, inputs[1:])
                traces.append(Trace(parts, [a + b for a, b in zip(inputs[0], found)], table))
        return traces


class ChartField(GivenField):
    """On the curved cells, the chart's two components and then its Jacobian, row by row."""

    def __init__(self, chart: Chart) -> None:
        self._chart, self.name, self.components = chart, "the chart", 6
        self.variable, self.constants = chart.owners >= 0, np.zeros((len(chart.owners), 6))

    def __call__(self, parts: IntArray, points: FloatArray) -> FloatArray:
        images, jacobians = self._chart(parts, points)
        return np.dstack([images, jacobians.reshape(*points.shape[:2], 4)]).swapaxes(1, 2)

    def traces(self, corners: FloatArray) -> list[Trace]:
        traces = []
        for parts, sides in self._chart.groups(self._chart.owners):
            columns = np.arange(sides[0].size).reshape(sides[0].shape)
            image, (top, bottom) = blend(X, Y, [list(map(parameter, row)) for row in columns])
            traces.append(Trace(parts, [*image, *top, *bottom], sides.reshape(len(parts), -1)))
        return traces


def _overlaps(
    parts: IntArray, choices: list[list[Trace]]
) -> Iterator[tuple[IntArray, list[Trace]]]:
    """The parts on which one trace from each list holds, with those traces."""
    if not choices:
        yield parts, []
        return
    for trace in choices[0]:
        if len(shared := np.intersect1d(parts, trace.parts)):
            yield from ((own, [trace, *rest]) for own, rest in _overlaps(shared, choices[1:]))


def _shifted(expressions: list[Expression], columns: int) -> list[Expression]:
    def rule(operation: str, operands: list[Expression], value: float) -> Expression:
        return rebuild(operation, operands, value + columns if operation == "parameter" else value)

    return fold(map(number, expressions), rule)
