import functools

import mpmath
import numpy as np
import pytest
from tree_oracles import StairTable, brute_force, random_errors

from hpafem import trees
from hpafem.base.exceptions import ToleranceNotReached
from hpafem.trees.hull import hull_table
from hpafem.trees.optimum import best_errors_table


@functools.cache
def power_row(index):
    """Squared L² errors of 0.7 x^-0.3 on (index, index + 1), index > 0, for d = 0, ..., 24."""
    with mpmath.workdps(40):
        power, centre = mpmath.mpf(-3) / 10, index + mpmath.mpf(1) / 2
        squares = [
            (2 * k + 1)
            * (
                mpmath.ff(power, k)
                * centre ** (power - k)
                / mpmath.ff(2 * k + 1, k + 1)
                * mpmath.hyp2f1((k - power) / 2, (k - power + 1) / 2, k + 1.5, (2 * centre) ** -2)
            )
            ** 2
            for k in range(36)
        ]
        return [0.49 * float(sum(squares[d:])) for d in range(25)]


def power_errors(node, d):
    """x^0.7 in the squared H¹ seminorm with degree d."""
    if node.index:
        return 2 ** (-0.4 * node.level) * power_row(node.index)[min(d, 24)]
    k = np.arange(d)
    return 2 ** (-0.4 * node.level) * 0.49 / 0.4 * np.prod((k + 0.3) / (k + 0.7)) ** 2


def test_published_values_for_the_power_function():
    sigma = trees.best_errors(power_errors, size=200)
    expected = [
        0.225,
        0.131574394463668,
        0.0174376388299352,
        1.10991745346203e-4,
        5.34691951257039e-9,
    ]
    np.testing.assert_allclose(sigma[[0, 1, 9, 49, 199]], expected, rtol=1e-9)
    run = trees.near_best(power_errors, size=50)
    np.testing.assert_allclose(run.errors[-1], 1.12052832794427e-4, rtol=1e-9)


@pytest.mark.parametrize("roots", [1, 2, 3, 5])
@pytest.mark.parametrize("seed", range(8))
def test_optimum_equals_brute_force(seed, roots):
    errors = random_errors(seed)
    found = trees.best_errors(errors, size=8, roots=roots)
    np.testing.assert_allclose(found, brute_force(errors, 8, roots), rtol=1e-14)
    table = StairTable(errors, [1, 3, 6], roots)
    expected = brute_force(table.stairs, 8, roots)
    np.testing.assert_allclose(best_errors_table(table, 8), expected, rtol=1e-14)


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_optimum_scales(scale):
    errors = random_errors(0)
    scaled = trees.best_errors(lambda node, d: scale * errors(node, d), size=40)
    np.testing.assert_allclose(scaled / scale, trees.best_errors(errors, size=40), rtol=1e-13)


def test_optimum_of_a_deep_chain():
    table = StairTable(lambda node, d: 0.99**node.level * (node.index == 0), [1])
    np.testing.assert_allclose(best_errors_table(table, 1200), 0.99 ** np.arange(1200), rtol=1e-12)


def test_noise_in_a_table_is_not_optimised():
    table = StairTable(lambda node, d: 8.0**-node.level if d < 3 else 1e-30 / 2**node.level, [1, 3])
    sigma = best_errors_table(table, 300)
    assert list(sigma[:2]) == [1.0, 0.25] and len(sigma) == 300 and sigma[2:].max() < 1e-27


def test_optimum_gives_up_where_nothing_can_be_ruled_out(monkeypatch):
    monkeypatch.setattr("hpafem.trees.optimum._SPARE_NODES", 0)
    with pytest.raises(ToleranceNotReached, match="ruled out"):
        trees.best_errors(lambda node, d: 2.0**-node.level, size=60)


def test_the_limit_on_visits_stops_ties_and_spares_a_chain(monkeypatch):
    monkeypatch.setattr("hpafem.trees.interface._SPARE_VISITS", 0)
    with pytest.raises(ToleranceNotReached, match="ruled out"):
        trees.best_errors(lambda node, d: 2.0**-node.level, size=12)
    chain = trees.best_errors(lambda node, d: 0.9**node.level * (node.index == 0), size=60)
    np.testing.assert_allclose(chain, 0.9 ** np.arange(60), rtol=1e-13)


@pytest.mark.parametrize(
    ("errors", "sizes", "roots"),
    [(power_errors, range(1, 25), 1), (random_errors(2), [1, 3, 6, 10], 3)],
)
def test_hull_is_exact_at_its_points_and_encloses_the_optimum(errors, sizes, roots):
    table = StairTable(errors, list(sizes), roots)
    sigma = best_errors_table(table, 150)
    hull = hull_table(table, sigma[-1])
    inside = hull.sizes <= 150
    assert inside.sum() > 15
    np.testing.assert_allclose(hull.errors[inside], sigma[hull.sizes[inside] - roots], rtol=1e-12)
    for error in np.geomspace(sigma[-1] * 1.001, 2 * sigma[0], 200):
        lower, upper = hull.size_bounds(error)
        assert lower <= roots + np.argmax(sigma <= error) <= upper <= 1.2 * lower + 6
    assert hull.size_bounds(hull.errors[-1] / 2)[1] == np.inf


def test_hull_ends_at_its_largest_size_and_at_zero_error():
    stuck = hull_table(StairTable(lambda node, d: 8.0**-node.level, [1]), 0.0, max_size=100)
    assert 100 <= stuck.sizes[-1] < 400
    assert hull_table(StairTable(lambda node, d: 0.0, [1], 2), 0.0).size_bounds(0.0) == (2, 2)
