"""The working mesh follows the straight jumps and kinks of the data."""

import pickle

import meshio
import numpy as np
import pytest

import hpafem as hp
from hpafem.formulas.formula import Formula
from hpafem.mesh.checks import cross
from hpafem.mesh.shapes import grid, sector
from hpafem.prepared.preparation import prepare

SQUARE, LINE = hp.Mesh.rectangle(), hp.Mesh.interval()
GRID = hp.Mesh(**grid(*[np.linspace(0, 1, 21)] * 2), regions={"low": lambda x, y: y < 0.5})
ENDS = {"left": 0, "right": 1}
HEATER = "(abs(x-.3137)<1e-3)*(abs(y-.7291)<1e-3)"


def working(mesh, **data):
    return prepare(hp.Problem(mesh, **data)).problem.mesh


def areas(mesh):
    corners = mesh.points[mesh.cells]
    return cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def angles(mesh):
    corners = mesh.points[mesh.cells] @ [1, 1j]
    sides = np.roll(corners, -1, axis=1) - corners
    return np.degrees(abs(np.angle(-sides / np.roll(sides, 1, axis=1))))


def lengths(mesh, name):
    ends = mesh.points[mesh.boundary_facets[mesh.boundaries[name]]]
    return np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)


def integral(mesh, formula):
    return areas(mesh) @ Formula(formula, 2)(*mesh.points[mesh.cells].mean(axis=1).T)


@pytest.mark.parametrize(
    ("formula", "exact", "most_cells"),
    [
        ("x < .3", 0.3, 4),
        (HEATER, 4e-6, 200),
        ("(abs(x-.3137)<1e-8)*(abs(y-.7291)<1e-8)", 4e-16, 700),
        ("abs(x - .4*y - .3137) < 1e-8", 2e-8, 600),
        ("(abs(x-.3137)<1e-8)*(abs(y-.5)<.2)", 8e-9, 1400),
        ("(abs(x-.3)<1e-8) + (abs(y-.5)<1e-7)", 2.2e-7, 18),
        ("abs(x-.5) + abs(y-.4) < .2", 0.08, 20),
        ("max(x - .3, 0) + min(y, .6)", 0.245 + 0.42, 12),
        ("sign(x - .2)*floor(3*y)", 0.6, 16),
        ("mod(x, .3) < .1", 0.4, 14),
        ("x^2 < .09", 0.3, 4),
        ("exp(x + y) < 2", np.log(2) ** 2 / 2, 10),
        ("sin(5*x)*sin(4*y) > 0", np.pi**2 / 20 + (1 - np.pi / 5) * (1 - np.pi / 4), 12),
        ("(x-.5)^2 < (y-.5)^2", 0.5, 4),
        ("y/x < .5", 0.25, 4),
        ("mod(atan2(y-.5, x-.5), 2*pi) < .5", np.tan(0.5) / 8, 20),
    ],
)
def test_the_midpoint_rule_becomes_exact(formula, exact, most_cells):
    mesh = working(SQUARE, source=formula)
    assert integral(mesh, formula) == pytest.approx(exact, rel=1e-7, abs=0)
    assert len(mesh.cells) <= most_cells and angles(mesh).max() < 145


@pytest.mark.parametrize("seed", range(12))
def test_random_boxes_and_films_are_constant_on_every_cell(seed):
    rng = np.random.default_rng(seed)
    given = [SQUARE, GRID, hp.Mesh.l_shape(), hp.Mesh(**sector(8))][seed % 4]
    terms = []
    for _ in range(rng.integers(1, 4)):
        (x, y), turn = rng.uniform(0.1, 0.9, 2), rng.choice([0, rng.uniform(0, np.pi)])
        c, s, (a, b) = np.cos(turn), np.sin(turn), 10 ** rng.uniform([-8, -5], [-1, 2])
        u, v = f"{c}*(x-{x}) + {s}*(y-{y})", f"{c}*(y-{y}) - {s}*(x-{x})"
        terms.append(f"(abs({u}) < {a})*(abs({v}) < {b})")
    formula = " + ".join(terms)
    mesh = working(given, source=formula)
    inside = np.vstack([0.997 * np.eye(3) + 0.001, rng.dirichlet([2, 2, 2], 50)])
    for term in terms:
        values = Formula(term, 2)(*(inside @ mesh.points[mesh.cells]).T)
        assert (values == values[0]).all() and values.any()
    assert len(mesh.cells) < len(given.cells) + 2000 * len(terms)
    assert angles(mesh).max() < 170
    assert areas(mesh).sum() == pytest.approx(areas(given).sum(), rel=1e-13)
    for name, cells in given.regions.items():
        assert areas(mesh)[mesh.regions[name]].sum() == pytest.approx(areas(given)[cells].sum())
    for name in given.boundaries:
        assert lengths(mesh, name).sum() == pytest.approx(lengths(given, name).sum(), rel=1e-13)


def test_a_large_mesh_changes_only_near_the_cut():
    mesh = working(GRID, source="(abs(x-.3137)<1e-6)*(abs(y-.7291)<1e-6)")
    old, new = ({tuple(row) for row in m.points[m.cells].mean(axis=1)} for m in (GRID, mesh))
    assert 0 < len(old - new) <= 13
    assert angles(mesh).min() > 10


@pytest.mark.parametrize(
    ("mesh", "source"),
    [
        (SQUARE, "sin(x)"),
        (SQUARE, "abs(x - y) + (x < 2) + abs(x)"),
        (SQUARE, "where(x < .3, 1, 1) + 0*abs(y - .2)"),
        (SQUARE, "hypot(x - .5, 2*y - 1) < .2"),
        (SQUARE, "floor(1e5*x)"),
        (GRID, "x < .35"),
        (GRID, {"low": "y > .77"}),
        (hp.Mesh.interval(0, 0.3, 1), "x < .1 + .2"),
        (hp.Mesh.interval(0, 0.3, 1), {"1": "x < .5"}),
        (LINE, "sign(sin(1e5*x))"),
    ],
)
def test_what_needs_no_cut_or_too_many_changes_nothing(mesh, source):
    assert working(mesh, source=source) is mesh


def test_roots_are_found_however_close():
    mesh = working(LINE, source="exp(-((x - .3)/1e-9)^2) > .5")
    half = 1e-9 * np.sqrt(np.log(2))
    np.testing.assert_allclose(mesh.points[1:-1, 0], [0.3 - half, 0.3 + half], rtol=1e-15)


def test_boundary_data_cut_only_their_own_edges():
    mesh = working(SQUARE, dirichlet={"left": 0}, neumann={"top": "x^2 + y^2 < 1.36"})
    np.testing.assert_allclose(np.sort(lengths(mesh, "top")), [0.4, 0.6])
    assert len(lengths(mesh, "bottom")) == 1


def test_a_callable_that_cannot_be_read_keeps_the_edges_of_the_mesh():
    def opaque(x, y):
        return np.array([float(a < b) for a, b in zip(x, y)])

    mesh = working(SQUARE, source=opaque, reaction="x < .3")
    assert integral(mesh, "x < y") == pytest.approx(0.5)


@pytest.mark.parametrize("mesh", [LINE, SQUARE])
def test_a_jump_converges_like_a_meshed_interface(mesh):
    for diffusion in ("where(x < .3, 1, 10)", lambda x, *_: np.where(x < 0.3, 1, 10)):
        u = hp.solve(hp.Problem(mesh, diffusion=diffusion, dirichlet=ENDS), 1e-10)
        assert u.energy_norm**2 == pytest.approx(1 / 0.37, rel=1e-12)
        assert u.ndofs < 10 and u.mesh is mesh


@pytest.mark.parametrize("mesh", [LINE, SQUARE])
@pytest.mark.parametrize(("half", "inside"), [(1e-5, 1e-6), (1e-8, 1e-8)])
def test_a_film_is_exact(mesh, half, inside):
    film = f"where(abs(x-.3137)<{half}, {inside}, 1)"
    u = hp.solve(hp.Problem(mesh, diffusion=film, dirichlet=ENDS))
    assert u.energy_norm**-2 == pytest.approx(1 - 2 * half + 2 * half / inside, rel=1e-8)
    assert not u.assumptions


def test_the_oblique_ends_of_a_film_are_resolved():
    film = "abs(x - .4*y - .3137) < 1e-8"
    mesh = working(SQUARE, source=film)
    regions = {"film": Formula(film, 2), "rest": Formula(f"not {film}", 2)}
    mesh = hp.Mesh(mesh.points, mesh.cells, **mesh.named_parts() | {"regions": regions})
    problem = hp.Problem(mesh, diffusion={"film": 1e-8, "rest": 1}, dirichlet=ENDS)
    assert hp.solve(problem, 1e-4, max_dofs=20_000).ndofs < 2000


def test_a_small_heater_acts_like_a_point_source():
    u = hp.solve(hp.Problem(SQUARE, source=HEATER), 1e-4)
    k = np.pi * np.arange(1, 60)
    green = 2 * np.sin(k * 0.3137) * np.sin(k * 0.6) / (k * np.sinh(k))
    green = green @ (np.sinh(k * 0.2) * np.sinh(k * (1 - 0.7291)))
    assert u(0.6, 0.2) == pytest.approx(4e-6 * green, rel=1e-4)


def test_a_width_that_rounding_changes_is_declared():
    problem = hp.Problem(LINE, diffusion="where(abs(x-.3137)<1e-12, 1e-12, 1)", dirichlet=ENDS)
    assert any("x = 0.3137 " in text and "round" in text for text in hp.solve(problem).assumptions)
    assert not any("round" in text for text in hp.solve(problem, 1e-2).assumptions)


@pytest.mark.parametrize("mesh", [LINE, SQUARE])
def test_a_layer_that_rounding_hides_is_declared(mesh):
    def said(source):
        return " ".join(prepare(hp.Problem(mesh, source=source)).assumptions(1e-6, 0))

    for width in (1e-20, 1e-16, 3e-16):
        assert "x = 0.3137" in said(f"(abs(x - .3137) < {width})/{width}")
    assert not said("(abs(x - .3137) > 0) + (x < .5)*(abs(x - .2) < 1e-8)")


def test_both_meshes_are_stored(tmp_path):
    u = hp.solve(hp.Problem(SQUARE, source="x < .3"), 1e-2)
    u.save(tmp_path / "u.npz")
    for twin in (hp.load(tmp_path / "u.npz"), pickle.loads(pickle.dumps(u))):
        assert twin.mesh == SQUARE and twin(0.2, 0.4) == pytest.approx(u(0.2, 0.4))
        twin.save(tmp_path / "u.vtu")
        assert set(meshio.read(tmp_path / "u.vtu").cell_data["root_cell"][0]) == {0, 1}


def test_the_papers_method_stays_on_the_given_mesh():
    u = hp.solve(hp.Problem(LINE, source="abs(x - .3)"), 1e-2, method="paper")
    assert u._function.partition.forest.mesh is LINE
