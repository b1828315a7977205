"""A user's program, written against release 0.1.0. If it needs an edit, a promise is broken.

It imports public names only, and pins neither meshes nor last digits. Additions leave it passing.
"""

from pathlib import Path

import meshio
import numpy as np
import pytest
from matplotlib import pyplot
from pytest import approx

import hpafem as hp
from hpafem import catalogue, strategies, trees

FILES = Path(__file__).parents[1] / "data" / "released"
HISTORY = {"step", "ndofs", "elements", "max_degree", "error_bound", "energy_norm", "seconds"}
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
X = np.array([0.1, 0.45, 0.8])
Y = np.array([0.7, 0.2, 0.9])


def sine():
    return hp.Problem(hp.Mesh.interval(0, 1), "pi^2*sin(pi*x)")


def power():
    """u = x^0.7 - x."""
    return hp.Problem(hp.Mesh.interval(0, 1), flux_source="-0.7*x^-0.3")


def measure(mesh):
    corners = mesh.points[mesh.cells]
    return abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() / mesh.dimension


@pytest.mark.parametrize(
    ("make", "dimension", "size", "boundaries", "regions"),
    [
        (lambda: hp.Mesh.interval(0, 0.3, 2), 1, 2, "left right", "1 2"),
        (lambda: hp.Mesh([0, 1, 3], [(0, 1), (1, 2)], boundaries={"end": [2]}), 1, 3, "end", ""),
        (lambda: hp.Mesh.rectangle(0, 2, 1, 4), 2, 6, "left right bottom top", ""),
        (lambda: hp.Mesh.rectangle(x0=0, x1=2, y0=1, y1=4), 2, 6, "left right bottom top", ""),
        (lambda: hp.Mesh.l_shape(), 2, 3, "reentrant outer", ""),
        (lambda: hp.Mesh.polygon(SQUARE), 2, 1, "outline side1 side4", ""),
        (
            lambda: hp.Mesh.polygon(outline=SQUARE, holes=[[(0.2, 0.2), (0.7, 0.2), (0.2, 0.6)]]),
            *(2, 0.9, "outline hole1", ""),
        ),
        (
            lambda: hp.Mesh.read(FILES / "problems/plate.msh"),
            2,
            4 - 0.32 * 2**0.5,
            "outer hole",
            "domain",
        ),
    ],
)
def test_mesh_constructors(make, dimension, size, boundaries, regions):
    mesh = make()
    assert isinstance(mesh, hp.Mesh)
    assert mesh.dimension == mesh.points.shape[1] == mesh.boundary_facets.shape[1] == dimension
    assert measure(mesh) == approx(size)
    assert {*mesh.boundaries} >= {*boundaries.split()}
    assert {*mesh.regions} >= {*regions.split()}


def test_mesh_from_arrays():
    mesh = hp.Mesh(
        points=SQUARE,
        cells=[(0, 1, 2), (0, 3, 2)],
        boundaries={"floor": [(0, 1)], "walls": lambda x, y: abs(x - 0.5) > 0.4},
        regions={"lower": [0], "upper": lambda x, y: y > x, "both": [True, True]},
    )
    floor = mesh.boundary_facets[mesh.boundaries["floor"]]
    assert sorted(mesh.points[floor[0]].tolist()) == [[0, 0], [1, 0]]
    assert len(mesh.boundaries["walls"]) == 2
    assert {name: list(cells) for name, cells in mesh.regions.items()} == {
        "lower": [0],
        "upper": [1],
        "both": [0, 1],
    }


def test_every_argument_of_problem_by_name_and_by_position():
    """u = xy, whose flux is (2y + 2x, 3y + 3x)."""
    arguments = {
        "mesh": hp.Mesh.rectangle(0, 1, 0, 1),
        "source": lambda x, y: 4 * x * y - 5,
        "flux_source": ("x", "2*y"),
        "diffusion": [[2, 1], [1, 3]],
        "reaction": 4,
        "dirichlet": {"left": 0, "bottom": "x*y"},
        "neumann": {"top": "3 + 3*x"},
        "robin": {"right": (5, "7*y + 2")},
    }
    for problem in (hp.Problem(**arguments), hp.Problem(*arguments.values())):
        u = hp.solve(problem)
        assert u(X, Y) == approx(X * Y, abs=1e-4)
        assert u.gradient(X, Y) == approx(np.array([Y, X]), abs=1e-3)
        assert u.energy_norm**2 == approx(5 / 3 + 1 / 2 + 4 / 9 + 5 / 3, rel=1e-5)


@pytest.mark.parametrize(
    ("data", "exact"),
    [
        ({}, 0 * X),
        ({"source": 2}, X * (1 - X)),
        ({"source": lambda x: 6 * x}, X - X**3),
        ({"flux_source": "x > 0.5"}, np.minimum(X, 1 - X) / 2),
        ({"dirichlet": "1 + x"}, 1 + X),
        ({"dirichlet": {"left": 0}, "source": 2}, X * (2 - X)),
        ({"neumann": 0, "reaction": 2, "source": 6}, 3 + 0 * X),
        ({"robin": (2, 6)}, 3 + 0 * X),
        ({"diffusion": {"1": 1, 2: "3"}, "dirichlet": "2*x"}, np.minimum(3 * X, 1 + X)),
        ({"reaction": {"1": 1}, "source": {"1": 1}, "dirichlet": 1}, 1 + 0 * X),
    ],
)
def test_kinds_of_data_and_their_defaults(data, exact):
    assert hp.solve(hp.Problem(hp.Mesh.interval(0, 0.5, 1), **data))(X) == approx(exact, abs=1e-5)


def test_every_word_of_a_formula():
    c = 0.4
    named = "sin cos tan sinh cosh tanh exp expm1 log log10 log1p sqrt cbrt abs sign floor"
    values = {f"{name}(x)": getattr(np, name)(c) for name in named.split()}
    for name in ("sin", "cos", "tan", "sinh", "tanh"):
        values[f"a{name}(x)"] = getattr(np, f"arc{name}")(c)
    values |= {
        "acosh(1 + x)": np.arccosh(1 + c),
        "atan2(x, 2) + hypot(x, 0.3) + mod(-x, 1)": np.arctan2(c, 2) + 0.5 + 0.6,
        "min(x, 1, 2) + max(x, 1, 2) + where(x > 1, 10, 20)": c + 22,
        "-x^2 + x**3 * pi / e": -(c**2) + c**3 * np.pi / np.e,
        "(x < 1) + 2*(x <= 0) + 4*(x >= 0) + 8*(x == 1) + 16*(x != 1)": 21,
        "(0 < x < 1 and x > 1) + 2*(x > 1 or x < 1) + 4*(not x > 1)": 6,
    }
    mesh = hp.Mesh.interval(c, 0.5)
    for formula, value in values.items():
        u = hp.solve(hp.Problem(mesh, dirichlet={"left": formula, "right": 7}), 1e-2)
        assert u(c) == approx(value, abs=1e-9), formula


def test_tolerances_and_progress(capsys):
    u = hp.solve(power())
    assert u.error_bound <= 1e-6 * u.energy_norm
    loose = hp.solve(power(), 1e-2, progress=False)
    assert u.error_bound < loose.error_bound <= 1e-2 * loose.energy_norm
    assert u.error_bound < hp.solve(power(), atol=1e-2).error_bound <= 1e-2
    assert capsys.readouterr().err == ""
    u = hp.solve(problem=power(), rtol=1e-3, atol=0, method="fast", max_dofs=10**4, progress=True)
    assert u.error_bound <= 1e-3 * u.energy_norm
    assert capsys.readouterr().err


@pytest.mark.parametrize(
    "parameters",
    [
        {"B": 3, "omega": 3, "mu": 0.3, "delta": 1e-6, "theta": 0.7},
        {"loop": "practical", "iterations": "proved"},
        {"loop": "basic"},
        {"iterations": "a priori"},
        {"iterations": 3},
    ],
)
def test_parameters_of_the_papers_method(parameters):
    u = hp.solve(sine(), 1e-2, method="paper", parameters=parameters)
    assert abs(u.energy_norm - np.pi / np.sqrt(2)) <= u.error_bound <= 1e-2 * u.energy_norm
    assert {*u.history} >= HISTORY | {"epsilon", "near_best_size", "reduce_iterations"}


def test_members_of_a_solution(tmp_path):
    mesh = hp.Mesh.interval(0, 1)
    u = hp.solve(hp.Problem(mesh, "pi^2*sin(pi*x)"))
    assert isinstance(u, hp.Solution)
    assert u.mesh == mesh
    assert u(X[:, None]).shape == (3, 1)
    assert np.isnan(u(2.0))
    assert u.gradient(X) == approx(np.pi * np.cos(np.pi * X), abs=1e-3)
    assert {*u.history} >= HISTORY
    assert u.history["ndofs"].iloc[-1] == u.ndofs > 0
    for plot in (u.plot, u.plot_mesh):
        axes = pyplot.subplots()[1]
        assert plot(ax=axes) is axes
        assert plot().has_data()
    pyplot.close("all")
    u.save(path=str(tmp_path / "u.npz"))
    copy = hp.load(path=tmp_path / "u.npz")
    assert copy(X) == approx(u(X))
    assert (copy.ndofs, copy.error_bound) == (u.ndofs, u.error_bound)


def test_fields_for_paraview(tmp_path):
    hp.solve(hp.Problem(hp.Mesh.l_shape(), dirichlet="x + 2*y")).save(tmp_path / "new" / "u.vtu")
    grid = meshio.read(tmp_path / "new" / "u.vtu")
    assert np.allclose(grid.point_data["u"], grid.points @ [1, 2, 0], atol=1e-5)
    assert np.allclose(grid.point_data["gradient"], [1, 2, 0], atol=1e-5)
    assert {*grid.cell_data} >= {"cell_id", "degree", "level", "root_cell"}


def test_errors():
    assert issubclass(hp.InputError, ValueError)
    with pytest.raises(hp.InputError, match="diffusion"):
        hp.solve(hp.Problem(hp.Mesh.interval(0, 1), 1, diffusion=-1))
    with pytest.raises(hp.ToleranceNotReached) as caught:
        hp.solve(power(), 1e-8, max_dofs=30)
    assert caught.value.reason == "unknowns"
    assert caught.value.solution.ndofs <= 30
    with pytest.raises(hp.ToleranceNotReached) as caught:
        hp.solve(hp.Problem(hp.Mesh.interval(0, 1), "exp(x)"), 1e-17)
    assert caught.value.reason in {"rounding", "resolution"}


def halving(node, d):
    """Only bisection helps, so the best errors are known: 1, 1/4, 5/32, 1/16."""
    return 0.125**node.level


def test_trees():
    node = trees.Node(root=0, level=2, index=3)
    assert (node.root, node.level, node.index) == (0, 2, 3)
    assert list(node.children()) == [trees.Node(0, 3, 6), trees.Node(0, 3, 7)]
    best = [1, 1 / 4, 5 / 32, 1 / 16]
    assert trees.best_errors(halving, 4) == approx(best)
    assert trees.best_errors(errors=halving, size=4, roots=2) == approx([2, 5 / 4, 1 / 2])
    assert trees.best_errors(halving, 4, roots=2, join_roots=True) == approx([2, 2, 5 / 4, 1 / 2])
    assert len(trees.near_best(halving, 4, roots=2, join_roots=True).errors) == 4
    for grow in (trees.near_best, trees.near_best_h):
        run = grow(halving, 4)
        assert isinstance(run, trees.Run)
        assert list(run.elements) == [(trees.Node(0, 2, index), 1) for index in range(4)]
        assert run.errors == approx(best)
        assert run.work > 0
        assert len(grow(errors=halving, size=4, roots=2).errors) == 3
        assert len(grow(halving, tolerance=0.3, max_size=10).elements) == 4
        with pytest.raises(hp.ToleranceNotReached) as caught:
            grow(halving, tolerance=1e-3, max_size=4)
        assert caught.value.solution.errors == approx(best)
        with pytest.raises(hp.InputError):
            grow(lambda node, d: -1.0, 4)


def test_strategies():
    states = []

    def strategy(state: strategies.State):
        states.append(state)
        return state.indicators >= 0.5 * state.indicators.max(), state.degrees + 1

    typed: strategies.Strategy = strategy
    u = strategies.run(problem=sine(), strategy=typed, rtol=1e-3, max_steps=50)
    assert u(X) == approx(np.sin(np.pi * X), abs=3e-3)
    first, second = states[:2]
    assert (first.step, second.step, first.degree_limit) == (0, 1, 32)
    assert (list(first.degrees), list(second.degrees)) == ([2], [3, 3])
    assert (list(first.parents), list(second.parents)) == ([-1], [0, 0])
    assert second.corners.shape == (2, 2, 1)
    assert second.diameters == approx([0.5, 0.5])
    assert second.indicators.shape == (2,)
    assert second.coefficients[:, 0] == approx(2 / np.pi, rel=1e-2)
    assert second.solution.error_bound < first.solution.error_bound

    with pytest.raises(hp.ToleranceNotReached) as caught:
        strategies.run(power(), lambda state: (2, 3), 1e-6, max_steps=1)
    assert (caught.value.reason, caught.value.solution.ndofs) == ("steps", 11)
    with pytest.raises(hp.InputError):
        strategies.run(power(), lambda state: (False, state.degrees))


def test_catalogue():
    assert {*catalogue.names()} >= {*(FILES / "catalogue.txt").read_text().split()}
    entry = catalogue.get(name="smooth-square")
    assert isinstance(entry, catalogue.Entry)
    assert entry.name == "smooth-square"
    assert entry.description
    assert entry.energy == approx(np.pi**2 / 2)
    assert entry.exact(X, Y) == approx(np.sin(np.pi * X) * np.sin(np.pi * Y))
    u = hp.solve(entry.problem, entry.rtol)
    assert np.array(entry.gradient(X, Y)) == approx(u.gradient(X, Y), abs=1e-3)
