"""The way back from the working mesh to the user's."""

from dataclasses import dataclass

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.mesh.chart import Chart
from hpafem.mesh.root import Mesh
from hpafem.prepared.singular_part import SingularPart


@dataclass(frozen=True, eq=False)
class Origin:
    """The user's `mesh`, and for each working cell the one of its `cells` that holds the centre.

    The `chart` bends the working cells into the true domain, if that is curved. The solution is
    the working one plus the `singular` part, if there is one.
    """

    mesh: Mesh
    cells: IntArray
    chart: Chart | None = None
    singular: SingularPart | None = None

    @classmethod
    def unchanged(cls, mesh: Mesh) -> "Origin":
        chart = Chart.of(mesh.points, mesh.cells, mesh.bends) if mesh.bends else None
        return cls(mesh, np.arange(len(mesh.cells)), chart)

    @property
    def has_finite_energy(self) -> bool:
        return self.singular is None or self.singular.is_slight

    def is_curved(self, cells: IntArray) -> BoolArray:
        """Of working cells."""
        return np.zeros(len(cells), bool) if self.chart is None else self.chart.owners[cells] >= 0

    def places(self, cells: IntArray, points: FloatArray) -> FloatArray:
        """Where points (n, q, dim) of the working cells (n,) truly lie."""
        return points if self.chart is None else self.chart(cells, points)[0]

    def gradients(self, cells: IntArray, points: FloatArray, working: FloatArray) -> FloatArray:
        """The true gradients (n, q, dim) at those points, from the working ones."""
        if self.chart is None:
            return working
        transposed = self.chart(cells, points)[1].swapaxes(2, 3)
        return np.asarray(np.linalg.solve(transposed, working[..., None])[..., 0], float)
