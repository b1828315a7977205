"""What the benchmarks measure is right; nothing here depends on a time."""

from itertools import islice

import numpy as np
import pytest
from scipy.special import erf
from trees.tree_oracles import plain_near_best

import hpafem as hp
from benchmarks import closed_forms, shape_targets
from benchmarks.race import interval, l_shape_series, tables
from benchmarks.race.contests import (
    CONTESTS,
    HPAFEM,
    NGSOLVE,
    NGSOLVE_ESTIMATE,
    NGSOLVE_TOLD,
    Contest,
    Finish,
)
from benchmarks.samples import sample_solution
from benchmarks.suites import workloads
from hpafem import Mesh
from hpafem.polynomials.quadrature import probing_rule


def test_the_series_vanishes_on_the_boundary_and_has_the_reference_energy():
    mesh, entry = Mesh.l_shape(), l_shape_series.entry()
    along = np.random.default_rng(0).random(500)
    on_boundary = np.column_stack([along, 1 - along]) @ mesh.points[mesh.boundary_facets]
    assert abs(entry.exact(*on_boundary.T)).max() < 1e-12

    points, weights = probing_rule(2, 90, 3.0)
    x, y = (points @ mesh.points[mesh.cells]).T
    for density in (entry.exact(x, y), np.square(entry.gradient(x, y)).sum(axis=0)):
        assert (weights @ density).sum() / 2 == pytest.approx(entry.energy, abs=1e-12)


def test_the_true_error_of_ngsolve_obeys_galerkin_orthogonality():
    ng = pytest.importorskip("ngsolve")
    from benchmarks.race.ngsolve_loop import steps
    from benchmarks.race.ngsolve_problems import true_error

    entry = l_shape_series.entry()
    for step in islice(steps(entry, 4), 0, 9, 4):
        energy = ng.Integrate(step.solution, step.solution.space.mesh, order=4)
        expected = np.sqrt(1 - energy / entry.energy)
        assert true_error(entry, step.solution) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("name", [contest.name for contest in CONTESTS[:6]])
def test_ngsolve_solves_the_same_problem_and_stops_as_early_as_it_may(name):
    pytest.importorskip("ngsolve")
    from benchmarks.race import ngsolve_loop, ngsolve_problems, ngsolve_search

    contest = Contest(name, (1e-3,), degrees=(5,))
    found = {one.solver: one for one in ngsolve_search.finishes(contest, 1, 0.0)}
    first = next(
        step.unknowns
        for step in ngsolve_loop.steps(contest.entry, 5)
        if ngsolve_problems.true_error(contest.entry, step.solution) <= 1e-3
    )
    assert found[NGSOLVE].unknowns == first <= found[NGSOLVE_ESTIMATE].unknowns
    assert max(found[NGSOLVE_ESTIMATE].error, found[NGSOLVE_ESTIMATE].estimate) <= 1e-3


@pytest.mark.parametrize("contest", CONTESTS[-2:], ids=lambda contest: contest.name)
def test_solve_bvp_solves_the_same_problem_and_an_error_in_the_layer_is_seen(contest):
    entry, result = contest.entry, interval.collocate(contest.name, 1e-5, 31)
    assert interval.maximum_error(entry, lambda x: result.sol(x)[0]) < 1e-6

    def spoilt(x):
        return entry.exact(x) + 1e-3 * np.exp(-(((1 - x) / 2e-6 - 5) ** 2))

    assert interval.maximum_error(entry, spoilt) == pytest.approx(1e-3, rel=1e-3)


def panels(breaks, count=8):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    half = np.diff(breaks)[:, None] / 2
    return (breaks[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def test_the_error_on_a_curved_mesh_agrees_with_a_polar_rule():
    entry = closed_forms.annulus()
    u = hp.solve(entry.problem, 1e-4)
    r, weights = panels(np.linspace(closed_forms.BORE, 1, 9))
    angles = (np.arange(301)[:, None] + 0.3) * 2 * np.pi / 301
    x, y = r * np.cos(angles), r * np.sin(angles)
    squares = ((u.gradient(x, y) - entry.gradient(x, y)) ** 2).sum(axis=0).mean(axis=0)
    error = closed_forms.true_error(entry, sample_solution(u))
    assert error == pytest.approx(np.sqrt(2 * np.pi * weights @ (r * squares)), rel=0.02)
    assert u.energy_norm**2 == pytest.approx(entry.energy, rel=1e-7)


def test_the_error_in_a_layer_agrees_with_the_heat_kernel():
    """Near a corner, u is the integral of exp(-t) erf(x / s) erf(y / s), with s = 2 width √t."""
    entry = closed_forms.layer("square", 1e-8)
    u = hp.solve(entry.problem, atol=1e-5)
    x, weights = panels(np.append(0, np.geomspace(1e-6, 0.5, 110)), 5)
    t = np.exp(np.arange(-40, 4, 0.2))
    s, shares = 2 * entry.width * np.sqrt(t), 0.2 * t * np.exp(-t)
    value, slope = erf(x[:, None] / s), 2 / np.sqrt(np.pi) / s * np.exp(-((x[:, None] / s) ** 2))
    exact, along = (shares * value) @ value.T, (shares * slope) @ value.T
    square = 0
    for i, j in np.ndindex(2, 2):
        at = abs(i - x[:, None]), abs(j - x)
        gaps = u.gradient(*at) - [(-1) ** i * along, (-1) ** j * along.T]
        square += weights @ ((u(*at) - exact) ** 2 + 1e-8 * (gaps**2).sum(axis=0)) @ weights
    error = closed_forms.true_error(entry, sample_solution(u))
    # The panels do not follow the elements, which costs a few per cent.
    assert error == pytest.approx(np.sqrt(square), rel=0.05)


def test_the_geometric_error_of_ngsolve_is_counted():
    """On a polygon in the disc no degree helps, though the equation is solved well."""
    pytest.importorskip("ngsolve")
    from benchmarks.race.ngsolve_problems import equation, root_mesh, solve, true_error

    entry, errors = closed_forms.disc(), []
    for order in (1, 3, 10):
        mesh = root_mesh(entry)
        mesh.Curve(order)
        errors.append(true_error(entry, solve(mesh, 10, equation(entry))))
    assert errors[0] > 0.1 and 1e-2 > errors[1] > 1e-4 and errors[2] < 1e-8


@pytest.mark.parametrize("name", ["l-shape", "layer-square"])
def test_the_true_error_on_graded_meshes_is_the_gap_in_energy(name):
    ng = pytest.importorskip("ngsolve")
    from benchmarks.race import ngsolve_graded, ngsolve_problems

    entry = Contest(name, ()).entry
    solution, _ = ngsolve_graded.graded_solve(entry, ngsolve_graded.Grading(7, 7, 0.25))
    data, slope = ngsolve_problems.equation(entry), ng.grad(solution)
    density = 2 * solution - data.diffusion * slope * slope - data.reaction * solution**2
    expected = np.sqrt(1 - ng.Integrate(density, solution.space.mesh, order=40) / entry.energy)
    assert ngsolve_problems.true_error(entry, solution) == pytest.approx(expected, rel=1e-3)
    assert expected < 1e-3


def test_a_loop_that_is_stopped_says_how_near_it_came(monkeypatch):
    pytest.importorskip("ngsolve")
    from benchmarks.race import ngsolve_search

    monkeypatch.setattr(ngsolve_search, "MAX_UNKNOWNS", 500)
    found = ngsolve_search.finishes(Contest("layer-square", (1e-6,), degrees=(4,)), 1, 0.0)
    assert [(one.has_arrived, one.unknowns > 500) for one in found] == [(False, True)] * 2


def test_losses_and_absent_runs_are_reported():
    finishes = [
        Finish("l-shape", 1e-6, HPAFEM, "", 8_000, 9e-7, 8e-7, 3.0),
        Finish("l-shape", 1e-6, NGSOLVE, "", 20_000, 2e-6, 9e-7, 1.5),
        Finish("l-shape", 1e-6, NGSOLVE_TOLD, "", 9_000, 2e-6, 4e-3, 9.0),
    ]
    for table in (tables.outcomes(finishes), tables.short(finishes)):
        assert "**2 times slower**" in table and "stopped at 4e-3" in table
    targets = tables.targets(finishes, {"hpafem": 1.6, "solve_bvp": 1.0})
    assert [target.is_met for target in targets] == [True, False, False, False]


def test_a_bound_below_the_true_error_misses_its_target():
    verdicts = [shape_targets.sharpness("", bound, 1).is_met for bound in (0.99, 1.5, 2.1)]
    assert verdicts == [False, True, False]


@pytest.mark.parametrize(
    ("table", "errors", "work"),
    [
        (workloads.BalancedTable(), workloads.balanced_errors, 128 * 6 + 1),
        (workloads.ChainTable(), workloads.chain_errors, 128 * 127 // 2),
    ],
)
def test_the_timed_trees_have_their_shapes(table, errors, work):
    run, (_, plain_errors, plain_work) = workloads.grow(table, 128), plain_near_best(errors, 128)
    assert run.work == plain_work == work
    assert run.errors == pytest.approx(plain_errors)
