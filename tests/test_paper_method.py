"""method="paper": accuracy, the paper's formulas against direct quadrature, and bad input."""

from itertools import islice
from math import ceil, log, sqrt

import numpy as np
import pytest
from numpy.polynomial import Legendre
from numpy.polynomial.legendre import leggauss

import hpafem as hp
from hpafem import catalogue
from hpafem.adapt.loop import hp_afem
from hpafem.adapt.paper.method import PaperMethod, paper_setting
from hpafem.adapt.paper.parameters import Parameters
from hpafem.bisection.partition import Partition
from verification.truth import exact_gradient, true_error

UNIT = hp.Mesh.interval(0, 1)


def solve(problem, rtol=None, atol=0.0, max_dofs=100_000, **parameters):
    return hp.solve(
        problem, rtol, atol=atol, method="paper", max_dofs=max_dofs, parameters=parameters
    )


def variable(source=1.0, coefficient=1.0, start=0.0, length=1.0):
    """One problem in many units: u(start + length t) is source / coefficient times the same."""
    t = f"((x - {start})/{length})"
    return hp.Problem(
        hp.Mesh.interval(start, start + length),
        source=f"{source / length**2}*exp({t})",
        flux_source=f"{source / length}*sin(3*{t})",
        diffusion=f"{coefficient}*(2 + sin(7*{t}))",
        reaction=f"{coefficient / length**2}*exp(2*{t})",
    )


@pytest.mark.parametrize(
    ("name", "rtol"),
    [
        *((name, 1e-8) for name in ("power-0.6", "power-0.7", "layer-1e-6", "variable-1d")),
        ("jump-1d", 1e-8),
        ("smooth-square", 1e-5),
        ("l-shape-singular", 1e-2),
    ],
)
def test_the_true_error_is_below_the_bound_and_the_tolerance(name, rtol):
    entry = catalogue.get(name)
    u = solve(entry.problem, rtol)
    assert true_error(entry, u._function) <= u.error_bound <= rtol * u.energy_norm


@pytest.mark.parametrize(
    "parameters",
    [
        {"loop": "basic"},
        {"iterations": "a priori"},
        {"iterations": "estimator"},
        {"iterations": 2},
        {"B": 1.1, "mu": 0.1, "theta": 1},
        {"B": 4, "mu": 0.8, "theta": 0.3, "omega": 3, "delta": 1e-6},
    ],
)
def test_every_variant_of_the_loop_converges(parameters):
    entry = catalogue.get("variable-1d")
    u = solve(entry.problem, 1e-8, **parameters)
    assert true_error(entry, u._function) <= u.error_bound <= 1e-8 * u.energy_norm


@pytest.mark.parametrize(
    "units",
    [
        *({"source": size} for size in (1e100, 1e-100)),
        *({"coefficient": size} for size in (1e100, 1e-100)),
        *({"source": size, "coefficient": size} for size in (1e100, 1e-100)),
        {"start": -3.0, "length": 1000.0},
        {"start": 0.001, "length": 0.0001},
    ],
)
def test_units_and_position_change_nothing(units):
    plain, scaled = solve(variable()), solve(variable(**units))
    for column in ("ndofs", "near_best_size", "reduce_iterations"):
        assert scaled.history[column].tolist() == plain.history[column].tolist()
    t = np.linspace(0.05, 0.95, 7)
    factor = units.get("source", 1) / units.get("coefficient", 1)
    found = scaled(units.get("start", 0) + units.get("length", 1) * t)
    assert found / factor == pytest.approx(plain(t), abs=1e-11)


@pytest.mark.parametrize("size", [1e100, 1e-100])
def test_the_size_of_the_source_changes_nothing_in_2d(size):
    plain, scaled = (
        solve(hp.Problem(hp.Mesh.rectangle(), f"{factor}*exp(x + 3*y)"), 1e-2)
        for factor in (1, size)
    )
    assert scaled.ndofs == plain.ndofs
    assert scaled.error_bound / size == pytest.approx(plain.error_bound, rel=1e-6)


def legendre_fit(function, ends, degree):
    """The L2 projection, and the squared error, by a Gauss rule."""
    points, weights = leggauss(60)
    x = np.mean(ends) + np.ptp(ends) / 2 * points
    fit = Legendre.fit(x, function(x), degree, domain=ends, w=np.sqrt(weights))
    return fit, np.ptp(ends) / 2 * weights @ (function(x) - fit(x)) ** 2


def test_the_functional_and_the_projected_data_are_those_of_section_4_4():
    # nu_* = 1 and C(f) = 1, so that the paper's formulas apply as they stand.
    size = 1 / (4 * (sqrt(np.expm1(6) / 12) + sqrt(0.5 + np.sin(10) / 20)))
    f1, f2 = (lambda x: size * np.exp(3 * x)), (lambda x: size * np.cos(5 * x))
    nu, nu_slope = (lambda x: 1 + x**6 / 20), (lambda x: 0.3 * x**5)
    sigma, sigma_slope = (lambda x: np.exp(x) / 4), (lambda x: np.exp(x) / 4)
    setting = paper_setting(hp.Problem(UNIT, f1, f2, nu, sigma), 1e-8)
    assert 0.99 <= setting.nu_min <= 1
    method, forest = PaperMethod(setting, Parameters(delta=1e-5)), setting.data.forest
    gradient = exact_gradient(catalogue.get("smooth-1d"), forest, 1e-13).function
    partition = Partition(forest, forest.uniform(forest.roots, 1), np.array([1, 3]))
    data, expected = setting.projected(partition), 0.0
    for k, (ends, p) in enumerate([((0, 0.5), 1), ((0.5, 1), 3)]):
        source, flux = legendre_fit(f1, ends, p - 1), legendre_fit(f2, ends, p)
        slopes = [legendre_fit(slope, ends, p) for slope in (nu_slope, sigma_slope)]
        oscillation = (0.5 / p) ** 2 * source[1] + flux[1]
        oscillation += (slopes[0][1] + slopes[1][1]) / setting.nu_min**2
        expected += oscillation / setting.nu_min**2 / 1e-5
        expected += legendre_fit(lambda x: np.pi * np.cos(np.pi * x), ends, p - 1)[1]
        fits = {"source": source[0], "flux_source": flux[0]}
        for name, datum, slope in zip(("diffusion", "reaction"), (nu, sigma), slopes):
            fits[name] = slope[0].integ()
            fits[name].coef[0] = legendre_fit(datum, ends, 0)[0].coef[0]
        for name, fit in fits.items():
            modes = getattr(data, name).function.modes[k, 0]
            found = modes * np.sqrt(2 * np.arange(len(modes)) + 1)
            assert found == pytest.approx(np.pad(fit.coef, (0, len(modes) - len(fit))), abs=1e-11)
    total = method.functional(gradient).total(partition.nodes, partition.degrees)
    assert total == pytest.approx(expected, rel=1e-8)
    assert method.c1 == pytest.approx(4 * (3 / 2 + 1 / 2 + 1) * sqrt(1e-5))


def test_the_tolerances_and_the_refinement_are_the_papers():
    parameters = Parameters(mu=0.3, omega=3, delta=1e-4, theta=1, iterations=2)
    method = PaperMethod(paper_setting(variable(), 1e-8), parameters)
    for step in islice(hp_afem(method), 3):
        assert step.tolerance == pytest.approx((0.3 + 0.12 * 3) * step.previous_tolerance)
        assert step.reduction.rho == pytest.approx(0.3 / (1 + (0.12 + 1) * 3))
        first, last = step.near_best.degrees, step.reduction.last.partition.degrees
        assert last.tolist() == (first + 2 * (first + 3)).tolist()


def test_the_a_priori_count_is_that_of_proposition_2_1():
    # alpha_* = 2 / 4 and alpha^* = 2 + 6 / 2 + 3 * 2 / 4.
    setting = paper_setting(hp.Problem(UNIT, 1, diffusion=2, reaction=6), 1e-8)
    kappa = sqrt(1 - 0.5 / 13)
    assert setting.contraction(0.5) == pytest.approx(kappa)
    assert setting.a_priori_iterations(0.1, 0.5) == ceil(log(0.1 / sqrt(13)) / log(kappa))


@pytest.mark.parametrize("rho", [0.5, 1e-2, 1e-5])
def test_reduce_reaches_the_factor_that_it_claims(rho):
    entry = catalogue.get("layer-1e-4")
    setting = paper_setting(entry.problem, 1e-8)
    method, start = PaperMethod(setting, Parameters()), Partition.uniform(setting.data.forest, 2, 2)
    reduction = method.run_reduce(start, setting.projected(start), rho=rho)
    quarters = np.arange(4)[:, None] / 4 + [0, 0.25]
    best = sqrt(sum(legendre_fit(entry.gradient, ends, 1)[1] for ends in quarters))
    assert true_error(entry, reduction.last.function, seminorm=True) <= rho * best


@pytest.mark.parametrize(
    ("diffusion", "least"), [("1e-4 + x", 1e-4), ("1e-6 + (x - 0.3)^2", 1e-6), ("2 + sin(50*x)", 1)]
)
def test_the_least_diffusion_is_found_wherever_it_lies(diffusion, least):
    setting = paper_setting(hp.Problem(UNIT, 1, diffusion=diffusion), 1e-8)
    assert 0.98 * least <= setting.nu_min <= least * (1 + 1e-9)


@pytest.mark.parametrize(
    "problem",
    [hp.Problem(UNIT, diffusion="1 + x"), hp.Problem(hp.Mesh.l_shape())],
)
@pytest.mark.parametrize("atol", [0.0, 1e-9])
def test_zero_data_give_the_zero_solution(problem, atol):
    u = solve(problem, atol=atol)
    assert u.energy_norm == u.error_bound == 0


def test_a_load_that_cancels_leaves_the_allowance_for_rounding():
    problem = hp.Problem(UNIT, flux_source=1)
    u = solve(problem, atol=1e-9)
    assert u.energy_norm == 0 < u.error_bound < 1e-13
    with pytest.raises(hp.ToleranceNotReached, match="needs atol"):
        solve(problem)


@pytest.mark.parametrize("atol", [1e-2, 1e-11])
def test_an_absolute_tolerance_alone_is_met(atol):
    entry = catalogue.get("front")
    u = solve(entry.problem, atol=atol * 100)
    assert true_error(entry, u._function) <= u.error_bound <= atol * 100


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"B": 1}, "B must exceed 1"),
        ({"B": "2"}, "B must be a positive number"),
        ({"mu": 1}, "mu must lie in"),
        ({"mu": float("nan")}, "mu must be a positive number"),
        ({"mu": 0.9999}, "hardly advances"),
        ({"theta": 1.5}, "theta must lie in"),
        ({"theta": 1e-9}, "theta must lie in"),
        ({"theta": True}, "theta must be a positive number"),
        ({"omega": 2}, "omega must exceed C2 / b"),
        ({"omega": 1e200}, "delta must be at least"),
        ({"delta": 0.1}, "C1 omega < 1 - mu"),
        ({"loop": "fast"}, "loop must be"),
        ({"iterations": 0}, "iterations must be"),
        ({"iterations": True}, "iterations must be"),
        ({"thetta": 0.5}, "theta"),
    ],
)
def test_parameters_that_break_a_condition_are_refused(parameters, cause):
    with pytest.raises(hp.InputError, match=cause):
        solve(variable(), **parameters)


@pytest.mark.parametrize("ending", ["a priori", "estimator"])
def test_the_paper_gives_no_constants_to_end_reduce_in_2d(ending):
    with pytest.raises(hp.InputError, match="does not give in 2D"):
        solve(catalogue.get("square").problem, iterations=ending)


@pytest.mark.parametrize(
    ("dimension", "data", "cause"),
    [
        (1, {"dirichlet": 1}, "u = 0 on the whole boundary"),
        (1, {"dirichlet": {"left": 0}}, "u = 0 on the whole boundary"),
        (1, {"diffusion": "1 + (x > 0.3)"}, "jump only at the mesh's points"),
        (1, {"reaction": "1 + 1e-4*(x > 0.5)"}, "jump only at the mesh's points"),
        (1, {"diffusion": "x"}, "stays above"),
        (1, {"diffusion": "x - 0.5"}, "diffusion"),
        (1, {"reaction": "x - 0.5"}, "reaction"),
        (1, {"source": "sqrt(x - 0.5)"}, "source"),
        (1, {"source": 1e100, "diffusion": 1e-100}, "double precision"),
        (2, {"diffusion": "1 + x"}, "constant scalar diffusion"),
        (2, {"reaction": 1}, "no reaction"),
        (2, {"flux_source": ("x", "y")}, "no flux_source"),
    ],
)
def test_a_problem_outside_the_class_is_refused(dimension, data, cause):
    mesh = UNIT if dimension == 1 else hp.Mesh.rectangle()
    with pytest.raises(hp.InputError, match=cause):
        solve(hp.Problem(mesh, **{"source": 1, **data}))


@pytest.mark.parametrize(
    ("name", "limits", "reason"),
    [
        ("variable-1d", {"rtol": 1e-17}, "rounding"),
        ("variable-1d", {"atol": 1e-30}, "rounding"),
        ("power-0.7", {"rtol": 1e-8, "max_dofs": 300}, "unknowns"),
        ("l-shape-singular", {"rtol": 1e-8, "max_dofs": 1500}, "unknowns"),
    ],
)
def test_a_tolerance_out_of_reach_raises_with_the_best_solution(name, limits, reason):
    entry = catalogue.get(name)
    with pytest.raises(hp.ToleranceNotReached) as caught:
        solve(entry.problem, **limits)
    best = caught.value.solution
    assert caught.value.reason == reason
    assert true_error(entry, best._function) <= best.error_bound < 0.1 * best.energy_norm


def test_a_source_outside_l2_ends_with_its_cause():
    with pytest.raises(hp.ToleranceNotReached, match="a priori bound"):
        solve(hp.Problem(UNIT, "x^-0.7"))
