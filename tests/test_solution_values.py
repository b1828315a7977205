"""Evaluating and drawing solutions."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import hpafem as hp
from hpafem import catalogue

MESHES = sorted((Path(__file__).parent / "data" / "meshes").glob("*.msh"))


@pytest.fixture(scope="module")
def plane():
    return hp.solve(hp.Problem(hp.Mesh.l_shape(), source=-2, dirichlet="x^2 + x*y"), rtol=1e-9)


@pytest.fixture(scope="module")
def line():
    return hp.solve(hp.Problem(hp.Mesh.interval(0.1, 0.3, 0.7), source=-2, dirichlet="x^2"))


def test_every_way_of_saving_a_gmsh_mesh_gives_the_same_solution():
    solutions = [hp.solve(hp.Problem(hp.Mesh.read(path), source=1), rtol=1e-4) for path in MESHES]
    points = np.random.default_rng(0).uniform(-1, 1, (2, 200))
    assert len(solutions) == 7
    for first, second in combinations(solutions, 2):
        assert first.energy_norm == pytest.approx(second.energy_norm, rel=1e-8)
        np.testing.assert_allclose(first(*points), second(*points), atol=1e-5)


@pytest.mark.parametrize("shift", [0, 1000])
def test_vertices_and_slanted_edges_are_inside(shift):
    outline = np.array([(0.1, 0.2), (1.3, 0.1), (0.9, 0.7), (1.1, 1.7), (-0.3, 0.9)]) + shift
    mesh = hp.Mesh.polygon(outline, [np.array([(0.3, 0.5), (0.6, 0.5), (0.4, 0.9)]) + shift])
    u = hp.solve(hp.Problem(mesh, source=1, dirichlet=2), atol=1e-4)
    partition = u._function.partition
    assert np.isfinite(u.gradient(*partition.forest.corners[partition.nodes].T)).all()
    assert (u(*mesh.points.T) >= 2 - 1e-9).all()
    start, end = mesh.points[mesh.boundary_facets].transpose(1, 2, 0)[..., None]
    assert u(*(start + np.linspace(0, 1, 12) * (end - start))) == pytest.approx(2)
    assert np.isnan(u(0.4 + shift, 0.6 + shift))


def test_each_side_of_a_slit_has_its_own_values():
    mesh = catalogue.get("slit").problem.mesh
    # sqrt(r) cos(theta / 2) has zero flux on the slit, and opposite signs on its sides.
    exact = "sqrt(hypot(x, y))*cos(mod(atan2(y, x), 2*pi)/2)"
    u, x = hp.solve(hp.Problem(mesh, dirichlet={"outer": exact}), 1e-4), np.linspace(0.1, 1, 10)
    for distance in (1e-9, 1e-300):
        assert u(x, distance) == pytest.approx(np.sqrt(x), abs=1e-3)
        assert u(x, -distance) == pytest.approx(-np.sqrt(x), abs=1e-3)
    assert abs(u(x, 0)) == pytest.approx(np.sqrt(x), abs=1e-3)
    assert u(0, 0) == pytest.approx(0, abs=1e-3)


@pytest.mark.filterwarnings("error")
def test_points_outside_give_nan(plane, line):
    x = [0.5, 1 + 1e-9, np.nan, np.inf, 1e300, 1e100]
    assert np.isnan(plane(x, -0.5)).all() and np.isnan(plane.gradient(x, -0.5)).all()
    assert np.isnan(line([0.1 - 1e-9, 0.7 + 1e-9, np.nan, -1e300])).all()
    assert line([0.1, 0.3, 0.7]) == pytest.approx([0.01, 0.09, 0.49])


def test_shapes_follow_the_coordinates(plane, line):
    x, y = np.linspace(-1, 0, 3)[:, None], np.linspace(-1, 1, 4)
    assert plane(x, y) == pytest.approx(x**2 + x * y, abs=1e-8)
    assert plane.gradient(x, y) == pytest.approx(np.array([2 * x + y, x + 0 * y]), abs=1e-7)
    assert isinstance(plane(0, 1), float) and isinstance(line.gradient(0.5), float)
    assert plane([], []).shape == line([]).shape == (0,)
    for arguments in ([0.5], ["a", 1], [np.array([1j]), 0], [[0, 1], [0, 1, 2]]):
        with pytest.raises(hp.InputError):
            plane(*arguments)


def test_plots_show_the_values(plane, line):
    (curve,) = line.plot(Figure().subplots()).lines
    x, values = curve.get_data()
    assert (x[0], x[-1]) == (0.1, 0.7) and (np.diff(x) >= 0).all()
    assert values == pytest.approx(x**2)
    (surface,) = plane.plot(Figure().subplots()).collections
    assert surface.get_clim() == pytest.approx((-0.25, 2), abs=1e-3)


@pytest.mark.parametrize("name", ["power-0.7", "l-shape"])
def test_mesh_plots_show_the_degrees(name, tmp_path):
    u = hp.solve(catalogue.get(name).problem, rtol=1e-3)
    axes = u.plot_mesh(Figure().subplots())
    axes.figure.savefig(tmp_path / "mesh.png")
    (elements,), last = axes.collections, u.history.iloc[-1]
    assert len(elements.get_paths()) == last["elements"]
    assert elements.get_array().max() == last["max_degree"]


def test_several_axes_or_a_figure_are_refused(line):
    for wrong in (Figure(), Figure().subplots(1, 2)):
        for draw in (line.plot, line.plot_mesh):
            with pytest.raises(hp.InputError, match="one matplotlib Axes"):
                draw(wrong)
