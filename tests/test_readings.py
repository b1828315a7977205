"""`integral`, `flux`, `max` and `min` of a solution, against closed forms."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import hpafem as hp
from hpafem import strategies
from hpafem.shapes import Circle, Line, Rectangle

FIXTURES = Path(__file__).parent / "data" / "solutions"
SQUARE, SIDES = hp.Mesh.rectangle(), ("left", "right", "bottom", "top")


def and_copy(u):
    return u, pickle.loads(pickle.dumps(u))


@pytest.mark.parametrize("method", ["fast", "paper"])
@pytest.mark.filterwarnings("ignore:flux.*two sides cancel")
def test_a_rod(method):
    """u = x - x^3."""
    mesh = hp.Mesh.interval(0, 0.5, 1, points={"probe": 0.25})
    for u in and_copy(hp.solve(hp.Problem(mesh, source="6*x"), 1e-9, method=method)):
        assert (u.integral(), u.integral("1")) == approx((1 / 4, 7 / 64))
        assert u.integral("probe") == approx(15 / 64)
        assert [u.flux(name) for name in ("left", "right", "probe")] == approx([-1, -2, 0])
        assert u.max().value == approx(2 / 27**0.5, abs=1e-13)
        assert u.max().place == approx((3**-0.5,), abs=1e-6)
        assert u.min().value == approx(0, abs=1e-14)


@pytest.mark.filterwarnings("ignore:flux.*two sides cancel")
def test_point_sources_on_a_rod_are_sources_and_not_fluxes():
    mesh = hp.Mesh.interval(0, 1, points={"pin": 0.25})
    u = hp.solve(hp.Problem(mesh, dirichlet={"left": 0}, point_sources={0.25: 2, 1: 1}))
    assert [u.flux(name) for name in ("left", "pin", "right")] == approx([-3, 0, 0])
    assert u.max() == (approx(1.5), (1,))


def test_the_highest_of_many_nearly_equal_humps():
    problem = hp.Problem(hp.Mesh.interval(0, 1), flux_source="-(60*cos(60*x) + 1e-6)", neumann=0)
    u = hp.solve(problem, 1e-11)
    assert u.max().place == approx((18.5 * np.pi / 60,), abs=1e-6)
    assert u.min().place == approx((1.5 * np.pi / 60,), abs=1e-6)


def test_fluxes_balance_the_source_even_at_a_coarse_tolerance():
    conditions = {"dirichlet": {"left": "y"}, "neumann": {"top": 2}, "robin": {"right": (3, 1)}}
    problem = hp.Problem(SQUARE, "6*x*y", ("x*y", "y"), "1 + x", **conditions)
    guest = strategies.run(problem, lambda state: (True, state.degrees), 0.1)
    for u in (hp.solve(problem, 1e-2), guest):
        assert sum(map(u.flux, SIDES)) == approx(-1.5, abs=1e-12)
        assert (u.flux("top"), u.flux("bottom")) == approx((2, 0), abs=1e-12)


@pytest.mark.parametrize("width", [1, 1e-3])
def test_a_reaction_with_and_without_strips(width):
    """u = 1 - cosh((1 - x) / width) / cosh(1 / width)."""
    problem = hp.Problem(SQUARE, 1, diffusion=width**2, reaction=1, dirichlet={"left": 0})
    u, loss = hp.solve(problem, 1e-6), width * np.tanh(1 / width)
    assert u.flux("left") == approx(-loss, rel=1e-8)
    assert (u.integral(), u.integral("top")) == approx((1 - loss, 1 - loss), abs=1e-6)


def test_a_contact_over_half_a_side_has_twice_the_digits_of_the_bound():
    """The flux is the energy here, and the energy's error is the square of the solution's."""
    lines = {"contact": Line([(0, 0), (0.5, 0)])}
    mesh = hp.Mesh.from_shapes({"plate": Rectangle(0, 1, 0, 1)}, lines=lines)
    problem = hp.Problem(mesh, dirichlet={"contact": 1, "plate.top": 0})
    u, exact = hp.solve(problem, 1e-3), hp.solve(problem, 1e-6).energy_norm ** 2
    assert abs(u.flux("contact") - exact) < u.error_bound**2
    assert u.flux("contact") + u.flux("plate.top") == approx(0, abs=1e-12)


def test_a_source_that_jumps_across_the_cells():
    u = hp.solve(hp.Problem(SQUARE, "where(x < 0.3, 1, 0)", dirichlet={"right": 0}))
    assert u.flux("right") == approx(-0.3, abs=1e-12)
    assert (u.integral("left"), u.max().value) == approx((0.255, 0.255))


def test_periodic_sides_have_opposite_fluxes():
    """u = sin(2 pi x + 1), with an open level."""
    problem = hp.Problem(SQUARE, "4*pi^2*sin(2*pi*x + 1)", periodic={"left": "right"})
    for u in and_copy(hp.solve(problem, 1e-7)):
        assert (-u.flux("left"), u.flux("right")) == approx([2 * np.pi * np.cos(1)] * 2)
        assert (u.integral("left"), u.integral("right")) == approx([np.sin(1)] * 2)
        assert u.integral() == approx(0, abs=1e-13)
        assert (u.min().value, u.max().value) == approx((-1, 1))


def test_an_electrode_gives_the_flux_of_both_its_sides():
    lines = {"wire": Line([(0.25, 0), (0.25, 1)])}
    mesh = hp.Mesh.from_shapes({"plate": Rectangle(0, 1, 0, 1)}, lines=lines)
    ends = {"plate.left": 0, "plate.right": 0}
    for given in (
        {"dirichlet": ends | {"wire": 3}},
        {"dirichlet": ends, "floating": {"wire": 16}},
        {"dirichlet": ends, "neumann": {"wire": 16}},
    ):
        for u in and_copy(hp.solve(hp.Problem(mesh, **given))):
            assert (u.flux("wire"), u.flux("plate.left")) == approx((16, -12))
            assert (u.integral("wire"), u.integral("plate")) == approx((3, 1.5))


def test_a_plate_with_one_hot_side():
    """Its four turns add up to 1."""
    problem = hp.Problem(SQUARE, dirichlet={"top": 1, "left": 0, "right": 0, "bottom": 0})
    odd = np.arange(1, 30, 2)
    for u in and_copy(hp.solve(problem, 1e-5)):
        assert (u.integral(), u.integral("top")) == approx((0.25, 1))
        assert (u.min().value, u.max().value) == approx((0, 1), abs=1e-6)
        assert u.flux("bottom") == approx(-(8 / np.pi / odd / np.sinh(np.pi * odd)).sum(), rel=1e-5)
        for name in ("top", "left"):
            with pytest.raises(hp.InputError, match=f"jump on '{name}'.*infinite"):
                u.flux(name)


def test_a_peak_is_found_between_the_nodes():
    u = hp.solve(hp.Problem(hp.Mesh.l_shape(), source="1 + x*y + x/3"), 1e-3)
    value, place = u.max()
    assert u(*place) == approx(value, abs=1e-14)
    assert value >= np.nanmax(u(*np.mgrid[-1:1:101j, -1:1:101j]))
    assert value >= u(*(np.array(place)[:, None, None] + np.mgrid[-1:1:9j, -1:1:9j] / 1e5)).max()


def well():
    """u = -log r; the problem of the stored `well-v2.npz`."""
    regions = {"disc": Circle((0, 0), 1), "core": Circle((0, 0), 0.5)}
    mesh = hp.Mesh.from_shapes(regions, lines={"ray": Line([(0, 0), (0.25, 0)])})
    return hp.solve(hp.Problem(mesh, point_sources={(0, 0): 2 * np.pi}), 1e-5)


@pytest.mark.parametrize("make", [well, lambda: hp.load(FIXTURES / "well-v2.npz")])
@pytest.mark.filterwarnings("ignore:flux.*two sides cancel")
def test_a_point_source_in_a_disc(make):
    u = make()
    assert u(0.3, 0.4) == approx(np.log(2), abs=1e-4)
    assert (u.flux("disc"), u.flux("core"), u.flux("ray")) == approx((-2 * np.pi, 0, 0), abs=1e-6)
    assert u.integral() == approx(np.pi / 2, abs=1e-6)
    assert u.integral("core") == approx(np.pi / 8 * (1 + np.log(4)), abs=1e-6)
    assert u.integral("ray") == approx((1 + np.log(4)) / 4, abs=1e-5)
    assert u.max() == (np.inf, approx((0, 0)))
    assert (u.min().value, np.hypot(*u.min().place)) == approx((0, 1), abs=1e-9)


def test_a_curved_boundary_has_its_true_length():
    """u = 1 + x on the unit disc."""
    mesh = hp.Mesh.from_shapes({"disc": Circle((0, 0), 1)}, holes={"bore": Circle((0.2, 0), 0.3)})
    u = hp.solve(hp.Problem(mesh, dirichlet="1 + x"), 1e-6)
    assert u.integral("bore") == approx(1.2 * 0.6 * np.pi)
    assert u.integral() == approx(np.pi * (1 - 1.2 * 0.09))
    assert u.max() == (approx(2), approx((1, 0), abs=1e-3))


def test_the_stored_plain_solution():
    """u = x (1 - x) y (1 - y)."""
    u = hp.load(FIXTURES / "plate-v2.npz")
    assert (u(0.25, 0.5), u.integral(), u.flux("top")) == approx((3 / 64, 1 / 36, -1 / 6))
    assert u.max() == (approx(1 / 16), approx((0.5, 0.5)))
    assert u.assumptions == ()


def test_the_manual_names_every_stored_array():
    manual = (Path(__file__).parents[1] / "docs" / "file-formats.md").read_text()
    named = re.findall(r"`(\w+)`", "".join(re.findall(r"^\|[^|]*", manual, re.MULTILINE)))
    assert set(hp.load(FIXTURES / "well-v2.npz").__getstate__()) <= set(named)


def test_a_file_of_version_1_lacks_only_the_fluxes(tmp_path):
    u = hp.load(FIXTURES / "power-v1.npz")
    assert u.min().value <= u.integral() < u.max().value
    u.save(tmp_path / "again.npz")
    for old in (u, hp.load(tmp_path / "again.npz")):
        with pytest.raises(hp.InputError, match=r"version 1.*solve the problem again"):
            old.flux("left")


def test_wrong_names():
    u = hp.solve(hp.Problem(hp.Mesh.interval(0, 1, 2), source=1))
    for read in (u.flux, u.integral):
        with pytest.raises(hp.InputError, match="did you mean 'left'"):
            read("lfet")
        with pytest.raises(hp.InputError, match="unknown"):
            read(["left"])
    with pytest.raises(hp.InputError, match="'1' is a region"):
        u.flux("1")
