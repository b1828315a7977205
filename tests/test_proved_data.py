"""Narrow features, constant levels and singular lines: the answer is right, or says why not."""

import numpy as np
import pytest

import hpafem as hp
from hpafem import catalogue
from hpafem.bisection.forest import Forest
from hpafem.bisection.partition import Partition
from hpafem.bounds.loads import Leaves, Loads
from hpafem.mesh.shapes import grid
from hpafem.mesh.strips import with_strips
from hpafem.polynomials.orthonormal import basis
from hpafem.polynomials.quadrature import gauss_rule
from hpafem.sampled.data import SampledData
from hpafem.sampled.projected import ProjectedData
from verification.truth import true_error

UNIT, SQUARE = hp.Mesh.interval(), hp.Mesh.rectangle()
pytestmark = pytest.mark.filterwarnings("error")


def best(problem, *tolerance, **options):
    try:
        return hp.solve(problem, *tolerance, **options)
    except hp.ToleranceNotReached as failure:
        return failure.solution


def green(x, y, s, t):
    """Of the unit square, for y > t."""
    k = np.pi * np.arange(1, 60)
    along = np.sin(k * x) * np.sin(k * s) * np.sinh(k * t) * np.sinh(k * (1 - y))
    return (2 * along / (k * np.sinh(k))).sum()


@pytest.mark.parametrize(
    "source",
    [
        "1 + exp(-((x-.37)^2+(y-.41)^2)/1e-8)/(pi*1e-8)",
        lambda x, y: 1 + np.exp(-((x - 0.37) ** 2 + (y - 0.41) ** 2) / 1e-8) / (np.pi * 1e-8),
    ],
)
def test_a_narrow_well_is_found(source):
    u, plain = (hp.solve(hp.Problem(SQUARE, f), 1e-4) for f in (source, 1))
    assert u(0.8, 0.8) == pytest.approx(plain(0.8, 0.8) + green(0.8, 0.8, 0.37, 0.41), abs=1e-5)
    assert u.assumptions == ()


def test_a_callable_that_cannot_be_traced_is_declared():
    problem = hp.Problem(UNIT, lambda x: np.interp(x, [0, 1], [1, 2]))
    with pytest.warns(UserWarning, match="source is a callable that could not be traced"):
        u = hp.solve(problem)
    assert u(0.5) == pytest.approx(3 / 16)
    assert "narrow feature" in u.assumptions[0]


def test_a_formula_that_defeats_the_proof_is_declared():
    problem = hp.Problem(UNIT, "1 + sin(1e9*x)^2 + cos(1e9*x)^2")
    with pytest.warns(UserWarning, match="source defeats the proof"):
        u = hp.solve(problem)
    assert u(0.5) == pytest.approx(1 / 4)


def test_a_ring_too_thin_to_resolve_keeps_a_true_bound():
    ring = "exp(-((hypot(x-.5, y-.5) - .3) / 1e-9)^2) / 1e-9"
    with pytest.raises(hp.ToleranceNotReached, match="source cannot be sampled") as failure:
        hp.solve(hp.Problem(SQUARE, ring), 1e-2, max_dofs=500)
    # The energy exceeds that in the inscribed disc.
    u, load = failure.value.solution, np.sqrt(np.pi) * 2 * np.pi * 0.3
    assert u.energy_norm + u.error_bound > load * np.sqrt(np.log(0.5 / 0.3) / (2 * np.pi))
    assert u.assumptions == ()


def test_a_narrow_negative_dip_of_the_diffusion_is_refused():
    with pytest.raises(hp.InputError, match=r"diffusion must be positive.*x = 0.31"):
        hp.solve(hp.Problem(UNIT, 1, diffusion="1 - 2*exp(-((x - .3137)/1e-8)^2)"))


@pytest.mark.parametrize("dimension", [1, 2])
@pytest.mark.parametrize(
    "formula", ["tanh((x - .37)/.01)", "sqrt(x + 1e-3)*cos(9*x)", "abs(sin(5*x + .2))", "x^.3"]
)
def test_the_stated_misfit_is_above_the_measured_one(dimension, formula):
    problem = hp.Problem(UNIT if dimension == 1 else SQUARE, formula)
    forest = Forest(problem.mesh)
    sampled = SampledData.of(problem, forest, 1e-3).source.sample
    (points, weights), function = (
        gauss_rule(dimension, 600 if dimension == 1 else 90),
        sampled.function,
    )
    values = problem.source(forest.part[function.nodes], points @ forest.corners[function.nodes])
    gaps = (values - function.modes @ basis(points, function.degree).T)[:, 0]
    for name, seen in (
        ("misfit", np.sqrt(gaps**2 @ weights)),
        ("mean", abs(gaps @ weights)),
        ("peak", abs(gaps).max(axis=1)),
    ):
        assert (seen <= sampled.facts[name] + 1e-14).all(), name


@pytest.mark.parametrize("conditions", [{}, {"robin": (0.3, 0)}, {"dirichlet": {"left": 0}}])
@pytest.mark.parametrize("mesh", [hp.Mesh.interval(0, 3), hp.Mesh.rectangle(0, 3, 0, 1)])
def test_the_bound_on_a_load_is_above_the_energy_of_its_solution(mesh, conditions):
    problem = hp.Problem(mesh, "exp(-((x - 1.7)/.1)^2)", diffusion="1 + x", **conditions)
    forest = Forest(mesh)
    data = SampledData.of(problem, forest, 1e-6)
    local, source = ProjectedData(data, Partition.uniform(forest, 2)), data.source
    sizes = source.sample.facts["size"], abs(source.function.modes[:, 0, 0])
    bound = Loads(local).norm(Leaves(local, source.function), *sizes)
    assert 1 <= bound / hp.solve(problem, 1e-3).energy_norm < 40


def test_a_constant_level_does_not_loosen_the_tolerance():
    cold, warm = (
        hp.solve(hp.Problem(hp.Mesh.l_shape(), 0.01, robin=(1e3, 1e3 * ambient)))
        for ambient in (0, 293.15)
    )
    assert warm(-0.05, 0.05) - 293.15 == pytest.approx(cold(-0.05, 0.05), rel=1e-6)
    assert warm.error_bound <= 1e-6 * cold.energy_norm


def test_a_level_that_rounding_hides_the_variation_in_is_a_warning():
    problem = hp.Problem(UNIT, "1e-3*exp(x)", robin=(1, 1e6))
    with pytest.warns(UserWarning, match="variation about a constant level"):
        u = hp.solve(problem, 1e-9)
    assert u.error_bound <= 1e-9 * u.energy_norm


def test_the_warning_about_a_level_names_a_limit_on_the_unknowns():
    with pytest.warns(UserWarning, match="constant level.*max_dofs is 500"):
        hp.solve(hp.Problem(SQUARE, 1, robin=(1e3, 1e6)), 1e-6, max_dofs=500)


def test_a_solution_that_is_all_level_needs_no_warning():
    u = hp.solve(hp.Problem(SQUARE, 2, reaction=1, neumann=0))
    assert u(0.3, 0.4) == pytest.approx(2)


def test_the_rounding_of_large_end_values_is_counted():
    """The right end's value is rounded by 4.5e-11, which tilts the whole solution."""
    u = best(hp.Problem(UNIT, "81*sin(9*x)", dirichlet="1e6 + sin(9*x)"), 1e-11)
    x, weights = np.polynomial.legendre.leggauss(200)
    gaps = u.gradient((x + 1) / 2) - 9 * np.cos(9 * (x + 1) / 2)
    assert 4e-11 < np.sqrt(gaps**2 @ weights / 2) <= u.error_bound < 1e-10


@pytest.mark.parametrize("mesh", [UNIT, SQUARE])
def test_the_axisymmetric_magnet(mesh):
    ends = {"left": 0, "right": 0}
    u = hp.solve(hp.Problem(mesh, "x", diffusion="x", reaction="1/x", dirichlet=ends))
    x = np.linspace(0, 1, 7)
    assert u(*[x] * mesh.dimension) == pytest.approx(x * (1 - x) / 3, abs=1e-7)
    assert [text.split()[0] for text in u.assumptions] == ["diffusion", "reaction"]
    assert all("x = 0" in text for text in u.assumptions)


def test_a_flat_root_mesh_gives_a_true_bound():
    mesh = hp.Mesh(**grid([0, *0.2 ** np.arange(15, -1, -1)], [0, 1]))
    problem = hp.Problem(mesh, flux_source=("-0.6*x^-0.4", 0), dirichlet="x^0.6")
    u = hp.solve(problem, 0.2, max_dofs=20_000)
    assert abs(u.energy_norm - np.sqrt(1.8)) <= u.error_bound
    assert u(0.5, 0.5) == pytest.approx(0.5**0.6, rel=0.1)


def test_a_singular_line_gets_strips():
    entry = catalogue.get("nist-10-slanted")
    u = hp.solve(entry.problem, 1e-4)
    assert true_error(entry, u._function, asked=1e-4) <= u.error_bound
    assert u.history.ndofs.max() < 5_000


@pytest.mark.parametrize("seed", range(12))
def test_strips_keep_the_domain_and_its_names(seed):
    rng, mesh = np.random.default_rng(seed), hp.Mesh.l_shape()
    sides = np.unique(np.sort(mesh.cells[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    edges = sides[rng.permutation(len(sides))[: 1 + seed]]
    cut = with_strips(mesh, edges, rng.uniform(1e-6, 1e-4, len(edges)), np.array([0.3, 1]))
    spans = np.diff(cut.mesh.points[cut.mesh.cells], axis=1)
    areas = np.linalg.det(spans) / 2
    assert np.bincount(cut.cells, areas) == pytest.approx(0.5)
    assert areas.min() < 1e-4
    reentrant = cut.mesh.points[cut.mesh.boundary_facets[cut.mesh.boundaries["reentrant"]]]
    assert abs(np.diff(reentrant, axis=1)).sum() == pytest.approx(2)


def test_the_far_tail_of_a_peak_is_no_fault_beside_another_load():
    problem = hp.Problem(SQUARE, 2, dirichlet={"left": 0}, neumann={"right": "exp(-420 - y)"})
    assert hp.solve(problem)(1, 0.5) == pytest.approx(1)


def test_a_weak_reaction_magnifies_the_rounding_of_the_loads():
    """The left outflow is rounded up, which lowers u = x by that over the reaction."""
    outflows = {"left": "-(0.1*(3 + x))/(3 + x)", "right": 0.1}
    u = best(hp.Problem(UNIT, "1e-12*x", diffusion=0.1, reaction=1e-12, neumann=outflows), 1e-3)
    assert 1e-12 < np.sqrt(1e-12) * abs(u(0.5) - 0.5) <= u.error_bound
