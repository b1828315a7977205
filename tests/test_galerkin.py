import itertools

import numpy as np
import pytest
import skfem
from random_meshes import random_mesh, random_partition
from skfem.helpers import dot, grad

import hpafem as hp
from hpafem.bisection.forest import Forest
from hpafem.bisection.partition import Partition
from hpafem.fem.galerkin import count_unknowns, galerkin
from hpafem.fem.residual import energy_norm
from hpafem.polynomials.orthonormal import basis
from hpafem.sampled.data import SampledData
from hpafem.sampled.projected import ProjectedData

ORDERS = list(itertools.permutations(range(3)))


def solved(problem, partition):
    local = ProjectedData(SampledData.of(problem, partition.forest, 1e-14), partition)
    function = galerkin(local)
    return function, energy_norm(local, function)[0] ** 2


def on_elements(function, points):
    """Coordinates and values at the same barycentric points of every element."""
    partition = function.partition
    x = points @ partition.forest.corners[partition.nodes]
    return np.vstack(x), (function.modes @ basis(points, partition.max_degree).T).ravel()


@pytest.mark.parametrize(("first", "second"), list(itertools.product(ORDERS, ORDERS)))
def test_polynomials_and_continuity_for_every_vertex_order(first, second):
    rng = np.random.default_rng([*first, *second])
    cells = [np.array([0, 1, 2])[list(first)], np.array([1, 3, 2])[list(second)]]
    mesh = hp.Mesh([[0, 0], [1, 0.1], [0.2, 0.9], [1.3, 1.2]], cells)
    partition = random_partition(rng, mesh, rounds=rng.integers(3)).closed()
    partition = partition.with_degrees(rng.integers(3, 9, len(partition)))
    steps = itertools.product(range(10), repeat=3)
    lattice = np.array([point for point in steps if sum(point) == 9]) / 9

    cubic = hp.Problem(mesh, source="-6*x - 2*x", dirichlet="x^3 + x*y^2 - y")
    points, values = on_elements(solved(cubic, partition)[0], lattice)
    x, y = points.T
    assert np.abs(values - (x**3 + x * y**2 - y)).max() < 1e-12

    mixed = partition.with_degrees(rng.integers(1, 9, len(partition)))
    rough = hp.Problem(mesh, source=50, reaction=1, neumann=1)
    points, values = on_elements(solved(rough, mixed)[0], lattice)
    same = np.abs(points[:, None] - points).max(axis=2) < 1e-12
    assert same.sum() > len(points)
    assert np.abs(values[:, None] - values)[same].max() < 1e-11


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
@pytest.mark.parametrize("general", [False, True])
def test_energies_agree_with_scikit_fem(degree, general):
    rng = np.random.default_rng(degree)
    mesh = random_mesh(rng, 2)
    partition = random_partition(rng, mesh, degrees=(degree, degree + 1)).closed()
    forest = partition.forest
    _, first, cells = np.unique(
        forest.vertices[partition.nodes], return_index=True, return_inverse=True
    )
    points = np.vstack(forest.corners[partition.nodes])[first]
    peer = skfem.MeshTri(points.T.copy(), cells.reshape(-1, 3).T.copy())
    element = getattr(skfem, f"ElementTriP{degree}")()
    space, edges = skfem.Basis(peer, element, intorder=12), skfem.FacetBasis(peer, element)

    load = skfem.LinearForm(lambda v, w: (1 + w.x[0] * w.x[1]) * v).assemble(space)
    if general:
        problem = hp.Problem(mesh, "1 + x*y", diffusion="2 + x", reaction="y^2", robin=(3, 1))
        matrix = skfem.BilinearForm(
            lambda u, v, w: (2 + w.x[0]) * dot(grad(u), grad(v)) + w.x[1] ** 2 * u * v
        ).assemble(space) + skfem.BilinearForm(lambda u, v, w: 3 * u * v).assemble(edges)
        load += skfem.LinearForm(lambda v, w: v).assemble(edges)
        fixed = np.array([], int)
    else:
        problem = hp.Problem(mesh, "1 + x*y")
        matrix = skfem.BilinearForm(lambda u, v, w: dot(grad(u), grad(v))).assemble(space)
        fixed = space.get_dofs().all()
    expected = load @ skfem.solve(*skfem.condense(matrix, load, D=fixed))
    assert solved(problem, partition)[1] == pytest.approx(expected, rel=1e-11)
    assert count_unknowns(partition, problem.is_dirichlet) == space.N - len(fixed)


def test_degree_24_keeps_its_digits():
    problem = hp.Problem(hp.Mesh.rectangle(0, 1, 0, 1), "2*pi^2*sin(pi*x)*sin(pi*y)")
    function, energy = solved(problem, Partition.uniform(Forest(problem.mesh), 24))
    points, values = on_elements(function, np.random.default_rng(0).dirichlet([1, 1, 1], 50))
    assert np.abs(values - np.sin(np.pi * points).prod(axis=1)).max() < 1e-13
    assert energy == pytest.approx(np.pi**2 / 2, rel=1e-13)


def test_slopes_keep_their_digits_on_tiny_intervals_away_from_zero():
    problem = hp.Problem(hp.Mesh.interval(0, 0.5, 1), source=2, dirichlet={"left": 5, "right": 6})
    start = Partition.uniform(Forest(problem.mesh), 2)
    partition = start.bisected(np.array([200, 200]), towards=np.array([1, 1]))
    slopes = solved(problem, partition)[0].gradient.modes[:, 0, 0]
    centres = partition.forest.corners[partition.nodes].mean(axis=(1, 2))
    assert slopes == pytest.approx(2 - 2 * centres, abs=1e-13)
