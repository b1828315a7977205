"""What the benchmarks measure is right; nothing here depends on a time."""

from itertools import islice

import numpy as np
import pytest
from trees.tree_oracles import plain_near_best

from benchmarks.race import interval, l_shape_series, tables
from benchmarks.race.contests import CONTESTS, HPAFEM, NGSOLVE, NGSOLVE_ESTIMATE, Contest, Finish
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
    from benchmarks.race.ngsolve_loop import steps, true_error

    entry = l_shape_series.entry()
    for step in islice(steps(entry, 4), 0, 9, 4):
        energy = ng.Integrate(step.solution, step.solution.space.mesh, order=4)
        expected = np.sqrt(1 - energy / entry.energy)
        assert true_error(entry, step.solution) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("name", [contest.name for contest in CONTESTS[:4]])
def test_ngsolve_solves_the_same_problem_and_stops_as_early_as_it_may(name):
    pytest.importorskip("ngsolve")
    from benchmarks.race import ngsolve_loop, ngsolve_search

    contest = Contest(name, (1e-3,))
    found = {one.solver: one for one in ngsolve_search.finishes(contest, 1, 0.0, degrees=[5])}
    first = next(
        step.unknowns
        for step in ngsolve_loop.steps(contest.entry, 5)
        if ngsolve_loop.true_error(contest.entry, step.solution) <= 1e-3
    )
    assert found[NGSOLVE].unknowns == first <= found[NGSOLVE_ESTIMATE].unknowns
    assert max(found[NGSOLVE_ESTIMATE].error, found[NGSOLVE_ESTIMATE].estimate) <= 1e-3


@pytest.mark.parametrize("contest", CONTESTS[4:], ids=lambda contest: contest.name)
def test_solve_bvp_solves_the_same_problem_and_an_error_in_the_layer_is_seen(contest):
    entry, result = contest.entry, interval.collocate(contest.name, 1e-5, 31)
    assert interval.maximum_error(entry, lambda x: result.sol(x)[0]) < 1e-6

    def spoilt(x):
        return entry.exact(x) + 1e-3 * np.exp(-(((1 - x) / 2e-6 - 5) ** 2))

    assert interval.maximum_error(entry, spoilt) == pytest.approx(1e-3, rel=1e-3)


def test_losses_and_absent_runs_are_reported():
    finishes = [
        Finish("l-shape", 1e-6, HPAFEM, "", 8_000, 9e-7, 8e-7, 3.0),
        Finish("l-shape", 1e-6, NGSOLVE, "", 20_000, 2e-6, 9e-7, 1.5),
    ]
    assert "2 times slower" in tables.outcomes(finishes)
    assert [target.is_met for target in tables.targets(finishes)] == [True, False, False]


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
