"""h-adaptivity at a fixed degree in NGSolve, with a flux-recovery indicator."""

from collections.abc import Iterator
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import ngsolve as ng
import numpy as np

from benchmarks.race.ngsolve_problems import equation, root_mesh, solve
from hpafem.catalogue import Entry

_MARKING = 0.25


@dataclass(frozen=True)
class Step:
    """The loop's own time up to the end of this solve, and up to the end of its estimate.

    `solution` is valid until the next step is asked for.
    """

    solution: Any
    unknowns: int
    estimate: float
    solved_seconds: float
    estimated_seconds: float


def steps(entry: Entry, degree: int) -> Iterator[Step]:
    """Solve, estimate, mark and refine without end; the clock stops while the caller works."""
    mesh, data = root_mesh(entry), equation(entry)
    start = perf_counter()
    while True:
        if entry.problem.mesh.bends:
            mesh.Curve(degree)
        solution = solve(mesh, degree, data)
        solved = perf_counter() - start
        flux = ng.GridFunction(ng.HDiv(mesh, order=degree - 1))
        flux.Set(ng.grad(solution))
        gap = ng.grad(solution) - flux
        density = (gap * gap).Compile()
        squares = ng.Integrate(density, mesh, order=2 * degree - 2, element_wise=True).NumPy()
        estimated = perf_counter() - start
        # The exact norm spares the loop an integral.
        estimate = float(np.sqrt(data.diffusion * squares.sum() / entry.energy))
        yield Step(solution, solution.space.FreeDofs().NumSet(), estimate, solved, estimated)
        start = perf_counter() - estimated
        mesh.ngmesh.Elements2D().NumPy()["refine"] = squares > _MARKING * squares.max()
        mesh.Refine()
