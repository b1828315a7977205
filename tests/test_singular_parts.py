"""Point sources and Dirichlet values that jump, against closed forms."""

import json
import pickle

import meshio
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.special import k0

import hpafem as hp
from hpafem import strategies
from hpafem.bisection.forest import Forest
from hpafem.cli import main
from hpafem.polynomials.quadrature import gauss_rule
from hpafem.prepared.preparation import prepare
from hpafem.prepared.remainder import load_densities, split
from hpafem.sampled.enclosed import EnclosedField
from hpafem.sampled.sampling import sample
from hpafem.shapes import Circle, Line, Rectangle

SQUARE, BOX = hp.Mesh.rectangle(), hp.Mesh.rectangle(-1, 1, -1, 1)
DISC = hp.Mesh.from_shapes({"disc": Circle((0, 0), 1)})
HALVES = hp.Mesh.from_shapes({"low": Rectangle(-1, 1, -1, 0), "high": Rectangle(-1, 1, 0, 1)})
WIRED = hp.Mesh.from_shapes(
    {"box": Rectangle(-1, 1, -1, 1)}, lines={"wire": Line([(-0.5, 0), (0.5, 0)])}
)
COLD = {"left": 0, "right": 0, "bottom": 0}


def true_error(u, exact, diffusion=lambda x, y: np.eye(2)):
    """In the energy norm without reaction; `exact` must take complex steps."""
    partition = u._function.partition
    forest, nodes = partition.forest, partition.nodes
    points, weights = gauss_rule(2, 2 * partition.max_degree + 6)
    places, weights = points @ forest.corners[nodes], forest.measure[nodes, None] * weights
    if u._origin.chart is not None:
        places, jacobians = u._origin.chart(forest.part[nodes], places)
        weights = weights * np.linalg.det(jacobians)
    x, y = places.reshape(-1, 2).T
    slopes = np.array([exact(x + 1e-40j, y).imag, exact(x, y + 1e-40j).imag]) / 1e-40
    gaps = (u.gradient(x, y) - slopes).T
    return np.sqrt((gaps[:, None] @ diffusion(x, y) @ gaps[..., None]).ravel() @ weights.ravel())


def check(problem, exact, *diffusion, rtol=1e-4):
    u = hp.solve(problem, rtol)
    assert u.assumptions == () and u.energy_norm == np.inf
    assert u.error_bound / 20 < true_error(u, exact, *diffusion) <= u.error_bound
    x, y = problem.mesh.points[problem.mesh.cells].mean(axis=1).T
    assert u(x, y) == pytest.approx(exact(x, y), abs=3 * u.error_bound)
    return u


def pole(a, b):
    return lambda x, y: -np.log((x - a) ** 2 + (y - b) ** 2) / (4 * np.pi)


def green_of_square(x, y, a, b):
    """The sine series in x, for y < b."""
    k = np.pi * np.arange(1, 400)
    decay = np.exp(k * (y - b)) * np.expm1(-2 * k * y) * np.expm1(-2 * k * (1 - b))
    return np.sum(np.sin(k * x) * np.sin(k * a) * decay / (k * -np.expm1(-2 * k)))


@pytest.mark.parametrize("a, b", [(0.6, 0.5), (0.0, 0.99)])
def test_greens_function_of_the_disc(a, b):
    square = a * a + b * b

    def exact(x, y):
        image = pole(a / square, b / square)(x, y) - np.log(square) / (4 * np.pi)
        return pole(a, b)(x, y) - image

    assert check(hp.Problem(DISC, point_sources={(a, b): 1}), exact)(a, b) == np.inf


@pytest.mark.parametrize("a, b", [(0.3, 0.4), (0.5, 0.5), (0.6, 0.6 + 1e-7), (0.6, 0.4 + 1e-7)])
def test_greens_function_of_the_square(a, b):
    u = hp.solve(hp.Problem(SQUARE, point_sources={(a, b): -2}), 1e-5)
    assert u(0.7, 0.2) == pytest.approx(-2 * green_of_square(0.7, 0.2, a, b), abs=u.error_bound)
    assert u(a, b) == -np.inf and np.isnan(u.gradient(a, b)).all() and np.isnan(u(2, 2))


def test_two_sources_close_together():
    def exact(x, y):
        return pole(0.1, 0.2)(x, y) - 3 * pole(0.101, 0.2)(x, y)

    check(hp.Problem(BOX, dirichlet=exact, point_sources={(0.1, 0.2): 1, (0.101, 0.2): -3}), exact)


@pytest.mark.parametrize("height", [0, 0.3])
def test_a_source_at_or_above_the_interface_of_two_materials(height):
    def exact(x, y):
        own, image = pole(0.1, height)(x, y), pole(0.1, -height)(x, y)
        return np.where(np.real(y) > 0, own - 9 / 11 * image, 2 / 11 * own)

    problem = hp.Problem(
        HALVES, 0, 0, {"low": 10, "high": 1}, dirichlet=formula_of_halves(height),
        point_sources={(0.1, height): 1},
    )  # fmt: skip
    check(problem, exact, lambda x, y: np.where(y > 0, 1, 10)[:, None, None] * np.eye(2))


def formula_of_halves(height):
    own, image = (f"(-log((x - 0.1)^2 + (y - ({h}))^2)/(4*pi))" for h in (height, -height))
    return f"where(y > 0, {own} - 9/11*{image}, 2/11*{own})"


def test_a_tensor():
    tensor = np.array([[3.0, 1.0], [1.0, 2.0]])

    def exact(x, y):
        return -np.log(2 * x * x - 2 * x * y + 3 * y * y) / (4 * np.pi * np.sqrt(5))

    problem = hp.Problem(BOX, diffusion=tensor, dirichlet=exact, point_sources={(0, 0): 1})
    check(problem, exact, lambda x, y: tensor)


@pytest.mark.parametrize("place, share", [((0.4, 0), 2), ((0, 0), 4)])
def test_a_source_on_an_insulated_side_or_corner(place, share):
    def exact(x, y):
        return share * pole(*place)(x, y)

    fixed = dict.fromkeys(["top", "right", "left"][: 2 + (share == 2)], exact)
    check(hp.Problem(SQUARE, dirichlet=fixed, point_sources={place: 1}), exact)


def test_a_varying_diffusion():
    # With a = m^2 and a harmonic m, m u is harmonic but for the source.
    def exact(x, y):
        return pole(0.3, 0.4)(x, y) / ((1 + x) * 1.3)

    problem = hp.Problem(SQUARE, 0, 0, "(1 + x)^2", dirichlet=exact, point_sources={(0.3, 0.4): 1})
    check(problem, exact, lambda x, y: (1 + x)[:, None, None] ** 2 * np.eye(2))


def test_a_strong_reaction_does_not_loosen_the_tolerance():
    u = hp.solve(hp.Problem(SQUARE, 0, 0, 1, 1e6, point_sources={(0.2, 0.7): 1}), 1e-4)
    assert u.error_bound < 1e-4
    assert u(0.2, 0.701) == pytest.approx(k0(1) / (2 * np.pi), abs=u.error_bound)


def test_a_source_that_is_moved_onto_an_edge_is_declared():
    prepared = prepare(hp.Problem(HALVES, point_sources={(0.2, 1e-12): 1}))
    assert "is moved by" in prepared.assumptions(1e-13, 1)[0]
    assert not prepared.assumptions(1e-6, 1)


def integral(field, forest, roots):
    enclosed = EnclosedField(field, forest.corners[roots])
    function = sample(forest, roots, field, 1e-7, enclosed=enclosed).function
    return function.modes[:, 0, 0] @ forest.measure[function.nodes]


TENSORS = {"low": [[4, 1], [1, 1]], "high": [[1, -0.5], [-0.5, 2]]}
RECIPROCAL = {
    "tensors meet": (HALVES, {"diffusion": TENSORS}, (0.2, 0)),
    "three tensors meet": (
        BOX,
        {"diffusion": [["where(y > 0, where(x > 0, 1, 9), 3)", 0.5], [0.5, 1]]},
        (0, 0),
    ),
    "robin and reaction": (HALVES, {"diffusion": TENSORS, "robin": (2, 0), "reaction": 3}, (1, 0)),
    "curved robin side": (DISC, {"robin": (1, 0)}, (0.6, 0.8)),
    "inner robin line": (WIRED, {"robin": {"wire": (5, 0)}}, (0.2, 0)),
    "floating line": (WIRED, {"dirichlet": 0, "floating": {"wire": 0}}, (0.2, 0.05)),
    "thin part": (BOX, {"diffusion": "where(abs(y) < 1e-5, 100, 1)"}, (0.2, 3e-6)),
}


@pytest.mark.parametrize("name", RECIPROCAL)
def test_greens_function_is_symmetric(name):
    (mesh, data, first), second = RECIPROCAL[name], (-0.3, 0.45)
    u, v = (
        hp.solve(hp.Problem(mesh, **data, point_sources={at: 1}), 1e-4) for at in (first, second)
    )
    assert u(*second) == pytest.approx(v(*first), abs=u.error_bound + v.error_bound)
    assert u.assumptions == ()


def test_the_load_of_a_singular_part():
    # For u = x y + 1 the load of any w is a(u, w), and so u(x0) = J(u) + load(chi s).
    sides = {"top": "x", "bottom": "-x", "left": "-y"}
    problem = hp.Problem(SQUARE, "x*y + 1", 0, 1, 1, {"right": "y + 1"}, sides)
    prepared = prepare(problem, points=[(0.4, 1)])
    dual = hp.Problem(prepared.whole.mesh, reaction=1, dirichlet={"right": 0})
    dual, part = split(dual, None, {prepared.vertices((0.4, 1))[0]: 1.0})
    forest, (inside, on_sides) = Forest(dual.mesh), load_densities(prepared.problem, part)
    load = integral(inside, forest, forest.roots)
    load += integral(on_sides, forest.facets, forest.boundary_roots)

    def density(cells, points):
        x, y = points[..., 0], points[..., 1]
        f, g = dual.source(cells, points)[:, 0], dual.flux_source(cells, points)
        return (f * (x * y + 1) - g[:, 0] * y - g[:, 1] * x)[:, None]

    function = sample(forest, forest.roots, density, 1e-7).function
    regular = function.modes[:, 0, 0] @ forest.measure[function.nodes]
    assert load + regular == pytest.approx(1.4, abs=1e-6)


@pytest.mark.parametrize("periodic", [None, {"left": "right"}])
def test_a_source_and_a_sink_in_an_insulated_square(periodic):
    # A uniform sink takes up the source; the solution of mean 0 is a cosine series in x.
    sources = {(0.5, 0.7): 1}
    u = hp.solve(
        hp.Problem(SQUARE, -1, neumann={"top": 0}, periodic=periodic, point_sources=sources)
    )
    k, x, y = np.pi * np.arange(1, 100), 0.1, 0.2
    modes = 2 * np.cos(k * x) * np.cos(k / 2) * np.cosh(k * y) * np.cosh(k * 0.3) / (k * np.sinh(k))
    assert u(x, y) == pytest.approx(modes.sum() + (y * y + 0.49) / 2 - 0.7 + 1 / 3, abs=1e-6)


def test_point_sources_on_an_interval_have_finite_energy():
    sources = {0: 2, 0.3: 1}
    u = hp.solve(hp.Problem(hp.Mesh.interval(), dirichlet={"right": 0}, point_sources=sources))
    assert u([0, 0.3, 0.5]) == pytest.approx([2.7, 2.1, 1.5])
    assert u.energy_norm**2 == pytest.approx(2 * 2.7 + 2.1)


def test_the_plate_with_one_hot_side():
    u = hp.solve(hp.Problem(SQUARE, dirichlet=COLD | {"top": 100}), 1e-8)
    assert u(0.5, 0.5) == pytest.approx(25, abs=u.error_bound)
    assert u(1e-9, 1 - 1e-9) == pytest.approx(50, abs=1e-4) and np.isnan(u(0, 1))
    assert u.energy_norm == np.inf and u.assumptions == ()


def test_a_jump_inside_a_side():
    def exact(x, y):
        return 0.5 - np.arctan((x - 0.3) / y) / np.pi

    sides = dict.fromkeys(["left", "right", "top"], "atan2(y, x - 0.3)/pi")
    check(hp.Problem(SQUARE, dirichlet=sides | {"bottom": "where(x < .3, 1, 0)"}), exact)


def test_a_jump_of_a_callable_that_has_no_formula():
    step = np.vectorize(lambda x, y: x + (1.0 if x < 0.3 else 0.0))
    with pytest.warns(UserWarning, match="could not be traced"):
        u = hp.solve(hp.Problem(SQUARE, dirichlet=step), 1e-4)
    traced = hp.solve(hp.Problem(SQUARE, dirichlet="x + (x < 0.3)"), 1e-4)
    assert u(0.3, 0.1) == pytest.approx(traced(0.3, 0.1), abs=u.error_bound + traced.error_bound)


def test_a_jump_where_two_materials_meet():
    def exact(x, y):
        return np.arctan(y / (x + 1)) * np.where(np.real(y) > 0, 1, 0.1)

    values = "atan2(y, x + 1) * where(y > 0, 1, 0.1)"
    problem = hp.Problem(HALVES, diffusion={"low": 10, "high": 1}, dirichlet=values)
    check(problem, exact, lambda x, y: np.where(y > 0, 1, 10)[:, None, None] * np.eye(2))


def test_jumps_on_a_circle():
    def exact(x, y):
        return 0.5 + np.arctan(2 * y / (1 - x * x - y * y)) / np.pi

    check(hp.Problem(DISC, dirichlet="y > 0"), exact)


@pytest.mark.parametrize("pi", ["pi", "3.14159265", "3.1415926535"])
def test_a_mismatch_in_the_last_digits_keeps_a_finite_norm(pi):
    u = hp.solve(hp.Problem(SQUARE, dirichlet=COLD | {"top": f"sin({pi}*x)"}), 1e-10)
    assert u.energy_norm**2 == pytest.approx(np.pi / 2 / np.tanh(np.pi), rel=1e-7)
    assert (u._origin.singular is None) == (pi == "pi")


@pytest.mark.parametrize(
    "sources, cause",
    [
        ({(2, 0.5): 1}, "outside the domain"),
        ({(0.5, 0): 1}, "on a Dirichlet part"),
        ({0.5: 1}, r"must be \{\(x, y\): strength\}"),
        ({(0.5, 0.5): np.nan}, "finite number"),
        ({(0.5, 0.5): "x"}, "finite number"),
        (3, "point_sources must be"),
    ],
)
def test_bad_point_sources_are_named(sources, cause):
    with pytest.raises(hp.InputError, match=cause):
        hp.solve(hp.Problem(SQUARE, point_sources=sources))


@pytest.mark.parametrize("data", [{"point_sources": {(0.5, 0.5): 1}}, {"dirichlet": "x > 0.3"}])
def test_other_methods_refuse(data):
    with pytest.raises(hp.InputError, match="method='fast'"):
        hp.solve(hp.Problem(SQUARE, **data), method="paper")
    with pytest.raises(hp.InputError, match="method='fast'"):
        strategies.run(hp.Problem(SQUARE, **data), lambda state: (1, state.degrees), 1e-3)


def test_a_failure_says_what_rtol_refers_to():
    with pytest.raises(hp.ToleranceNotReached, match="rtol refers to") as failure:
        hp.solve(hp.Problem(SQUARE, point_sources={(0.5, 0.5): 1}), 1e-9, max_dofs=600)
    assert failure.value.solution.energy_norm == np.inf


def test_files_and_pictures_hold_the_singular_part(tmp_path):
    u = hp.solve(hp.Problem(DISC, point_sources={(0, 0): 2 * np.pi}), 1e-4)
    u.save(tmp_path / "u.npz")
    for copy in (hp.load(tmp_path / "u.npz"), pickle.loads(pickle.dumps(u))):
        assert copy.energy_norm == np.inf and copy(1e-9, 0) == u(1e-9, 0)
    u.save(tmp_path / "u.vtu")
    grid = meshio.read(tmp_path / "u.vtu")
    radii, values = np.hypot(*grid.points.T[:2]), grid.point_data["u"]
    assert np.isfinite(values).all() and np.isfinite(grid.point_data["gradient"]).all()
    assert values[radii > 1e-9] == pytest.approx(-np.log(radii[radii > 1e-9]), abs=1e-3)
    assert 3 < u.plot(Figure().subplots()).collections[0].get_clim()[1] < 4


def test_a_problem_file_gives_a_valid_summary(tmp_path):
    text = '[mesh]\nshape = "unit-square"\n[equation]\npoint_sources = [[0.5, "1/2", 1]]\n'
    (tmp_path / "well.toml").write_text(text + "[solve]\nrtol = 1e-3\n")
    main(["solve", str(tmp_path / "well.toml"), "--output", str(tmp_path / "out"), "--no-plots"])
    (summary,) = (tmp_path / "out").rglob("summary.json")
    assert json.loads(summary.read_text())["energy_norm"] is None
