import itertools

import numpy as np
import pytest
from random_meshes import random_mesh, random_partition

import hpafem as hp
from hpafem.approximation.functionals import ErrorFunctional, seminorm_term
from hpafem.approximation.functions import HpFunction
from hpafem.bisection.forest import Forest
from hpafem.bisection.subtrees import owners
from hpafem.polynomials.quadrature import gauss_rule
from hpafem.polynomials.simplex import mode_count
from hpafem.sampled.sampling import sample
from hpafem.trees.optimum import best_errors_table
from hpafem.trees.pruning import prune


def random_function(seed, dimension):
    rng = np.random.default_rng(seed)
    partition = random_partition(rng, random_mesh(rng, dimension), degrees=(4, 5), rounds=4)
    return HpFunction(partition, rng.normal(size=(len(partition), mode_count(dimension, 4))))


def sampled(mesh, formula, tolerance):
    forest = Forest(mesh)
    return sample(forest, forest.roots, lambda _, x: formula(*x.T).T[:, None], tolerance)


@pytest.mark.parametrize("dimension", [1, 2])
@pytest.mark.parametrize("degree", [1, 3, 6])
def test_seminorm_errors_equal_a_least_squares_fit_by_monomials(dimension, degree):
    function = random_function(degree, dimension)
    forest, leaves = function.partition.forest, function.partition.nodes
    found = seminorm_term(forest, function.gradient, 6)(forest.roots)[:, degree - 1]
    points, weights = gauss_rule(dimension, 12)
    powers = np.array(list(itertools.product(range(degree + 1), repeat=dimension)))
    powers = powers[powers.sum(axis=1) <= degree][1:]
    for root in forest.roots:
        own = leaves[owners(forest, forest.roots, leaves) == root]
        x = np.vstack(points @ forest.corners[own])
        scale = np.sqrt(np.outer(forest.measure[own], weights).reshape(-1, 1))
        centred, unit = (x - x.mean(axis=0))[:, None], np.eye(dimension, dtype=int)
        slopes = [p * (centred ** (powers - e).clip(0)).prod(2) for p, e in zip(powers.T, unit)]
        matrix = np.vstack([slope * scale for slope in slopes])
        target = (function.evaluate(x, gradient=True) * scale).T.ravel()
        misfit = target - matrix @ np.linalg.lstsq(matrix, target)[0]
        assert found[root] == pytest.approx(misfit @ misfit, rel=1e-8, abs=1e-14)


@pytest.mark.parametrize("dimension", [1, 2])
def test_errors_fall_with_degree_and_with_bisection(dimension):
    function = random_function(7, dimension)
    forest = function.partition.forest
    term, nodes = seminorm_term(forest, function.gradient, 8), np.arange(len(forest))
    errors, halves = term(nodes), term(forest.split(nodes).ravel())
    assert (np.diff(errors) <= 0).all()
    assert (halves[::2] + halves[1::2] <= errors * (1 + 1e-12) + 1e-24 * errors[:, :1]).all()


def test_sampled_errors_reproduce_the_exact_optimum_of_a_power():
    gradient = sampled(hp.Mesh.interval(0, 1), lambda x: 0.7 * x**-0.3, 1e-13).function
    table = ErrorFunctional(gradient.forest, [seminorm_term(gradient.forest, gradient, 60)], 60)
    # From moments in 400-digit arithmetic.
    known = {1: 0.225, 10: 0.0174376388299352, 200: 5.34691951257039e-9}
    found = best_errors_table(table, 200)
    assert [found[size - 1] for size in known] == pytest.approx(list(known.values()), rel=1e-8)


def test_sampling_sees_a_narrow_peak():
    peak = sampled(hp.Mesh.interval(0, 1), lambda x: 1 + np.exp(-1e8 * (x - 0.37) ** 2), 1e-12)
    integral = peak.function.modes[:, 0, 0] @ peak.function.forest.measure[peak.function.nodes]
    assert integral - 1 == pytest.approx(np.sqrt(np.pi) * 1e-4, rel=1e-8)


def test_sampling_returns_a_polynomial_whole():
    cubic = sampled(hp.Mesh.l_shape(), lambda x, y: x * x * y - 2, 1e-10)
    assert (len(cubic.function.nodes), cubic.function.degree) == (6, 3)


@pytest.mark.parametrize("seed", range(5))
def test_no_subtree_beats_the_pruned_one_in_both_cost_and_error(seed):
    rng = np.random.default_rng(seed)
    children = np.array([[1, 2], [3, 4], [5, 6], *[[-1, -1]] * 4])
    errors = (
        np.cumprod(rng.uniform(0.05, 0.9, (7, 3)), axis=1) / 6.0 ** np.log2(range(1, 8))[:, None]
    )
    costs = np.array([1.0, 4, 9])

    def options(node):
        yield from zip(costs, errors[node])
        if children[node, 0] >= 0:
            yield from (np.add(*pair) for pair in itertools.product(*map(options, children[node])))

    every = np.array(list(options(0)))
    allowed = np.median(every[:, 1])
    nodes, columns = prune(errors, costs, children, np.sqrt(allowed))
    cost, error = costs[columns].sum(), errors[nodes, columns].sum()
    assert error <= allowed
    assert error == pytest.approx(every[every[:, 0] <= cost, 1].min())
