import io
import subprocess
import sys

import numpy as np
import pytest

import hpafem as hp
from hpafem import catalogue
from verification.truth import true_error

L_SHAPE = hp.Problem(hp.Mesh.l_shape(), source=1.0)
L_SHAPE_ENERGY = 0.21407580268653
SQUARE = hp.Mesh.rectangle(0, 1, 0, 1)


@pytest.mark.parametrize(("rtol", "most"), [(1e-6, 9_000), (1e-8, 21_000)])
def test_the_l_shape_needs_few_unknowns(rtol, most):
    u = hp.solve(L_SHAPE, rtol)
    assert u.ndofs <= most
    assert u.error_bound <= rtol * u.energy_norm
    assert -1e-13 <= L_SHAPE_ENERGY - u.energy_norm**2 <= u.error_bound**2 + 1e-13
    assert u.history.iloc[-1][["ndofs", "error_bound"]].tolist() == [u.ndofs, u.error_bound]


def test_nist_2_needs_few_unknowns():
    entry = catalogue.get("nist-2-270")
    u = hp.solve(entry.problem, 1e-6)
    assert u.ndofs <= 6_000
    assert true_error(entry, u._function) <= 1e-6 * np.sqrt(entry.energy)


def test_values_and_gradients_keep_their_shape():
    u = hp.solve(hp.Problem(SQUARE, dirichlet="exp(x)*sin(y)"), atol=1e-11)
    x, y = np.linspace(0, 1, 4)[:, None], np.linspace(0, 1, 3)
    assert u(x, y) == pytest.approx(np.exp(x) * np.sin(y), abs=1e-10)
    assert u.gradient(x, y)[1] == pytest.approx(np.exp(x) * np.cos(y), abs=1e-8)
    assert np.shape(u(0.5, 0.5)) == ()
    assert np.isnan(u([-0.1, np.nan, np.inf], 0.5)).all()
    assert u([], []).shape == (0,)


@pytest.mark.parametrize("mesh", [hp.Mesh.interval(-1, 1), hp.Mesh.l_shape()])
@pytest.mark.parametrize("value", [0, 3])
def test_constant_solutions_are_exact(mesh, value):
    u = hp.solve(hp.Problem(mesh, dirichlet=value))
    assert u.error_bound == u.energy_norm == 0
    assert u(*[0.3] * mesh.dimension) == value


@pytest.mark.parametrize("dimension", [1, 2])
@pytest.mark.parametrize(
    ("load", "stiffness"), [(1e100, 1), (1e-100, 1), (1, 1e100), (1e60, 1e-60)]
)
def test_units_do_not_matter(dimension, load, stiffness):
    mesh = hp.Mesh.interval(0, 1) if dimension == 1 else SQUARE
    plain, scaled = (
        hp.solve(hp.Problem(mesh, f"{f}*exp(3*x)", diffusion=f"{a}*(1 + x)"), 1e-4)
        for f, a in [(1, 1), (load, stiffness)]
    )
    factor = load / np.sqrt(stiffness)
    assert scaled.energy_norm / factor == pytest.approx(plain.energy_norm, rel=1e-7)
    assert scaled.ndofs == pytest.approx(plain.ndofs, rel=0.05)


def test_a_source_that_is_not_square_integrable():
    u = hp.solve(hp.Problem(hp.Mesh.interval(0, 1), source="x^(-0.9)"), 1e-6)
    x = np.linspace(0, 1, 11)
    assert np.abs(u(x) - (x - x**1.1) / 0.11).max() <= u.error_bound / 2


def test_too_few_unknowns_still_give_the_best_solution():
    with pytest.raises(hp.ToleranceNotReached, match="max_dofs is 2,000") as failure:
        hp.solve(L_SHAPE, 1e-8, max_dofs=2000)
    u = failure.value.solution
    assert 1000 < u.ndofs <= 2000
    assert 0 < L_SHAPE_ENERGY - u.energy_norm**2 <= u.error_bound**2


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (hp.Problem(SQUARE, flux_source=(1, 2)), "needs atol"),
        (hp.Problem(hp.Mesh.interval(0, 1), flux_source="abs(x - 1/3)^(-0.4)"), "resolution of x"),
        (hp.Problem(hp.Mesh.interval(0, 1), lambda x: np.sin(1e9 * x)), "cannot be sampled"),
    ],
)
def test_a_tolerance_out_of_reach_says_why(problem, cause):
    with pytest.raises(hp.ToleranceNotReached, match=cause):
        hp.solve(problem, 1e-8)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"rtol": -1}, "rtol must be"),
        ({"rtol": np.nan}, "rtol must be"),
        ({"atol": "1e-3"}, "atol must be"),
        ({"atol": np.ones(2)}, "atol must be"),
        ({"rtol": 0}, "both 0"),
        ({"method": "quick"}, "fast"),
        ({"parameters": {"B": 2}}, "only for method='paper'"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(hp.InputError, match=cause):
        hp.solve(L_SHAPE, **arguments)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"source": "1e-200*x"}, "source must be 0 or reach 1e-150"),
        ({"source": 1e140, "diffusion": 1e-140}, "exceeds 1e.150.*other units"),
        ({"source": 1e-140, "diffusion": 1e140}, "is below 1e-140.*other units"),
        ({"source": "exp(400*x)"}, "source must be at most 1e.150"),
        ({"source": "1/x"}, r"source is too singular at \(0\).*flux_source"),
        ({"source": "x^-1.3"}, r"source is too singular at \(0\).*flux_source"),
    ],
)
def test_data_out_of_range_are_refused(data, cause):
    with pytest.raises(hp.InputError, match=cause):
        hp.solve(hp.Problem(hp.Mesh.interval(0, 1), **data))


def test_a_singular_source_gives_its_best_solution_at_any_tolerance():
    with pytest.raises(hp.ToleranceNotReached, match="source cannot be sampled") as failure:
        hp.solve(hp.Problem(hp.Mesh.interval(0, 1), source="abs(x - .3)^-.5"), 1e-12)
    assert failure.value.solution.error_bound < 1e-6


@pytest.mark.parametrize("values", ["x > 0.3", "100 + 0.5*(x > 0.3)", "x + 1e-3*(x > 0.3)"])
def test_the_papers_method_names_a_jump_in_the_dirichlet_data(values):
    with pytest.raises(hp.InputError, match=r"jump at \(0.3, "):
        hp.solve(hp.Problem(SQUARE, dirichlet=values), method="paper")


def test_a_cusp_in_the_dirichlet_data_is_no_jump():
    u = hp.solve(hp.Problem(SQUARE, dirichlet="hypot(x, y)^0.1"), 1e-2)
    assert u(1, 0) == pytest.approx(1)


def test_rounding_noise_is_not_refined_against():
    with pytest.raises(hp.ToleranceNotReached, match="rounding") as failure:
        hp.solve(hp.Problem(SQUARE, "1e-6 + sin(pi*x)*sin(pi*y)", 0, 1, 1e-12, 1e6), 1e-12)
    assert failure.value.solution.history.ndofs.max() < 30_000


def test_the_progress_bar_shows_only_on_request_or_on_a_terminal(monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    hp.solve(L_SHAPE, 1e-3)
    assert stream.getvalue() == ""
    hp.solve(L_SHAPE, 1e-3, progress=True)
    assert "%" in stream.getvalue()


def test_a_solve_loads_no_heavy_package():
    code = (
        "import sys, hpafem as hp; hp.solve(hp.Problem(hp.Mesh.l_shape(), 1), 0.01);"
        "print(sorted({'matplotlib', 'pandas', 'snakemake'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_rounded_end_values_stop_the_solve():
    problem = hp.Problem(hp.Mesh.interval(0, 1), dirichlet="1e8 + x/3")
    with pytest.raises(hp.ToleranceNotReached, match="rounding of the Dirichlet") as failure:
        hp.solve(problem, rtol=1e-9)
    u = failure.value.solution
    assert abs(u.gradient(0.5) - 1 / 3) <= u.error_bound < 1e-7


@pytest.mark.parametrize("rise", [0.3, 1.0, 7.7])
def test_a_level_with_a_weak_reaction_does_not_tilt_the_solution(rise):
    ends, k = {"left": 1e8, "right": 1e8 + rise}, 1e-6
    problem = hp.Problem(hp.Mesh.interval(0, 1), reaction=k**2, dirichlet=ends)
    u, x = hp.solve(problem, rtol=1e-9), np.linspace(0, 1, 2001)[1::2]
    difference = (ends["right"] - 1e8) * np.cosh(k * x)
    level = 2e8 * np.sinh(k / 2) * np.sinh(k * (x - 0.5))
    slope = k * (difference + level) / np.sinh(k)
    assert np.sqrt(np.mean((u.gradient(x) - slope) ** 2)) <= 1.001 * u.error_bound
