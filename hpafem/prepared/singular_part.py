"""The part chi s of a solution that has infinite energy, cell by cell.

Round a singular point, s = -strength log|z| + twist arg(z) + level in each sector, where z is the
complex coordinate in which the sector's diffusion at the point is isotropic. The cut-off chi is
linear on each cell: 1 on the point's core, and 0 beyond its ring.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.mesh.chart import Chart
from hpafem.mesh.root import Mesh
from hpafem.polynomials.quadrature import probing_rule
from hpafem.prepared.derived import ChartField, DerivedField, Term, operate
from hpafem.prepared.pulled_back import pulled_tensor
from hpafem.problem.field import GivenField

# The points to a side and the reach of the tanh-sinh rule, and the cells that take it at once.
_RULE, _BATCH = (121, 3.2), 16


class Sector(NamedTuple):
    """The columns of a cell's row; docs/file-formats.md describes them."""

    x: Any
    y: Any
    chi: Any
    chi_x: Any
    chi_y: Any
    is_true: Any
    true_x: Any
    true_y: Any
    real_x: Any
    real_y: Any
    imaginary_x: Any
    imaginary_y: Any
    xx: Any
    xy: Any
    yy: Any
    strength: Any
    twist: Any
    level: Any
    least: Any


@dataclass(frozen=True, eq=False)
class Local:
    """chi, s, their gradients and the `tensor` A(x0), in working coordinates."""

    chi: Any
    chi_slope: list[Any]
    s: Any
    slope: list[Any]
    tensor: list[Any]

    @property
    def value(self) -> Any:
        return self.chi * self.s

    @property
    def gradient(self) -> list[Any]:
        return [self.chi * a + self.s * b for a, b in zip(self.slope, self.chi_slope)]


# (the singular part, the components of each input) -> components, as arrays or expressions.
LocalRule = Callable[..., list[Any]]


@dataclass(frozen=True, eq=False)
class SingularPart:
    """A row of the `table` for each of the sorted working `cells`; it is 0 on the others.

    It `is_slight` if it only mends a mismatch in the last digits of the Dirichlet values.
    """

    cells: IntArray
    table: FloatArray
    chart: Chart | None
    is_slight: bool = False

    @property
    def columns(self) -> Sector:
        return Sector(*self.table.T)

    def columns_of(self, cells: IntArray) -> Sector:
        """For cells that it `reaches`."""
        return Sector(*self.table[np.searchsorted(self.cells, cells)].T)

    def __call__(self, cells: IntArray, points: FloatArray) -> FloatArray:
        """The value and the working gradient (n, 3, q) at points (n, q, 2) of the cells (n,).

        At a singular point itself they are large, but finite.
        """
        size = max(cells.max(initial=0), self.cells[-1]) + 1
        terms = self.terms(lambda local: [local.value, *local.gradient])
        return DerivedField(zero_field("u", int(size), 3), terms)(cells, points)

    def integrals(self, mesh: Mesh) -> FloatArray:
        """Over the true image of each cell of the working mesh, by a rule made for poles."""
        points, weights = probing_rule(2, *_RULE)
        integrals = np.zeros(len(mesh.cells))
        for cells in np.array_split(self.cells, 1 + len(self.cells) // _BATCH):
            corners = mesh.points[mesh.cells[cells]]
            values = self(cells, points @ corners)[:, 0]
            if self.chart is not None:
                values *= np.linalg.det(self.chart(cells, points @ corners)[1])
            areas = np.linalg.det(corners[:, 1:] - corners[:, :1]) / 2
            integrals[cells] = areas * (values @ weights)
        return integrals

    def poles(self, cells: IntArray, points: FloatArray) -> tuple[BoolArray, FloatArray]:
        """Whether each of the points (n, 2) is its cell's singular one, and the strength there."""
        rows = np.searchsorted(self.cells, cells).clip(max=len(self.cells) - 1)
        own = Sector(*self.table[rows].T)
        distances = np.hypot(points[:, 0] - own.x, points[:, 1] - own.y)
        return (self.cells[rows] == cells) & (distances <= own.least), own.strength

    def terms(
        self,
        rule: LocalRule,
        inputs: Sequence[GivenField] = (),
        where: BoolArray | None = None,
        facet_cells: IntArray | None = None,
    ) -> list[Term]:
        """`rule(Local, *inputs)` on the cells, or on the facets that have these cells.

        `where` is a mask of all cells or facets.
        """
        parts = self.cells if facet_cells is None else np.flatnonzero(self.reaches(facet_cells))
        parts = parts if where is None else parts[where[parts]]
        cells = parts if facet_cells is None else facet_cells[parts]
        table, terms = self.table[np.searchsorted(self.cells, cells)], []
        for rows, kind in self._kinds(cells, Sector(*table.T)):
            charts = []
            if kind.is_mapped and self.chart is not None:
                charts = [
                    ChartField(self.chart if facet_cells is None else self.chart.on(facet_cells))
                ]
            terms.append(
                Term(parts[rows], table[rows], [*charts, *inputs], partial(kind.apply, rule))
            )
        return terms

    def reaches(self, cells: IntArray) -> BoolArray:
        return np.isin(cells, self.cells)

    def _kinds(self, cells: IntArray, own: Sector) -> Iterator[tuple[BoolArray, "_Kind"]]:
        is_curved = self.chart is not None and self.chart.owners[cells] >= 0
        flags = np.column_stack([(own.is_true != 0) & is_curved, own.strength != 0, own.twist != 0])
        for kind in np.unique(flags, axis=0):
            yield (flags == kind).all(axis=1), _Kind(*kind.tolist())


@dataclass(frozen=True)
class _Kind:
    """What the formula of a cell needs."""

    is_mapped: bool
    has_logarithm: bool
    has_angle: bool

    def apply(self, rule: LocalRule, at: list[Any], row: list[Any], inputs: list[Any]) -> list[Any]:
        own = Sector(*row)
        dx, dy = at[0] - own.x, at[1] - own.y
        chi = own.chi + own.chi_x * dx + own.chi_y * dy
        if self.is_mapped:
            (x, y, a, b, c, d), *inputs = inputs
            dx, dy = x - own.true_x, y - own.true_y
        real = own.real_x * dx + own.real_y * dy
        imaginary = own.imaginary_x * dx + own.imaginary_y * dy
        square = operate("maximum", real**2 + imaginary**2, own.least * own.least)
        s, by_real, by_imaginary = own.level, 0.0, 0.0
        if self.has_logarithm:
            s = s - own.strength / 2 * operate("log", square)
            by_real, by_imaginary = -own.strength * real, -own.strength * imaginary
        if self.has_angle:
            s = s + own.twist * operate("arctan2", imaginary, real)
            by_real, by_imaginary = by_real - own.twist * imaginary, by_imaginary + own.twist * real
        sx = (by_real * own.real_x + by_imaginary * own.imaginary_x) / square
        sy = (by_real * own.real_y + by_imaginary * own.imaginary_y) / square
        tensor = [own.xx, own.xy, own.yy]
        if self.is_mapped:
            sx, sy = a * sx + c * sy, b * sx + d * sy
            tensor = pulled_tensor(tensor, [[a, b], [c, d]], [])
        return rule(Local(chi, [own.chi_x, own.chi_y], s, [sx, sy], tensor), *inputs)


def zero_field(name: str, size: int, components: int = 1) -> GivenField:
    field = GivenField(name, size, [])
    field.components, field.constants = components, np.zeros((size, components))
    return field
