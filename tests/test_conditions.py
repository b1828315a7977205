"""Inner lines, pure Neumann problems, periodic sides and floating parts, against closed forms."""

import pickle

import numpy as np
import pytest
from curved_meshes import rings

import hpafem as hp
from hpafem import strategies
from hpafem.files.problem_file import read_problem
from hpafem.polynomials.orthonormal import basis
from hpafem.polynomials.quadrature import gauss_rule
from hpafem.shapes import Circle, Rectangle

PI = np.pi
TORUS = {"left": "right", "bottom": "top"}


def grid(xs, ys=(0, 1), **lines):
    points = [(x, y) for x in xs for y in ys]
    n = len(ys)
    low = [i * n + j for i in range(len(xs) - 1) for j in range(n - 1)]
    cells = [c for k in low for c in ((k, k + n, k + n + 1), (k, k + n + 1, k + 1))]
    sides = {
        "left": lambda x, y: x == xs[0],
        "right": lambda x, y: x == xs[-1],
        "bottom": lambda x, y: y == ys[0],
        "top": lambda x, y: y == ys[-1],
    }
    named = {
        name: [(i * n + j, i * n + j + 1) for i in columns for j in range(n - 1)]
        for name, columns in lines.items()
    }
    return hp.Mesh(points, cells, boundaries=sides, lines=named)


def with_ring(radii, ring):
    mesh = rings(radii, 8)
    line = {"ring": 8 * ring + (np.arange(8)[:, None] + [0, 1]) % 8}
    return hp.Mesh(
        mesh.points, mesh.cells, **mesh.named_parts() | {"lines": line}, bends=mesh.bends
    )


def sampled(u):
    """True points, weights, values and gradients of a quadrature on the solution's elements."""
    function, origin = u._function, u._origin
    forest, nodes = function.partition.forest, function.partition.nodes
    degree = function.partition.max_degree
    rule, weights = gauss_rule(forest.dimension, 2 * degree + 24)
    points, cells = rule @ forest.corners[nodes], forest.part[nodes]
    weights = forest.measure[nodes, None] * weights
    if origin.chart:
        weights = weights * np.linalg.det(origin.chart(cells, points)[1])
    slopes = (function.gradient.modes @ basis(rule, degree - 1).T).swapaxes(1, 2)
    slopes = origin.gradients(cells, points, slopes)
    return origin.places(cells, points), weights, function.modes @ basis(rule, degree).T, slopes


def check(problem, exact, rtol=1e-5, facet_energy=lambda u: 0):
    """`exact` is analytic piece by piece, and the diffusion is 1."""
    u = hp.solve(problem, rtol)
    points, weights, values, slopes = sampled(u)
    steps = 1e-30j * np.eye(points.shape[2])
    true = np.stack([exact(*np.moveaxis(points + h, 2, 0)).imag * 1e30 for h in steps], axis=2)
    error = np.sqrt((weights[..., None] * (true - slopes) ** 2).sum() + facet_energy(u))
    assert error <= u.error_bound <= max(2 * error, 1e-11 * u.energy_norm)
    gaps = exact(*np.moveaxis(points + 0j, 2, 0)).real - values
    assert np.sqrt((weights * gaps**2).sum()) <= u.error_bound
    return u


def kinked(x, y=None):
    """-u'' = 25 sin(5 x), with a unit line source at 0.3."""
    return np.sin(5 * x) - np.where(x.real > 0.3, x - 0.3, 0)


@pytest.mark.parametrize("kind", ["dirichlet", "neumann", "robin", "floating"])
@pytest.mark.parametrize("dimension", [1, 2])
def test_each_condition_on_an_inner_line(kind, dimension):
    mesh = hp.Mesh.interval(points={"cut": 0.3}) if dimension == 1 else grid((0, 0.3, 1), cut=[1])
    value = np.sin(1.5)
    conditions = {"dirichlet": {"left": 0, "right": np.sin(5) - 0.7}}
    datum = {"dirichlet": value, "neumann": 1, "robin": (2, 1 + 2 * value), "floating": 1}[kind]
    conditions[kind] = conditions.get(kind, {}) | {"cut": datum}
    y, weights = np.polynomial.legendre.leggauss(200)

    def on_line(u):
        trace = u(0.3) if dimension == 1 else u(0.3, (y + 1) / 2)
        return (kind == "robin") * (weights * (trace - value) ** 2).sum()

    check(hp.Problem(mesh, "25*sin(5*x)", **conditions), kinked, facet_energy=on_line)


@pytest.mark.parametrize("source", ["y + 2*x > 1", "x^-0.1"], ids=["cut", "strips"])
def test_lines_outlast_cuts_and_strips(source):
    mesh = grid((0, 0.1, 1), (0, 0.5, 1), cut=[1]) if ">" in source else grid((0, 0.1, 1), cut=[1])
    fixed = {"left": 0, "right": 0}
    line = hp.solve(hp.Problem(mesh, source, dirichlet=fixed, neumann={"cut": 1}), 1e-4)
    assert len(line._function.partition.forest.roots) > len(mesh.cells)
    # The same load, as the divergence of a step.
    step = hp.solve(hp.Problem(mesh, source, ("x > 0.1", 0), dirichlet=fixed), 1e-4)
    assert abs(line.energy_norm - step.energy_norm) <= line.error_bound + step.error_bound


def test_an_electrode_of_one_edge_has_the_energy_of_its_mirrored_half():
    full, half = grid((-1, 0, 1), (0, 1, 2, 3)), grid((0, 1), (0, 1, 2, 3))
    energies = []
    for mesh, edge in ((full, (5, 6)), (half, (1, 2))):
        names = mesh.named_parts() | {"lines": {"strip": [edge]}}
        mesh = hp.Mesh(mesh.points, mesh.cells, **names)
        u = hp.solve(hp.Problem(mesh, dirichlet={"strip": 1, "top": 0}), 1e-3)
        energies.append(u.energy_norm**2)
    assert energies[0] == pytest.approx(2 * energies[1], rel=1e-6)


def test_pure_neumann_problems_have_mean_zero():
    check(hp.Problem(hp.Mesh.interval(), "pi^2*cos(pi*x)", neumann=0), lambda x: np.cos(PI * x))
    square = hp.Problem(hp.Mesh.rectangle(), "-exp(x)", neumann={"left": -1, "right": "exp(1)"})
    check(square, lambda x, y: np.exp(x) + 1 - np.e)
    disc = hp.Problem(rings([0, 1], 3), -4, neumann="2 + x")
    u = check(disc, lambda x, y: x**2 + y**2 + x - 0.5, 1e-4)
    _, weights, values, _ = sampled(u)
    assert abs((weights * values).sum()) < 1e-13


def test_each_piece_has_its_own_mean_and_balance():
    points = [(0, 0), (1, 0), (1, 1), (-1, 0), (-1, -1)]
    mesh = hp.Mesh(points, [(0, 1, 2), (0, 3, 4)])
    u = hp.solve(hp.Problem(mesh, 0, ("-1", 0), neumann=0))
    assert u([0.9, -0.9], [0.1, -0.1]) == pytest.approx([0.9 - 2 / 3, 2 / 3 - 0.9])
    with pytest.raises(hp.InputError, match=r"piece of the mesh.*imbalance of 0.333333"):
        hp.solve(hp.Problem(mesh, "x", neumann=0))


@pytest.mark.parametrize(
    "mesh", [hp.Mesh.rectangle(), hp.Mesh.polygon([(0, 0), (1, 0), (1, 0.37), (1, 1), (0, 1)])]
)
def test_a_torus_whose_vertices_need_not_match(mesh):
    tests = {"left": lambda x, y: x == 0, "right": lambda x, y: x == 1}
    tests |= {"bottom": lambda x, y: y == 0, "top": lambda x, y: y == 1}
    mesh = hp.Mesh(mesh.points, mesh.cells, boundaries=tests)
    problem = hp.Problem(mesh, "8*pi^2*sin(2*pi*(x + y) + 1)", periodic=TORUS)
    u = check(problem, lambda x, y: np.sin(2 * PI * (x + y) + 1), 1e-4)
    assert pickle.loads(pickle.dumps(u))(0.2, 0.7) == u(0.2, 0.7)


def test_one_period():
    ring = hp.Problem(hp.Mesh.interval(), "4*pi^2*sin(2*pi*x + 1)", periodic={"left": "right"})
    check(ring, lambda x: np.sin(2 * PI * x + 1))
    fixed = dict.fromkeys(["top", "bottom"], "exp(-2*pi*y)*sin(2*pi*x + 1)")
    band = hp.Problem(hp.Mesh.rectangle(), dirichlet=fixed, periodic={"left": "right"})
    check(band, lambda x, y: np.exp(-2 * PI * y) * np.sin(2 * PI * x + 1))


def test_the_chessboard_has_the_geometric_mean_as_its_effective_diffusion():
    a = "1 + 3*((x - 0.3)*(x - 0.8)*(y - 0.1)*(y - 0.6) > 0)"
    u = hp.solve(hp.Problem(hp.Mesh.rectangle(), 0, (a, 0), a, periodic=TORUS), 1e-2)
    # The exact energy is the arithmetic mean less the effective diffusion.
    error = np.sqrt(2.5 - 2 - u.energy_norm**2)
    assert error <= u.error_bound <= 2 * error


def test_a_square_array_of_holes_conducts_as_rayleigh_found():
    mesh = hp.Mesh.from_shapes({"m": Rectangle(0, 1, 0, 1)}, holes={"h": Circle((0.4, 0.5), 0.25)})
    pairs = {"m.left": "m.right", "m.bottom": "m.top"}
    u, share = hp.solve(hp.Problem(mesh, 0, (1, 0), periodic=pairs), 1e-4), PI / 16
    rayleigh = 1 - 2 * share / (1 + share - 0.3058 * share**4)
    assert 1 - share - u.energy_norm**2 == pytest.approx(rayleigh, abs=1e-7)


def test_layers_at_an_inner_line_and_across_a_period_get_strips():
    mesh, periodic = grid((0, 0.3, 1), cut=[1]), {"bottom": "top"}
    problem = hp.Problem(mesh, 0, 0, 1e-6, 1, dirichlet={"cut": 1}, periodic=periodic)
    u = hp.solve(problem, 1e-4, max_dofs=40_000)
    error = np.sqrt(u.energy_norm**2 - 2e-3)
    assert error <= u.error_bound <= 2 * error


def test_torsion_of_a_hollow_shaft():
    shaft = hp.Problem(rings([0.5, 1], 8), 2, dirichlet={"r1": 0}, floating={"r0": "pi/2"})
    check(shaft, lambda x, y: (1 - x**2 - y**2) / 2, 1e-4)


@pytest.mark.parametrize("kind", ["floating", "neumann"])
def test_a_charged_ring_between_two_electrodes(kind):
    charge = {kind: {"ring": 4 * PI if kind == "floating" else 1}}
    problem = hp.Problem(with_ring([1, 2, 4], 1), dirichlet={"r0": 0, "r2": 0}, **charge)
    check(problem, lambda x, y: np.log(np.where((s := x**2 + y**2).real < 4, s, 16 / s)) / 2, 1e-4)


@pytest.mark.parametrize("dimension", [1, 2])
def test_a_floating_part_in_two_pieces_is_a_short_circuit(dimension):
    mesh = grid((0, 1, 2, 3), pair=[1, 2])
    mesh = mesh if dimension == 2 else hp.Mesh.interval(0, 3, points={"pair": [1, 2]})
    fixed = {"left": 0, "right": 2}
    problem = hp.Problem(mesh, "pi^2*sin(pi*x)", dirichlet=fixed, floating={"pair": 0})
    check(
        problem,
        lambda x, y=0: np.sin(PI * x) + x - np.where(x.real < 1, 0, np.where(x.real < 2, x - 1, 1)),
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"source": 1, "neumann": 0}, "imbalance of 2"),
        ({"source": "x - 1 + 1e-9", "periodic": TORUS}, "imbalance of 2e-09"),
        ({"periodic": {"left": "top"}}, "lengths are 1 and 2"),
        ({"periodic": {"left": "cut"}}, "inside the domain"),
        ({"periodic": {"left": "rihgt"}}, "unknown boundary name"),
        ({"periodic": TORUS, "dirichlet": 0}, "overlap"),
        ({"periodic": {"left": "right"}, "dirichlet": {"top": "x"}}, "jump"),
        ({"floating": {"cut": 1}, "dirichlet": 0}, "'cut' touches a Dirichlet part"),
        ({"floating": {"left": 1, "top": -1}}, "touches floating on 'top'"),
        ({"floating": {"left": "y"}}, "must be a number"),
        ({"floating": 1}, "total flux"),
    ],
)
def test_bad_conditions_name_their_cause(data, message):
    with pytest.raises(hp.InputError, match=message):
        hp.solve(hp.Problem(grid((0, 1, 2), cut=[1]), **data))


def test_the_paper_refuses_and_strategies_work():
    fixed = {"left": 0, "right": 0}
    line = hp.Problem(hp.Mesh.interval(points={"cut": 0.3}), dirichlet=fixed, neumann={"cut": 1})
    with pytest.raises(hp.InputError, match="no condition on an inner line"):
        hp.solve(line, method="paper")
    ring = hp.Problem(hp.Mesh.interval(), "4*pi^2*sin(2*pi*x)", periodic={"left": "right"})
    u = strategies.run(ring, lambda state: (0, state.degrees + 2))
    assert u(0.25) == pytest.approx(1, abs=1e-6)


def test_problem_files_take_the_conditions(tmp_path):
    (path := tmp_path / "band.toml").write_text(
        '[mesh]\nshape = "unit-square"\n[boundary]\nperiodic = { left = "right" }\n'
        "floating = { top = 3 }\ndirichlet = { bottom = 0 }"
    )
    hp.solve(read_problem(path).problem).save(tmp_path / "u.npz")
    assert hp.load(tmp_path / "u.npz")(0.4, 1) == pytest.approx(3)
