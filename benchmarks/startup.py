"""The wall time of a new interpreter that imports a solver and solves a small problem."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

SCRIPTS = {
    "hpafem": """
import hpafem as hp
hp.solve(hp.Problem(hp.Mesh.l_shape(), source=1.0), rtol=1e-3)
""",
    "NGSolve": """
from ngsolve import *
space = H1(Mesh(unit_square.GenerateMesh(maxh=0.2)), order=4, dirichlet=".*")
u, v = space.TnT()
matrix = BilinearForm(grad(u) * grad(v) * dx, symmetric=True).Assemble().mat
load = LinearForm(v * dx).Assemble().vec
(matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky") * load).Evaluate()
""",
    "solve_bvp": """
import numpy as np
from scipy.integrate import solve_bvp
x = np.linspace(0, 1, 11)
solve_bvp(lambda x, y: [y[1], y[0] - 1], lambda a, b: [a[0], b[0]], x, np.zeros((2, 11)))
""",
}


def later_starts(*solvers: str, repeats: int = 5) -> dict[str, float]:
    """The least of several starts, taken by turns, after one that fills every cache."""
    with _bytecode_cache() as variables:
        times = [[_seconds(solver, variables) for solver in solvers] for _ in range(repeats + 1)]
    return {solver: min(own) for solver, own in zip(solvers, zip(*times[1:]))}


def first_start() -> float:
    """hpafem with bytecode but no compiled kernels, as just after it is installed."""
    with _bytecode_cache() as variables, tempfile.TemporaryDirectory() as kernels:
        _seconds("hpafem", variables)
        return _seconds("hpafem", variables | {"NUMBA_CACHE_DIR": kernels})


@contextmanager
def _bytecode_cache() -> Iterator[dict[str, str]]:
    """An environment in which all packages keep their bytecode, however they were installed."""
    with tempfile.TemporaryDirectory() as folder:
        yield os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}


def _seconds(solver: str, variables: dict[str, str]) -> float:
    start = perf_counter()
    subprocess.run([sys.executable, "-c", SCRIPTS[solver]], env=variables, check=True)
    return perf_counter() - start
