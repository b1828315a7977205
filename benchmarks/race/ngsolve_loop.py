"""h-adaptivity at a fixed degree in NGSolve, with a flux-recovery indicator."""

from collections.abc import Iterator
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import ngsolve as ng
import numpy as np
from netgen import meshing

from hpafem import Mesh
from hpafem.catalogue import Entry
from hpafem.polynomials.quadrature import gauss_rule, probing_rule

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
    mesh = _converted(entry.problem.mesh)
    source, dirichlet = _data(entry.name)
    start = perf_counter()
    while True:
        space = ng.H1(mesh, order=degree, dirichlet=".*")
        solution = _solve(space, source, dirichlet)
        solved = perf_counter() - start
        flux = ng.GridFunction(ng.HDiv(mesh, order=degree - 1))
        flux.Set(ng.grad(solution))
        gap = ng.grad(solution) - flux
        density = (gap * gap).Compile()
        squares = ng.Integrate(density, mesh, order=2 * degree - 2, element_wise=True).NumPy()
        estimated = perf_counter() - start
        # The exact norm spares the loop an integral.
        estimate = float(np.sqrt(squares.sum() / entry.energy))
        yield Step(solution, space.FreeDofs().NumSet(), estimate, solved, estimated)
        start = perf_counter() - estimated
        mesh.ngmesh.Elements2D().NumPy()["refine"] = squares > _MARKING * squares.max()
        mesh.Refine()


def true_error(entry: Entry, solution: Any) -> float:
    """The relative energy error; a singularity is allowed for at the origin only."""
    assert entry.gradient is not None and entry.energy is not None
    mesh, degree = solution.space.mesh, solution.space.globalorder
    corners = mesh.ngmesh.Coordinates()[mesh.ngmesh.Elements2D().NumPy()["nodes"][:, :3] - 1]
    areas = abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 2
    at_origin = (corners == 0).all(axis=2).any(axis=1)
    total = 0.0
    for chosen, (points, weights) in (
        (~at_origin, gauss_rule(2, 2 * degree + 10)),
        (at_origin, probing_rule(2, 3 * degree + 30, 2.5)),
    ):
        # NGSolve's reference coordinates are the first two barycentric ones.
        seed = mesh.MapToAllElements(ng.IntegrationRule([(0, 0)], [1]), ng.VOL)[chosen]
        mapped = np.repeat(seed, len(weights))
        mapped["x"], mapped["y"] = np.tile(points[:, :2], (len(seed), 1)).T
        exact = np.transpose(entry.gradient(*(points @ corners[chosen]).reshape(-1, 2).T))
        squares = ((exact - ng.grad(solution)(mapped)) ** 2).sum(axis=1)
        total += areas[chosen] @ squares.reshape(-1, len(weights)) @ weights
    return float(np.sqrt(total / entry.energy))


def _solve(space: Any, source: Any, dirichlet: Any) -> Any:
    trial, test = space.TnT()
    stiffness = ng.grad(trial) * ng.grad(test) * ng.dx
    form = ng.BilinearForm(stiffness, symmetric=True, symmetric_storage=True, condense=True)
    form.Assemble()
    load = ng.LinearForm(source * test * ng.dx).Assemble().vec
    solution = ng.GridFunction(space)
    if dirichlet is not None:
        solution.Set(dirichlet, ng.BND, dual=True)
    load.data += form.harmonic_extension_trans * load
    inverse = form.mat.Inverse(space.FreeDofs(coupling=True), inverse="sparsecholesky")
    solution.vec.data += inverse * (load - form.mat * solution.vec).Evaluate()
    solution.vec.data += form.harmonic_extension * solution.vec
    solution.vec.data += form.inner_solve * load
    return solution


def _data(name: str) -> tuple[Any, Any]:
    """The catalogue's source and Dirichlet data (None for 0) as NGSolve's own functions."""
    if name == "l-shape":
        return ng.CF(1), None
    if name == "smooth-square":
        return (2 * np.pi**2 * ng.sin(np.pi * ng.x) * ng.sin(np.pi * ng.y)).Compile(), None
    if name == "nist-4-mild":
        exponent = 1e3 * ((ng.x - 0.5) ** 2 + (ng.y - 0.5) ** 2)
        return (4e3 * (1 - exponent) * ng.exp(-exponent)).Compile(), None
    if name == "nist-9-mild":
        distance = ng.sqrt((ng.x + 0.05) ** 2 + (ng.y + 0.05) ** 2)
        phase = 20 * (distance - 0.7)
        spread = 1 + phase**2
        return ((800 * phase / spread - 20 / distance) / spread).Compile(), ng.atan(phase)
    raise ValueError(f"the data of {name} have not been written for NGSolve")


def _converted(root: Mesh) -> Any:
    mesh = meshing.Mesh(dim=2)
    mesh.AddPoints(np.pad(root.points, ((0, 0), (0, 1))))
    for dimension, cells in ((2, root.cells), (1, root.boundary_facets)):
        region = mesh.AddRegion("all", dim=dimension)
        mesh.AddElements(dim=dimension, index=region, data=cells.astype(np.int32), base=0)
    return ng.Mesh(mesh)
