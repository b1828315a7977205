"""Circular jumps in formulas, and straight ones on curved domains, cut the mesh."""

import warnings

import numpy as np
import pytest
from curved_meshes import areas

import hpafem as hp
from hpafem.files.named_parts import with_named_parts
from hpafem.formulas.formula import Formula
from hpafem.prepared.preparation import prepare
from hpafem.prepared.zero_sets import zero_set
from hpafem.shapes import Circle, Line, Rectangle

SQUARE = hp.Mesh.rectangle()
DISC = hp.Mesh.from_shapes({"disc": Circle((0, 0), 1)})


@pytest.mark.parametrize(
    ("text", "radii"),
    [
        ("hypot(x - .3, y - .6) - .2", [0.2]),
        ("(x - .3)^2 + (y - .6)^2 - 1e-16", [1e-8]),
        ("abs(r - .5) - 1e-3", [0.499, 0.501]),
        ("2 - 1/sqrt(x*x + y^2)", [0.5]),
        ("exp(-r^2) - .5", [np.sqrt(np.log(2))]),
        ("r + 1", []),
        ("x^2 + 2*y^2 - 1", None),
        ("r - x*y", None),
        ("sin(9*r)", None),
    ],
)
def test_zero_sets(text, radii):
    found = zero_set(Formula(text, 2).expression)
    assert (found is None) == (radii is None)
    assert sorted(c.radius for c in found or ()) == pytest.approx(radii or [], rel=1e-14, abs=0)


@pytest.mark.parametrize("mesh", [SQUARE, DISC], ids=["square", "disc"])
@pytest.mark.parametrize(
    "text",
    [
        "hypot(x - .5, y - .5) < .2",
        "where(abs(r - .5) < 1e-3, x, 2)",
        "(r < .7) * (x > .1) + max(.35, hypot(x - .4, y - .1))",
        "(r < .7) + (x^2 + 2*y^2 < .3) + (sin(9*x*y) > 0)",
        "(r < .6) * (abs(x - .2) + abs(y - .3) < .25) + sign(r - .9) * abs(x - y)",
    ],
)
def test_the_working_datum_is_the_given_one(mesh, text):
    prepared = prepare(hp.Problem(mesh, source=text))
    working, chart = prepared.problem.mesh, prepared.origin.chart
    cells = np.arange(len(working.cells))
    weights = np.random.default_rng(0).dirichlet([0.5] * 3, 200) * (1 - 3e-6) + 1e-6
    points = weights @ working.points[working.cells]
    images, jacobians = chart(cells, points)
    expected = Formula(text, 2)(*np.moveaxis(images, 2, 0)) * np.linalg.det(jacobians)
    assert len(cells) > len(mesh.cells)
    assert np.allclose(prepared.problem.source(cells, points)[:, 0], expected, atol=1e-12)


@pytest.mark.parametrize(
    "diffusion",
    [
        "1 + 9*(hypot(x-.5,y-.5)<.2)",
        lambda x, y: np.where((x - 0.5) ** 2 + (y - 0.5) ** 2 < 0.04, 10, 1),
    ],
)
def test_an_inclusion_by_formula_converges_like_a_meshed_one(diffusion, tmp_path):
    mesh = hp.Mesh.from_shapes({"a": Rectangle(0, 1, 0, 1), "b": Circle((0.5, 0.5), 0.2)})
    meshed = hp.solve(hp.Problem(mesh, diffusion={"a": 1, "b": 10}, source=1), rtol=1e-4)
    u = hp.solve(hp.Problem(SQUARE, diffusion=diffusion, source=1), rtol=1e-4)
    assert u.mesh == SQUARE
    assert u.assumptions == ()
    assert u.ndofs < 1.5 * meshed.ndofs
    assert u.energy_norm == pytest.approx(meshed.energy_norm, rel=2e-8)
    u.save(tmp_path / "u.npz")
    assert hp.load(tmp_path / "u.npz")(0.6, 0.67) == pytest.approx(meshed(0.6, 0.67), rel=1e-3)


def test_a_tiny_disc_source():
    a = 1e-4
    u = hp.solve(hp.Problem(DISC, source=f"(r < {a}) / (pi * {a}^2)"), rtol=1e-3)
    energy = (0.25 - np.log(a)) / (2 * np.pi)
    assert u.assumptions == ()
    assert 0 < np.sqrt(energy - u.energy_norm**2) <= u.error_bound


def test_straight_jumps_on_a_disc():
    # u = (1 - r^2) y / a with a = 1 below and 5 above: a du/dy is continuous.
    u = hp.solve(hp.Problem(DISC, diffusion="where(y > 0, 5, 1)", source="8*y"), rtol=1e-7)
    assert u.assumptions == ()
    assert u.energy_norm**2 == pytest.approx(np.pi / 3 * 1.2, rel=1e-12)


def test_names_survive_the_cut():
    mesh = hp.Mesh.from_shapes(
        {"a": Circle((0, 0), 1), "b": Rectangle(0, 0.5, 0, 0.5)},
        lines={"wire": Line([(-0.8, -0.1), (0, -0.1)])},
    )
    working = prepare(hp.Problem(mesh, source="r < 0.3")).problem.mesh
    for name, length in (("wire", 0.8), ("b", 2)):
        ends = working.points[working.inner_facets[working.lines[name]]]
        assert np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum() == pytest.approx(length)


@pytest.mark.parametrize(
    "text",
    [
        "hypot(x - .5, y) < .5",
        "abs(r - .5) < 1e-13",
        "r > 1 - 1e-13",
        "(r > .5) * (r < .5 + 1e-13)",
    ],
)
def test_what_cannot_be_meshed_is_left_to_sampling(text):
    problem = prepare(hp.Problem(DISC, source=text)).problem
    assert len(problem.mesh.cells) == len(DISC.cells)
    assert problem.source._given.variable.all()


def test_a_problem_file_names_round_parts_exactly():
    table = {
        "regions": {"core": "hypot(x - .5, y - .5) < .2", "rest": "hypot(x - .5, y - .5) > .2"}
    }
    table["boundaries"] = {"spot": "r < 0.25", "floor": "y < 1e-9"}
    with warnings.catch_warnings(action="error"):
        mesh = with_named_parts(SQUARE, table, hp.Problem).mesh
    assert areas(mesh)["core"] == pytest.approx(0.04 * np.pi, rel=1e-13)
    for name, length in (("spot", 0.5), ("floor", 1)):
        ends = mesh.points[mesh.boundary_facets[mesh.boundaries[name]]]
        assert np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum() == pytest.approx(length)


def test_data_on_an_inner_line_survive_the_cut():
    # The source on the ring is 1, so a du/dr = -1 / (2 r) outside it.
    mesh = hp.Mesh.from_shapes({"disc": Circle((0, 0), 1)}, lines={"ring": Circle((0, 0), 0.5)})
    data = {"dirichlet": {"disc": 0}, "neumann": {"ring": "1 + (x > 0.1)*(r > 0.6)"}}
    u = hp.solve(hp.Problem(mesh, diffusion="where(r > 0.75, 3, 1)", **data), rtol=1e-5)
    energy = np.pi / 2 * (np.log(1.5) + np.log(4 / 3) / 3)
    assert -1e-13 <= energy - u.energy_norm**2 <= u.error_bound**2
    assert u.assumptions == ()


def test_an_infinite_limit_inside_a_test_is_no_jump():
    clipped = hp.Problem(SQUARE, lambda x, y: 1.0 * (np.clip(x, 0, np.inf) > 0.3))
    norms = [hp.solve(p, 1e-3).energy_norm for p in (clipped, hp.Problem(SQUARE, "x > 0.3"))]
    assert norms[0] == pytest.approx(norms[1], rel=1e-6)
