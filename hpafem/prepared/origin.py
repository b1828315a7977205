"""The way back from the working mesh to the user's."""

from dataclasses import dataclass

import numpy as np

from hpafem.base.arrays import IntArray
from hpafem.mesh.root import Mesh


@dataclass(frozen=True, eq=False)
class Origin:
    """The user's `mesh`, and for each working cell the one of its `cells` that holds the centre."""

    mesh: Mesh
    cells: IntArray

    @classmethod
    def unchanged(cls, mesh: Mesh) -> "Origin":
        return cls(mesh, np.arange(len(mesh.cells)))
