"""A problem on curved cells as one on straight cells, with the same energy norm.

With J the Jacobian of the chart F, the diffusion becomes det(J) J^-1 A J^-T and `flux_source`
det(J) J^-1 g. Sources and reactions gain the factor by which F stretches areas or lengths.
"""

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.formulas.expression import Expression, X, Y, number, parameter, substitute
from hpafem.mesh.arrangement import lengths
from hpafem.mesh.chart import Chart, blend
from hpafem.prepared.derived import operate
from hpafem.problem.field import GivenField, Trace
from hpafem.problem.problem import BOUNDARY_DATA, CELL_DATA, Problem

# (components, Jacobian, unit tangent of the facet) -> components, as arrays or as expressions.
Rule = Callable[[list[Any], list[list[Any]], list[Any]], list[Any]]


def pull_back(problem: Problem, chart: Chart) -> Problem:
    """`problem` has the cells that the chart knows, and data in the true x and y."""
    mesh, pulled = problem.mesh, copy(problem)
    ends = mesh.points[mesh.all_facets]
    tangents = (ends[:, 1] - ends[:, 0]) / lengths(ends)[:, None]
    on_facets = chart.on(mesh.all_facet_cells)
    # F is the identity on the straight sides of a curved cell.
    rows = np.flatnonzero(on_facets.owners >= 0)
    owners = on_facets.owners[rows]
    opposite = np.abs(chart.barycentric(owners, ends[rows])).max(axis=1).argmin(axis=1)
    on_facets.owners[rows[~chart.is_bent[owners, (opposite + 1) % 3]]] = -1
    for name in CELL_DATA:
        no_tangents = np.zeros((len(mesh.cells), 2))
        vars(pulled)[name] = PulledField(getattr(problem, name), _RULES[name], chart, no_tangents)
    for name in BOUNDARY_DATA:
        vars(pulled)[name] = PulledField(getattr(problem, name), _RULES[name], on_facets, tangents)
    vars(pulled)["mesh"] = mesh.straightened()
    return pulled


def unpulled(field: GivenField) -> GivenField:
    """The field in the true coordinates."""
    return field._given if isinstance(field, PulledField) else field


class PulledField(GivenField):
    """A field in the coordinates of the straight mesh."""

    def __init__(self, given: GivenField, rule: Rule, chart: Chart, tangents: FloatArray) -> None:
        self._given, self._rule, self._chart, self._tangents = given, rule, chart, tangents
        matters = given.variable | (given.constants.any(axis=1) & (rule is not _value))
        self._is_pulled = matters & (chart.owners >= 0)
        self.name, self.variable = given.name, given.variable | self._is_pulled
        self.components = 3 if rule is pulled_tensor else given.components
        self.constants = self._widened(given.constants) * ~self.variable[:, None]

    def __call__(self, parts: IntArray, points: FloatArray) -> FloatArray:
        values, rows = (
            np.empty((len(parts), self.components, points.shape[1])),
            self._is_pulled[parts],
        )
        if not rows.all():
            values[~rows] = self._widened(self._given(parts[~rows], points[~rows]))
        if rows.any():
            images, jacobians = self._chart(parts[rows], points[rows])
            given = list(self._given(parts[rows], images).swapaxes(0, 1))
            tangents = list(self._tangents[parts[rows]].T[:, :, None])
            jacobian = [[jacobians[..., row, column] for column in range(2)] for row in range(2)]
            values[rows] = np.stack(self._rule(given, jacobian, tangents), axis=1)
        return values

    def traces(self, corners: FloatArray) -> list[Trace]:
        given, traces = self._given, []
        plain = given.constant_trace()
        for trace in (plain, *given.traces(self._chart(np.arange(len(corners)), corners)[0])):
            is_pulled = self._is_pulled[trace.parts]
            table = trace.rows(trace.parts)
            if trace is not plain and not is_pulled.all():
                found = trace.expressions
                found = [found[0], number(0), found[0]] if len(found) < self.components else found
                traces.append(Trace(trace.parts[~is_pulled], found, table[~is_pulled]))
            traces += self._pulled(trace.parts[is_pulled], trace.expressions, table[is_pulled])
        return traces

    def _pulled(self, parts: IntArray, given: list[Expression], table: FloatArray) -> list[Trace]:
        traces = []
        for rows, sides in self._chart.groups(self._chart.owners[parts]):
            columns = [table[rows], self._tangents[parts[rows]], sides.reshape(len(rows), -1)]
            names = [parameter(k) for k in range(table.shape[1], np.hstack(columns).shape[1])]
            width = sides.shape[2]
            image, jacobian = blend(
                X, Y, [names[k : k + width] for k in range(2, len(names), width)]
            )
            moved = substitute(given, dict(zip("xy", image)))
            expressions = self._rule(moved, jacobian, names[:2])
            traces.append(Trace(parts[rows], expressions, np.hstack(columns)))
        return traces

    def _widened(self, values: FloatArray) -> FloatArray:
        """Scalars (n, 1, ...) as tensors, if this is one."""
        if values.shape[1] == self.components:
            return values
        return np.concatenate([values, 0 * values, values], axis=1)


def _value(given: list[Any], jacobian: list[list[Any]], tangent: list[Any]) -> list[Any]:
    return given


def _by_area(given: list[Any], jacobian: list[list[Any]], tangent: list[Any]) -> list[Any]:
    (a, b), (c, d) = jacobian
    return [given[0] * (a * d - b * c)]


def _by_length(given: list[Any], jacobian: list[list[Any]], tangent: list[Any]) -> list[Any]:
    square = sum((row[0] * tangent[0] + row[1] * tangent[1]) ** 2 for row in jacobian)
    return [given[0] * operate("sqrt", square)]


def _vector(given: list[Any], jacobian: list[list[Any]], tangent: list[Any]) -> list[Any]:
    (a, b), (c, d) = jacobian
    return [d * given[0] - b * given[1], a * given[1] - c * given[0]]


def pulled_tensor(given: list[Any], jacobian: list[list[Any]], tangent: list[Any]) -> list[Any]:
    (a, b), (c, d) = jacobian
    if len(given) == 1:
        factor = given[0] / (a * d - b * c)
        return [factor * (d**2 + b**2), -factor * (d * c + b * a), factor * (c**2 + a**2)]
    (xx, xy, yy), factor = given, 1 / (a * d - b * c)
    return [
        factor * (xx * d**2 - 2 * xy * (b * d) + yy * b**2),
        factor * (xy * (a * d + b * c) - xx * (c * d) - yy * (a * b)),
        factor * (xx * c**2 - 2 * xy * (a * c) + yy * a**2),
    ]


_RULES: dict[str, Rule] = {
    "source": _by_area,
    "flux_source": _vector,
    "diffusion": pulled_tensor,
    "reaction": _by_area,
    "dirichlet": _value,
    "boundary_flux": _by_length,
    "boundary_reaction": _by_length,
}
