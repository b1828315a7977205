"""The race's problems in NGSolve's terms, their Galerkin solve, and its true error."""

from dataclasses import dataclass, field
from functools import cache
from math import sqrt
from typing import Any

import ngsolve as ng
import numpy as np
from netgen import geom2d, meshing

from benchmarks import closed_forms
from benchmarks.samples import EXTRA_EXACTNESS, Samples
from hpafem.catalogue import Entry
from hpafem.polynomials.quadrature import gauss_rule, probing_rule


@dataclass(frozen=True)
class Equation:
    """-diffusion Δu + reaction u = source; u is 0 on the boundaries that `dirichlet` leaves out."""

    source: Any = None
    dirichlet: dict[str, Any] = field(default_factory=dict)
    diffusion: float = 1.0
    reaction: float = 0.0


def equation(entry: Entry) -> Equation:
    """The entry's data as NGSolve's own functions."""
    if isinstance(entry, closed_forms.Layer):
        return Equation(ng.CF(1), diffusion=entry.width**2, reaction=1.0)
    if entry.name in ("l-shape", "disc"):
        return Equation(ng.CF(1))
    if entry.name == "annulus":
        return Equation(dirichlet={"inner": ng.CF(1)})
    if entry.name == "smooth-square":
        return Equation((2 * np.pi**2 * ng.sin(np.pi * ng.x) * ng.sin(np.pi * ng.y)).Compile())
    if entry.name == "nist-4-mild":
        exponent = 1e3 * ((ng.x - 0.5) ** 2 + (ng.y - 0.5) ** 2)
        return Equation((4e3 * (1 - exponent) * ng.exp(-exponent)).Compile())
    if entry.name == "nist-9-mild":
        distance = ng.sqrt((ng.x + 0.05) ** 2 + (ng.y + 0.05) ** 2)
        phase = 20 * (distance - 0.7)
        spread = 1 + phase**2
        source = (800 * phase / spread - 20 / distance) / spread
        return Equation(source.Compile(), {"all": ng.atan(phase)})
    raise ValueError(f"the data of {entry.name} have not been written for NGSolve")


def root_mesh(entry: Entry) -> Any:
    """hpafem's root mesh, or for a curved domain netgen's own, which knows its circles."""
    root = entry.problem.mesh
    if root.bends:
        return ng.Mesh(_circles(entry.name).GenerateMesh(maxh=2, curvaturesafety=1))
    mesh = meshing.Mesh(dim=2)
    mesh.AddPoints(np.pad(root.points, ((0, 0), (0, 1))))
    for dimension, cells in ((2, root.cells), (1, root.boundary_facets)):
        region = mesh.AddRegion("all", dim=dimension)
        mesh.AddElements(dim=dimension, index=region, data=cells.astype(np.int32), base=0)
    return ng.Mesh(mesh)


def solve(mesh: Any, degree: int, data: Equation) -> Any:
    """The Galerkin solution, with static condensation."""
    space = ng.H1(mesh, order=degree, dirichlet=".*")
    trial, test = space.TnT()
    density = ng.grad(trial) * ng.grad(test)
    if data.reaction:
        density = data.diffusion * density + data.reaction * trial * test
    form = ng.BilinearForm(density * ng.dx, symmetric=True, symmetric_storage=True, condense=True)
    form.Assemble()
    load = ng.LinearForm(space if data.source is None else data.source * test * ng.dx)
    load = load.Assemble().vec
    solution = ng.GridFunction(space)
    if data.dirichlet:
        solution.Set(mesh.BoundaryCF(data.dirichlet, default=0), ng.BND, dual=True)
    load.data += form.harmonic_extension_trans * load
    inverse = form.mat.Inverse(space.FreeDofs(coupling=True), inverse="sparsecholesky")
    solution.vec.data += inverse * (load - form.mat * solution.vec).Evaluate()
    solution.vec.data += form.harmonic_extension * solution.vec
    solution.vec.data += form.inner_solve * load
    return solution


def true_error(entry: Entry, solution: Any) -> float:
    """The relative energy error over NGSolve's own domain, to which u extends by its formula."""
    assert entry.energy is not None
    samples = sample_function(solution, is_singular=entry.name == "l-shape")
    return closed_forms.true_error(entry, samples) / sqrt(entry.energy)


def sample_function(solution: Any, is_singular: bool = False) -> Samples:
    """At quadrature points; if `is_singular`, with a rule for a singularity at the origin."""
    mesh, degree = solution.space.mesh, solution.space.globalorder
    vertices = mesh.ngmesh.Elements2D().NumPy()["nodes"][:, :3] - 1
    at_origin = is_singular & (mesh.ngmesh.Coordinates()[vertices] == 0).all(axis=2).any(axis=1)
    is_quad = np.array([element.type == ng.QUAD for element in mesh.Elements()])
    exactness = 2 * degree + EXTRA_EXACTNESS
    square = ng.IntegrationRule(ng.QUAD, exactness)
    seeds = mesh.MapToAllElements(ng.IntegrationRule([(0, 0)], [1]), ng.VOL)
    places, weights = [], []
    # NGSolve's reference coordinates on a triangle are the first two barycentric ones.
    for chosen, area, (points, shares) in (
        (is_quad, 1.0, (np.array(square.points), np.array(square.weights))),
        (~is_quad & ~at_origin, 0.5, gauss_rule(2, exactness)),
        (~is_quad & at_origin, 0.5, probing_rule(2, 3 * degree + 30, 2.5)),
    ):
        mapped = np.repeat(seeds[chosen], len(shares))
        mapped["x"], mapped["y"] = np.tile(points[:, :2], (chosen.sum(), 1)).T
        places.append(mapped)
        weights.append(np.tile(area * shares, chosen.sum()))
    scale = ng.Det(ng.specialcf.JacobianMatrix(2))
    table = ng.CF((ng.x, ng.y, scale, solution, ng.grad(solution)))(np.concatenate(places))
    areas = np.concatenate(weights) * abs(table[:, 2])
    return Samples(table[:, :2], areas, table[:, 3], table[:, 4:])


@cache
def _circles(name: str) -> Any:
    geometry = geom2d.SplineGeometry()
    geometry.AddCircle((0, 0), 1, bc="outer")
    if name == "annulus":
        geometry.AddCircle((0, 0), closed_forms.BORE, leftdomain=0, rightdomain=1, bc="inner")
    return geometry
