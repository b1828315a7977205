"""Small calls that reach the solver's compiled kernels."""

from functools import cache
from importlib.metadata import version

import hpafem
from hpafem import trees
from hpafem.trees.hull import hull_table
from hpafem.trees.optimum import best_errors_table
from verification.framework.sources import digest, source_files
from verification.trees.tables import LowestOrderTable


def call_kernels() -> None:
    def errors(node: trees.Node, degree: int) -> float:
        return float(0.25**node.level / degree)

    trees.near_best(errors, size=40, roots=2)
    trees.near_best_h(errors, size=8)
    trees.best_errors(errors, size=8, roots=2)
    table = LowestOrderTable(errors)
    best_errors_table(table, 8)
    hull_table(table, 0.1)
    for mesh in (hpafem.Mesh.interval(0, 1), hpafem.Mesh.l_shape()):
        for method in ("fast", "paper"):
            hpafem.solve(hpafem.Problem(mesh, source="1 + x^2"), 0.1, method=method, progress=False)
    # Large enough for the multifrontal solver.
    hpafem.solve(hpafem.Problem(hpafem.Mesh.l_shape(), source=1), 1e-3, progress=False)


@cache
def kernel_digest() -> str:
    """Changes when numba has to compile again."""
    return digest(
        (x for x in source_files(__name__) if b"njit" in x.read_bytes()), version("numba")
    )
