"""The root mesh: the domain, its coarsest partition and the names of its parts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.base.reading import FilePath
from hpafem.mesh import checks, connectivity, inputs, shapes
from hpafem.mesh.bends import Bends
from hpafem.mesh.chart import Chart
from hpafem.mesh.polygon import triangulate

if TYPE_CHECKING:
    import meshio
    from matplotlib.axes import Axes


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Mesh:
    """A partition of an interval, or a conforming triangulation of a plane domain.

    `boundaries` maps a name to boundary edges as pairs of point indices (in 1D, to end points)
    and `regions` maps a name to cell indices. Either also takes a test of the midpoints, such
    as `lambda x, y: x < 0`. Names may overlap. `lines` names edges (in 1D, points) inside the
    domain in the same way, and so does a list in `boundaries`. `bends` is internal, and so is
    `_is_derived`, for a mesh cut from a checked one, whose strips may be too thin for the checks.

    Unused points are dropped, and a point where fans of triangles merely touch is repeated for
    each fan. Triangles keep their order; intervals are sorted.

    Attributes:
        points: shape (n, dimension).
        cells: shape (m, dimension + 1); anticlockwise, or (left, right) from left to right.
        boundary_facets: shape (b, dimension); edges with the domain on their left, or
            [[left], [right]].
        boundaries: name -> indices into `boundary_facets`.
        regions: name -> indices into `cells`.
        inner_facets: shape (i, dimension); the edges or points inside that have a name.
        lines: name -> indices into `inner_facets`.
        bends: the curved edges.
        cell_components: shape (m,); the connected piece of each cell, counted from 0.
        facet_cells: shape (b,); the cell at each boundary facet.
    """

    points: FloatArray
    cells: IntArray
    boundary_facets: IntArray
    boundaries: Mapping[str, IntArray]
    regions: Mapping[str, IntArray]
    inner_facets: IntArray
    lines: Mapping[str, IntArray]
    bends: Bends
    cell_components: IntArray
    facet_cells: IntArray

    def __init__(
        self,
        points: ArrayLike,
        cells: ArrayLike,
        *,
        boundaries: Mapping[Any, Any] | None = None,
        regions: Mapping[Any, Any] | None = None,
        lines: Mapping[Any, Any] | None = None,
        bends: Bends | None = None,
        _is_derived: bool = False,
    ) -> None:
        points = inputs.point_array(points)
        cells = inputs.cell_array(cells, points)
        if points.shape[1] == 1:
            arrays, old_points, old_cells = _arrange_intervals(points, cells)
        else:
            arrays, old_points, old_cells = _arrange_triangles(points, cells, not _is_derived)
        arrays["points"] = points[old_points]
        new_cells, inner = np.argsort(old_cells), arrays["inner_facets"]
        outer_names, inner_names = inputs.named_facets(
            boundaries, lines, points, old_points[arrays["boundary_facets"]], old_points[inner]
        )
        named = np.unique(np.concatenate([np.empty(0, np.int64), *inner_names.values()]))
        arrays["inner_facets"] = inner[named]
        vars(self)["bends"] = _arrange_bends(bends, arrays["points"], arrays["cells"], old_points)
        names = {
            "boundaries": outer_names,
            "lines": {name: np.searchsorted(named, part) for name, part in inner_names.items()},
            "regions": {
                name: np.sort(new_cells[part])
                for name, part in inputs.named_regions(regions, points, cells).items()
            },
        }
        for group in (arrays, *names.values()):
            for array in group.values():
                array.setflags(write=False)
        vars(self).update(arrays, **{key: MappingProxyType(names[key]) for key in names})

    @property
    def dimension(self) -> int:
        """1 or 2."""
        return int(self.points.shape[1])

    @cached_property
    def all_facets(self) -> IntArray:
        """`boundary_facets`, then `inner_facets`: all that can carry a condition."""
        return np.vstack([self.boundary_facets, self.inner_facets])

    @cached_property
    def all_facet_cells(self) -> IntArray:
        """The cell on the left of each of `all_facets`."""
        if self.dimension == 1 or not self.lines:
            return np.append(self.facet_cells, self.inner_facets[:, 0] - 1)
        return connectivity.find_rows(connectivity.half_edges(self.cells), self.all_facets) // 3

    def facets_named(self, name: str) -> IntArray:
        """Positions in `all_facets`, for a name in `boundaries`, in `lines` or in both."""
        none = np.empty(0, np.int64)
        inner = len(self.boundary_facets) + self.lines.get(name, none)
        return np.append(self.boundaries.get(name, none), inner)

    @classmethod
    def interval(cls, *breaks: float, points: Mapping[Any, Any] | None = None) -> "Mesh":
        """An interval with boundaries "left" and "right", and regions "1", "2", ... between breaks.

        `points` names further places for conditions, as {"contact": 0.3} or {"pins": [0.2, 0.7]}.
        """
        return cls(**shapes.interval(breaks or (0.0, 1.0), points))

    @classmethod
    def rectangle(cls, x0: float = 0, x1: float = 1, y0: float = 0, y1: float = 1) -> "Mesh":
        """(x0, x1) x (y0, y1), with boundaries "left", "right", "bottom" and "top"."""
        return cls(**shapes.rectangle(x0, x1, y0, y1))

    @classmethod
    def l_shape(cls) -> "Mesh":
        """(-1, 1)^2 less the quadrant x > 0, y < 0, with boundaries "reentrant" and "outer"."""
        return cls(**shapes.sector(6))

    @classmethod
    def polygon(cls, outline: Any, holes: Iterable[Any] = ()) -> "Mesh":
        """A coarse mesh of a polygon; `outline` and each hole list corners (x, y) in order.

        The boundaries are "outline", "hole1", "hole2", ... and the outline's "side1", "side2", ...,
        where side k starts at the k-th corner. A `shapes.Arc` may stand between two corners.
        """
        from hpafem.mesh.drawing.overlay import curved_polygon, has_arc

        if np.iterable(holes) and any(map(has_arc, [outline, *(holes := list(holes))])):
            return cls(**curved_polygon(outline, holes))
        return cls(**triangulate(outline, holes))

    @classmethod
    def from_shapes(
        cls,
        regions: Mapping[str, Any],
        holes: Mapping[str, Any] | None = None,
        lines: Mapping[str, Any] | None = None,
    ) -> "Mesh":
        """A coarse mesh of the union of `regions` less the `holes`, with edges along `lines`.

        Each maps names to a shape from `hpafem.shapes`, or to a list of them. A later region lies
        on top of an earlier one. A name also names what is left of its shape's outline, and
        "name.left" or "name.side2" what is left of one side.
        """
        from hpafem.mesh.drawing.overlay import overlay

        return cls(**overlay(regions, holes, lines))

    @classmethod
    def read(cls, path: "FilePath | meshio.Mesh") -> "Mesh":
        """A file from Gmsh, Abaqus or Medit, one that meshio reads, or a `meshio.Mesh`.

        Its groups name regions, boundaries and lines. Cells of higher order are curved.
        """
        from hpafem.mesh.readers.formats import read_mesh

        return read_mesh(path, cls)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the cells and the named regions, boundaries and lines, and return the axes."""
        from hpafem.mesh.picture import draw

        return draw(self, ax)

    def straightened(self) -> "Mesh":
        """With chords for the curved edges."""
        mesh = object.__new__(Mesh)
        vars(mesh).update(vars(self), bends=Bends.none())
        return mesh

    def named_parts(self) -> dict[str, Any]:
        """`boundaries`, `regions` and `lines` in the form that the constructor takes."""
        return {
            "boundaries": {name: self.boundary_facets[k] for name, k in self.boundaries.items()},
            "regions": dict(self.regions),
            "lines": {name: self.inner_facets[k] for name, k in self.lines.items()},
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mesh) and self._value() == other._value()

    def __hash__(self) -> int:
        return hash(self._value())

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Mesh, **self.named_parts(), bends=self.bends), (self.points, self.cells)

    def __repr__(self) -> str:
        return (
            f"<Mesh: {self.dimension}D, {len(self.points)} points, {len(self.cells)} cells, "
            f"boundaries {list(self.boundaries)}, regions {list(self.regions)}"
            + (f", lines {list(self.lines)}" if self.lines else "")
            + (f", {len(self.bends)} curved edges>" if self.bends else ">")
        )

    def _value(self) -> tuple[Any, ...]:
        names = (
            frozenset((name, part.tobytes()) for name, part in group.items())
            for group in (self.boundaries, self.regions, self.lines)
        )
        arrays = self.points + 0.0, self.cells, self.inner_facets, *vars(self.bends).values()
        return *(array.tobytes() for array in arrays), *names


# The mesh's index arrays, then the caller's index of each point and of each cell.
_Arranged = tuple[dict[str, Any], IntArray, IntArray]


def _arrange_intervals(points: FloatArray, cells: IntArray) -> _Arranged:
    cells, old_cells = checks.sorted_intervals(points, cells)
    count = len(cells)
    arrays = {
        "cells": np.arange(count)[:, None] + np.arange(2),
        "boundary_facets": np.array([[0], [count]]),
        "inner_facets": np.arange(1, count)[:, None],
        "facet_cells": np.array([0, count - 1]),
        "cell_components": np.zeros(count, dtype=np.int64),
    }
    return arrays, np.append(cells[:, 0], cells[-1, 1]), old_cells


def _arrange_triangles(points: FloatArray, cells: IntArray, check: bool) -> _Arranged:
    cells = checks.anticlockwise(points, cells, check)
    opposite = connectivity.opposite_half_edges(cells)
    on_boundary = np.flatnonzero(opposite < 0)
    components = connectivity.triangle_components(opposite)
    if check:
        checks.refuse_overlaps(points[cells], on_boundary)
        checks.refuse_hanging_points(points[cells], on_boundary, components)
    cells, old_points = connectivity.separate_fans(cells, opposite)
    arrays = {
        "cells": cells,
        "boundary_facets": connectivity.half_edges(cells)[on_boundary],
        "inner_facets": connectivity.half_edges(cells)[opposite > np.arange(len(opposite))],
        "facet_cells": on_boundary // 3,
        "cell_components": components,
    }
    return arrays, old_points, np.arange(len(cells))


def _arrange_bends(
    bends: Bends | None, points: FloatArray, cells: IntArray, old_points: IntArray
) -> Bends:
    """In the mesh's own numbering and order; refuses a cell that they turn inside out."""
    if not bends:
        return Bends.none()
    edges = np.unique(np.sort(connectivity.half_edges(cells)), axis=0)
    series = bends.along(old_points[edges])
    is_bent = series.any(axis=(1, 2))
    if not is_bent.any():
        return Bends.none()
    bends = Bends(edges[is_bent], series[is_bent])
    chart = Chart.of(points, cells, bends)
    for cell in np.flatnonzero(chart.owners >= 0)[~(chart.qualities() > 0)][:1]:
        x, y = points[cells[cell]].mean(axis=0)
        raise InputError(
            f"mesh: the curved triangle {cell}, near ({x:.6g}, {y:.6g}), is inverted: a side of "
            "it bends across another"
        )
    return bends
