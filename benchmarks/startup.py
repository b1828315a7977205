"""The wall time of a new interpreter that imports a solver and solves a small problem."""

import os
import subprocess
import sys
import tempfile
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


def later_start(solver: str, repeats: int = 3) -> float:
    """The least of several starts, after one that fills every cache."""
    return min([_seconds(solver) for _ in range(repeats + 1)][1:])


def first_start() -> float:
    """hpafem with an empty cache of compiled kernels, as just after it is installed."""
    with tempfile.TemporaryDirectory() as cache:
        return _seconds("hpafem", NUMBA_CACHE_DIR=cache)


def _seconds(solver: str, **variables: str) -> float:
    start = perf_counter()
    subprocess.run([sys.executable, "-c", SCRIPTS[solver]], env=os.environ | variables, check=True)
    return perf_counter() - start
