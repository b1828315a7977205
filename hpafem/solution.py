"""The result of `solve`."""

import math
import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hpafem.adapt.goal import Result
from hpafem.base.arrays import FloatArray
from hpafem.base.exceptions import InputError
from hpafem.base.reading import FilePath, as_path
from hpafem.bisection.topology import Topology
from hpafem.fem.level import centred
from hpafem.files.packing import Arrays, History, pack, unpack
from hpafem.mesh.inputs import MAX_COORDINATE
from hpafem.mesh.root import Mesh
from hpafem.pictures.evaluation import evaluate
from hpafem.prepared.origin import Origin
from hpafem.problem.problem import Problem
from hpafem.readings.extremes import Extremum, extremum
from hpafem.readings.fluxes import flux
from hpafem.readings.integrals import integral

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def on_true_domain(result: Result, problem: Problem, origin: Origin) -> Result:
    """The result for a working problem, with an open level fixed by the mean on the true domain."""
    if origin.chart is None and origin.singular is None:
        return result
    topology, added = Topology.of(result.function.partition.forest, problem), None
    if origin.singular is not None and topology.is_free.any():
        added = origin.singular.integrals(problem.mesh)
    return replace(result, function=centred(result.function, topology, origin.chart, added))


class Solution:
    """A finite element function with a bound on its error; made by `solve` and `load`.

    Attributes:
        error_bound: absolute, in the energy norm, against the problem as given.
        energy_norm: sqrt(a(u, u)); inf with a point source in 2D, or Dirichlet values that jump.
        ndofs: the free unknowns, interior ones included and Dirichlet ones not.
        assumptions: what the bound takes on trust beyond rounding, a sentence each.
    """

    def __init__(self, result: Result, history: History, origin: Origin | None = None) -> None:
        self._function, self._history = result.function, list(history)
        self.error_bound, self.energy_norm = result.error_bound, result.energy_norm
        self.ndofs, self.assumptions = result.ndofs, result.assumptions
        self._origin = origin or Origin.unchanged(result.function.partition.forest.mesh)
        self._working_norm, self._fluxes = result.energy_norm, result.fluxes
        if not self._origin.has_finite_energy:
            self.energy_norm = math.inf

    def __repr__(self) -> str:
        count = len(self.assumptions)
        hint = f", with {count} assumption{'s' * (count > 1)} (see .assumptions)" if count else ""
        return f"<Solution: {self.ndofs:,} unknowns, error bound {self.error_bound:.3g}{hint}>"

    def __getstate__(self) -> dict[str, Any]:
        # The forest holds every element that the solve tried, and views that a copy would undo.
        return pack(self._result, self._history, self._origin)

    def __setstate__(self, arrays: Arrays) -> None:
        Solution.__init__(self, *unpack(arrays))

    def __call__(self, x: ArrayLike, y: ArrayLike | None = None) -> FloatArray:
        """Values in the broadcast shape of the coordinates; NaN outside the domain."""
        return self._evaluate(x, y, gradient=False)[0]

    def gradient(self, x: ArrayLike, y: ArrayLike | None = None) -> FloatArray:
        """u' in 1D; in 2D the two derivatives along a new first axis."""
        values = self._evaluate(x, y, gradient=True)
        return values[0] if y is None else values

    def integral(self, name: str | None = None) -> float:
        """Of u over the domain, or over a region, boundary or line; at a point in 1D, its value."""
        return integral(self._function, self._origin, name)

    def flux(self, name: str) -> float:
        """The integral of flux.n over a boundary, or over both sides of a line.

        It is positive where heat enters: all fluxes add up to the reaction less the source.
        """
        return flux(self._function.partition.forest, self._fluxes, name)

    def max(self) -> Extremum:
        """The largest `value` and its `place`; inf at a positive point source in 2D."""
        return extremum(self._function, self._origin, 1)

    def min(self) -> Extremum:
        """The least `value` and its `place`; -inf at a negative point source in 2D."""
        return extremum(self._function, self._origin, -1)

    @property
    def mesh(self) -> Mesh:
        """The problem's mesh."""
        return self._origin.mesh

    @property
    def history(self) -> "pd.DataFrame":
        """A row a step; the last row is this solution, unless the tolerance was not reached."""
        import pandas as pd

        return pd.DataFrame(self._history)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the solution and return the axes."""
        from hpafem.pictures.plots import plot_solution

        return plot_solution(self._function, self._origin, ax)

    def plot_mesh(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the elements, coloured by degree, and return the axes."""
        from hpafem.pictures.plots import plot_mesh

        return plot_mesh(self._function.partition, ax, self._origin)

    def save(self, path: FilePath) -> None:
        """Write a .npz file, which `load` reads, or a .vtu file for ParaView."""
        from hpafem.files.storage import save
        from hpafem.files.vtu import write_vtu

        is_folder, name = os.path.isdir(as_path(path)), os.fspath(path)
        if is_folder or not os.path.basename(name):
            raise InputError(f"cannot save to {name!r}: give the name of a file, not of a folder")
        if name.lower().endswith(".vtu"):
            write_vtu(self._function, self._origin, path)
        elif name.lower().endswith(".npz"):
            save(self._result, self._history, self._origin, path)
        else:
            raise InputError(f"cannot save to {name!r}: the name must end in .npz or .vtu")

    @property
    def _result(self) -> Result:
        return Result(
            self._function,
            self.error_bound,
            self._working_norm,
            self.ndofs,
            self.assumptions,
            self._fluxes,
        )

    def _evaluate(self, x: ArrayLike, y: ArrayLike | None, gradient: bool) -> FloatArray:
        given = [x] if y is None else [x, y]
        if len(given) != self.mesh.dimension:
            needed = "x alone" if self.mesh.dimension == 1 else "x and y"
            raise InputError(f"a solution in {self.mesh.dimension}D takes {needed}")
        try:
            if any(map(np.iscomplexobj, given)):
                raise TypeError("they are complex")
            coordinates = np.broadcast_arrays(*(np.asarray(axis, float) for axis in given))
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(
                f"the coordinates must be real arrays that broadcast: {error}"
            ) from None
        points = np.column_stack([axis.ravel() for axis in coordinates])
        # Point location squares distances, which overflows far from any mesh.
        points[abs(points) > 2 * MAX_COORDINATE] = np.nan
        values = evaluate(self._function, self._origin, points, gradient).T
        return values.reshape(len(values), *coordinates[0].shape)
