"""Data in which the switches that a mesh follows are replaced by their branches.

An enclosure cannot decide a test on a curved cell that touches the test's own curve. But where no
curve of a switch passes through a cell, the branch at the cell's centre holds in all of it.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.formulas.expression import Evaluator, Expression, number, rebuild, steps
from hpafem.formulas.formula import Formula
from hpafem.mesh.chart import Chart
from hpafem.mesh.clipping import touching_distance
from hpafem.mesh.curved_cutting import true_centres
from hpafem.prepared.curved_following import CurvedCut, curves_of
from hpafem.prepared.switches import arguments
from hpafem.prepared.zero_sets import Round
from hpafem.problem.datum import GivenDatum
from hpafem.problem.field import GivenField
from hpafem.problem.problem import BOUNDARY_DATA, CELL_DATA, Problem

_STEPS = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]) / 8


def with_branches(problem: Problem, followed: CurvedCut, chart: Chart | None = None) -> Problem:
    """`problem` is on the mesh of that cut, or on a straight refinement that the chart bends."""
    mesh, result = problem.mesh, copy(problem)
    touch = touching_distance(mesh.points)
    for names, simplices, curves in (
        (CELL_DATA, mesh.cells, followed.of_cells),
        (BOUNDARY_DATA, mesh.all_facets, followed.of_facets),
    ):
        centres = true_centres(mesh, simplices)
        if chart is not None:
            cells = np.arange(len(simplices)) if names is CELL_DATA else mesh.all_facet_cells
            centres = chart(cells, centres[:, None])[0][:, 0]
        for name in names:
            field = getattr(problem, name)
            if field.variable.any():
                pieces: list[tuple[IntArray, GivenDatum]] = []
                for parts, datum in field.pieces:
                    pieces += _split(parts, datum, centres, curves, touch)
                vars(result)[name] = GivenField(field.name, len(simplices), pieces)
    return result


def selected(test: Expression, followed: CurvedCut, of_cells: bool) -> BoolArray | None:
    """The cells or boundary facets that pass a test; None if it may change within one."""
    mesh = followed.cut.mesh
    centres = true_centres(mesh, mesh.cells if of_cells else mesh.boundary_facets)
    curves = followed.of_cells if of_cells else followed.of_facets
    passes = np.zeros(len(centres), dtype=bool)
    for rows, (answer,) in branches([test], centres, curves, touching_distance(mesh.points)):
        if not answer.is_number:
            return None
        passes[rows] = answer.value != 0
    return passes


def branches(
    expressions: list[Expression], centres: FloatArray, curves: frozenset[Round], touch: float
) -> list[tuple[IntArray, list[Expression]]]:
    """Groups of the parts with these centres, and what the expressions come to on each."""
    switches = {
        switch: argument
        for switch, argument in arguments(expressions).items()
        if (own := curves_of(switch, argument)) is not None and own <= curves
    }
    if not switches:
        return [(np.arange(len(centres)), expressions)]
    # A facet may lie along a curve, and then the switch stays: the sign 0 stands for that.
    around = np.sign(Evaluator(switches.values())(*(centres[:, None] + touch * _STEPS).T))
    signs = np.where((around == around[:, :1]).all(axis=1), around[:, 0], 0)
    patterns, groups = np.unique(signs.T, axis=0, return_inverse=True)
    # `steps` gives equal subexpressions one place, which is how the switches are found again.
    sequence, places = steps([*expressions, *switches])
    found: dict[Any, tuple[list[int], list[Expression]]] = {}
    for group, pattern in enumerate(patterns):
        sign_at = dict(zip(places[len(expressions) :], pattern))
        nodes: list[Expression] = []
        for place, (operation, operands, value) in enumerate(sequence):
            given = [nodes[operand] for operand in operands]
            nodes.append(_branch(operation, given, value, sign_at.get(place, 0)))
        results = [nodes[place] for place in places[: len(expressions)]]
        program, outputs = steps(results)
        found.setdefault((*program, *outputs), ([], results))[0].append(group)
    return [(np.flatnonzero(np.isin(groups.ravel(), own)), new) for own, new in found.values()]


def _branch(operation: str, given: list[Expression], value: float, sign: float) -> Expression:
    """`sign` is that of what the operation tests, or 0 if it is not known."""
    if operation == "where" and given[0].is_number:
        return given[1] if given[0].value else given[2]
    if operation == "multiply" and any(part.is_number and not part.value for part in given):
        return number(0)
    if not sign:
        return rebuild(operation, given, value)
    if operation in ("minimum", "maximum"):
        return given[int((sign > 0) == (operation == "minimum"))]
    if operation == "absolute":
        return given[0] if sign > 0 else -given[0]
    return rebuild(operation, [number(sign), number(0)][: len(given)], value)


def _split(
    parts: IntArray, datum: GivenDatum, centres: FloatArray, curves: frozenset[Round], touch: float
) -> Iterator[tuple[IntArray, GivenDatum]]:
    expressions = None if datum.is_constant else datum.expressions(centres[parts])
    if expressions is None:
        yield parts, datum
        return
    for rows, found in branches(expressions, centres[parts], curves, touch):
        if found is expressions:
            yield parts, datum
            continue
        # A fault in the values is to be told of the datum as given.
        datum(centres[parts[rows]])
        entries = [part.value if part.is_number else _Branch(part) for part in found]
        source = {(): entries[0], (2,): entries, (2, 2): [entries[:2], entries[1:]]}[datum.shape]
        yield parts[rows], replace(datum, source=source)


class _Branch(Formula):
    """A formula that has no text."""

    def __init__(self, expression: Expression) -> None:
        self.expression, self._evaluate = expression, Evaluator([expression])
        self.text, self.is_constant, self._variables = "a branch", False, ("x", "y")

    def __reduce__(self) -> tuple[Any, ...]:
        return _Branch, (self.expression,)
