"""Solutions on curved meshes, against closed forms on the true domain."""

import pickle

import meshio
import numpy as np
import pytest
from curved_meshes import PLACES, rings

import hpafem as hp
from hpafem.mesh.bends import Bends
from hpafem.strategies import run

DISC = rings([0, 1])
pytestmark = pytest.mark.filterwarnings("error")


def energy_error(u, gradient, radii, diffusions, angle=2 * np.pi):
    """By Gauss rules in polar coordinates, on panels that shrink towards the centre."""
    nodes, weights = np.polynomial.legendre.leggauss(6)

    def rule(breaks):
        half = np.diff(breaks)[:, None] / 2
        return (breaks[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()

    (t, dt), total = rule(np.linspace(0, angle, 25)), 0
    for low, high, diffusion in zip(radii, radii[1:], diffusions):
        graded = np.append(high / 8 * 0.6 ** np.arange(40, 0, -1), np.linspace(high / 8, high, 9))
        r, dr = rule(np.linspace(low, high, 11) if low else graded)
        x, y = np.outer(r, np.cos(t)), np.outer(r, np.sin(t))
        gaps = u.gradient(x, y) - gradient(x + 1j * y)
        total += diffusion * (r * dr) @ (gaps**2).sum(axis=0) @ dt
    return np.sqrt(total)


def of(derivative):
    """The gradient of the real part of an analytic function."""
    return np.array([derivative.real, -derivative.imag])


def test_the_disc():
    u = hp.solve(hp.Problem(DISC, 1), 1e-10)
    error = energy_error(u, lambda z: of(-z.conj() / 2), [0, 1], [1])
    assert error <= u.error_bound <= 2 * error
    assert u.ndofs <= 400 and u.assumptions == ()
    assert u.energy_norm**2 == pytest.approx(np.pi / 8, rel=1e-13)


def test_the_annulus():
    u = hp.solve(hp.Problem(rings([0.3, 1], 6), dirichlet={"r0": 1, "r1": 0}))
    error = energy_error(u, lambda z: of(1 / z / np.log(0.3)), [0.3, 1], [1])
    assert error <= u.error_bound <= 2 * error


def test_a_sector_with_a_reentrant_corner():
    mesh = rings([0, 1], 3, 1.5 * np.pi)
    u = hp.solve(hp.Problem(mesh, dirichlet="r^(2/3) * sin(2*theta/3)"), 1e-4)

    def gradient(z):
        return of(-2j / 3 * abs(z) ** (-1 / 3) * np.exp(-1j / 3 * (np.angle(z) % (2 * np.pi))))

    error = energy_error(u, gradient, [0, 1], [1], 1.5 * np.pi)
    assert error <= u.error_bound <= 2 * error


def test_a_circular_inclusion():
    k, a = 1000, 0.5
    ratio = (1 - k) / (1 + k) * a**2
    problem = hp.Problem(
        rings([0, a, 1], 8), diffusion={"1": k, "2": 1}, dirichlet=f"x * (1 + {ratio!r})"
    )
    u = hp.solve(problem)

    def gradient(z):
        return of(np.where(abs(z) < a, 2 / (1 + k), 1 - ratio / z**2))

    error = energy_error(u, gradient, [0, a, 1], [k, 1])
    assert error <= u.error_bound <= 2 * error


def test_every_datum_is_pulled_back():
    """u = x y + 1, with the flux (2y + x/2 + y, y/2 + x + 1)."""
    problem = hp.Problem(
        DISC,
        source=lambda x, y: (1 + x**2) * (x * y + 1) - 1,
        flux_source=("y", 1),
        diffusion=[[2, 0.5], [0.5, 1]],
        reaction="1 + x^2",
        robin=("2 + y", "x*(3*y + x/2) + y*(y/2 + x + 1) + (2 + y)*(x*y + 1)"),
    )
    u, x = hp.solve(problem, 1e-8), np.linspace(-0.7, 0.7, 9)
    assert u(x, x[::-1]) == pytest.approx(1 - x**2, abs=1e-7)
    assert u.assumptions == ()


@pytest.fixture(scope="module")
def on_annulus():
    return hp.solve(hp.Problem(rings([0.5, 1], 8), dirichlet="x^2 - y^2"), 1e-8)


def test_values_reach_the_true_boundary_and_no_further(on_annulus):
    z = np.exp(1j * np.linspace(0, 7, 50))
    for radius in (0.5, 0.7, 1):
        x, y = radius * z.real, radius * z.imag
        assert on_annulus(x, y) == pytest.approx(x**2 - y**2, abs=1e-7)
    for radius in (0.45, 0.5 - 1e-9, 1 + 1e-9):
        assert np.isnan(on_annulus(radius * z.real, radius * z.imag)).all()


def test_files_keep_the_curves(on_annulus, tmp_path):
    on_annulus.save(tmp_path / "u.npz")
    for u in (hp.load(tmp_path / "u.npz"), pickle.loads(pickle.dumps(on_annulus))):
        assert u.mesh == on_annulus.mesh == pickle.loads(pickle.dumps(u.mesh))
        assert u(0.8, 0.59) == pytest.approx(on_annulus(0.8, 0.59), abs=1e-14)
    on_annulus.save(tmp_path / "u.vtu")
    grid = meshio.read(tmp_path / "u.vtu")
    x, y, _ = grid.points.T
    assert np.hypot(x, y).min() == pytest.approx(0.5)
    assert grid.point_data["gradient"][:, 1] == pytest.approx(-2 * y, abs=1e-5)


def test_a_strategy_sees_the_true_corners():
    def strategy(state):
        assert np.hypot(*state.corners.T).max(axis=0).min() > 0.5
        seen.append(np.isclose(np.hypot(*state.corners.T), 1).sum())
        return state.step == 0, state.degrees + 1

    seen = []
    u = run(hp.Problem(DISC, 1), strategy, 1e-5)
    assert u(0.6, 0.7) == pytest.approx(0.15 / 4, abs=1e-5)
    assert seen[:2] == [8, 16]


def test_the_papers_method_explains_its_class():
    with pytest.raises(hp.InputError, match="no curved domain"):
        hp.solve(hp.Problem(DISC, 1), method="paper")


def test_an_inverted_cell_is_refused():
    curve = np.column_stack([(PLACES + 1) / 2, 1.2 * (1 - PLACES**2)])
    bends = Bends.through(np.array([[0, 1]]), PLACES, curve[None])
    with pytest.raises(hp.InputError, match=r"triangle 0, near .* is inverted"):
        hp.Mesh([(0, 0), (1, 0), (0.5, 1)], [(0, 1, 2)], bends=bends)
