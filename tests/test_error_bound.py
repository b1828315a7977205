"""The bound against true errors, on random domains with random manufactured solutions."""

import numpy as np
import pytest
from random_meshes import random_mesh, random_partition, star_polygon

import hpafem as hp
from hpafem import catalogue
from hpafem.approximation.functions import HpFunction
from hpafem.bisection.forest import Forest
from hpafem.bisection.partition import Partition
from hpafem.bounds.energy import certify
from hpafem.catalogue.entry import Entry, from_formulas
from hpafem.fem.galerkin import galerkin
from hpafem.mesh.shapes import grid
from hpafem.sampled.data import SampledData
from hpafem.sampled.projected import ProjectedData
from verification.truth import distance, reference, true_error

HOLE = [[-0.1, -0.1], [0.15, -0.1], [0, 0.15]]
UNIT, SQUARE = hp.Mesh.interval(0, 1), hp.Mesh.rectangle(0, 1, 0, 1)


def manufactured(rng, mesh):
    """u = offset + sin(k.x + phase), with random coefficients and conditions on each facet."""
    dimension = mesh.dimension
    wave, tilt = rng.normal(size=dimension) * 4, rng.uniform(-0.7, 0.7, dimension)
    offset, phase, drift = rng.normal(size=3)
    root = np.eye(dimension) + rng.normal(size=(dimension, dimension)) * 0.3
    tensor = root @ root.T + 0.1 * np.eye(dimension)
    strength, transfer = rng.choice([0, 1, 300]), rng.uniform(0.1, 10)

    def angle(x):
        return np.tensordot(wave, x, 1) + phase

    def stiffness(x):
        return np.exp(np.tensordot(tilt, x, 1))

    def exact(*x):
        return offset + np.sin(angle(x))

    def gradient(*x):
        return tuple(k * np.cos(angle(x)) for k in wave)

    def reaction(*x):
        return strength * x[0] ** 2

    def source(*x):
        curvature = wave @ tensor @ wave * np.sin(angle(x)) - tilt @ tensor @ wave * np.cos(
            angle(x)
        )
        return stiffness(x) * curvature + reaction(*x) * exact(*x) - dimension * drift

    def outflow(normal, c):
        def datum(*x):
            flux = normal @ tensor @ wave * stiffness(x) * np.cos(angle(x))
            return flux + drift * np.tensordot(normal, x, 1) + c * exact(*x)

        return datum

    conditions, names = {"dirichlet": {}, "neumann": {}, "robin": {}}, {}
    for index, facet in enumerate(mesh.boundary_facets):
        ends = mesh.points[facet]
        if dimension == 1:
            name, normal = ("left", [-1]) if ends[0, 0] == mesh.points.min() else ("right", [1])
        else:
            (dx, dy), name = ends[1] - ends[0], str(index)
            normal, names[name] = np.array([dy, -dx]) / np.hypot(dx, dy), [facet]
        kind = rng.choice(list(conditions) if index else ["dirichlet", "robin"])
        given = {"dirichlet": exact, "neumann": outflow(np.array(normal), 0)}
        conditions[kind][name] = given.get(kind, (transfer, outflow(np.array(normal), transfer)))

    def shaped(values):
        return values[0] if dimension == 1 else tuple(values)

    problem = hp.Problem(
        hp.Mesh(mesh.points, mesh.cells, boundaries=names) if names else mesh,
        source=source,
        flux_source=lambda *x: shaped([drift * axis for axis in x]),
        diffusion=lambda *x: shaped([shaped([a * stiffness(x) for a in row]) for row in tensor]),
        reaction=reaction,
        **{kind: parts for kind, parts in conditions.items() if parts},
    )
    return Entry("manufactured", "", problem, exact, gradient)


def random_entry(seed):
    rng = np.random.default_rng(seed)
    if seed % 3 == 2:
        return rng, manufactured(rng, hp.Mesh.polygon(star_polygon(rng), holes=[HOLE]))
    return rng, manufactured(rng, random_mesh(rng, 1 + seed % 3))


@pytest.mark.parametrize("seed", range(18))
def test_the_bound_holds_on_any_partition(seed):
    rng, entry = random_entry(seed)
    partition = random_partition(rng, entry.problem.mesh, rounds=seed % 4).closed()
    local = ProjectedData(SampledData.of(entry.problem, partition.forest, 1e-9), partition)
    function = galerkin(local)
    assert true_error(entry, function) <= certify(local, function).bound


@pytest.mark.parametrize("seed", range(100, 118))
def test_the_returned_bound_is_within_twice_the_error(seed):
    rng, entry = random_entry(seed)
    rtol = 10 ** rng.uniform(-8, -2)
    u = hp.solve(entry.problem, rtol)
    error = true_error(entry, u._function)
    assert error <= u.error_bound <= min(2 * error, rtol * u.energy_norm)


@pytest.mark.parametrize("seed", range(4))
def test_the_same_with_corner_singularities_against_a_reference(seed):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=2) * 3
    problem = hp.Problem(random_mesh(rng, 2), source=lambda x, y: np.cos(a * x + b * y))
    u = hp.solve(problem, 1e-3)
    fine = reference(Entry("random", "", problem), Forest(problem.mesh), 2e-6)
    error = distance(fine, u._function)
    assert 100 * fine.bound < error <= u.error_bound <= 2 * error


@pytest.mark.parametrize("name", ["variable-1d", "robin-1d", "smooth-square", "robin-square"])
def test_the_bound_holds_at_rounding_level(name):
    entry = catalogue.get(name)
    with pytest.raises(hp.ToleranceNotReached) as failure:
        hp.solve(entry.problem, 1e-17)
    u = failure.value.solution
    assert failure.value.reason == "rounding"
    assert true_error(entry, u._function) <= u.error_bound < 1e-12 * u.energy_norm


@pytest.mark.parametrize("name", ["power-0.6", "layer-1e-6", "nist-2-270", "nist-11"])
def test_true_errors_of_the_zero_function_are_the_known_energies(name):
    entry = catalogue.get(name)
    zero = HpFunction.zero(Forest(entry.problem.mesh))
    assert true_error(entry, zero) ** 2 == pytest.approx(entry.energy, rel=1e-3)


def solved(problem, rtol, *formulas):
    """The solution, or the best one found, and its true error."""
    try:
        u = hp.solve(problem, rtol)
    except hp.ToleranceNotReached as failure:
        u = failure.solution
    return u, true_error(Entry("known", "", problem, *from_formulas(*formulas)), u._function)


@pytest.mark.parametrize(
    ("mesh", "formula"),
    [(UNIT, "x"), (UNIT, "(x - 0.3)^2"), (SQUARE, "x"), (SQUARE, "(x - 0.3)^2 + (y - 0.4)^2")],
)
def test_the_least_value_of_a_coefficient_is_found(mesh, formula):
    problem = hp.Problem(mesh, diffusion=f"1e-4 + {formula}", reaction=f"1e-4 + {formula}")
    forest = Forest(mesh)
    local = ProjectedData(SampledData.of(problem, forest, 1e-9), Partition.uniform(forest, 2))
    assert 4e-5 < local.diffusion_range.least.min() <= 1e-4 * (1 + 1e-14)
    assert 4e-5 < local.reaction_range.least.min() <= 1e-4 * (1 + 1e-14)


@pytest.mark.parametrize("rtol", [1e-2, 1e-6])
def test_a_diffusion_that_vanishes_at_an_end(rtol):
    problem = hp.Problem(UNIT, diffusion="sqrt(x)", dirichlet="x")
    u, error = solved(problem, rtol, "sqrt(x)", "0.5 / sqrt(x)")
    assert error <= u.error_bound <= 1e-2 * u.energy_norm


def test_a_dominant_reaction_damps_the_misfit_of_the_source():
    source = "(1 + x) * cos(3*x) + 9e-18 * cos(3*x)"
    problem = hp.Problem(UNIT, source, diffusion=1e-18, reaction="1 + x", dirichlet="cos(3*x)")
    u, error = solved(problem, 1e-6, "cos(3*x)", "-3 * sin(3*x)")
    assert error <= u.error_bound <= min(2 * error, 1e-6 * u.energy_norm)


@pytest.mark.parametrize("stiffness", [1e-6, 1e6])
def test_a_high_contrast_does_not_cost_digits(stiffness):
    regions = {"in": lambda x, y: abs(x - 0.45) < 0.15, "out": lambda x, y: abs(x - 0.45) > 0.15}
    problem = hp.Problem(
        hp.Mesh(**grid([0, 0.3, 0.6, 1], [0, 0.3, 0.6, 1]), regions=regions),
        diffusion={"in": stiffness, "out": 1},
        dirichlet={"left": 0},
        neumann={"right": 1},
    )
    u, error = solved(problem, 1e-11, "0", f"where(0.3 < x < 0.6, 1 / {stiffness}, 1)", "0")
    assert error <= u.error_bound <= 1e-11 * u.energy_norm
    assert u.history.ndofs.max() < 3000


def test_a_very_thin_strip():
    problem = hp.Problem(hp.Mesh.rectangle(0, 1, 0, 1e-6), "exp(x)", dirichlet={"left": 0})
    u, error = solved(problem, 1e-7, "1 + e*x - exp(x)", "e - exp(x)", "0")
    assert error <= u.error_bound <= min(2 * error, 1e-7 * u.energy_norm)


@pytest.mark.parametrize(("place", "contrast"), [(0.538, 22), (0.754, 590), (0.144, 0.0064)])
def test_a_jump_of_the_diffusion_inside_a_cell_of_an_interval(place, contrast):
    diffusion = f"where(x < {place}, 1, {contrast})"
    exact = f"sin(5 * (x - {place})) / {diffusion}"
    problem = hp.Problem(UNIT, f"25 * sin(5 * (x - {place}))", 0, diffusion, dirichlet=exact)
    u, error = solved(problem, 1e-6, exact, f"5 * cos(5 * (x - {place})) / {diffusion}")
    assert error <= u.error_bound <= min(2 * error, 1e-6 * u.energy_norm)
