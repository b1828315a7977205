"""Thin layers in 2D, with no hint: against closed forms."""

import numpy as np
import pytest
from curved_meshes import rings
from scipy.special import ive

import hpafem as hp
from hpafem.mesh.shapes import grid
from hpafem.prepared.preparation import prepare

SQUARE = hp.Mesh.rectangle()
pytestmark = pytest.mark.filterwarnings("error")


def rule(width, length=1.0):
    """Gauss points and weights on (0, length), on panels graded towards a layer at 0."""
    breaks = np.append(0, np.geomspace(width / 4, length, 40))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = np.diff(breaks)[:, None] / 2
    return (breaks[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def test_a_wider_layer_gets_strips_only_if_it_has_no_corner():
    def working_size(mesh):
        return prepare(hp.Problem(mesh, 1, diffusion=1e-4, reaction=1)).problem.mesh.cells.size

    disc = hp.Mesh.from_shapes({"disc": hp.shapes.Circle((0, 0), 1)})
    assert working_size(disc) > disc.cells.size
    assert working_size(SQUARE) == SQUARE.cells.size


@pytest.mark.parametrize("nu", [1e-8, 1e-12])
def test_a_layer_along_a_circle(nu):
    u = hp.solve(hp.Problem(rings([0, 1]), 1, diffusion=nu, reaction=1), atol=1e-6)
    width, (depth, weights) = np.sqrt(nu), rule(np.sqrt(nu))
    angles = (np.arange(48) + 0.5) * 2 * np.pi / 48
    r = 1 - depth[:, None]
    x, y = r * np.cos(angles), r * np.sin(angles)
    value, slope = (ive(k, r / width) / ive(0, 1 / width) * np.exp((r - 1) / width) for k in (0, 1))
    gaps = u.gradient(x, y) + slope / width * np.array([x, y]) / r
    density = (u(x, y) - 1 + value) ** 2 + nu * (gaps**2).sum(axis=0)
    error = np.sqrt(2 * np.pi * weights @ (r * density).mean(axis=1))
    assert error <= u.error_bound <= min(2 * error, 1e-6)
    assert u.history.ndofs.max() < 5_000


def test_a_layer_on_both_sides_of_an_interface():
    """The source jumps at x = 0.5, and u = 1/2 + sign(s) (1 - exp(-|s| / width)) / 2."""
    u = hp.solve(hp.Problem(SQUARE, "x > 0.5", diffusion=1e-10, reaction=1, neumann=0), atol=1e-7)
    s, weights = rule(1e-5, 0.5)
    y, along = np.append(s, 1 - s), np.tile(weights, 2)
    decay, density = np.exp(-s[:, None] / 1e-5) / 2, 0
    for sign in (-1, 1):
        x = 0.5 + sign * s[:, None]
        slope_x, slope_y = u.gradient(x, y) * 1e-5
        density += (u(x, y) - 0.5 - sign * (0.5 - decay)) ** 2 + (slope_x - decay) ** 2 + slope_y**2
    error = np.sqrt(weights @ density @ along)
    assert error <= u.error_bound <= min(2 * error, 1e-7)


@pytest.mark.parametrize("mesh", [SQUARE, hp.Mesh.l_shape()])
def test_layers_meet_in_corners(mesh):
    """a(u, u) is the area less the perimeter times the width, to the order of its square."""
    u = hp.solve(hp.Problem(mesh, 1, diffusion=1e-12, reaction=1), atol=1e-6)
    area, perimeter = (1, 4) if mesh is SQUARE else (3, 8)
    assert u.energy_norm**2 == pytest.approx(area - 1e-6 * perimeter, abs=2e-11)
    assert u.history.ndofs.max() < 10_000


def test_strong_anisotropy():
    u = hp.solve(hp.Problem(SQUARE, 1, diffusion=[[1, 0], [0, 1e-6]]))
    k = np.pi * np.arange(1, 2001, 2)
    energy = 1 / 12 - (8 / k**4 * 2e-3 / k).sum()
    assert u.error_bound**2 / 4 - 1e-16 <= energy - u.energy_norm**2 <= u.error_bound**2 + 1e-16


@pytest.mark.parametrize(
    "data",
    [
        {"source": 1, "dirichlet": 1},
        {"source": "cos(pi*x)", "neumann": 0},
        {"source": 2, "robin": (3, 6)},
    ],
)
def test_no_strips_are_laid_where_no_layer_is(data):
    mesh = hp.Mesh(**grid([0, 0.5, 1], [0, 0.5, 1]))
    assert prepare(hp.Problem(mesh, diffusion=1e-10, reaction=1, **data)).problem.mesh is mesh


def test_layers_meet_at_a_sharp_corner():
    mesh = hp.Mesh.polygon([(0, 0), (3, 0), (0.5, 1)])
    u = hp.solve(hp.Problem(mesh, 1, diffusion=1e-10, reaction=1), atol=1e-8, max_dofs=50_000)
    perimeter = 3 + np.hypot(2.5, 1) + np.hypot(0.5, 1)
    assert u.energy_norm**2 == pytest.approx(1.5 - 1e-5 * perimeter, abs=2e-9)


@pytest.mark.parametrize(
    "corners, area",
    [
        ([(0, 0), (1, -0.02), (2, 0), (2, 1), (0, 1)], 2.02),
        ([(0, 0), (2, 0), (2, 2), (1.2, 2), (1, 1), (1, 2), (0, 2)], 3.9),
    ],
    ids=["slight turn", "notch"],
)
def test_layers_pass_a_slight_turn_and_a_notch(corners, area):
    u = hp.solve(hp.Problem(hp.Mesh.polygon(corners), 1, diffusion=1e-8, reaction=1), atol=3e-8)
    perimeter = np.hypot(*(np.roll(corners, 1, axis=0) - corners).T).sum()
    assert u.energy_norm**2 == pytest.approx(area - 1e-4 * perimeter, abs=1e-7)
    assert u.ndofs < 25_000


def test_an_anisotropic_layer_runs_on_from_a_reentrant_corner():
    """Each line across is a problem of its own, of length 2 or 1."""
    problem = hp.Problem(hp.Mesh.l_shape(), 1, diffusion=[[1, 0], [0, 1e-6]])
    u = hp.solve(problem, 1e-3, max_dofs=50_000)
    assert u.energy_norm**2 == pytest.approx((8 + 1) / 12, rel=5e-3)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_an_absolute_tolerance_asks_the_same_in_any_units(unit):
    def solve(scale):
        problem = hp.Problem(hp.Mesh.rectangle(), scale, diffusion=1e-8, reaction=1)
        return hp.solve(problem, atol=1e-6 * scale, max_dofs=30_000)

    scaled, plain = solve(unit), solve(1.0)
    assert scaled.ndofs == pytest.approx(plain.ndofs, rel=0.1)
    assert scaled(1e-4, 0.5) / unit == pytest.approx(1 - np.exp(-1), abs=1e-4)
