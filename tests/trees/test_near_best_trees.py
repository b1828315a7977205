from fractions import Fraction

import numpy as np
import pytest
from tree_oracles import StairTable, brute_force, harmonic, plain_near_best, random_errors

from hpafem import trees
from hpafem.base.exceptions import InputError, ToleranceNotReached
from hpafem.trees.nearbest import near_best_table


def chain(node, d):
    return 0.99**node.level if node.index == 0 else 0.0


def uniform(node, d):
    return 8.0**-node.level / d


@pytest.mark.parametrize("roots", [1, 2, 5])
@pytest.mark.parametrize("seed", range(6))
def test_kernel_equals_the_plain_algorithm(seed, roots):
    errors = random_errors(seed)
    elements, history, work = plain_near_best(errors, 90, roots)
    run = trees.near_best(errors, size=90, roots=roots)
    assert (run.elements, run.work) == (elements, work)
    np.testing.assert_allclose(run.errors, history, rtol=1e-14)
    assert sum(d for _, d in run.elements) == 90
    assert sum(errors(*element) for element in run.elements) == pytest.approx(
        history[-1], rel=1e-13, abs=0
    )


@pytest.mark.parametrize("seed", range(5))
def test_table_with_stairs_equals_the_plain_algorithm(seed):
    table = StairTable(random_errors(seed), [1, 3, 6, 10], roots=3)
    elements, history, work = plain_near_best(table.stairs, 120, 3)
    run = near_best_table(table, size=120)
    assert [(table.nodes[k], d) for k, d in zip(run.nodes, run.sizes)] == elements
    np.testing.assert_allclose(run.errors, history, rtol=1e-14)
    assert run.work == work and run.reached


def test_deep_chain_needs_no_recursion_and_few_calls():
    table = StairTable(chain, [1])
    run = near_best_table(table, size=3000)
    assert table.nodes[run.nodes[0]] == (0, 2999, 0)
    assert run.work == 2999 * 3000 // 2
    assert table.calls < 100


@pytest.mark.parametrize("patterns", [["1"], ["01"], ["0010"], ["0", "0111", "10"]])
def test_paths_with_periodic_turns_are_opened_ahead(patterns):
    def errors(node, d):
        turns = (patterns[node.root] * node.level)[: node.level]
        return (0.99 - 0.013 * node.root) ** node.level * (node.index == int("0" + turns, 2))

    table = StairTable(errors, [1], len(patterns))
    run = near_best_table(table, size=400)
    elements, _, work = plain_near_best(errors, 400, len(patterns))
    assert ([(table.nodes[k], d) for k, d in zip(run.nodes, run.sizes)], run.work) == (
        elements,
        work,
    )
    assert table.calls < 30 * len(patterns)


def test_indices_outgrow_64_bits():
    run = trees.near_best(
        lambda node, d: chain(node._replace(index=2**node.level - 1 - node.index), d), 200
    )
    assert run.elements[-1] == (trees.Node(0, 199, 2**199 - 1), 1)


@pytest.mark.parametrize("algorithm", [trees.near_best, trees.near_best_h])
@pytest.mark.parametrize("errors", [random_errors(1), uniform, lambda node, d: 2.0**-node.level])
@pytest.mark.parametrize("scale", [1e-200, 1e-100, 1e100, 1e200])
def test_scale_changes_nothing(algorithm, errors, scale):
    plain = algorithm(errors, size=150)
    scaled = algorithm(lambda node, d: scale * errors(node, d), size=150)
    assert (scaled.elements, scaled.work) == (plain.elements, plain.work)
    np.testing.assert_allclose(scaled.errors / scale, plain.errors, rtol=1e-13)


@pytest.mark.parametrize("algorithm", [trees.near_best, trees.near_best_h])
def test_tolerance_stops_at_the_first_partition_that_meets_it(algorithm):
    run = algorithm(uniform, tolerance=1e-2, roots=2)
    assert np.sqrt(run.errors[-1]) <= 1e-2 < np.sqrt(run.errors[-2])
    assert run.elements == algorithm(uniform, size=len(run.errors) + 1, roots=2).elements


@pytest.mark.parametrize("algorithm", [trees.near_best, trees.near_best_h])
def test_tolerance_out_of_reach_carries_the_best_run(algorithm):
    with pytest.raises(ToleranceNotReached, match="max_size") as caught:
        algorithm(uniform, tolerance=0.0, max_size=50)
    assert len(caught.value.solution.errors) == 50


def test_endless_chain_is_given_up(monkeypatch):
    monkeypatch.setattr("hpafem.trees.interface._MAX_WORK", 10_000)
    with pytest.raises(ToleranceNotReached):
        trees.near_best(lambda node, d: float(node.index == 0), tolerance=0.5)


def test_table_run_reports_a_limit_without_raising():
    run = near_best_table(StairTable(uniform, [1, 2]), tolerance=1e-30, max_size=40)
    assert not run.reached and run.sizes.sum() == 40


def test_zero_errors_grow_a_balanced_tree():
    run = trees.near_best(lambda node, d: 0.0, size=1024)
    assert run.elements == [(trees.Node(0, 0, 0), 1024)]
    assert run.work == 1024 * 9 + 1
    assert len(trees.near_best(lambda node, d: 0, tolerance=0).errors) == 1


@pytest.mark.parametrize("algorithm", [trees.near_best, trees.best_errors])
@pytest.mark.parametrize("size", [1, 2, 3, 9, 20])
def test_nothing_beyond_the_size_is_asked_for(algorithm, size):
    asked = []
    algorithm(lambda node, d: asked.append(max(d, node.level + 1)) or chain(node, d), size=size)
    assert max(asked) == size


@pytest.mark.parametrize("seed", range(5))
def test_h_algorithm_equals_the_plain_one(seed):
    errors = random_errors(seed)
    leaves = {trees.Node(root, 0, 0): errors(trees.Node(root, 0, 0), 1) for root in range(2)}
    while len(leaves) < 80:
        node = max(leaves, key=leaves.get)
        modified = leaves.pop(node)
        leaves |= {half: harmonic(errors(half, 1), modified) for half in node.children()}
    run = trees.near_best_h(errors, size=80, roots=2)
    in_order = sorted(leaves, key=lambda node: (node.root, node.index / 2**node.level))
    assert run.elements == [(node, 1) for node in in_order]
    assert run.errors[-1] == pytest.approx(
        sum(errors(node, 1) for node in leaves), rel=1e-13, abs=0
    )


@pytest.mark.parametrize("roots", [1, 2, 3, 5, 6])
def test_joined_roots_give_a_partition_of_the_given_ones(roots):
    errors = random_errors(roots)
    for size in (1, 4, 40):
        run = trees.near_best(errors, size=size, roots=roots, join_roots=True)
        assert len(run.errors) == size >= sum(d for _, d in run.elements)
        assert sum(2.0**-node.level for node, _ in run.elements) == roots
        assert sum(errors(*part) for part in run.elements) == pytest.approx(
            run.errors[-1], rel=1e-13, abs=0
        )


def test_joined_optimum_may_leave_a_root_out():
    errors = random_errors(3)
    alone = [
        [1.0, *brute_force(lambda node, d, root=root: errors(node._replace(root=root), d), 6)]
        for root in range(2)
    ]
    expected = [min(alone[0][a] + alone[1][n - a] for a in range(n + 1)) for n in range(1, 7)]
    found = trees.best_errors(errors, size=6, roots=2, join_roots=True)
    # Only whole roots can be left out, so a split root needs a unit for its neighbour too.
    assert np.all(found >= np.array(expected) * (1 - 1e-14))
    assert found[0] == expected[0]
    assert np.all(found[1:] <= brute_force(errors, 6, 2) * (1 + 1e-14))


@pytest.mark.parametrize("algorithm", [trees.near_best, trees.near_best_h, trees.best_errors])
@pytest.mark.parametrize(
    ("errors", "cause"),
    [
        (lambda node, d: -1.0, "negative"),
        (lambda node, d: -1.0 if node.level == 2 else uniform(node, d), "negative"),
        (lambda node, d: np.nan if node.level else 1.0, "not finite"),
        (lambda node, d: np.inf, "not finite"),
        (lambda node, d: 1.0, "not monotone"),
        (lambda node, d: None, "real number"),
        (lambda node, d: "0", "real number"),
        (lambda node, d: np.complex128(uniform(node, d) + 1j), "real number"),
        (lambda node, d: np.complex64(1j) if node.level else 1.0, "real number"),
        (lambda node, d: np.array(1j), "real number"),
        (3.0, "function"),
    ],
)
def test_bad_errors_are_refused(algorithm, errors, cause):
    with pytest.raises(InputError, match=cause):
        algorithm(errors, size=30)


@pytest.mark.parametrize("algorithm", [trees.near_best, trees.best_errors])
@pytest.mark.parametrize("bad_size", [2, 9, 20])
def test_errors_that_rise_with_d_are_refused(algorithm, bad_size):
    with pytest.raises(InputError, match=f", {bad_size}\\) .* not monotone"):
        algorithm(lambda node, d: uniform(node, d) * (3 if d == bad_size else 1), size=30)


def test_rounding_in_the_errors_is_accepted():
    run = trees.near_best(lambda node, d: 8.0**-node.level * (d < 3) + (-1) ** d * 1e-17, size=20)
    assert 0 <= run.errors[-1] < 1e-15


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "either"),
        ({"size": 3, "tolerance": 1.0}, "either"),
        ({"size": 0}, "size"),
        ({"size": 2.5}, "size"),
        ({"size": 2, "roots": 3}, "each root"),
        ({"size": 2, "roots": 0}, "roots"),
        ({"size": 9, "max_size": 5}, "max_size"),
        ({"tolerance": -1.0}, "tolerance"),
        ({"tolerance": np.nan}, "tolerance"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        trees.near_best(uniform, **arguments)


@pytest.mark.parametrize("algorithm", [trees.near_best, trees.best_errors])
@pytest.mark.parametrize(
    ("value", "cause"), [(np.nan, "root=2, level=1, index=0"), (9.0, "root=2, level=0, index=0")]
)
def test_refusals_with_joined_roots_name_the_given_node(algorithm, value, cause):
    def errors(node, d):
        return value if node == (2, 1, 0) else uniform(node, max(d, 0.5))

    with pytest.raises(InputError, match=cause):
        algorithm(errors, size=30, roots=3, join_roots=True)
    with pytest.raises(InputError, match="real number"):
        algorithm(lambda node, d: None, size=30, roots=3, join_roots=True)


@pytest.mark.parametrize("algorithm", [trees.near_best, trees.near_best_h, trees.best_errors])
def test_errors_whose_sum_overflows_are_refused(algorithm):
    with pytest.raises(InputError, match="overflows"):
        algorithm(lambda node, d: 1e308 * uniform(node, d), size=9, roots=3)


def test_any_kind_of_number_serves():
    expected = trees.best_errors(uniform, size=20)
    assert np.array_equal(trees.best_errors(uniform, size=np.uint8(20)), expected)
    exact = trees.near_best(lambda node, d: Fraction(1, 8**node.level * d), size=40)
    assert exact.elements == trees.near_best(uniform, size=40).elements
    with pytest.raises(ToleranceNotReached, match="1e-09"):
        trees.near_best(uniform, tolerance=Fraction(1, 10**9), max_size=9)
