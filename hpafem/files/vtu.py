"""Solutions for ParaView, as VTK unstructured grids; docs/file-formats.md lists the fields."""

import numpy as np

from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import FloatArray
from hpafem.base.atomic import atomic_path
from hpafem.base.reading import FilePath
from hpafem.pictures.subdivision import subdivide
from hpafem.prepared.origin import Origin

# By dimension: an edge of degree p has at least _PARTS * p parts, and the domain _RESOLUTION.
_PARTS = (0, 4, 1)
_RESOLUTION = (0, 1000, 64)


def write_vtu(function: HpFunction, origin: Origin, path: FilePath) -> None:
    """Write linear cells, enough of them in each element to show its polynomial."""
    import meshio

    partition, forest = function.partition, function.partition.forest
    dimension = partition.dimension
    fine = subdivide(
        function, origin, _PARTS[dimension] * partition.degrees, _RESOLUTION[dimension]
    )
    nodes = partition.nodes[fine.elements]
    cell_data = {
        "degree": partition.degrees[fine.elements],
        "cell_id": fine.elements,
        "level": forest.level[nodes],
        "root_cell": origin.cells[forest.part[nodes]],
    }
    grid = meshio.Mesh(
        _in_space(fine.points),
        [("line" if dimension == 1 else "triangle", fine.cells)],
        point_data={"u": fine.values, "gradient": _in_space(fine.gradients)},
        cell_data={name: [values.astype(np.int32)] for name, values in cell_data.items()},
    )
    with atomic_path(path) as scratch:
        meshio.vtu.write(scratch, grid)


def _in_space(vectors: FloatArray) -> FloatArray:
    return np.pad(vectors, [(0, 0), (0, 3 - vectors.shape[1])])
